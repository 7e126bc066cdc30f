"""The site builds in strict mode, holds the whole interface, and needs no network."""

import html
import importlib
import json
import re
import subprocess
import sys

from support import ROOT
from support.pages import commands, old_flags

STABLE = json.loads((ROOT / "tests/data/stable.json").read_text())


def build_site(folder):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return {
        page.relative_to(folder).as_posix(): page.read_text(encoding="utf-8")
        for page in folder.rglob("*.html")
    }


def test_the_site(tmp_path):
    site = build_site(tmp_path)
    for name, page in site.items():
        assert not re.search(r'(src|<link[^>]* href)="(https?:)?//', page), name

    hidden = {name: old_flags(command) for name, command in commands()}
    for command, flags in STABLE["commands"].items():
        section = site["reference/commands.html"].split(f"Usage: tracers-frames {command} ")[1]
        shown = set(re.findall(r"-[\w-]+", section.partition("</pre>")[0]))
        assert set(flags) - hidden[command] <= shown, command
        assert not hidden[command] & shown, command

    modules = {name.rpartition(".")[0] for name in STABLE["python"]}
    for module in (name for name in modules if name.islower()):
        page = site[f"reference/{module}.html"]
        code = html.unescape(re.sub("<[^>]*>", "", "".join(re.findall("(?s)<pre.*?</pre>", page))))
        imported = importlib.import_module(module)
        for name in imported.__all__:
            assert f'id="{module}.{name}"' in page
            item = getattr(imported, name)
            for example in re.findall(">>> .*", item.__doc__ or "") if callable(item) else ():
                assert example in code, name

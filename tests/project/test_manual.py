"""The README, the manual and the examples run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from tracers_frames.generators._manual import with_current_tables

from support import ROOT
from support.pages import PAGES
from support.scripts import run_python

END = "end-of-block"
DECIMAL = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")
# The shell hands each command's words back to the test, which has the package imported already.
HAND_BACK = r"""
exec 3>&1 4<&0 >../output.txt </dev/null
hand_back() {
    printf '%s\037' "$PWD" "${TRACERS_KERNELS-}" "$@" >&3
    echo >&3
    IFS= read -r -d '' <&4
    printf %s "$REPLY"
}
tracers-frames() { hand_back tracers-frames "$@"; }
python() { hand_back python "$@"; }
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def examples(page, language="(?:sh|python)"):
    """Return each block of code, with the text block straight after it or an empty string."""
    lines = r"((?:(?!```).*\n)*)```"
    pattern = rf"^```{language}\n{lines}(?:\s*^```text\n{lines})?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.M)


def slack(shown):
    """Allow one in the last digit. At full precision, machines agree on only the first seven."""
    _, digits, exponent = shown.as_tuple()
    return Decimal(10) ** (shown.adjusted() - 6 if len(digits) > 12 else exponent)


def agrees(shown, printed):
    """Tell whether two outputs differ only in spacing and in the last digits of decimals."""
    ours, theirs = (DECIMAL.split(text) for text in (shown, printed))
    words = [["".join(part.split()) for part in parts[::2]] for parts in (ours, theirs)]
    pairs = zip(map(Decimal, ours[1::2]), map(Decimal, theirs[1::2]), strict=True)
    return words[0] == words[1] and all(abs(a - b) <= slack(a) for a, b in pairs)


def environment():
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture
def run_script(cli, monkeypatch):
    """Run a script in bash, and its `tracers-frames` and `python` commands in this process."""

    def call(folder, script):
        command = ["bash", "-e", "-c", HAND_BACK + script]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=folder, env=environment(), **pipes) as shell:
            for line in shell.stdout:
                working_folder, kernels, program, *arguments = line.split("\037")[:-1]
                monkeypatch.chdir(working_folder)
                monkeypatch.setenv("TRACERS_KERNELS", kernels)
                if program == "python":
                    printed = run_python(Path(working_folder), *arguments)
                else:
                    done = cli(*arguments)
                    assert done.code == 0, (arguments, done.err)
                    printed = done.out
                print(printed, end="\0", file=shell.stdin, flush=True)
        assert shell.returncode == 0
        return (folder.parent / "output.txt").read_text()

    return call


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_a_pages_code_runs_and_prints_what_is_shown(page, sample_folder, tmp_path, run_script):
    folder = shutil.copytree(sample_folder, tmp_path / "work")
    for text in blocks(page, "toml"):
        (folder / text.split()[1]).write_text(text)
    shell, python = examples(page, "sh"), examples(page, "python")
    mark = f"if __name__ == '__main__': print('{END}')\n"  # Dask's workers import the page again.
    (folder / "page.py").write_text("".join(code + mark for code, _ in python))
    script = "".join(f"{code}echo {END}\n" for code, _ in shell) + "python page.py"
    if page.name == "README.md":  # Its first command tries the installed program.
        script = re.sub("^tracers-frames ", "command tracers-frames ", script, count=1, flags=re.M)
    output = run_script(folder, script)
    # `build` and `define` print an absolute path, which a page cannot show.
    output = re.sub(rf"^{re.escape(str(folder))}.*\n", "", output, flags=re.M)
    outputs = output.split(f"{END}\n")[:-1]
    for (code, shown), printed in zip(shell + python, outputs, strict=True):
        assert not shown or agrees(shown, printed), f"{code}\nprints\n{printed}\nand not\n{shown}"


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("[ 1.25 -3.  ]", "[1.26 -3.]\n", True),
        ("0.000", "-0.000", True),
        ("76.1080874479282", "76.10808744792907", True),
        ("1.5e-10", "1.6e-10", True),
        ("1.25", "1.27", False),
        ("1.25", "-1.25", False),
        ("76.1080874479282", "76.1081174479282", False),
        ("1.5e-10", "1.5e-09", False),
        ("19 rows", "18 rows", False),
        ("1.25 nT", "1.25 km", False),
        ("1.25", "1.25\n1.25", False),
    ],
)
def test_only_last_digits_may_differ(shown, printed, expected):
    assert agrees(shown, printed) == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert with_current_tables(text) == text, "run make docs"
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        headings = (
            re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M) if anchor else []
        )
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
        ]


def test_the_table_lists_all_38_iso_systems():
    numbers = re.findall(
        r"^\| (\d+)\. ", (ROOT / "docs/standards.md").read_text(encoding="utf-8"), re.M
    )
    assert set(map(int, numbers)) == set(range(1, 39))


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("launch", "[66.587 18.825 49.231]"),
        ("telescope", "0.0355  0.2612 -0.115   0.1107"),
        ("docking", "-91.40, 0.20, -0.30"),
    ],
)
def test_examples(tmp_path, example, expected):
    assert expected in run_python(tmp_path, ROOT / f"examples/{example}.py")


def test_the_first_conversion(tmp_path, example_tree):
    assert "in TS2_MAG is" in run_python(
        tmp_path, ROOT / "examples/first_conversion.py", example_tree
    )

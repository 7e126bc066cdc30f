"""The README, the manual and the examples run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tracers_frames.generators._manual import with_current_tables

from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run(folder, *command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def newcomers_folder(tmp_path_factory, example_tree):
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(example_tree, folder / "out/example")
    shutil.copytree(ROOT / "examples", folder / "examples")
    run(folder, sys.executable, "examples/sample_files.py", "out/example")
    return folder


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=lambda page: page.name
)
def test_a_pages_code_runs(page, newcomers_folder, tmp_path):
    folder = shutil.copytree(newcomers_folder, tmp_path / "work")
    for text in blocks(page, "toml"):
        (folder / text.split()[1]).write_text(text)
    (folder / "page.py").write_text("\n".join(blocks(page, "python")))
    run(folder, "bash", "-e", "-c", "\n".join([*blocks(page, "sh"), "python page.py"]))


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
        r"^\| System (\d+)", (ROOT / "docs/standards.md").read_text(encoding="utf-8"), re.M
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
    assert expected in run(tmp_path, sys.executable, ROOT / f"examples/{example}.py")


def test_the_first_conversion(tmp_path, example_tree):
    assert "in TS2_MAG is" in run(
        tmp_path, sys.executable, ROOT / "examples/first_conversion.py", example_tree
    )

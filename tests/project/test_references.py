"""The references hold every public name and command under one job, and no old option's name."""

import importlib
import pkgutil
import re
import tomllib

import click
import pytest

import tracers_frames
from tracers_frames import _cli
from tracers_frames._cli.main import JOBS

from support import ROOT
from support.pages import PAGES, commands, old_flags

REFERENCE = tomllib.loads((ROOT / "docs/reference.toml").read_text(encoding="utf-8"))
# `generators` lies outside the package's folder in a checkout.
PARTS = {module.name for module in pkgutil.iter_modules(tracers_frames.__path__)} | {"generators"}
MODULES = {"tracers_frames", *(f"tracers_frames.{part}" for part in PARTS if part[0] != "_")}


@pytest.mark.parametrize("module", sorted(MODULES | set(REFERENCE)))
def test_each_public_name_is_under_one_job(module):
    public = getattr(importlib.import_module(module), "__all__", [])
    jobs = REFERENCE[module]["jobs"] if module in REFERENCE else {}
    placed = [name for names in jobs.values() for name in names]
    unplaced = [name for name in public if name not in placed]
    assert not unplaced, f"Add {unplaced} to a job in docs/reference.toml."
    assert sorted(placed) == sorted(public)


def test_each_command_is_under_one_job():
    modules = {
        name: importlib.import_module(f"{_cli.__name__}.{name}")
        for _, name, _ in pkgutil.iter_modules(_cli.__path__)
    }
    defined = [
        name
        for name, module in modules.items()
        if isinstance(getattr(module, "command", None), click.Command)
    ]
    assert sorted(name for names in JOBS.values() for name in names) == sorted(defined)


def flags_in(text):
    return set(re.findall(r"--[a-z][a-z0-9-]*", text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_uses_no_old_name_of_an_option(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    old, current = set(), set()
    for name, command in commands():
        for use in re.findall(rf"(?:tracers-frames |`){name} [^`|\n]*", text):
            assert not flags_in(use) & old_flags(command), use
        old |= old_flags(command)
        current |= {flag for each in command.params for flag in each.opts} - old_flags(command)
    # A name that one command has dropped may still be another's.
    assert not flags_in(text) & (old - current)

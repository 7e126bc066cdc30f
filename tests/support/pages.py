"""The manual's pages, and the commands that they describe."""

import click

from tracers_frames._cli.declaring import OldName
from tracers_frames._cli.main import cli

from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def commands(group=cli):
    """Yield each command under its full name, such as `plot dial`."""
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield name, command
        if isinstance(command, click.Group):
            yield from ((f"{name} {words}", each) for words, each in commands(command))


def old_flags(command):
    return {flag for each in command.params if isinstance(each, OldName) for flag in each.opts}

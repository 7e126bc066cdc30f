"""The manual's pages, and the commands that they describe."""

import click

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
    """Return the hidden flags, but for those of `build`, which the help lists at its foot."""
    hidden = [each for each in command.params if getattr(each, "hidden", False)]
    return {flag for each in hidden if not each.name.startswith("build_") for flag in each.opts}

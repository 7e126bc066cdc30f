"""MkDocs hooks: the pages that come from the README, the code and the commands' help."""

import importlib
import inspect
import re
import shutil
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

from tracers_frames._cli.main import JOBS, cli

ROOT = Path(__file__).parents[1]
ROOT_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
REFERENCE = tomllib.loads((ROOT / "docs/reference.toml").read_text(encoding="utf-8"))
SET_UP = """The examples run after `make kernels` and `python examples/sample_files.py out/example`.
They assume `import numpy as np`, `import tracers_frames as tf`, `ks = tf.KernelSet("out/example")`,
and each module under its own name, as in `from tracers_frames import geometry`."""
LINK = re.compile(r"(?<=\]\()[^)#]+")
LINK_OUT_OF_DOCS = re.compile(r"(?<=\]\()\.\./([^)#]+)")
CODE_OR_BRACKETS = re.compile(r"(`+).*?\1|\]\[", re.S)
EXAMPLE = re.compile(r"^ *>>>.*(?:\n(?: *\n)*? *>>>.*|\n *\S.*)*", re.M)


class FenceExamples(griffe.Extension):
    """Markdown would read a bare `>>>` as a quotation."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring and "```" not in obj.docstring.value:
            obj.docstring.value = EXAMPLE.sub(
                lambda found: f"\n```pycon\n{textwrap.dedent(found[0])}\n```", obj.docstring.value
            )


def module_sections(module: str, page: dict[str, Any]) -> Iterator[str]:
    summary = inspect.getdoc(importlib.import_module(module))
    yield f"# {page['title']}\n\nModule `{module}`. {summary}\n\n{SET_UP}\n"
    for job, names in page["jobs"].items():
        yield f"## {job}\n"
        yield from (f"::: {module}.{name}\n" for name in names)


def command_sections() -> Iterator[str]:
    """Give the commands under the same headings as `tracers-frames --help`."""
    context = click.Context(cli, None, "tracers-frames", terminal_width=80, **cli.context_settings)
    yield f"# Commands\n\n```text\n{cli.get_help(context)}\n```\n"
    for job, names in JOBS.items():
        yield f"## {job}\n"
        for name in names:
            yield from help_sections(cli, context, name)


def help_sections(group: click.Group, parent: click.Context, name: str) -> Iterator[str]:
    """Give a command's help as the terminal shows it, which keeps its examples' lines."""
    command = group.get_command(parent, name)
    context = click.Context(command, parent, name)
    _, *words = context.command_path.split()
    yield f"##{'#' * len(words)} {' '.join(words)}\n\n```text\n{command.get_help(context)}\n```\n"
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            yield from help_sections(command, context, child)


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    # mkdocstrings reads the source, and follows only the layout of an installed copy.
    package = ROOT / "build/site-source/tracers_frames"
    shutil.rmtree(package, ignore_errors=True)
    ignore = shutil.ignore_patterns("__pycache__", "*.so")
    shutil.copytree(ROOT / "tracers_frames", package, ignore=ignore)
    shutil.copytree(ROOT / "generators", package / "generators", ignore=ignore)

    pages = next(part["Python reference"] for part in config.nav if "Python reference" in part)
    pages[:] = [{page["title"]: f"reference/{module}.md"} for module, page in REFERENCE.items()]


def on_files(files: Files, config: MkDocsConfig) -> None:
    def add(name: str, content: str | bytes) -> None:
        files.append(File.generated(config, name, content=content))

    def from_docs(link: re.Match[str]) -> str:
        return link[0].removeprefix("docs/") if link[0].startswith("docs/") else f"../{link[0]}"

    for source, name in ROOT_PAGES.items():
        add(name, LINK.sub(from_docs, (ROOT / source).read_text(encoding="utf-8")))
    for module, page in REFERENCE.items():
        add(f"reference/{module}.md", "\n".join(module_sections(module, page)))
    add("reference/commands.md", "\n".join(command_sections()))

    pages = [page.content_string for page in files.documentation_pages()]
    for path in set(LINK_OUT_OF_DOCS.findall("\n".join(pages))) - set(ROOT_PAGES):
        if (ROOT / path).is_file():
            add(place_in_site(path), (ROOT / path).read_bytes())


def on_page_markdown(markdown: str, **_: Any) -> str:
    # A product of matrices such as [A][B] would be read as a cross-reference.
    markdown = CODE_OR_BRACKETS.sub(lambda found: found[0] if found[1] else r"]\[", markdown)
    return LINK_OUT_OF_DOCS.sub(lambda link: place_in_site(link[1]), markdown)


def place_in_site(path: str) -> str:
    """A linked source file goes into the site as text, which a browser shows."""
    return ROOT_PAGES.get(path, f"source/{path}.txt")

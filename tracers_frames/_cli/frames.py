"""tracers-frames frames. What it prints comes from the loaded kernels themselves."""

import re
from pathlib import Path

import click

from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.options import kernels_option
from tracers_frames._common.text_layout import tree_lines
from tracers_frames._kernel_set import furnished
from tracers_frames._spice import pool
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.frame_info import FrameClass, FrameInfo, body_name, frame_by_code

_HEADING = re.compile(r"^(\S.*)\n-{20,}\n", re.MULTILINE)


@shared.command()
@click.argument("name", required=False)
@kernels_option
def command(name: str | None, kernels: KernelChoice) -> None:
    """Show the tree of frames, or the definition of the frame NAME."""
    with kernels.open() as loaded, furnished(loaded) as request:
        catalog = request.catalog
        texts = {
            file.path: file.path.read_text(errors="replace")
            for file in catalog.load_list.files
            if file.kind == "text"
        }
        entries = _entries(texts)
        if name is not None:
            frame = catalog.frame(name)
            click.echo(_definition(catalog, frame, entries.get(frame.name)))
            return
        place = {frame_name: number for number, frame_name in enumerate(entries)}
        frames = sorted(
            map(catalog.frame, loaded.frames()), key=lambda f: place.get(f.name, len(place))
        )
        parents = {frame.name: _parent(catalog, frame) for frame in frames}
        for built_in in set(parents.values()) - set(parents) - {"J2000"}:
            parents[built_in] = "J2000"
        parents = dict(
            sorted(
                parents.items(),
                key=lambda item: place.get(item[0], 0.5 if item[0] == "ITRF93" else len(place)),
            )
        )
        labels = {f.name: f"{_kind(f):8}{_summary(entries.get(f.name))}" for f in frames}
        click.echo("\n".join(tree_lines(parents, labels)))


def _entries(texts: dict[Path, str]) -> dict[str, tuple[Path, str]]:
    """Map each frame to the last kernel that defines it, and to its text there."""
    entries = {}
    for path, text in texts.items():
        parts = _HEADING.split(text)
        sections = dict(zip(parts[1::2], parts[2::2], strict=True))
        for name in re.findall(r"^\s*FRAME_(?!-?\d+_)(\S+)\s*=\s*-?\d+\s*$", text, re.MULTILINE):
            entries[name] = path, sections.get(name, "")
    return entries


def _summary(entry: tuple[Path, str] | None) -> str:
    return " ".join(entry[1].strip().partition("\n\n")[0].split()) if entry else ""


def _kind(frame: FrameInfo) -> str:
    name = frame.frame_class.name
    return name if len(name) <= 3 else name.lower()


def _parent(catalog: Catalog, frame: FrameInfo) -> str:
    if frame.frame_class == FrameClass.CK and (
        segments := catalog.chains.segments("CK", frame.class_id)
    ):
        return frame_by_code(segments[-1].frame_code).name
    return frame.word("RELATIVE") or "J2000"


def _definition(catalog: Catalog, frame: FrameInfo, entry: tuple[Path, str] | None) -> str:
    lines = [
        f"{frame.name}: {_kind(frame)} frame {frame.code}, relative to {_parent(catalog, frame)}, "
        f"with its origin at {body_name(frame.centre)}."
    ]
    if entry is None:
        return f"{lines[0]} It is built into SPICE."
    path, text = entry
    if not text:
        keys = sorted(
            k
            for id_or_name in (frame.code, frame.name)
            for k in pool.variable_names(f"*FRAME_{id_or_name}_*")
        )
        text = "\n" + "\n".join(f"   {key} = {pool.variable(key)}" for key in keys)
    body = re.sub(r"\\begin(data|text)\n\n|End of file\.", "", text).rstrip()
    return f"{lines[0]}\nDefined in {path}\n{body}"

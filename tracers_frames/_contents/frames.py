"""Each frame's definition, as the loaded kernels themselves give it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from tracers_frames._kernel_set import KernelSet, furnished, shipped_set
from tracers_frames._spice import pool
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.frame_info import FrameClass, FrameInfo, body_name, frame_by_code


@dataclass(frozen=True)
class FrameDefinition:
    """A frame as its kernel defines it. `print` shows all of it.

    - `name`, `code`: its name, and SPICE's ID for it.
    - `kind`: its class in SPICE, such as "TK" (fixed), "CK" (from attitude data) or "dynamic".
    - `parent`: the frame that it is defined against.
    - `origin`: the body at its origin.
    - `path`: the kernel that defines it, or None if it is built into SPICE.
    - `summary`: the first paragraph of that kernel's text on it, if there is any.
    - `text`: all of that text, or else the frame's kernel variables.
    """

    name: str
    code: int
    kind: str
    parent: str
    origin: str
    path: Path | None
    summary: str
    text: str = field(repr=False)

    def __str__(self) -> str:
        opening = (
            f"{self.name}: {self.kind} frame {self.code}, relative to {self.parent}, "
            f"with its origin at {self.origin}."
        )
        if self.path is None:
            return f"{opening} It is built into SPICE."
        return f"{opening}\nDefined in {self.path}\n{self.text}"


def frame_definitions(
    kernels: KernelSet | None = None, names: str | Iterable[str] = ()
) -> dict[str, FrameDefinition]:
    """Return the definitions of the named frames, or of all, in the order of their kernels.

    Without `kernels`, the frames are the shipped ones.

    >>> sensor = tf.frame_definitions(ks)["TS2_MAG"]
    >>> sensor.kind, sensor.parent
    ('TK', 'TS2_TSCS')
    """
    kernels = shipped_set() if kernels is None else kernels
    with furnished(kernels) as request:
        catalog = request.catalog
        entries = _entries(file.path for file in catalog.load_list.files if file.kind == "text")
        place = {name: number for number, name in enumerate(entries)}
        chosen = [names] if isinstance(names, str) else list(names)
        chosen = chosen or sorted(catalog.frame_names, key=lambda n: place.get(n, len(place)))
        return {
            frame.name: _definition(catalog, frame, *entries.get(frame.name, (None, "")))
            for frame in map(catalog.frame, chosen)
        }


def _entries(paths: Iterable[Path]) -> dict[str, tuple[Path, str]]:
    """Map each frame to the last kernel that defines it, and to its text there."""
    entries = {}
    for path in paths:
        text = path.read_text(errors="replace")
        parts = re.split(r"(?m)^(\S.*)\n-{20,}\n", text)
        sections = dict(zip(parts[1::2], parts[2::2], strict=True))
        for name in re.findall(r"^\s*FRAME_(?!-?\d+_)(\S+)\s*=\s*-?\d+\s*$", text, re.MULTILINE):
            entries[name] = path, sections.get(name, "")
    return entries


def _definition(
    catalog: Catalog, frame: FrameInfo, path: Path | None, text: str
) -> FrameDefinition:
    summary = " ".join(text.strip().partition("\n\n")[0].split())
    if path is not None and not text:
        keys = sorted(
            key
            for id_or_name in (frame.code, frame.name)
            for key in pool.variable_names(f"*FRAME_{id_or_name}_*")
        )
        text = "\n" + "\n".join(f"   {key} = {pool.variable(key)}" for key in keys)
    kind = frame.frame_class.name
    return FrameDefinition(
        frame.name,
        frame.code,
        kind if len(kind) <= 3 else kind.lower(),
        _parent(catalog, frame),
        body_name(frame.centre),
        path,
        summary,
        re.sub(r"\\begin(data|text)\n\n|End of file\.", "", text).rstrip(),
    )


def _parent(catalog: Catalog, frame: FrameInfo) -> str:
    if frame.frame_class == FrameClass.CK and (
        segments := catalog.chains.segments("CK", frame.class_id)
    ):
        return frame_by_code(segments[-1].frame_code).name
    return frame.word("RELATIVE") or "J2000"

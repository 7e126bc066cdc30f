"""Rewrite the manual's frame tables: `python -m tracers_frames.generators._manual docs`."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from tracers_frames.generators._define.define import SYSTEMS
from tracers_frames.generators._define.system import System
from tracers_frames.generators._frames.records import Frame
from tracers_frames.generators._mission import load_mission
from tracers_frames.generators._static.kernel_list import all_frames

_TABLE = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_CURVILINEAR = (
    (2, "iso-spherical", "distance, longitude, latitude in 1"),
    (12, "iso-spherical", "distance, right ascension, declination in 8"),
    (13, "iso-spherical", "distance, longitude, latitude in 11"),
    (20, "iso-horizontal", "range, azimuth, elevation in 19"),
    (22, "geodetic", "latitude, longitude, height in 11"),
    (30, "iso-body", "distance, angle about x from y, angle from x, in 26"),
)


def with_current_tables(text: str) -> str:
    frames = [frame for frame in all_frames(load_mission()) if not frame.name.startswith("TS2_")]
    standard = [frame for frame in frames if re.search(r"(^|_)(ISO|ST)_", frame.name)]
    tables = {
        "frames": _mission_table([f for f in frames if f not in standard]),
        "systems": _system_table(standard),
    }
    return _TABLE.sub(lambda match: match[1] + tables[match[2]] + match[3], text)


def _any_satellite(name: str) -> str:
    return f"`{name.replace('TS1_', 'TS#_')}`"


def _mission_table(frames: Sequence[Frame]) -> str:
    names: dict[str, list[str]] = {}
    summaries = {frame.name: frame.summary for frame in frames}
    for frame in frames:
        if not re.search(r"THRUSTER_[2-9]", frame.name):
            alias = re.fullmatch(r"Another name for (\w+)\.", frame.summary)
            summary = summaries[alias[1]] if alias else frame.summary
            names.setdefault(summary, []).append(_any_satellite(frame.name))
    rows = [(", ".join(each), summary) for summary, each in names.items()]
    return _markdown(("Frame", "Definition"), rows).replace("THRUSTER_1", "THRUSTER_n")


def _system_table(shipped: Sequence[Frame]) -> str:
    """Give each ISO system one row, with what is shipped of it and what a frame file needs."""
    frames = {frame.name.removeprefix("TS1_"): frame for frame in shipped}
    rows = [
        (number, f"`--to-coordinates {form}`", words, "stated", "")
        for number, form, words in _CURVILINEAR
    ]
    systems: dict[str, Frame | System] = {**frames, **SYSTEMS}
    for name, system in systems.items():
        if parts := re.fullmatch(r"System (\d+): (.*)\.", system.summary):
            frame = frames.get(name)
            mark = "" if frame is None else "†" if frame.name == name else "‡"
            keys = SYSTEMS[name].keys if name in SYSTEMS else ""
            rows.append((int(parts[1]), f"`{name}`{mark}", parts[2], system.basis, keys))
    return _markdown(
        ("Number and frame", "Definition", "Label", "Keys"),
        [(f"{number}. {frame}", *rest) for number, frame, *rest in sorted(rows)],
    )


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


if __name__ == "__main__":
    for page in Path(sys.argv[1]).glob("*.md"):
        page.write_text(with_current_tables(page.read_text(encoding="utf-8")), encoding="utf-8")

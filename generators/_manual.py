"""Rewrite the manual's frame tables: `python -m tracers_frames.generators._manual docs`."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from tracers_frames.generators._define.define import SYSTEMS
from tracers_frames.generators._frames.records import Frame
from tracers_frames.generators._mission import load_mission
from tracers_frames.generators._static.kernel_list import all_frames

_TABLE = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_CURVILINEAR = (
    (2, "ISO_HELIO_ECLIPTIC", "iso-spherical", "distance, longitude, latitude."),
    (12, "ISO_EQUATOR_1", "iso-spherical", "distance, right ascension, declination."),
    (13, "ISO_EQUATOR_4", "iso-spherical", "distance, longitude, geocentric latitude."),
    (20, "TAG_ISO_HORIZON", "iso-horizontal", "range, azimuth, elevation."),
    (22, "ISO_EQUATOR_4", "geodetic", "latitude, longitude, height on WGS 84."),
    (30, "TAG_ISO_BODY", "iso-body", "distance, angle about x from y, angle from x."),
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
    rows = [(f.summary, _any_satellite(f.name), f.kind, f.basis, "shipped") for f in shipped]
    for name, system in SYSTEMS.items():
        tagged = name.startswith("ISO_") or any(frame.name == name for frame in shipped)
        required, _, optional = system.keys.partition(";")
        keys = "; ".join(filter(None, (required, optional and f"optional:{optional}"))) or "none"
        rows.append(
            (system.summary, f"`{'TAG_' * tagged}{name}`", system.classes, system.basis, keys)
        )
    rows += [
        (
            f"System {number}: {words}",
            f"`{frame}`",
            "curvilinear",
            "stated",
            f"`--to-coordinates {form}`",
        )
        for number, frame, form, words in _CURVILINEAR
    ]

    def place(row: Sequence[str]) -> tuple[int, str]:
        number = re.match(r"System (\d+)", row[0])
        return (int(number[1]), "") if number else (99, row[1].partition("ST_")[2])

    return _markdown(
        ("System", "Frame", "SPICE class", "Definition", "Input"), sorted(rows, key=place)
    )


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


if __name__ == "__main__":
    for page in Path(sys.argv[1]).glob("*.md"):
        page.write_text(with_current_tables(page.read_text(encoding="utf-8")), encoding="utf-8")

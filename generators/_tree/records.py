"""What orbit and attitude kernels share: their names, and the note of what they were made from."""

import logging
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import Quality
from tracers_frames._common.windows import NEVER, Windows, widened
from tracers_frames.generators._arcs import AttitudeFile, OrbitFile
from tracers_frames.generators._inputs.reading import InputOptions
from tracers_frames.generators._tree.manifest import FileRecord, InputRecord
from tracers_frames.generators._writers.provenance import Provenance

# Spans that differ by less than this are the same span, rounded otherwise.
SLIVER_S = 1e-3
# Phases from the Sun are read with this many of the latest orbit kernels.
ORBITS_FOR_PHASE = 30
# Above these, an error between rows is warned of.
LARGE_ERROR_ARCSEC, LARGE_ERROR_M = 10.0, 10.0
Stored = dict[str, list[tuple[float, float]]]
_log = logging.getLogger("tracers_frames")


def data_name(satellite: str, what: str, quality: Quality, span: Windows, suffix: str) -> str:
    days = (et_to_text(et)[:10].replace("-", "") for et in span.ends)
    return f"{satellite.lower()}_{what}_{quality}_{'_'.join(days)}{suffix}"


def input_record(
    file: OrbitFile | AttitudeFile, role: str, satellite: str, options: InputOptions
) -> InputRecord:
    defaults = asdict(InputOptions())
    stated = {key: value for key, value in asdict(options).items() if value != defaults[key]}
    return InputRecord.of(
        file.path,
        role,
        file.format,
        satellite=satellite,
        quality=file.quality,
        options=stated,
        notes=list(file.notes),
    )


def provenance_of(
    quality: Quality, inputs: Iterable[InputRecord], igrf: str, *notes: str
) -> Provenance:
    records = list(inputs)
    described = [each.citation for each in records]
    input_notes = [note for each in records for note in each.notes]
    return Provenance(quality, described, igrf, [*notes, *input_notes])


def stored_windows(records: Iterable[FileRecord]) -> Stored:
    """Map the fingerprint of each piece that the tree holds to the times that it holds of it."""
    bounds: Stored = {}
    for record in records:
        for key, start_et, stop_et in record.pieces:
            bounds.setdefault(key, []).append((start_et - SLIVER_S, stop_et + SLIVER_S))
    return bounds


def is_stored(stored: Stored, key: str, span: Windows) -> bool:
    return key in stored and not span - Windows(stored[key])


def superseded(alike: Iterable[FileRecord], source: InputRecord) -> Windows:
    """Return the times at which later data has replaced an input that the tree holds.

    Another release reads the same input to other digits, so fingerprints do not tell this.
    """
    held, lost = NEVER, NEVER
    for part in (part for file in alike for part in file.originals):
        if part.quality != source.quality or part.from_elements or not part.coverage_et:
            continue
        if source.sha256 not in part.inputs:
            lost |= part.windows & held if held else NEVER
        elif part.is_seam:  # One kernel may also join the files that replaced it.
            lost |= Windows([span for span in part.windows if not Windows(span) - held])
        else:
            held, lost = held | Windows(part.windows.ends), lost - part.windows
    if lost := lost.longer_than(2 * SLIVER_S):
        _log.info(
            "%s is in the tree already. The data that replaced it stays in force at %s UTC.",
            *(source.path, describe_windows(lost)),
        )
    # The later data keeps its first and last instants too.
    return widened(lost, SLIVER_S / 2)


def rounded_error(error: float) -> float:
    return float(f"{error:.3g}")


def large_error_advice(record: FileRecord) -> str:
    """Return "" for an error that is small."""
    if (record.error_arcsec or 0) > LARGE_ERROR_ARCSEC:
        return (
            "Sample the attitude faster, at 1 s or less for a 6 s spin, and add rates. If it is "
            "noisy, smooth it first; at a thruster firing, only closer rows help."
        )
    return (
        "If the rows are minutes apart, give closer ones. If not, check their digits and scatter."
        if (record.error_m or 0) > LARGE_ERROR_M
        else ""
    )


def warn_of_large_error(path: Path, record: FileRecord, worst_et: float | None) -> None:
    if advice := large_error_advice(record):
        place = (
            "" if worst_et is None else f", worst in the stretch from {et_to_text(worst_et)} UTC"
        )
        _log.warning(
            "%s: between its rows the %s may be %s off%s. %s",
            *(path, record.role, record.stated_error, place, advice),
        )

"""Positions, with or without velocities, in a table or a CDF."""

import re
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from tracers_frames._common.arrays import blank_fill_rows
from tracers_frames._common.errors import InputError, UnknownNameError
from tracers_frames._common.labels.units import size_in
from tracers_frames._common.labels.words import frames_in, words_of
from tracers_frames._common.types import FloatArray
from tracers_frames._data.cdf import times
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import timed_rows
from tracers_frames._data.description import described
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.quantities import quantity_in_form
from tracers_frames._data.tables.table import Table
from tracers_frames._data.tables.vector_columns import labelled_triples
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._kernel_set import frame_of
from tracers_frames._spice.frame_info import EARTH
from tracers_frames.generators._arcs import OrbitArc
from tracers_frames.generators._inputs.orbit_series import (
    Smoothing,
    VelocityError,
    orbit_arcs,
    position_arcs,
)
from tracers_frames.generators._inputs.position_choice import (
    PRECISE_FRAMES,
    Candidate,
    Fields,
    choose,
)
from tracers_frames.generators._inputs.position_labels import (
    Vector,
    cdf_positions,
    table_positions,
)
from tracers_frames.generators._inputs.position_rows import cdf_rows, length_km, positions_of
from tracers_frames.generators._inputs.reading import (
    INERTIAL_FRAMES,
    IS_OFFERED,
    VAGUELY_INERTIAL,
    Reading,
)

Loader = Callable[[Vector], TimedRows]


def state_table_arcs(reading: Reading, table: Table) -> list[OrbitArc]:
    chosen = reading.options.orbit_variable
    if chosen and "," not in chosen and chosen not in table.groups:
        chosen = None  # It is meant for a CDF of the same build.
    named = table_positions(table, chosen) if chosen else []
    vectors = _ranked(reading, named, table_positions(table))
    if not vectors:
        raise InputError(
            f"{table.source} is no orbit file that is known here. A table needs time,x,y,z, "
            "perhaps with vx,vy,vz, or a latitude, a longitude and a radius or altitude. "
            f"--orbit-variable A,B,C names others. {table.listing()}"
        )
    triples = [
        triple
        for triple in (labelled_triples(table) if len(vectors) > 1 else [])
        if size_in(table.unit_of(triple[0]), "nT") == 1
    ]
    # A table is read once for each vector, so that the fill of one does not blank another.
    unread = [table]

    @cache
    def read(columns: tuple[int, ...]) -> TimedRows:
        with nullcontext(unread.pop()) if unread else reading.open_table() as opened:
            return opened.read_all(columns)

    def load(vector: Vector) -> TimedRows:
        state = next((v for v in vectors if v.velocity and vector in (v, v.velocity)), None)
        if state is None or state.velocity is None:
            return read(vector.keys)
        rows = read(state.keys + state.velocity.keys)
        return rows.with_values(rows.values[:, :3] if vector == state else rows.values[:, 3:])

    def fields() -> Iterator[tuple[str, TimedRows]]:
        return ((table.names[triple[0]], read(tuple(triple))) for triple in triples)

    is_sscweb = is_sscweb_listing(f"{table.preamble} {reading.path.name}")
    labels = " ".join([table.preamble, *table.names])
    candidate = _chosen(reading, vectors, load, fields, bool(named), is_sscweb, labels)
    vector = candidate.positions.vector
    wanted = quantity_in_form("points", vector.form)
    table.doubt_remarks(vector.keys, replace(wanted, assumes_km=not reading.options.length_unit))
    return _arcs(reading, candidate, load, np.empty(0))


def state_cdf_arcs(reading: Reading, file: CdfFile) -> list[OrbitArc]:
    chosen = reading.variable(file, reading.options.orbit_variable, partial(_is_quaternion, file))
    named = cdf_positions(file, chosen) if chosen else []
    vectors = _ranked(reading, named, cdf_positions(file))
    if not vectors:
        raise InputError(
            f"{file.path} has no variable that is labelled as a position. Its vectors are: "
            f"{', '.join(file.series(3)) or 'none'}. Name one with --orbit-variable, or three "
            "variables as A,B,C."
        )
    blanking = reading.options.blanking
    load = cache(partial(cdf_rows, file, **blanking))

    def fields() -> Iterator[tuple[str, TimedRows]]:
        names = [name for width in (3, 4) for name in file.series(width)]
        for name in sorted(names, key=lambda name: "igrf" not in name.lower()):
            if (
                size_in(file.text(name, "UNITS"), "nT") == 1
                and len(file.variables[name].shape) == 1
            ):
                with suppress(InputError):
                    rows = timed_rows(file, [name], **blanking)
                    yield name, rows.with_values(blank_fill_rows(rows.values[:, :3]))

    is_sscweb = is_sscweb_listing(file.global_text("Logical_source", "Project", "Generated_by"))
    stated = (
        text for name in file.names for text in described(file.attributes(name)).frames.values()
    )
    labels = " ".join([*file.names, *stated])
    candidate = _chosen(reading, vectors, load, fields, bool(named), is_sscweb, labels)
    reading.refuse_other_satellite(candidate.name, f"{file.path}, variable {candidate.name}")
    return _arcs(reading, candidate, load, _other_samples_et(file, candidate))


def is_sscweb_listing(text: str) -> bool:
    return bool(re.search(r"(?i)sscweb|(?<![a-z])ssc(?![a-z])|locator_|yyyy ddd +hh", text))


def _is_quaternion(file: CdfFile, name: str) -> bool:
    return file.variables[name].shape == (4,) and not size_in(file.text(name, "UNITS"), "km")


def _ranked(reading: Reading, named: list[Vector], found: list[Vector]) -> list[Vector]:
    """Put first the position that needs the fewest assumptions, and leave out others' positions."""
    craft, option = reading.satellite, reading.options.orbit_frame
    ours = [v for v in found if craft and satellite_in(v.name) in (None, craft.name)] or found
    wanted = reading.known_frame(option) if option else None

    def rank(vector: Vector) -> tuple:
        frame = _stated_frame(reading, vector)
        place = PRECISE_FRAMES.index(frame) if frame in PRECISE_FRAMES else 9 + (frame is None)
        is_unwanted = wanted is not None and frame not in (wanted, None)
        return is_unwanted, not vector.velocity, vector.form != "cartesian", place

    return named + sorted((v for v in ours if not named or v.keys != named[0].keys), key=rank)


def _frame_words(reading: Reading, vector: Vector) -> list[str]:
    """Return what the attributes and names say, or else the description."""
    stated = [*vector.frames, *vector.named_frames]
    if not stated:
        # Any other frame that we know may end a name, as in x_eclipj2000.
        words = words_of(vector.names[0])
        for ending in ("_".join(words[start:]) for start in range(1, len(words))):
            with suppress(UnknownNameError):
                if frame_of(reading.kernels, ending).centre in (EARTH, 0) and ending != "mag":
                    return [ending]
    prose = [word for word in frames_in(vector.prose) if reading.known_frame(word)]
    return stated or (prose if len(prose) == 1 and not reading.options.orbit_frame else [])


def _stated_frame(reading: Reading, vector: Vector) -> str | None:
    words = _frame_words(reading, vector)
    clear = [word for word in words if word not in VAGUELY_INERTIAL] or words
    frames = {reading.known_frame(word) for word in clear} - {None}
    if not words and vector.form != "cartesian":
        return "GEO"
    return frames.pop() if len(frames) == 1 else None


def _frame(reading: Reading, vector: Vector, where: str, labels: str, is_compared: bool) -> str:
    """`labels` are all the file's names. `is_compared` means that another position will test it."""
    option, velocity = reading.options.orbit_frame, vector.velocity
    words = _frame_words(reading, vector) or (_frame_words(reading, velocity) if velocity else [])
    if not option and not words:
        default = "GEI2000" if vector.form == "cartesian" else "GEO"
        others = [w for w in frames_in(labels) if reading.known_frame(w) not in (None, default)]
        if vector.form == "cartesian" and not is_compared and (others or not IS_OFFERED.get()):
            beside = f", although the file names {others[0]} elsewhere" if others else ""
            reading.warn(
                f"{vector.name} states no frame, and is taken as the position in {default}"
                f"{beside}. Say which it is in with --orbit-frame."
            )
        else:
            reading.note(
                f"no frame is stated, so it is taken as {default}; --orbit-frame says otherwise."
            )
        return default
    if not option and not vector.frames and set(words) <= {"GEI", "GCI"}:
        reading.warn(
            f"{vector.name} says {words[0]}, which is taken as GEI2000. If it is of date, pass "
            "--orbit-frame TOD."
        )
        return "GEI2000"
    frame = reading.frame(where, option, *words, remedy="--orbit-frame")
    if vector.form == "geodetic" and frame not in ("GEO", "ECEF", "ECF", "ITRF93"):
        raise InputError(f"{where}: {vector.name} is geodetic, so it cannot be in {frame}.")
    return frame


def _chosen(
    reading: Reading,
    vectors: list[Vector],
    load: Loader,
    fields: Fields,
    is_named: bool,
    is_sscweb: bool,
    labels: str,
) -> Candidate:
    unit, loaded, faults = reading.options.length_unit, [], []
    for vector in vectors:
        try:
            loaded.append(positions_of(vector, load(vector), unit, is_sscweb))
        except InputError as error:
            if vector is vectors[0] and (is_named or vector.velocity):
                raise
            faults.append(error)
    if not loaded:
        raise faults[0]
    first = loaded[0] if is_named else next((p for p in loaded if p.could_be_orbit), loaded[0])
    candidates = []
    for other in loaded:
        frame = _stated_frame(reading, other.vector)
        if other is not first and other.could_be_orbit and frame and reading.satellite:
            candidates.append(Candidate(other, frame))
    frame = _frame(reading, first.vector, first.rows.source, labels, bool(candidates))
    candidates.insert(0, Candidate(first, frame))
    unread = {vector.name for vector in vectors} - {each.name for each in candidates}
    taken = candidates[0]
    if len(vectors) > 1 or not first.vector.velocity:
        taken = choose(reading, candidates, fields, is_named)
    if unread:
        reading.note(
            f"not compared, for want of a frame or of orbital values: {'; '.join(sorted(unread))}."
        )
    for text in taken.positions.notes:
        reading.note(text)
    for text in taken.positions.doubts:
        reading.warn(text)
    return taken


def _arcs(
    reading: Reading, candidate: Candidate, load: Loader, samples_et: FloatArray
) -> list[OrbitArc]:
    positions, frame = candidate.positions, candidate.frame
    rows, velocity = positions.rows, positions.vector.velocity
    smoothing = Smoothing(rows.et, positions.rounding_km, samples_et)
    if velocity:
        speeds, words = load(velocity), _frame_words(reading, velocity)
        known = {reading.known_frame(word) for word in words if word not in VAGUELY_INERTIAL}
        is_inertial = frame in INERTIAL_FRAMES
        if known - {frame, None} or (not is_inertial and set(words) & set(VAGUELY_INERTIAL)):
            reading.note(f"{velocity.name} is in another frame, and is not used.")
        elif not np.array_equal(speeds.et, rows.et, equal_nan=True):
            reading.note(f"{velocity.name} has other times, and is not used.")
        elif np.isnan(blank_fill_rows(speeds.values)).all() and not np.isnan(rows.values).all():
            reading.note(f"{velocity.name} is blank, and is not used.")
        else:
            option = reading.options.length_unit
            scales = [length_km(unit, option, rows.source) for unit in velocity.units]
            signs = velocity.group.signs if velocity.group else 1
            states = np.hstack([rows.values, blank_fill_rows(speeds.values) * scales * signs])
            is_smoothed = reading.satellite and (positions.is_float32 or len(samples_et))
            try:
                return orbit_arcs(
                    reading,
                    rows.with_values(blank_fill_rows(states)),
                    frame,
                    smoothing=smoothing if is_smoothed else None,
                )
            except VelocityError:
                # Files often give the inertial velocity along the axes of a turning frame.
                if is_inertial or not reading.satellite or rows.place_word != "record":
                    raise
                reading.warn(f"{velocity.name} is not the motion within {frame}, and is not used.")
    if not reading.satellite:
        raise InputError(f"{rows.source}: a vehicle's trajectory needs time,x,y,z,vx,vy,vz.")
    return position_arcs(reading, rows, frame, smoothing)


def _other_samples_et(file: CdfFile, candidate: Candidate) -> FloatArray:
    """Return the times of the file's other data, and those of each packet's two ends."""
    found, seen = [np.empty(0)], {(times.clock_of(file, candidate.positions.vector.keys[0]), 0)}
    for name, variable in file.variables.items():
        if variable.is_number and variable.varies and variable.count and variable.shape:
            with suppress(InputError):
                clock, size = times.clock_of(file, name), variable.shape[0]
                offsets = times.offsets_of(file, name, size) if len(variable.shape) > 1 else None
                if (key := (clock, size if offsets else 0)) in seen:
                    continue
                seen.add(key)
                time = times.record_times(file, name, clock, 0, variable.count)
                if offsets and time.size == variable.count:
                    et = times.sample_times(file, time, offsets, size, 0).et.reshape(-1, size)
                    found.append(np.asarray(et[:, [0, -1]], float).ravel())
                else:
                    found.append(np.asarray(time.et, float).ravel())
    return np.sort(np.concatenate(found))

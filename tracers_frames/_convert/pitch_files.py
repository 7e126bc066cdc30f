"""Pitch angles from a particle file's times, anodes and attitude, and a magnetometer's file."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tracers_frames._common.time.time import Time
from tracers_frames._common.types import Columns, Gaps
from tracers_frames._convert.file_times import FileTimes
from tracers_frames._convert.particle_files import anodes_in, with_attitude_of
from tracers_frames._convert.vector_files import VectorFile, read_vectors
from tracers_frames._data.quantities import VECTORS
from tracers_frames._data.selection import Selection
from tracers_frames._fields.measured import check_whole_field
from tracers_frames._from_files import InputOrbit, options_of
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames.geometry._particles import assumed_anodes
from tracers_frames.geometry._pitch import PitchAngles
from tracers_frames.geometry._recorded_attitude import recorded_attitude

ASSUMED_FAN = "the plane of each anode fan is assumed; a mission file can set it."
_BLOCK_ROWS = 2**15
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True)
class FieldFile:
    path: Path
    frame: str | None
    variable: str | None
    selection: Selection
    reading: Mapping[str, Any]

    def read(self, kernels: KernelSet) -> VectorFile:
        return read_vectors(
            kernels,
            self.path,
            self.frame,
            {"time_column": None, **self.reading, "variable": self.variable},
            VECTORS,
            selection=self.selection,
            columns_option="--field-variable",
        )


class PitchTable:
    """`kernels` has what the files add to those of `orbit`. The angles rest on `needs`."""

    def __init__(
        self,
        orbit: InputOrbit,
        instrument: str,
        times: FileTimes | None,
        field: FieldFile | None,
        gaps: Gaps,
    ) -> None:
        stated = options_of(orbit.kernels)
        instrument = assumed_anodes(orbit.kernels, instrument)[0]
        satellite, fan = instrument[:3], anodes_in(times.path, instrument) if times else {}
        if "directions" not in fan:
            _log.info(ASSUMED_FAN)
        self.times, self.field, self._frame = times, None, f"{satellite}_FAC"
        if field:
            self.field = field.read(orbit.kernels)
            self._frame = self.field.required_frame(field.path, "--field-frame")
        if times:
            orbit.kernels_for(satellite)
        self.kernels = given = orbit.kernels_between(self._frame, [instrument], points=False)
        recorded = None
        if times:
            self.kernels = with_attitude_of(orbit, times.path, satellite, stated)
            recorded = recorded_attitude(self.kernels, times.path, satellite)
        self._angles = PitchAngles(self.kernels, instrument, gaps, **fan)
        if recorded or self.kernels is not given:
            self._angles.fill_attitude_gaps(recorded)
        self.needs = [instrument, self._frame]
        if self.field:
            self._use_field(self.field)

    def at(self, time: Time) -> Columns:
        return _by_anode(self._angles.at(time))

    def blocks(self) -> Iterator[tuple[Time, Columns]]:
        """Yield the rows at the times of the times' file, or else of the field's."""
        if self.times:
            yield from ((time, self.at(time)) for time in self.times.blocks())
            self._angles.report_gaps(self.times.size)
        elif self.field:
            for first in range(0, max(self.field.time.size, 1), _BLOCK_ROWS):
                rows = slice(first, first + _BLOCK_ROWS)
                time, vectors = self.field.time[rows], self.field.vectors[rows]
                yield time, _by_anode(self._angles.of(vectors, time, self._frame))

    def _use_field(self, data: VectorFile) -> None:
        described = replace(data.description, units=[data.unit], satellite=data.satellite)
        if self.times:
            self._angles.interpolate(data.vectors, data.time, self._frame, described)
            self._angles.require_overlap(self.times.span)
            return
        check_whole_field(described, data.vectors, self._angles.satellite)
        with furnished(self.kernels) as request:
            if request.catalog.chains.fixed_meeting(*map(request.catalog.frame, self.needs)):
                self.needs = []


def _by_anode(angles_deg: np.ndarray) -> Columns:
    return {f"pitch_{anode:02}_deg": column for anode, column in enumerate(angles_deg.T)}

"""IGRF with an external field, for one call: its lines, and what to tell of the model's limits."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tracers_frames._common.arrays import apply
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import FIRST_ET, LAST_ET, Time, et_to_text
from tracers_frames._common.types import BoolArray, Columns, FloatArray, IntArray
from tracers_frames._common.windows import Windows
from tracers_frames._fields import lines, whole_lines
from tracers_frames._fields.external import (
    as_external,
    drivers_of,
    model_of_external,
    parameters_of,
    t89_option,
)
from tracers_frames._fields.model import model_of
from tracers_frames._fields.tilted_field import TiltedField
from tracers_frames._fields.tracing import Field, Tracer
from tracers_frames._fields.tsyganenko import MODELS
from tracers_frames._fields.whole_lines import LOW_RADIUS_KM, WholeLines
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM
from tracers_frames._kernel_set import KernelSet, furnished

Progress = Callable[[float, float], None]

LIMIT_RE = 60.0
# This holds the far end of a line of T96 to 0.01 deg, even beside the open-closed boundary.
_STEP_ERROR = 6e-5
# A model that takes one tilt a call is blended between two, which are at most this far apart.
# The first is for lines. The second keeps a value of the field within 0.05 nT.
_LINE_TILTS_RAD, _VALUE_TILTS_RAD = np.radians([0.5, 0.002])
_LINES_AT_ONCE = 2048
_NEAREST_MAGNETOPAUSE_KM = 4 * REFERENCE_RADIUS_KM
# T89 has no magnetopause. Its users are told of points outside T96's at the usual pressure.
_USUAL_WIND = np.array([2.0, *[0.0] * 9])
_log = logging.getLogger("tracers_frames")


class Magnetosphere:
    """With no `external` model, this is IGRF alone. Lines that pass `limit_re` count as open.

    Rows are blank where a driver has no value. `report` counts them, with all other doubts.
    """

    def __init__(
        self,
        kernels: KernelSet,
        external: Any = None,
        limit_re: float = LIMIT_RE,
        progress: Progress | None = None,
    ) -> None:
        if not 2 <= limit_re <= 1000:
            raise InputError(f"The limit of a closed line must be 2 to 1000 Re, not {limit_re}.")
        self.kernels, self.limit_re, self.progress = kernels, limit_re, progress
        self.is_external = external is not None
        self.external = as_external(external if self.is_external else _no_field)
        self.model, self.drivers = model_of_external(self.external), drivers_of(self.external)
        with furnished(kernels) as request:
            self.igrf = model_of(request)
        self._doubts: Counter[tuple[str, str]] = Counter()
        self._totals: Counter[str] = Counter()

    def columns(self, et: FloatArray) -> Columns:
        """Return the model's name and drivers for each row of a result."""
        if not self.is_external:
            return {}
        name = np.broadcast_to(np.array(self.model.name), et.shape)
        return {"external_model": name, **{key: d.at(et) for key, d in self.drivers.items()}}

    def windows(self) -> Windows:
        """Return when every driver has a value."""
        changes_et = [driver.changes_et for driver in self.drivers.values()]
        edges_et = np.unique(np.concatenate([[FIRST_ET, LAST_ET], *changes_et]))
        is_known = ~np.isnan(self._values(edges_et[:-1])).any(axis=1)
        bounds_et = Windows(np.column_stack([edges_et[:-1], edges_et[1:]])[is_known]).bounds
        return Windows(bounds_et + [0, -1e-5])  # A value ends just before the next one starts.

    def conditions(self, et: FloatArray) -> FloatArray:
        """Return the drivers as far as the model tells them apart, in a row for each time."""
        values = self._values(et)
        return t89_option(values) if self.model.drivers == ("kp",) else values

    def check(self, geo_km: FloatArray, et: FloatArray) -> None:
        """Count the rows without drivers, and those outside what the model was fitted to."""
        if not self.is_external:
            return
        self._totals[""] += len(et)
        has_place = np.isfinite(geo_km).all(axis=1) & ~np.isnan(et)
        geo_km, et = geo_km[has_place], et[has_place]
        is_blank = np.isnan(values := self._values(et))
        if (lacks_any := np.asarray(is_blank.any(axis=1))).any():
            names = ", ".join(np.array(list(self.drivers))[is_blank.any(axis=0)])
            first = et_to_text(et[lacks_any].min())[:19]
            self._doubt(
                f"are blank, first at {first} UTC: the drivers have a fill value or a gap there "
                f"({names})",
                lacks_any,
            )
        for name, column in zip(self.drivers, values[~lacks_any].T, strict=True):
            low, high = self.model.ranges.get(name, (-np.inf, np.inf))
            self._doubt(
                f"have {name} outside {low:g} to {high:g}, where {self.model.name} has few or no "
                "data to rest on",
                (column < low) | (column > high),
            )
        if self.model.name in MODELS:
            self._check_places(geo_km, et)

    def report(self, rows: str = "rows") -> None:
        """`rows` says what `check` was given."""
        for (what, text), count in self._doubts.items():
            _log.warning("%d of %d %s %s.", count, self._totals[what], what or rows, text)
        self._doubts.clear()
        self._totals.clear()

    def external_nt(self, geo_km: FloatArray, et: FloatArray) -> FloatArray:
        """Return the field of the external model alone at (..., 3) points, in GEO."""
        if not self.is_external:
            return np.zeros(3)
        places_km, et = geo_km.reshape(-1, 3), np.broadcast_to(et, geo_km.shape[:-1]).ravel()
        result = np.full(places_km.shape, np.nan)
        for rows, field in self._groups(places_km, et, _VALUE_TILTS_RAD):
            result[rows] = field(places_km[rows].T, np.arange(len(rows))).T
        return result.reshape(geo_km.shape)

    def feet(self, geo_km: FloatArray, et: FloatArray, altitude_km: float) -> FloatArray:
        """Return the first columns of `summaries`, without a long trace from a low point."""
        is_high = ~is_low(geo_km, altitude_km)[:, None] & self.is_external
        high_km, low_km = np.where([is_high, ~is_high], geo_km, np.nan)
        result = self.summaries(high_km, et, altitude_km)[:, : whole_lines.NEAR_WIDTH]
        for rows, tracer, _ in self._tracers(low_km, et):
            result[rows] = whole_lines.near_foot(tracer, geo_km[rows].T, altitude_km).T
        return result

    def summaries(self, geo_km: FloatArray, et: FloatArray, altitude_km: float) -> FloatArray:
        """Return `WholeLines.summary` in a row for each point, with the weakest place in GSM."""
        result, place = np.full((len(et), whole_lines.WIDTH), np.nan), whole_lines.LEAST_AT_RE
        for rows, traced, to_gsm in self.whole_lines(geo_km, et, altitude_km):
            result[rows] = traced.summary().T
            result[rows, place] = apply(to_gsm, result[rows, place])
        return result

    def whole_lines(
        self, geo_km: FloatArray, et: FloatArray, altitude_km: float
    ) -> Iterator[tuple[IntArray, WholeLines, FloatArray]]:
        """Yield rows, their lines, and their matrices from GEO to GSM."""
        name, end_re = self.model.name, self.model.farthest_re
        for rows, tracer, field in self._tracers(geo_km, et):
            traced = WholeLines(
                tracer, geo_km[rows].T, altitude_km, self.limit_re, field.is_tailward
            )
            self._totals["traced lines"] += len(rows)
            doubt = partial(self._doubt, what="traced lines")
            doubt(
                f"pass X = {self.model.least_x_re:g} Re, where {name} ends. They count as open, "
                "though they may close farther out. T96 reaches 70 Re",
                np.logical_or(
                    *(field.is_tailward(at, np.arange(len(rows))) for at in traced.exits)
                ),
            )
            if self.limit_re > end_re:
                doubt(f"go past {end_re:g} Re, where {name} ends", traced.reach_re() > end_re)
            doubt("are lost in a null or a loop of the field. They count as open", traced.is_lost())
            doubt(f"are blank, since {name} gave no number on them", traced.lacks_field())
            yield rows, traced, field.to_gsm

    def _values(self, et: FloatArray) -> FloatArray:
        columns = [driver.at(et) for driver in self.drivers.values()]
        return np.reshape(columns, (len(columns), len(et))).T

    def _doubt(self, text: str, applies: BoolArray, what: str = "") -> None:
        if applies.any():
            self._doubts[what, text] += int(applies.sum())

    def _check_places(self, geo_km: FloatArray, et: FloatArray) -> None:
        name, radii_km = self.model.name, np.linalg.norm(geo_km, axis=1)
        self._doubt(
            f"are past {self.model.farthest_re:g} Re, where {name} ends",
            radii_km > self.model.farthest_re * REFERENCE_RADIUS_KM,
        )
        is_high = radii_km > _NEAREST_MAGNETOPAUSE_KM
        geo_km, et = geo_km[is_high], et[is_high]
        if not len(et):
            return
        self._doubt(
            f"are blank, since they lie past X = {self.model.least_x_re:g} Re, where {name} ends",
            TiltedField(self.model, None, *self._to_gsm(et)).is_tailward(
                geo_km.T, np.arange(len(et))
            ),
        )
        whose = "the usual magnetopause" if name == "T89" else "its magnetopause"
        for rows, field in self._groups(geo_km, et, _LINE_TILTS_RAD):
            model, wind = (
                (MODELS["T96"], _USUAL_WIND) if name == "T89" else (self.model, field.parameters)
            )
            gsm_re = apply(field.to_gsm, geo_km[rows]).T / REFERENCE_RADIUS_KM
            tilt_rad = field.tilts_rad if model.takes_many_tilts else np.median(field.tilts_rad)
            # Only outside the magnetopause does the field not depend on Dst.
            quiet_nt, stormy_nt = (
                model.field_nt(wind - change_nt * np.eye(10)[1], tilt_rad, gsm_re)
                for change_nt in (0, 10)
            )
            self._doubt(
                f"are outside {whose}, where {name} was fitted to no data",
                (quiet_nt == stormy_nt).all(axis=0),
            )

    def _to_gsm(self, et: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the matrices from GEO, and the dipole's tilts."""
        time = Time.from_et(et)
        to_gsm = self.kernels.rotation(time, "GEO", "GSM", gaps="nan", tolerance_arcsec=0.01)
        x, _, z = np.einsum("nij,nj->in", to_gsm, self.igrf.dipole_axis(et))
        return to_gsm, np.arctan2(x, z)

    def _groups(
        self, geo_km: FloatArray, et: FloatArray, tilts_apart_rad: float
    ) -> Iterator[tuple[IntArray, TiltedField]]:
        """Yield the rows that can share a call of the model, with its field for them."""
        conditions = self.conditions(et)
        is_usable = np.isfinite(geo_km).all(axis=1) & self.igrf.windows.contains(et)
        usable = np.flatnonzero(is_usable & ~np.isnan(conditions).any(axis=1))
        for alike in lines.equal_rows(np.column_stack([lines.day_of(et), conditions])[usable]):
            rows = usable[alike]
            parameters = parameters_of(self.external, self._values(et[rows[:1]])[0])
            to_gsm, tilts_rad = self._to_gsm(et[rows])
            of_all = TiltedField(self.model, parameters, to_gsm, tilts_rad)
            is_past = of_all.is_tailward(geo_km[rows].T, np.arange(len(rows)))
            order = np.flatnonzero(~is_past & ~np.isnan(tilts_rad))
            order = order[np.argsort(tilts_rad[order], kind="stable")]
            while len(order):
                some = order[:_LINES_AT_ONCE]
                if self.is_external and not self.model.takes_many_tilts:
                    some = some[tilts_rad[some] <= tilts_rad[some[0]] + tilts_apart_rad]
                yield rows[some], TiltedField(self.model, parameters, to_gsm[some], tilts_rad[some])
                order = order[len(some) :]

    def _tracers(
        self, geo_km: FloatArray, et: FloatArray
    ) -> Iterator[tuple[IntArray, Tracer, TiltedField]]:
        done, total = 0, int(np.isfinite(geo_km[:, 0]).sum())
        for rows, external in self._groups(geo_km, et, _LINE_TILTS_RAD):
            tracer = replace(lines.igrf_tracer(self.igrf, et[rows[0]]), step_error=_STEP_ERROR)
            if self.is_external:
                tracer = replace(tracer, field=partial(_sum, tracer.field, external))
            yield rows, tracer, external
            done += len(rows)
            if self.progress:
                self.progress(done, total)


def is_low(geo_km: FloatArray, altitude_km: float) -> BoolArray:
    """Tell which (N, 3) points are so near their feet that an external field hardly moves those."""
    radii_km = np.maximum(np.linalg.norm(geo_km, axis=1), REFERENCE_RADIUS_KM + altitude_km)
    return radii_km <= LOW_RADIUS_KM


def _no_field(*_: Any) -> tuple[float, float, float]:
    return 0.0, 0.0, 0.0


def _sum(internal: Field, external: Field, points: FloatArray, rows: IntArray) -> FloatArray:
    return internal(points, rows) + external(points, rows)

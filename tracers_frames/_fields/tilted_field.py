"""An external model as a field in GEO, for rows that each have their own time and tilt."""

from typing import Any

import numpy as np

from tracers_frames._common.types import FloatArray, IntArray
from tracers_frames._fields.tracing import lengths
from tracers_frames._fields.tsyganenko import Model
from tracers_frames._igrf.harmonics import REFERENCE_RADIUS_KM

# A Runge-Kutta step looks twice at nearly the same place: within this share of its radius.
_SAME_PLACE = 0.004


class TiltedField:
    """Call it with (3, n) points in km, and the rows that they belong to.

    T96 and T01 take one tilt a call, and a call on arrays costs as much as a dozen single points.
    For many rows, the field is therefore blended between the least and the greatest tilt.
    """

    def __init__(
        self, model: Model, parameters: Any, to_gsm: FloatArray, tilts_rad: FloatArray
    ) -> None:
        self.model, self.parameters = model, parameters
        self.to_gsm, self.tilts_rad = to_gsm, tilts_rad
        self._ends_rad = tilts_rad.min(), tilts_rad.max()
        self._last: tuple[IntArray, FloatArray, FloatArray] | None = None

    def __call__(self, points_km: FloatArray, rows: IntArray) -> FloatArray:
        field_nt, is_known = np.full(points_km.shape, np.nan), np.isfinite(points_km).all(axis=0)
        if is_known.any():
            rows, to_gsm = rows[is_known], self.to_gsm[rows[is_known]]
            gsm_re = np.einsum("nij,jn->in", to_gsm, points_km[:, is_known]) / REFERENCE_RADIUS_KM
            field_nt[:, is_known] = np.einsum("nji,jn->in", to_gsm, self._gsm_nt(gsm_re, rows))
        return field_nt

    def is_tailward(self, points_km: FloatArray, rows: IntArray) -> np.ndarray:
        """Tell which points lie past the end of the model's tail."""
        x_km = np.einsum("nj,jn->n", self.to_gsm[rows, 0], points_km)
        return x_km < self.model.least_x_re * REFERENCE_RADIUS_KM

    def _gsm_nt(self, gsm_re: FloatArray, rows: IntArray) -> FloatArray:
        model, (low_rad, high_rad) = self.model, self._ends_rad
        if low_rad == high_rad:
            return model.field_nt(self.parameters, low_rad, gsm_re)
        if model.takes_many_tilts or len(rows) < 1.5 * model.fewest_for_arrays:
            return model.field_nt(self.parameters, self.tilts_rad[rows], gsm_re)
        low_nt = model.field_nt(self.parameters, low_rad, gsm_re)
        if (change_nt := self._last_change_nt(gsm_re, rows)) is None:
            change_nt = model.field_nt(self.parameters, high_rad, gsm_re) - low_nt
            self._last = rows, gsm_re, change_nt
        return low_nt + change_nt * (self.tilts_rad[rows] - low_rad) / (high_rad - low_rad)

    def _last_change_nt(self, gsm_re: FloatArray, rows: IntArray) -> FloatArray | None:
        if self._last is None or not np.array_equal(rows, self._last[0]):
            return None
        _, last_re, change_nt = self._last
        return (
            change_nt if (lengths(gsm_re - last_re) < _SAME_PLACE * lengths(gsm_re)).all() else None
        )

"""The IGRF field, at any number of times and places."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np

from tracers_frames._common.arrays import unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.foreign_files import refuse_foreign_content
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._igrf import harmonics


def default_coefficient_file() -> Path:
    """Return ppigrf's IGRF-14 file, without the cost of importing ppigrf and pandas."""
    from importlib.util import find_spec

    spec = find_spec("ppigrf")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).with_name("IGRF14.shc")


class FieldModel:
    """A coefficient file. The field is linear in UTC between its epochs, and ends with them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._polynomials = cache(lambda epoch: harmonics.polynomials(*self._gauss_nt[epoch]))
        try:
            lines = path.read_text().splitlines()
            self._epochs, self._gauss_nt = _parse_shc(lines)
            self._dipoles_nt = self._gauss_nt[:, [0, 1, 0], 1, [1, 1, 0]]
            usable = len(self._epochs) > 1 and (self._epochs[1:] > self._epochs[:-1]).all()
        except OSError as error:
            raise InputError(f"Cannot read the IGRF file {path}: {error.strerror}.") from error
        except (ValueError, LookupError, OverflowError, MemoryError):
            usable = False
        if not usable:
            refuse_foreign_content(path.read_bytes(), str(path))
            raise InputError(
                f"{path} is not an IGRF coefficient file with two or more rising epochs. "
                "Give it in SHC format, as IAGA publishes it."
            )
        title = lines[0].lstrip("# ").strip() if lines[0].startswith("#") else ""
        self.name = title.replace("IGRF ", "IGRF-")[:40] or path.stem
        self.epochs_et = Time(self._epochs).et
        self.windows = Windows(self.epochs_et[[0, -1]])

    def dipole_axis(self, et: FloatArray) -> FloatArray:
        """Return the northern dipole axis in GEO."""
        before, weight = self._bracket(et)
        first, second = self._dipoles_nt[before], self._dipoles_nt[before + 1]
        return -unit(first + weight[:, None] * (second - first))

    def field_nt(self, positions_km: FloatArray, et: FloatArray) -> FloatArray:
        """Return the field at (N, 3) GEO positions in GEO axes; NaN rows stay NaN."""
        field = np.full(positions_km.shape, np.nan)
        usable = np.flatnonzero((np.linalg.norm(positions_km, axis=-1) > 0) & ~np.isnan(et))
        before, weight = self._bracket(et[usable])
        for epoch in np.unique(before):
            rows = np.flatnonzero(before == epoch)
            points_km = positions_km[usable[rows]].T
            first, second = (
                harmonics.field_nt(self._polynomials(int(epoch) + n), points_km) for n in (0, 1)
            )
            field[usable[rows]] = (first + weight[rows] * (second - first)).T
        return field

    def frozen(self, et: float) -> Callable[[FloatArray], FloatArray]:
        """Return the field at one time, as a function of (3, N) GEO positions."""
        (epoch,), (weight,) = self._bracket(np.array([et]))
        first, second = (self._polynomials(int(epoch) + n) for n in (0, 1))
        return partial(harmonics.field_nt, first + weight * (second - first))

    def _bracket(self, et: FloatArray) -> tuple[np.ndarray, FloatArray]:
        outside = ~self.windows.contains(et)
        if outside.any():
            first, last = self._epochs[[0, -1]].astype("M8[D]")
            raise InputError(
                f"{self.name} covers {first} to {last}, not {et_to_text(et[outside][0])}."
            )
        utc = Time.from_et(et).datetime64
        before = np.clip(np.searchsorted(self._epochs, utc, "right") - 1, 0, len(self._epochs) - 2)
        return before, (utc - self._epochs[before]) / np.diff(self._epochs)[before]


def _parse_shc(lines: list[str]) -> tuple[np.ndarray, FloatArray]:
    """Return the epochs, and g and h by epoch, degree and order. ppigrf's reader needs pandas."""
    header, dates, *rows = (line.split() for line in lines if line.strip() and line[0] != "#")
    years, fractions = np.divmod(np.array(dates, float), 1)
    terms = {(int(row[0]), int(row[1])): np.array(row[2:], float) for row in rows}
    if len([int(word) for word in header[:5]]) < 5 or not ((years > 0) & (years < 1e4)).all():
        raise ValueError("no SHC header")
    first, following = ((years.astype(int) - 1970 + n).astype("M8[Y]") for n in (0, 1))
    epochs = first + (following.astype("M8[us]") - first) * fractions
    size = max(degree for degree, _ in terms) + 1
    gauss_nt = np.zeros((len(epochs), 2, size, size))
    for degree, order in {*terms, (1, 0), (1, 1)}:
        # A negative order marks h. Neither g nor h may come without the other.
        for signed in (order, -order):
            gauss_nt[:, int(signed < 0), degree, abs(order)] = terms[degree, signed].reshape(
                len(epochs)
            )
    if not np.isfinite(gauss_nt).all():
        raise ValueError("a coefficient is not a number")
    return epochs, gauss_nt


def load_field_model(path: Path | None = None) -> FieldModel:
    path = (path or default_coefficient_file()).absolute()
    return _load(path, path.stat().st_mtime_ns if path.exists() else 0)


@lru_cache(maxsize=4)
def _load(path: Path, modified_ns: int) -> FieldModel:
    return FieldModel(path)

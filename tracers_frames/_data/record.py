"""Users' vectors as samples with times, a frame and a unit, and how stored values become them."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.units import EARTH_RADIUS_KM, is_stated, kind_of, size_in
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray
from tracers_frames._data import components
from tracers_frames._data.blanks import Blanks
from tracers_frames._data.description import Description

_ADVISED_FORMS = ("spherical", "latitude", "geodetic")
_FORMS_IN_WORDS = "spherical (with a colatitude), latitude (r, latitude, longitude) or geodetic"
_MAGNITUDE_TOLERANCE = 0.2
_SPHERICAL_NAME = re.compile(r"location|spher|polar|rtp", re.IGNORECASE)
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True)
class Quantity:
    """What rows stand for. `form` names their components, and `units` are those that each is
    wanted in; None keeps the data's own, which must then be one for all such components."""

    what: str
    form: str = "cartesian"
    units: tuple[str | None, ...] = (None, None, None)
    keeps_length: bool = True

    def in_unit(self, unit: str | None) -> "Quantity":
        return replace(self, units=tuple(wanted or unit for wanted in self.units))


def quantity_in_form(what: str, form: str, width: int = 3) -> Quantity:
    angles = components.ANGLE_PLACES.get(form, ())
    return Quantity(what, form, tuple("deg" if place in angles else None for place in range(width)))


VECTORS, POINTS = Quantity("vectors"), Quantity("points")
PLANAR = Quantity("vectors", "planar", (None, None))
FIELD_NT = Quantity("field", units=("nT",) * 3, keeps_length=False)
ELECTRIC_MV_M = Quantity("electric field", units=("mV/m",) * 3, keeps_length=False)
TWO_AXES_MV_M = Quantity("electric field", "planar", ("mV/m",) * 2)
STATES = Quantity("states", "state", ("km",) * 3 + ("km/s",) * 3)
TENSORS = Quantity("tensors", "tensor", (None,) * 9)


@dataclass(frozen=True)
class Samples:
    """One row for each sample, with the components in standard order, such as X, Y, Z.

    A row with a stated fill value, or outside the valid range, is NaN; an unstated -1e31 may
    remain. `unit` is the one that the data states, if any. `magnitudes` is the fourth column of
    data that stores the vector's length beside its components.
    """

    rows: np.ndarray
    time: Time | None
    frame: str | None
    unit: Any = None
    magnitudes: np.ndarray | None = None


class Rules:
    """How a variable's stored values become `Samples`: component order, units and fill values.

    `sample` is some of its stored rows, which show whether a fourth column is a magnitude.
    """

    def __init__(
        self,
        description: Description,
        quantity: Quantity,
        sample: np.ndarray,
        frame: str | None = None,
        *,
        fill: Any = None,
        keep_out_of_range: bool = False,
        is_ordered: bool = False,
    ) -> None:
        self.description, self.quantity, self.frame = description, quantity, frame
        self.blanks = Blanks(description, fill, keep_out_of_range)
        self.width = sample.shape[-1]
        self._labels = list(description.labels) if len(description.labels) == self.width else []
        self._require_its_kind()
        self.order = self._find_order(sample, is_ordered)
        unused = (n for n in range(self.width) if n not in self.order and quantity.form != "planar")
        self.magnitude_place = next(unused, None)
        self.unit, self.scales = self._find_units()
        if quantity.form == "cartesian" and self.width == 3 and description.units:
            self._doubt_angles(sample)

    def samples(
        self, stored: np.ndarray, time: Time | None, hidden: BoolArray | None = None
    ) -> Samples:
        """`hidden` marks the rows that the container itself masks. Clean rows are not copied."""
        blank = self.blanks.find(stored, sorted(set(self.order)), hidden)
        rows = stored if self.order == list(range(self.width)) else stored[..., self.order]
        if rows.dtype not in (np.float32, np.float64, np.complex128):
            rows = rows.astype(complex if rows.dtype.kind == "c" else float)
        if blank is not None:
            rows = np.where(blank[..., None], np.nan, rows)
        self.blanks.warn_of_unstated_fill(rows)
        if (self.scales != 1).any():
            rows = np.where(is_fill(rows), np.nan, rows) * self.scales
        magnitudes = None if self.magnitude_place is None else stored[..., self.magnitude_place]
        return Samples(rows, time, self.frame, self.unit, magnitudes)

    def as_stored(self, result: np.ndarray, samples: Samples) -> np.ndarray:
        """Put converted rows back into the data's own order and units."""
        result = result / self.scales if (self.scales != 1).any() else result
        if self.order == list(range(self.width)):
            return result
        stored = np.empty((*result.shape[:-1], self.width), result.dtype)
        stored[..., self.order] = result
        if self.magnitude_place is not None:
            stored[..., self.magnitude_place] = self.magnitudes_of(result, samples)
        return stored

    def magnitudes_of(self, result: np.ndarray, samples: Samples) -> np.ndarray:
        """A rotation keeps the stated magnitude, which may be an average; a new origin does not."""
        assert samples.magnitudes is not None
        if self.quantity.what == POINTS.what or not self.quantity.keeps_length:
            return np.linalg.norm(result, axis=-1)
        return np.where(np.isnan(result[..., 0]), np.nan, samples.magnitudes)

    def _require_its_kind(self) -> None:
        description, form = self.description, self.quantity.form
        if description.tensor_order == 2 and form in ("cartesian", "state"):
            raise InputError(
                f"{description.source} says that it holds tensors, which do not turn as "
                f"vectors do. "
                "Use transform_tensors, or leave out --no-tensor."
            )
        if (
            description.tensor_order is not None
            and form in ("cartesian", "tensor")
            and description.tensor_order != (1 if form == "cartesian" else 2)
        ):
            _log.warning(
                "%s has TENSOR_ORDER %d, but is read as %s.",
                description.source,
                description.tensor_order,
                self.quantity.what,
            )
        if form not in ("cartesian", *_ADVISED_FORMS) or components.named_order(self._labels, form):
            return
        if form == "latitude" and any("\u03b8" in label for label in self._labels):
            return  # Some write the latitude so, and the user has said that this is one.
        fitting = [each for each in _ADVISED_FORMS if components.named_order(self._labels, each)]
        angles = [unit for unit in description.units if kind_of(unit) == "deg"]
        is_mixed = 0 < len(angles) < len(description.units)
        low = np.ravel([] if description.valid_min is None else description.valid_min)
        if (
            not fitting
            and form != "geodetic"
            and (is_mixed or form == "spherical")
            and low.size == 3
            and low[1] == -90
        ):
            fitting = ["latitude"]
        if (fitting and fitting != [form]) or (is_mixed and form == "cartesian"):
            stated = ", ".join(self._labels or map(str, description.units)) or "angles down to -90"
            advice = fitting[0] if fitting else _FORMS_IN_WORDS
            raise InputError(
                f"{description.source} holds {stated}, so it is not {form.capitalize()}. "
                f"Pass --from-coordinates {advice}; in Python, see tracers_frames.coordinates."
            )

    def _doubt_angles(self, sample: np.ndarray) -> None:
        """Labels get lost, as in xarray, and one unit of length may stand for r and two angles."""
        unit = self.description.units[0]
        size_km = size_in(unit, "km") if is_stated(unit) else 1.0
        if not size_km or sample.dtype.kind == "c" or components.vector_order(self._labels):
            return
        rows = sample.reshape(-1, 3)
        rows = rows[:: 1 + len(rows) // 200]
        rows = rows[~is_fill(rows).any(axis=1)]
        is_radius = (rows * size_km > 0.99 * EARTH_RADIUS_KM).all(axis=0)
        if not is_stated(unit):  # Anything larger may be a field in nT, along one axis.
            is_radius &= (rows < 2 * EARTH_RADIUS_KM).all(axis=0)
        is_angle = (np.abs(rows) <= 360).all(axis=0) & rows.any(axis=0)
        # In Earth radii, any place near Earth would pass for angles.
        if size_km > 1 or len(rows) < 2 or is_radius.sum() != 1 or is_angle.sum() != 2:
            return
        name = self.description.name
        doubt = (
            f"{self.description.source} holds values such as "
            f"{', '.join(f'{value:.6g}' for value in rows[0])}, which look like a radius and two "
            "angles, not X, Y and Z."
        )
        remedy = (
            f"pass --from-coordinates {_FORMS_IN_WORDS}; in Python, see "
            "tracers_frames.coordinates.from_spherical. If not, label them x, y and z."
        )
        if _SPHERICAL_NAME.search(name):
            raise InputError(f"{doubt} If {name} is such, {remedy}")
        _log.warning("%s They are read as X, Y and Z. If they are angles, %s", doubt, remedy)

    def _planar_order(self, is_ordered: bool) -> list[int]:
        labels, named = self._labels, components.planar_order(self._labels)
        if len(labels) == 2 and not named:
            doubt = f"{self.description.source}: {', '.join(labels)} are not named as X and Y."
            if components.lacks_an_axis(labels) and not is_ordered:
                raise InputError(f"{doubt} Choose those two.")
            if components.lacks_an_axis(labels) or self.quantity == PLANAR:
                _log.warning("%s They are read so, in the order given.", doubt)
        return (named if named and not is_ordered else [0, 1])[:2]

    def _find_order(self, sample: np.ndarray, is_ordered: bool) -> list[int]:
        form, labels, count = self.quantity.form, self._labels, len(self.quantity.units)
        if form == "tensor" and self.width in (6, 9):
            named = components.tensor_order(labels)
            if named is None and self.width == 6:
                _log.warning(
                    "%s does not label its components, so they are read as %s.",
                    self.description.source,
                    ", ".join(components.USUAL_SIX),
                )
                named = components.tensor_order(components.USUAL_SIX)
            return named or list(range(9))
        if form == "planar":
            return self._planar_order(is_ordered)
        named = None
        if labels:
            finders = {"cartesian": components.vector_order, "state": components.state_order}
            named = (
                finders[form](labels) if form in finders else components.named_order(labels, form)
            )
        if form == "cartesian" and self.width == 4:
            return self._order_beside_magnitude(named, sample)
        if self.width != count:
            raise InputError(f"{self.description.source} has {self.width} components, not {count}.")
        if form == "cartesian" and not named and components.lacks_an_axis(labels):
            listed = f"{self.description.source}: {', '.join(labels)}"
            doubt = f"{listed} are not the X, Y and Z of one vector."
            if not is_ordered:
                raise InputError(f"{doubt} Choose those three.")
            _log.warning("%s They are read in the order given.", doubt)
        if is_ordered and named not in (None, list(range(count))):
            _log.warning(
                "%s: %s are read in the order given, not by their names.",
                self.description.source,
                ", ".join(labels),
            )
        elif form == "cartesian" and sorted(map(components.key_of, labels)) in (
            ["e", "n", "u"],
            ["east", "north", "up"],
        ):
            _log.warning(
                "%s: %s are read as X, Y, Z. NEC is north, east and down.",
                self.description.source,
                ", ".join(labels),
            )
        return list(range(count)) if is_ordered or named is None else named

    def _order_beside_magnitude(self, named: list[int] | None, sample: np.ndarray) -> list[int]:
        rows = sample.reshape(-1, 4)
        rows = np.abs(rows[:: 1 + len(rows) // 2000]).astype(float)
        rows = rows[~is_fill(rows).any(axis=1) & (np.ptp(rows, axis=1) > 0)]
        for order in [named] if named else [[0, 1, 2], [1, 2, 3]]:
            place = next(n for n in range(4) if n not in order)
            if named and components.is_magnitude(self._labels[place]):
                return order
            misfit = np.abs(np.linalg.norm(rows[:, order], axis=1) - rows[:, place])
            is_unit = np.allclose(np.linalg.norm(rows, axis=1), 1, atol=1e-3)
            if (
                len(rows)
                and not is_unit
                and np.median(misfit - _MAGNITUDE_TOLERANCE * rows[:, place]) <= 0
            ):
                return order
        raise InputError(
            f"{self.description.source} has four components, and none is the magnitude of the "
            f"others, "
            "so it holds no vectors. Take the three components out."
        )

    def _find_units(self) -> tuple[Any, np.ndarray]:
        wanted, stated = self.quantity.units, self._stated_units()
        data_unit = next(
            (u for u, want in zip(stated, wanted, strict=True) if want is None and is_stated(u)),
            None,
        )
        scales = np.ones(len(wanted))
        for place, (unit, want) in enumerate(zip(stated, wanted, strict=True)):
            if not is_stated(unit) or (want is None and str(unit) == str(data_unit)):
                continue
            size = size_in(unit, want or data_unit)
            if size is None and want == "km/s":
                size = size_in(unit, "km")  # A state that names only its length is per second.
            if size is None and want is None:
                _log.warning(
                    "%s has components in both %s and %s.", self.description.source, data_unit, unit
                )
            elif size is None:
                raise InputError(
                    f"{self.description.source} is in {unit}, which cannot be turned into "
                    f"{want} for "
                    f"{self.quantity.what}. Convert it, or correct its unit."
                )
            scales[place] = size or 1.0
        return data_unit, scales

    def _stated_units(self) -> Sequence[Any]:
        units, wanted = list(self.description.units), self.quantity.units
        if len(units) == self.width:
            return [units[place] for place in self.order]
        if len(units) == 2 and self.quantity.form == "state":
            return [units[0]] * 3 + [units[1]] * 3
        if "deg" not in wanted or set(wanted) == {"deg"}:
            return (units[:1] or [None]) * len(wanted)
        # Among a length and angles, each unit is of the components of its own kind.
        angles, lengths = (
            [u for u in units if (kind_of(u) == "deg") == is_angle] for is_angle in (True, False)
        )
        return [next(iter(angles if want == "deg" else lengths), None) for want in wanted]

"""Users' vectors as samples with times, a frame and a unit, and how stored values become them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.label import unit_in
from tracers_frames._common.labels.units import is_stated, kind_of, size_in
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import BoolArray
from tracers_frames._data.blanks import Blanks
from tracers_frames._data.components import Components
from tracers_frames._data.description import Description
from tracers_frames._data.quantities import POINTS, Quantity

_log = logging.getLogger("tracers_frames")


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
    `is_chosen` means that the user listed the components, in their order.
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
        is_chosen: bool = False,
    ) -> None:
        self.description, self.quantity, self.frame = description, quantity, frame
        self.blanks = Blanks(description, fill, keep_out_of_range)
        self.width = sample.shape[-1]
        arranged = Components(description, quantity, sample, frame, is_chosen).arranged()
        self.order, self.system = arranged.order, arranged.system
        unused = (n for n in range(self.width) if n not in self.order and quantity.form != "planar")
        self.magnitude_place = next(unused, None)
        self.unit, self.scales = self._find_units()
        if arranged.signs:  # A unit such as degrees_west may say what the label says.
            self.scales = np.where(np.less(arranged.signs, 0), -abs(self.scales), self.scales)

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

    def leaves_its_axes(self, target: str) -> bool:
        """Tell whether labels such as north, east and up would be false in the target frame."""
        return self.system in ("NEC", "VNB") and str(self.frame)[-3:] != target[-3:]

    @property
    def summary(self) -> str:
        """Say how the components are read."""
        labels, form = self.description.labels, self.quantity.form
        names = [labels[n] for n in self.order if len(labels) == self.width]
        signed = [
            f"minus {name}" if k < 0 else name for name, k in zip(names, self.scales, strict=False)
        ]
        axes = {"cartesian": "X, Y, Z", "planar": "X, Y"}.get(form, form)
        stated = [u for u in (self.unit, *self.description.units) if is_stated(u)]
        assumed = [f"{u} assumed" for u in self.quantity.wanted_units if u not in (None, "deg")]
        unit = [*(u for u in stated if u is self.unit or kind_of(u) != "deg"), *assumed, "no unit"][
            0
        ]
        origin = f"from {', '.join(signed)}" if len(labels) == self.width else "in stored order"
        return f"{axes} {origin}; {self.frame}; {unit}"

    def _find_units(self) -> tuple[Any, np.ndarray]:
        wanted, stated = self.quantity.units, self._stated_units()
        data_unit = next(
            (u for u, want in zip(stated, wanted, strict=True) if want is None and is_stated(u)),
            None,
        )
        for text, unit in zip(self.description.labels, cycle(self.description.units)):
            if abs(abs(size_in(unit_in(text), unit) or 1) - 1) > 1e-9:
                _log.warning("%s: %s is read in %s.", self.description.source, text, unit)
                break
        scales = np.ones(len(wanted))
        labels = self.description.labels if len(self.description.labels) == self.width else ()
        for place, (unit, want) in enumerate(zip(stated, wanted, strict=True)):
            where = ", ".join([self.description.source, *labels[self.order[place] :][:1]])
            if not is_stated(unit) or (want is None and str(unit) == str(data_unit)):
                continue
            size = size_in(unit, want or data_unit)
            if size is None and want == "km/s":
                size = size_in(unit, "km")  # A state that names only its length is per second.
            if size is None and want is None:
                _log.warning("%s: the components are in both %s and %s.", where, data_unit, unit)
            elif size is None:
                raise InputError(
                    f"{where} is in {unit}, which cannot be turned into {want} for "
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


def report_reading(rules: Rules, time: str) -> None:
    """Say in one line how a file is read. `time` is empty where none is needed."""
    clock = f"time from {time}" if time else "no time needed"
    _log.info("%s: %s; %s.", rules.description.source, clock, rules.summary)

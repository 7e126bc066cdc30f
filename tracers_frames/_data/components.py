"""Which stored number is which component, and what to tell the user where labels leave a doubt."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracers_frames._common.arrays import is_fill
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels import groups
from tracers_frames._common.labels.groups import Group, group_of
from tracers_frames._common.labels.label import Label, parse_label, parse_name
from tracers_frames._common.labels.units import EARTH_RADIUS_KM, is_stated, kind_of, size_in
from tracers_frames._common.labels.words import words_of
from tracers_frames._data.description import Description
from tracers_frames._data.quantities import PLANAR, Quantity

_ADVISED_FORMS = ("spherical", "latitude", "geodetic")
_FORMS_IN_WORDS = "spherical (with a colatitude), latitude (r, latitude, longitude) or geodetic"
_MAGNITUDE_TOLERANCE = 0.2
_EARTH_FRAMES = ("GEI", "J2000", "EME2000", "TEME", "GEO", "ECEF", "ITRF93", "GSE", "GSM", "SM")
# By the end of a frame's name: which of north, east and down is along its X, Y and Z.
_LOCAL_AXES = {
    "NEC": ((0, 1), (1, 1), (2, 1)),
    "NED": ((0, 1), (1, 1), (2, 1)),
    "ENU": ((1, 1), (0, 1), (2, -1)),
    "HORIZON": ((0, 1), (2, -1), (1, 1)),
}
_LOCAL_REMEDY = (
    "Name a frame with such axes: a satellite's, such as TS2_NEC, or a station's TAG_ISO_HORIZON "
    "from `tracers-frames define`."
)
_QUANTITIES = {
    "field": ("b", "db"),
    "electric field": ("e",),
    "points": ("r",),
    "positions": ("r",),
}
_QUANTITY_NAMES = {"b": "a magnetic field", "db": "a magnetic field", "v": "a velocity"}
_QUANTITY_NAMES |= {"e": "an electric field", "r": "a position"}
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True)
class Arrangement:
    """The stored place and the sign of each component. `system` names the labels' axes."""

    order: list[int]
    signs: Sequence[int] = ()
    system: str = ""


@dataclass(frozen=True)
class Components:
    """Some stored rows with their description. With `is_chosen`, the user listed them in order."""

    description: Description
    quantity: Quantity
    sample: np.ndarray
    frame: str | None
    is_chosen: bool

    @property
    def labels(self) -> list[str]:
        labels = self.description.labels
        return list(labels) if len(labels) == self.sample.shape[-1] else []

    def arranged(self) -> Arrangement:
        form, count, width = self.quantity.form, len(self.quantity.units), self.sample.shape[-1]
        self._require_its_kind()
        if form == "tensor" and width in (6, 9):
            return self._tensor()
        if form == "planar":
            return self._planar()
        group = groups.state_group(self.labels) if form == "state" else group_of(self.labels, form)
        if form == "cartesian" and width == 4:
            found = self._beside_magnitude(group)
        elif width != count:
            raise InputError(f"{self.description.source} has {width} components, not {count}.")
        else:
            found = self._by_name(group) if group else Arrangement(list(range(count)))
        if group:
            self._doubt_remainder(group)
        elif form != "plain":
            self._doubt_labels([self.labels[place] for place in found.order if self.labels])
        if form == "cartesian" and width == 3 and not group and self.description.units:
            self._doubt_values()
        self._doubt_quantity(group)
        return found

    def _by_name(self, group: Group) -> Arrangement:
        axes = list(zip(group.places, group.signs, strict=True))
        ending = (self.frame or "").removesuffix("_MEASURED").rpartition("_")[2]
        if self.description.is_of_observatory and group.system == "cartesian":
            if ending in _LOCAL_AXES:
                group = replace(group, system="NEC")
            elif self.frame and not group.labels[0].frames:
                self._warn(
                    self.labels,
                    f"are an observatory's north, east and down, but are read as X, Y and Z of "
                    f"{self.frame}. {_LOCAL_REMEDY}",
                )
        if group.system == "NEC" and ending in _LOCAL_AXES:
            axes = [(axes[n][0], axes[n][1] * sign) for n, sign in _LOCAL_AXES[ending]]
        elif group.system in groups.OTHER_AXES and ending != group.system:
            if not (group.system in ("NEC", "VNB") and min(group.signs) > 0):
                axes = [(place, 1) for place in sorted(group.places)]
            if self.frame or min(group.signs) < 0 or group.system not in ("NEC", "VNB"):
                self._tell_other_axes(group, [place for place, _ in axes])
        order = [place for place, _ in axes]
        if self.is_chosen and order != sorted(order):
            self._warn(self.labels, "are read in the order given, not by their names.")
            return Arrangement(sorted(order), system=group.system)
        return Arrangement(order, [sign for _, sign in axes], group.system)

    def _tell_other_axes(self, group: Group, order: Sequence[int]) -> None:
        labels, frame = [self.labels[place] for place in order], self.frame or ""
        if group.system == "NEC" and (frame.startswith("GEI_") or frame in _EARTH_FRAMES):
            raise InputError(
                f"{self.description.source}: {', '.join(labels)} are along local axes, such as "
                f"north, east and up, and not along X, Y and Z of {frame}. {_LOCAL_REMEDY} If they "
                "are a length and angles, pass --from-coordinates."
            )
        self._warn(
            labels,
            f"name {'local' if group.system == 'NEC' else group.system} axes, but are read as X, "
            f"Y and Z{f' of {frame}' if frame else ''}. If that is right, rename them so.",
        )

    def _doubt_labels(self, texts: Sequence[str]) -> None:
        """These labels name no set of components that we know."""
        if not texts or groups.say_nothing(texts):
            return
        form = self.quantity.form
        wanted = "X, Y and Z" if form == "cartesian" else f"the components of the form {form}"
        if form == "cartesian" and groups.lacks_an_axis(texts):
            doubt = "are not the X, Y and Z of one vector."
            if not self.is_chosen:
                raise InputError(
                    f"{self.description.source}: {', '.join(texts)} {doubt} Choose those three."
                )
            self._warn(texts, f"{doubt} They are read in the order given.")
        elif not self.is_chosen:
            self._warn(
                texts,
                f"are not understood as {wanted}, but are read so, in this order. "
                f"{self._confirmation}",
            )
        elif any(_names_another_axis(parse_label(text), form) for text in texts):
            self._warn(texts, f"do not name {wanted}, but are read so. Check them, or rename them.")

    def _doubt_remainder(self, group: Group) -> None:
        """Words that all components share cannot change their axes, but may be a frame or unit."""
        description, frame = self.description, self.frame or ""
        if (kind := group.latitude_kind) and not _suits(kind, self.quantity.form, frame):
            reading = "geodetic" if self.quantity.form in ("geodetic", "surface") else "geocentric"
            self._warn(self.labels, f"have a {kind} latitude, which is read as {reading}.")
        shared = set.intersection(*(set(label.unread) for label in group.labels))
        has_frame = description.frames or parse_name(description.name).frames
        for place, label in zip(group.places, group.labels, strict=True):
            unit = description.units[place % len(description.units)] if description.units else None
            words = [w for w in label.unread if w in label.trailing or w not in shared]
            words = [word for word in words if word not in words_of(frame.replace("_", " "))]
            wanted = self.quantity.wanted_units[group.places.index(place)]
            if words and wanted and not is_stated(unit):
                taken = f"it is read as plain {label.component}, in {wanted}. If so, rename it."
            elif words and not self.is_chosen and (set(words) - shared):
                taken = f"it is read as {label.component}. {self._confirmation}"
            elif words and frame and not (self.is_chosen or has_frame or label.frames):
                taken = f"it is read in {frame}. {self._confirmation}"
            else:
                continue
            self._warn([label.text], f"has {' '.join(words)!r}, which is not understood; {taken}")
            return

    def _doubt_quantity(self, group: Group | None) -> None:
        label = group.labels[0] if group else parse_name(self.description.name)
        wanted = _QUANTITIES.get(self.quantity.what)
        # A unit of the right kind outweighs a letter.
        has_unit = any(map(kind_of, self.description.units))
        if wanted and label.quantity in _QUANTITY_NAMES.keys() - wanted and not has_unit:
            named = _QUANTITY_NAMES[label.quantity]
            self._warn([label.text], f"names {named}, but is read as the {self.quantity.what}.")

    def _require_its_kind(self) -> None:
        description, form = self.description, self.quantity.form
        if description.tensor_order == 2 and form in ("cartesian", "state"):
            raise InputError(
                f"{description.source} says that it holds tensors, which do not turn as vectors "
                "do. Use transform_tensors, or leave out --no-tensor."
            )
        order = {"cartesian": 1, "tensor": 2}.get(form)
        if order and description.tensor_order not in (None, order):
            _log.warning(
                "%s has TENSOR_ORDER %d, but is read as %s.",
                *(description.source, description.tensor_order, self.quantity.what),
            )
        if form not in ("cartesian", *_ADVISED_FORMS):
            return
        angles = [unit for unit in description.units if kind_of(unit) == "deg"]
        is_mixed = 0 < len(angles) < len(description.units)
        if form == "cartesian" and not is_mixed and group_of(self.labels, form):
            return
        fitting = [each for each in _ADVISED_FORMS if group_of(self.labels, each)]
        low = np.ravel([] if description.valid_min is None else description.valid_min)
        # Some write a latitude as theta.
        if low.size == 3 and -90 in low and form != "geodetic" and "geodetic" not in fitting:
            fitting = ["latitude"] if fitting or is_mixed or form == "spherical" else []
        if (fitting and form not in fitting) or (is_mixed and form == "cartesian"):
            stated = ", ".join(self.labels or map(str, description.units)) or "angles down to -90"
            raise InputError(
                f"{description.source} holds {stated}, so it is not {form.capitalize()}. Pass "
                f"--from-coordinates {fitting[0] if fitting else _FORMS_IN_WORDS}; in Python, see "
                "tracers_frames.coordinates."
            )

    def _doubt_values(self) -> None:
        """Labels get lost, as in xarray, and one unit of length may stand for r and two angles."""
        unit = self.description.units[0]
        size_km = size_in(unit, "km") if is_stated(unit) else 1.0
        if not size_km or self.sample.dtype.kind == "c":
            return
        rows = self.sample.reshape(-1, 3)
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
        if {"location", "spherical", "sph", "polar", "rtp"}.intersection(words_of(name)):
            raise InputError(f"{doubt} If {name} is such, {remedy}")
        _log.warning("%s They are read as X, Y and Z. If they are angles, %s", doubt, remedy)

    def _tensor(self) -> Arrangement:
        order, usual = groups.tensor_order(self.labels), groups.NINE
        if order is None and self.sample.shape[-1] == 6:
            usual = groups.USUAL_SIX
        if order is None and self.labels and not groups.say_nothing(self.labels):
            self._warn(self.labels, f"are not understood, and are read as {', '.join(usual)}.")
        elif usual == groups.USUAL_SIX:
            _log.warning(
                "%s does not label its components, so they are read as %s.",
                *(self.description.source, ", ".join(usual)),
            )
        return Arrangement(order or groups.tensor_order(usual) or [])

    def _planar(self) -> Arrangement:
        labels = self.labels
        group = group_of(labels, "planar")
        if group:
            self._doubt_remainder(group)
        elif groups.lacks_an_axis(labels) and not self.is_chosen:
            raise InputError(
                f"{self.description.source}: {', '.join(labels)} are not named as X and Y. Choose "
                "those two."
            )
        elif labels and (self.quantity == PLANAR or not groups.say_nothing(labels)):
            self._warn(labels, "are not named as X and Y. They are read so, in the order given.")
        if group and (not self.is_chosen or group.places == (0, 1)):
            return Arrangement(list(group.places), group.signs)
        if group:
            self._warn(labels, "are read in the order given, not by their names.")
        return Arrangement([0, 1])

    def _beside_magnitude(self, group: Group | None) -> Arrangement:
        rows = self.sample.reshape(-1, 4)
        rows = np.abs(rows[:: 1 + len(rows) // 2000]).astype(float)
        rows = rows[~is_fill(rows).any(axis=1) & (np.ptp(rows, axis=1) > 0)]
        is_unit = np.allclose(np.linalg.norm(rows, axis=1), 1, atol=1e-3)
        for order in [list(group.places)] if group else [[0, 1, 2], [1, 2, 3]]:
            place = next(n for n in range(4) if n not in order)
            misfit = np.abs(np.linalg.norm(rows[:, order], axis=1) - rows[:, place])
            if (group and groups.is_magnitude(self.labels[place])) or (
                not is_unit and np.median(misfit - _MAGNITUDE_TOLERANCE * rows[:, place]) <= 0
            ):
                return self._by_name(group) if group else Arrangement(order)
        if not self.sample.size:  # As with lazy=True, where one chunk must not decide for all.
            raise InputError(
                f"{self.description.source} has four components, and no label says which is the "
                "magnitude. Label them, as in Bx, By, Bz and Bt, or take the three components out."
            )
        raise InputError(
            f"{self.description.source} has four components, and none is the magnitude of the "
            "others, so it holds no vectors. "
            "Take the three components out."
        )

    @property
    def _confirmation(self) -> str:
        return f"If that is right, {self.description.confirmation}."

    def _warn(self, labels: Sequence[str], text: str) -> None:
        _log.warning("%s: %s %s", self.description.source, ", ".join(labels), text)


def _names_another_axis(label: Label, form: str) -> bool:
    if form == "cartesian":
        return len(label.component) > 1 or kind_of(label.unit) == "deg"
    return label.component in ("north", "east", "up", "down")


def _suits(latitude_kind: str, form: str, frame: str) -> bool:
    if latitude_kind == "magnetic":
        return form not in ("geodetic", "surface") and frame in ("", "MAG", "SM")
    return (latitude_kind == "geodetic") == (form in ("geodetic", "surface"))

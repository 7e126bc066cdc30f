"""Find the variables or columns that hold a satellite's position, by their labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import (
    ANGLE_PLACES,
    OTHER_AXES,
    Group,
    groups_of,
    say_nothing,
)
from tracers_frames._common.labels.label import Label, parse_label, parse_name, unit_in
from tracers_frames._common.labels.units import kind_of
from tracers_frames._common.labels.words import LATITUDE_KINDS, QUANTITIES, frames_in, words_of
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.cdf.series import axis_labels
from tracers_frames._data.description import described
from tracers_frames._data.tables.table import HEADER, Table
from tracers_frames.generators._inputs.reading import frames_named

_FORMS = ("cartesian", "spherical", "latitude", "geodetic")
_ELSEWHERE = re.compile(
    r"sun|moon|lunar|foot\w*|[ns]?b?trace|[ns]foot|station|site|target|tangent|sep\w*|rel\w*"
    r"|delta|d[rxyz]|err\w*|sigma|offset|baseline|gyro\w*"
)


@dataclass(frozen=True)
class Vector:
    """Three components, with what the file says of them.

    `keys` are one CDF variable, three variables, or three columns. `order` puts their stored
    components, and `units` are, in the order of `form`. `frames` come from attributes. `group` is
    what their labels name, and `unread` are labels that name nothing that we know.
    """

    names: tuple[str, ...]
    keys: tuple
    units: tuple[str, ...]
    frames: tuple[str, ...] = ()
    prose: str = ""
    form: str = "cartesian"
    order: tuple[int, ...] = (0, 1, 2)
    group: Group | None = None
    unread: tuple[str, ...] = ()
    velocity: "Vector | None" = None

    @property
    def name(self) -> str:
        return ",".join(self.names)

    @property
    def label(self) -> Label:
        return self.group.labels[0] if self.group and self.names[1:] else parse_name(self.names[0])

    @property
    def says_position(self) -> bool:
        """A bare x, y and z may as well be a field."""
        kinds = {kind_of(unit) or unit for unit in self.units if unit} - {"deg"}
        if any(map(_ELSEWHERE.fullmatch, words_of(self.names[0]))) or kinds - {"km"}:
            return False
        quantity = self.label.quantity
        is_angular = self.form != "cartesian" and not quantity
        return bool(kinds or quantity == "r" or self.velocity or is_angular)

    @property
    def latitude_kind(self) -> str:
        """Geodetic or geocentric, if the file says."""
        # Beside a radius, the description may be that of a geocentric distance.
        texts = self.name * (len(self.names) == 1), self.prose * (self.form == "geodetic")
        return (self.group and self.group.latitude_kind) or _latitude_kind(" ".join(texts))

    @property
    def named_frames(self) -> list[str]:
        return [frame for name in self.names for frame in frames_of_name(name)]


def _latitude_kind(text: str) -> str:
    kinds = {LATITUDE_KINDS.get(word) for word in words_of(text)}
    return next((kind for kind in ("geodetic", "geocentric") if kind in kinds), "")


def frames_of_name(name: str) -> list[str]:
    words, label = words_of(name), parse_label(name)
    # Elsewhere in a name, MAG is the instrument.
    is_magnetic = any(
        after in ("mag", "gm") and word in ("x", "y", "z", "r", "xyz", "pos", "position")
        for word, after in pairwise(words[: len(words) - bool(label.unit)][-2:])
    )
    others = [word for word in frames_in(name) if not frames_named([word])]
    # ECI stays vague, so that an option can settle it.
    named = frames_named(word for word in words if word != "eci") + ["ECI"] * ("eci" in words)
    return named + others + ["MAG"] * is_magnetic


def cdf_positions(file: CdfFile, chosen: str | None = None) -> list[Vector]:
    """Return the chosen position, or else each that the labels show."""
    vectors = {
        name: _cdf_vector(file, name)
        for name in (*file.series(3), *file.series(4))
        if len(file.variables[name].shape) == 1 and file.variables[name].count
    }
    if chosen:
        names = [file.resolve(name.strip()) for name in variable_names(file, chosen)]
        if len(names) == 3 and not any(file.variables[n].shape not in ((), (1,)) for n in names):
            return [_chosen([_cdf_scalar(file, name) for name in names], str(file.path))]
        if len(names) != 1 or names[0] not in vectors:
            raise InputError(
                f"{file.path}: {chosen} is no position. Name one vector, or three variables as "
                f"A,B,C. Its vectors are: {', '.join(vectors) or 'none'}."
            )
        return [_with_velocity(vectors[names[0]], list(vectors.values()))]
    scalars = [
        _cdf_scalar(file, name)
        for name, variable in file.variables.items()
        if variable.is_number and variable.varies and variable.shape in ((), (1,))
    ]
    every = [*vectors.values(), *_grouped(scalars)]
    found = [_with_velocity(vector, every) for vector in every]
    return [each for each in found if each.says_position] or [v for v in found if v.velocity]


def variable_names(file: CdfFile, chosen: str) -> list[str]:
    return [chosen] if chosen in file.names else chosen.split(",")


def table_positions(table: Table, chosen: str | None = None) -> list[Vector]:
    """As `cdf_positions`. For want of any other, a bare x, y and z count."""

    def scalars(columns: Sequence[int]) -> list[Vector]:
        return [_column(table, column) for column in columns]

    if chosen:
        columns = table.groups.get(chosen) or [table.column(name) for name in chosen.split(",")]
        return [_chosen(scalars(columns), table.source)]
    if not table.has_header:
        numbers = scalars(table.number_columns())
        velocity = _joined(numbers[3:]) if len(numbers) == 6 else None
        return [replace(_joined(numbers[:3]), velocity=velocity)] if len(numbers) in (3, 6) else []
    every = _grouped(scalars(range(len(table.names))))
    found = [_with_velocity(vector, every) for vector in every]
    bare = [each for each in found if each.form == "cartesian" and not each.label.quantity]
    bare = [each for each in bare if words_of(each.names[0])[0] == "x"]
    return [each for each in found if each.says_position] or bare


def _cdf_scalar(file: CdfFile, name: str) -> Vector:
    description = described(file.attributes(name))
    unit = str((description.units or [""])[0]) or unit_in(name)
    return Vector(
        (name,), (name,), (unit,), tuple(description.frames.values()), " ".join(description.prose)
    )


def _cdf_vector(file: CdfFile, name: str) -> Vector:
    vector, width = _cdf_scalar(file, name), file.variables[name].shape[0]
    units = file.component_texts(name, "UNIT_PTR") or described(file.attributes(name)).units
    labels = axis_labels(file, name, 1) or [""] * width
    group = next(iter(groups_of(labels, *_FORMS)), None)
    form, places = (group.system, group.places) if group else ("cartesian", (0, 1, 2))
    if len(units) != width:
        # A lone unit is that of the length.
        length = next((str(u) for u in units if kind_of(u) != "deg"), "")
        angle = next((str(u) for u in units if kind_of(u) == "deg"), "")
        angles = [places[n] for n in ANGLE_PLACES.get(form, ())]
        units = [
            unit_in(label) or (angle if n in angles else length) for n, label in enumerate(labels)
        ]
    return replace(
        vector,
        units=tuple(str(units[n]) for n in places),
        frames=vector.frames or tuple(frames_of_name(labels[places[0]])),
        form=form,
        order=places,
        group=group,
        unread=() if group or say_nothing(labels) else tuple(labels),
    )


def _column(table: Table, column: int) -> Vector:
    name, description = table.names[column], table.description([column])
    named = (word for key, word in description.frames.items() if key != HEADER)
    frames = (*named, *table.above.stated_frames)
    unit = table.unit_of(column) or table.above.unit
    return Vector((name,), (column,), (unit,), frames, " ".join(description.prose))


def _joined(scalars: Sequence[Vector], group: Group | None = None) -> Vector:
    scalars = [scalars[place] for place in group.places] if group else scalars
    names, keys, units, frames = (
        tuple(item for scalar in scalars for item in getattr(scalar, part))
        for part in ("names", "keys", "units", "frames")
    )
    form = group.system if group else "cartesian"
    return Vector(names, keys, units, frames, scalars[0].prose, form, group=group)


def _chosen(scalars: list[Vector], source: str) -> Vector:
    names = [scalar.name for scalar in scalars]
    if len(set(names)) != 3:
        raise InputError(f"{source}: name three different components, not {', '.join(names)}.")
    if found := groups_of(names, *_FORMS):
        return _joined(scalars, found[0])
    is_other = groups_of(names, *OTHER_AXES) or any(
        len(parse_label(n).component) > 1 for n in names
    )
    return replace(_joined(scalars), unread=tuple(names) if is_other else ())


def _grouped(scalars: list[Vector]) -> list[Vector]:
    """Return each X, Y and Z, and each latitude with its longitude and radius or altitude."""
    found = [_joined(scalars, group) for group in groups_of([s.name for s in scalars], "cartesian")]
    here = [s for s in scalars if not any(map(_ELSEWHERE.fullmatch, words_of(s.name)))]
    by_latitude: dict[int, Vector] = {}
    for group in groups_of([scalar.name for scalar in here], *_FORMS[1:]):
        place = group.places[ANGLE_PLACES[group.system][0]]
        kind = group.latitude_kind or _latitude_kind(here[place].prose)
        # A geodetic latitude goes only with an altitude, and a geocentric one with a radius.
        unfit = ("magnetic", "geocentric" if group.system == "geodetic" else "geodetic")
        is_distance = group.system == "geodetic" or group.labels[0].component in ("radius", "r")
        if kind not in unfit and is_distance and group.labels[1].component != "elevation":
            by_latitude.setdefault(place, _joined(here, group))
    return found + list(by_latitude.values())


def _with_velocity(position: Vector, vectors: list[Vector]) -> Vector:
    """Pair vectors whose names differ in their quantity alone."""

    def rest(vector: Vector) -> list[str]:
        return [word for word in vector.label.stem if word not in QUANTITIES]

    if position.form != "cartesian" or position.label.quantity not in ("", "r"):
        return position
    alike = [v for v in vectors if v.label.quantity == "v" and rest(v) == rest(position)]
    in_frame = [v for v in alike if v.label.frames == position.label.frames]
    is_sole = len(vectors) == 2 and len(position.names) == 3
    return replace(position, velocity=next(iter(in_frame or alike * is_sole), None))

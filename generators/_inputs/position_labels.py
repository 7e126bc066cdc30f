"""Find the variables or columns that hold a satellite's position, by their labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.units import kind_of
from tracers_frames._data import components
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.description import described
from tracers_frames._data.naming import frames_in
from tracers_frames._data.tables.table import Table
from tracers_frames.generators._inputs.reading import frames_named

_FRAME = (
    "(gei2000|eme2000|j2000|gcrf|icrf|eci|itrf(93)?|ecef|geo|teme|(gei)?tod|(gei)?mod|gse|gsm|sm)?"
)
_POSITIONS = tuple(f"(r|pos|position)?{axis}{_FRAME}(km|m)?{_FRAME}" for axis in "xyz")
_VELOCITIES = tuple(
    f"((v|vel|velocity){axis}|{axis}dot){_FRAME}(k?mp?s)?{_FRAME}" for axis in "xyz"
)
_VELOCITY_WORDS = {"r": "v", "pos": "vel", "position": "velocity"}
_POSITION_WORD = re.compile("r[xyz]?|[xyz]?pos(ition)?[xyz]?|loc(ation)?")
_ELSEWHERE = re.compile(
    r"sun|moon|lunar|foot\w*|[ns]?b?trace|[ns]foot|station|site|target|tangent|sep\w*|rel\w*"
    r"|delta|d[rxyz]|err\w*|sigma|offset|baseline|gyro\w*"
)
_MAGNETIC = re.compile("magnetic|geomagnetic|qd|aacgm|cgm|apex|inv|invariant|dip|dipole")
_KIND = "(g|geo|gd|gc|geod|geodetic|geocentric|geographic|sc|sat)?"
_ROLES = {
    "colatitude": re.compile("colat(itude)?|theta|[\u03b8\u03d1]"),
    "latitude": re.compile(f"{_KIND}lat(itude)?"),
    "longitude": re.compile(f"({_KIND}|e|east)long?(itude)?|phi|[\u03c6\u03d5]"),
    "radius": re.compile("r|radius|radial|dist(ance)?"),
    "altitude": re.compile(f"{_KIND}(alt(itude)?|height)|h"),
}
_FORMS = {
    "spherical": ("radius", "colatitude", "longitude"),
    "latitude": ("radius", "latitude", "longitude"),
    "geodetic": ("latitude", "longitude", "altitude"),
}


@dataclass(frozen=True)
class Vector:
    """Three components, with what the file says of them.

    `keys` are one CDF variable, three variables, or three columns. `order` puts their stored
    components, and `units` are, in the order of `form`. `frames` come from attributes.
    """

    names: tuple[str, ...]
    keys: tuple
    units: tuple[str, ...]
    frames: tuple[str, ...] = ()
    prose: str = ""
    form: str = "cartesian"
    order: tuple[int, ...] = (0, 1, 2)
    has_labels: bool = True
    velocity: "Vector | None" = None
    labels: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return ",".join(self.names)

    @property
    def says_position(self) -> bool:
        """A bare x, y and z may as well be a field."""
        words = words_of(self.names[0])
        kinds = {kind_of(unit) or unit for unit in self.units if unit} - {"deg"}
        if any(map(_ELSEWHERE.fullmatch, words)) or kinds - {"km"}:
            return False
        is_named = any(map(_POSITION_WORD.fullmatch, words))
        return bool(kinds or is_named or self.velocity or self.form != "cartesian")

    @property
    def latitude_kind(self) -> str:
        """Geodetic or geocentric, if the file says."""
        place = components.ANGLE_PLACES[self.form][0]
        names = self.labels or self.names
        kind = _latitude_kind(names[place] if len(names) == 3 else self.name)
        # Beside a radius, the description may be that of a geocentric distance.
        return kind or (_latitude_kind(self.prose) if self.form == "geodetic" else "")

    @property
    def named_frames(self) -> list[str]:
        return [frame for name in self.names for frame in frames_of_name(name)]


def _latitude_kind(text: str) -> str:
    for kind, words in (("geodetic", "geod|gd_?lat|lat_gd"), ("geocentric", "geoc|gc_?lat|lat_gc")):
        if re.search(words, text.lower()):
            return kind
    return ""


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", name).lower())


def frames_of_name(name: str) -> list[str]:
    words = re.split(r"[^a-z0-9]+", name.lower())
    # Elsewhere in a name, MAG is the instrument.
    is_magnetic = re.search(r"(?i)(^|_)([xyzr]|xyz|pos|position)_(mag|gm)(_k?m|_re|\W.*)?$", name)
    others = [word for word in frames_in(name) if not frames_named([word])]
    # ECI stays vague, so that an option can settle it.
    named = frames_named(word for word in words if word != "eci") + ["ECI"] * ("eci" in words)
    return named + others + ["MAG"] * bool(is_magnetic)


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
    try:
        usual, speeds = table.find(*_POSITIONS), table.find(*_VELOCITIES)
    except InputError:  # It has several.
        usual = speeds = None
    plain = []
    if usual:
        plain = [
            replace(_joined(scalars(usual)), velocity=_joined(scalars(speeds)) if speeds else None)
        ]
    others = [each for each in found if each.says_position and list(each.keys) != usual]
    bare = [each for each in found if "x" in words_of(each.names[0])[:1]]
    return [each for each in plain if each.says_position] + others or plain or bare


def _cdf_scalar(file: CdfFile, name: str) -> Vector:
    description = described(file.attributes(name))
    unit = str((description.units or [""])[0]) or components.unit_in(name)
    return Vector(
        (name,), (name,), (unit,), tuple(description.frames.values()), " ".join(description.prose)
    )


def _cdf_vector(file: CdfFile, name: str) -> Vector:
    vector, width = _cdf_scalar(file, name), file.variables[name].shape[0]
    units = file.component_texts(name, "UNIT_PTR") or described(file.attributes(name)).units
    form, order, labels = "cartesian", None, [""] * width
    for pointer in ("LABL_PTR_1", "REPRESENTATION_1", "DEPEND_1"):
        if len(texts := file.component_texts(name, pointer)) == width and order is None:
            labels, order = texts, components.vector_order(texts)
            if order is None and (angular := _angular_order(texts)):
                form, order = angular
    places = order or [0, 1, 2]
    if len(units) != width:
        # A lone unit is that of the length.
        length = next((str(u) for u in units if kind_of(u) != "deg"), "")
        angle = next((str(u) for u in units if kind_of(u) == "deg"), "")
        angles = [places[n] for n in components.ANGLE_PLACES.get(form, ())]
        units = [
            components.unit_in(label) or (angle if n in angles else length)
            for n, label in enumerate(labels)
        ]
    return replace(
        vector,
        units=tuple(str(units[n]) for n in places),
        frames=vector.frames or tuple(frames_of_name(labels[places[0]])),
        form=form,
        order=tuple(places),
        has_labels=order is not None,
        labels=tuple(labels[n] for n in places) if order else (),
    )


def _column(table: Table, column: int) -> Vector:
    name, description = table.names[column], table.description([column])
    suffix = re.search(r"[_ ](k?m)([_ /]?p?s)?(?![a-z])", name.lower())
    unit = table.unit_of(column) or (suffix[1] if suffix else "")
    stated = re.findall(r"frame\s*[:=]\s*(\w+)", table.preamble, re.IGNORECASE)
    frames = (*description.frames.values(), *stated)
    return Vector((name,), (column,), (unit,), frames, " ".join(description.prose))


def _joined(scalars: Sequence[Vector], form: str = "cartesian") -> Vector:
    names, keys, units, frames = (
        tuple(item for scalar in scalars for item in getattr(scalar, part))
        for part in ("names", "keys", "units", "frames")
    )
    return Vector(names, keys, units, frames, scalars[0].prose, form)


def _chosen(scalars: list[Vector], source: str) -> Vector:
    names = [scalar.name for scalar in scalars]
    if len(set(names)) != 3:
        raise InputError(f"{source}: name three different components, not {', '.join(names)}.")
    order = components.vector_order(names)
    form, order = (not order and _angular_order(names)) or ("cartesian", order or [0, 1, 2])
    return _joined([scalars[n] for n in order], form)


def _role(name: str) -> tuple[str, list[str]]:
    """Return which spherical component a name is, if any, and its other words."""
    words = words_of(re.sub(r"[(\[].*", "", name))
    for role, pattern in _ROLES.items():
        if any(map(pattern.fullmatch, words)):
            return role, [w for w in words if not pattern.fullmatch(w) and not kind_of(w)]
    return "", words


def _angular_order(labels: Sequence[str]) -> tuple[str, list[int]] | None:
    roles = [_role(label)[0] for label in labels]
    forms = (form for form, parts in _FORMS.items() if all(roles.count(p) == 1 for p in parts))
    return next(((form, [roles.index(part) for part in _FORMS[form]]) for form in forms), None)


def _grouped(scalars: list[Vector]) -> list[Vector]:
    """Return each X, Y and Z, and each latitude with its longitude and radius or altitude."""
    triples = components.triples([scalar.name for scalar in scalars])
    found = [_joined([scalars[n] for n in triple]) for triple in triples]
    roles = [
        (role, words, scalar)
        for scalar in scalars
        for role, words in [_role(scalar.name)]
        if role and not any(_MAGNETIC.fullmatch(w) or _ELSEWHERE.fullmatch(w) for w in words)
        if words not in (["mag"], ["gm"]) and words[-1:] != ["mag"]
    ]

    def partner(wanted: str, stem: list[str]) -> Vector | None:
        rivals = [(words, scalar) for role, words, scalar in roles if role == wanted]
        alike = [s for words, s in rivals if words == stem]
        alike = alike or [s for words, s in rivals if set(words) <= set(stem) or not stem]
        return alike[0] if len(alike) == 1 else None

    for role, stem, angle in roles:
        kind = _latitude_kind(f"{angle.name} {angle.prose}")
        for form, parts in _FORMS.items():
            # A geodetic latitude goes only with an altitude, and a geocentric one with a radius.
            fits = kind != ("geocentric" if form == "geodetic" else "geodetic")
            if role.endswith("latitude") and role in parts and fits:
                three = [angle if part == role else partner(part, stem) for part in parts]
                if all(three):
                    found.append(_joined([each for each in three if each], form))
                    break
    return found


def _with_velocity(position: Vector, vectors: list[Vector]) -> Vector:
    if position.form != "cartesian":
        return position

    def spelled(vector: Vector) -> list[str]:
        return [w for w in words_of(vector.names[0]) if w not in ("km", "m", "s", "kms", "sec")]

    words = spelled(position)
    wanted = [
        [new if word == old else word for word in words]
        for old, new in (*_VELOCITY_WORDS.items(), ("x", "vx"), ("rx", "vx"))
        if old in words
    ]
    return replace(position, velocity=next((v for v in vectors if spelled(v) in wanted), None))

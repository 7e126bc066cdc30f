"""Which labels are the components of one vector, and in which order."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from tracers_frames._common.labels.label import Label, parse_label, readings_of
from tracers_frames._common.labels.words import words_of

_RADIUS, _LONGITUDE = "radius r total t b v f", "longitude phi"
_LATITUDE, _ALTITUDE = "latitude elevation theta", "altitude h elevation -depth"
_NORTH, _EAST = "north n -south -s", "east e -west -w"
_SCALAR, _VECTOR = "w s c scalar", ("x 1 i", "y 2 j", "z 3 k")
# Each system's components in our order, with their spellings. A minus reverses the direction.
_SYSTEMS: dict[str, Sequence[Sequence[str]]] = {
    "cartesian": ("xyz", "123", "012", "ijk"),
    "planar": ("xy",),
    "NEC": (
        (_NORTH, _EAST, "down d c -up -u"),
        (_NORTH, _EAST, "z"),
        ("-theta", "phi", "-r -radius"),
    ),
    **{name: (name.lower(),) for name in ("VNB", "RTN", "RIC", "LMN", "HDZ", "HEZ")},
    "spherical": ((_RADIUS, "colatitude theta", _LONGITUDE),),
    "latitude": ((_RADIUS, _LATITUDE, _LONGITUDE),),
    "geodetic": (("latitude", "longitude", _ALTITUDE),),
    "surface": (("latitude", "longitude"),),
    "iso-cylindrical": (("rho", _LONGITUDE, "z"),),
    "iso-spherical": ((_RADIUS, _LONGITUDE, _LATITUDE),),
    "iso-horizontal": ((_RADIUS, "azimuth", "elevation"),),
    "iso-body": ((_RADIUS, "alpha1", "theta"),),
    "north-up-east": ((_NORTH, "up u -down -d -c", _EAST), "xyz"),
    "pitch-yaw-roll": (("pitch", "yaw", "roll"),),
    "yaw-pitch-roll": (("yaw", "pitch", "roll"),),
    "scalar-first": ((_SCALAR, *_VECTOR),),
    "scalar-last": ((*_VECTOR, _SCALAR),),
}
OTHER_AXES = tuple(name for name in _SYSTEMS if name.isupper())
ANGLE_PLACES = {
    **dict.fromkeys(
        ("spherical", "latitude", "iso-spherical", "iso-horizontal", "iso-body"), (1, 2)
    ),
    **dict.fromkeys(("pitch-yaw-roll", "yaw-pitch-roll"), (0, 1, 2)),
    **dict.fromkeys(("geodetic", "surface"), (0, 1)),
    "iso-cylindrical": (1,),
}
# The order of THEMIS and SPEDAS.
USUAL_SIX = ("xx", "yy", "zz", "xy", "xz", "yz")
NINE = tuple(map("".join, product("xyz", repeat=2)))
_PAIR = re.compile(r"([xyz123])_?([xyz123])(?![a-z0-9])")
_PLACEHOLDER = re.compile(r"\d+|col(umn)?|unnamed|var|field|data|val(ue)?|dim|comp(onent)?|[cfv]")


@dataclass(frozen=True)
class Group:
    """The components of one vector in the system's order: where each stands, and its sign."""

    system: str
    places: tuple[int, ...]
    signs: tuple[int, ...]
    labels: tuple[Label, ...]

    @property
    def latitude_kind(self) -> str:
        angles = (self.labels[place] for place in ANGLE_PLACES.get(self.system, ()))
        return next((label.latitude_kind for label in angles if label.latitude_kind), "")


def groups_of(texts: Sequence[str], *systems: str) -> list[Group]:
    found: dict[frozenset[int], Group] = {}
    every = [(place, label) for place, text in enumerate(texts) for label in readings_of(text)]
    for system in systems if every else ():
        # Cartesian components share their stem, which spares a wide table a search of all pairs.
        families = defaultdict[tuple, list[tuple[int, Label]]](list)
        for place, label in every:
            families[() if system in ANGLE_PLACES else label.stem].append((place, label))
        for axes in _SYSTEMS.get(system, ()):
            for family in (family for family in families.values() if len(family) >= len(axes)):
                for group in _groups_in(family, system, axes, len(texts) == len(axes)):
                    found.setdefault(frozenset(group.places), group)
    return list(found.values())


def _groups_in(
    labels: list[tuple[int, Label]], system: str, axes: Sequence[str], is_whole: bool
) -> Iterator[Group]:
    signs = [
        {name.lstrip("-"): -1 if name[0] == "-" else 1 for name in axis.split()} for axis in axes
    ]
    rivals = [[(n, each) for n, each in labels if each.component in axis] for axis in signs]
    leads = rivals[ANGLE_PLACES.get(system, (-1,))[0]] if all(rivals) else []
    for lead in leads:
        members = [
            lead if each is leads else _partner(lead, each, system, is_whole) for each in rivals
        ]
        chosen = dict(filter(None, members))
        if len(chosen) == len(axes) and _is_meant(system, parts := tuple(chosen.values())):
            turned = (x.sign * axis[x.component] for x, axis in zip(parts, signs, strict=True))
            yield Group(system, tuple(chosen), tuple(turned), parts)


def group_of(texts: Sequence[str], form: str) -> Group | None:
    """Return the one vector of that form. Of several latitudes, the plainest counts."""
    found = groups_of(texts, form, *(OTHER_AXES if form == "cartesian" else ()))
    if form in ANGLE_PLACES and len(found) > 1:
        lead = ANGLE_PLACES[form][0]
        unwanted = ("magnetic", "geocentric" if form in ("geodetic", "surface") else "geodetic")
        ranks = [(g.latitude_kind in unwanted, bool(g.labels[lead].stem)) for g in found]
        found = [group for group, rank in zip(found, ranks, strict=True) if rank == min(ranks)]
    return found[0] if len(found) == 1 else None


def triples(texts: Sequence[str]) -> list[list[int]]:
    """Return each X, Y and Z. Other axes stay as they stand, until the frame is known."""
    return [
        list(group.places) if group.system == "cartesian" else sorted(group.places)
        for group in groups_of(texts, "cartesian", "NEC", "VNB")
    ]


def order_of(texts: Sequence[str], form: str = "cartesian") -> list[int] | None:
    group = group_of(texts, form)
    return list(group.places) if group else None


def _partner(
    lead: tuple[int, Label], rivals: list[tuple[int, Label]], system: str, is_whole: bool
) -> tuple[int, Label] | None:
    """`is_whole` means that there are no other labels, so that any angle is one of this vector."""
    label, merits = lead[1], defaultdict[tuple, dict[int, Label]](dict)
    for place, rival in reversed(rivals):
        is_alike = rival.stem == label.stem, rival.frames == label.frames
        if system in ANGLE_PLACES:
            is_magnetic = {each.latitude_kind == "magnetic" for each in (label, rival)}
            fits = is_whole or (
                (not label.stem or set(rival.stem) <= set(label.stem))
                and (is_alike[1] or not (rival.frames and label.frames))
                and (len(is_magnetic) == 1 or rival.component != "longitude")
            )
        else:
            # GSE and GSM share their X, which OMNI lists once.
            is_shared = label.frames and {*rival.frames, *label.frames} <= {"GSE", "GSM"}
            fits = is_alike[1] or bool(is_shared and rival.component == "x")
        is_same_kind = rival.latitude_kind == label.latitude_kind
        merit = (
            *is_alike,
            is_same_kind,
            len(rival.component) > 1,
            -len(rival.unread),
            rival.unit == label.unit,
        )
        if fits and place != lead[0] and not (system in ANGLE_PLACES and rival.is_guess):
            merits[merit][place] = rival
    best = merits[max(merits)] if merits else {}
    is_doubtful = len(best) > 1 and system in ANGLE_PLACES
    return None if is_doubtful or not best else min(best.items(), key=lambda pair: pair[0])


def _is_meant(system: str, labels: Sequence[Label]) -> bool:
    """Only for a magnetic field is Z known to be down, and only a field has a part along phi."""
    if system == "NEC" and labels[2].component == "z":
        return labels[2].quantity in ("b", "db")
    if system == "NEC" and labels[1].component == "phi":
        return labels[1].quantity not in ("", "r") and labels[1].unit == labels[2].unit
    return True


def say_nothing(texts: Sequence[str]) -> bool:
    """Tell whether labels only count the columns, as col1, col2, col3 and a, b, c do."""
    words = [words_of(text) for text in texts]
    if words == [[letter] for letter in "abcdefghi"[: len(texts)]]:
        return True
    if len(set(texts)) == 1:
        return len(parse_label(texts[0]).component) < 2
    stems = {tuple(word for word in each if not word.isdigit()) for each in words}
    numbers = [[int(word) for word in each if word.isdecimal()] for each in words]
    is_counted = len(stems) == 1 and numbers == sorted(numbers)
    return is_counted and (len(texts) != 3 or all(map(_PLACEHOLDER.fullmatch, stems.pop())))


def lacks_an_axis(texts: Sequence[str]) -> bool:
    """Tell whether two labels name axes of a vector, and stand where other axes belong."""
    axes = [
        (place, "xyz".index(label.component), (label.stem, label.frames))
        for place, text in enumerate(texts)
        for label in readings_of(text)
        if label.component in ("x", "y", "z")
    ]
    return any(
        one[2] == two[2] and one[0] != two[0] and one[1] != two[1] and one[0] != one[1]
        for one, two in product(axes, repeat=2)
    )


def is_magnitude(text: str) -> bool:
    return "|" in text or any(label.component in _RADIUS.split() for label in readings_of(text))


def state_group(texts: Sequence[str]) -> Group | None:
    def is_velocity(group: Group) -> bool:
        return group.labels[0].quantity == "v" or "/" in group.labels[0].unit

    found = sorted(groups_of(texts, "cartesian"), key=is_velocity)
    if list(map(is_velocity, found)) != [False, True]:
        return None
    one, two = found
    return Group("state", one.places + two.places, one.signs + two.signs, one.labels + two.labels)


def tensor_order(texts: Sequence[str]) -> list[int] | None:
    """Return where each of nine components stands, row by row. Six are a symmetric tensor's."""
    stated = list(map(pair_in, texts))
    spellings = [(pair, pair[::-1]) if len(texts) == 6 else (pair,) for pair in NINE]
    found = [[n for n, pair in enumerate(stated) if pair in accepted] for accepted in spellings]
    return [places[0] for places in found] if {len(places) for places in found} == {1} else None


def pair_in(text: str) -> str:
    pairs = _PAIR.findall(text.lower())
    return "".join(pairs[-1]).translate(str.maketrans("123", "xyz")) if pairs else ""


def pair_labels(row_labels: Sequence[str], column_labels: Sequence[str]) -> list[str]:
    """Label a tensor's nine components from the labels of its two axes."""
    sides = []
    for texts in (row_labels, column_labels):
        group = group_of(texts, "cartesian")
        if group and min(group.signs) > 0:
            sides.append(["xyz"[group.places.index(n)] for n in range(3)])
        else:
            sides.append(list("xyz" if not texts or say_nothing(texts) else texts))
    return ["".join(pair) for pair in product(*sides)]


def best_labels(candidates: Sequence[Sequence[str]]) -> list[str]:
    """Of several sets of labels for one axis, prefer one that gives the order, then the fullest."""

    def merit(texts: Sequence[str]) -> tuple[bool, int]:
        return bool(groups_of(texts, *_SYSTEMS) or tensor_order(texts)), len("".join(texts))

    return [text.strip() for text in max(candidates, key=merit, default=[])]

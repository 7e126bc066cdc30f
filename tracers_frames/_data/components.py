"""Which component a label names."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import product

from tracers_frames._common.labels.units import kind_of

_RADIUS = "r(ad|adius|ange)?|dist(ance)?|[bv]|[bv]?(t|tot|total|mag|magnitude)"
_LONGITUDE = "(geo|east|e|g)?long?(itude)?|phi?"
_LATITUDE = "(geo(centric)?|g)?lat(itude)?|elev(ation)?"
# The components of each form in our order, as patterns over `key_of` less any unit.
FORM_COMPONENTS: dict[str, tuple[str, ...]] = {
    "cartesian": ("b?(north|n)", "b?(east|e)", "b?(cent(re|er)|down|c)"),
    "spherical": (_RADIUS, "colat(itude)?|theta|th|tht", _LONGITUDE),
    "latitude": (_RADIUS, _LATITUDE, _LONGITUDE),
    "geodetic": ("(geodetic|geo|g)?lat(itude)?", _LONGITUDE, "(alt(itude)?|height|h)(wgs84)?"),
    "iso-cylindrical": ("rho", _LONGITUDE, "z"),
    "iso-spherical": (_RADIUS, _LONGITUDE, _LATITUDE),
    "iso-horizontal": (_RADIUS, "az(im|imuth)?", "el(ev|evation)?"),
    "iso-body": (_RADIUS, "alpha1", "theta"),
    "north-up-east": ("north|n|x", "up|u|y", "east|e|z"),
    "pitch-yaw-roll": ("pitch", "yaw", "roll"),
    "yaw-pitch-roll": ("yaw", "pitch", "roll"),
    "scalar-first": tuple(
        f"(q|quat|quaternion)?({p})" for p in ("w|s|c|scalar", "[x1]", "[y2]", "[z3]")
    ),
}
FORM_COMPONENTS["scalar-last"] = (
    *FORM_COMPONENTS["scalar-first"][1:],
    FORM_COMPONENTS["scalar-first"][0],
)
ANGLE_PLACES = {
    **dict.fromkeys(
        ("spherical", "latitude", "iso-spherical", "iso-horizontal", "iso-body"), (1, 2)
    ),
    **dict.fromkeys(("pitch-yaw-roll", "yaw-pitch-roll"), (0, 1, 2)),
    "geodetic": (0, 1),
    "iso-cylindrical": (1,),
}
_AXES = (
    ("x", "y", "z"),
    ("1", "2", "3"),
    ("0", "1", "2"),
    ("n", "e", "c"),
    ("n", "e", "d"),
    ("v", "n", "b"),
    ("north", "east", "centre"),
    ("north", "east", "center"),
    ("north", "east", "down"),
)
_GREEK = str.maketrans({"\u03b8": "theta", "\u03c6": "phi", "\u03c1": "rho"})
# b_r, b_theta and b_phi are components along those axes, not angles.
_FIELD_WORDS = frozenset(("b", "db", "deltab", "e", "j", "v", "vel", "nt"))
_PAIR = re.compile(r"([xyz123])_?([xyz123])(?![a-z0-9])")
# The order of THEMIS and SPEDAS.
USUAL_SIX = ("xx", "yy", "zz", "xy", "xz", "yz")
NINE = tuple(map("".join, product("xyz", repeat=2)))


def key_of(name: str) -> str:
    """Reduce a column's name to lower-case letters and digits, without a unit in brackets."""
    plain = unicodedata.normalize("NFKC", name).lower().translate(_GREEK)
    return re.sub(r"[^a-z0-9]", "", re.sub(r"[(\[].*", "", plain))


def triples(labels: Sequence[str]) -> list[list[int]]:
    """Return each set of three labels that differ only in the name of an axis, X's first."""
    names = [_comparable(label) for label in labels]
    # A unit in brackets may differ between the three, so they are also compared without it.
    found = _triples(names) + _triples([re.sub(r"[(\[][^()]*[)\]]$", "", name) for name in names])
    return [list(triple) for triple in dict.fromkeys(map(tuple, found))]


def named_order(labels: Sequence[str], form: str) -> list[int] | None:
    """Return where each component of a form stands, if the labels name every one."""
    order = _order_by_names(labels, form)
    if order or form not in ("spherical", "latitude", "geodetic"):
        return order
    # The three may share a stem, as loc_r, loc_theta and loc_phi do.
    words = [re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", label).lower()) for label in labels]
    stems = dict.fromkeys(
        tuple(stem) for each in words for n in range(1, len(each)) for stem in (each[:n], each[n:])
    )
    orders = {
        tuple(found)
        for stem in stems
        if not _FIELD_WORDS.intersection(stem)
        and (found := _order_by_names([_less_stem(each, stem) for each in words], form))
    }
    return list(orders.pop()) if len(orders) == 1 else None


def _less_stem(words: list[str], stem: tuple[str, ...]) -> str:
    if tuple(words[: len(stem)]) == stem:
        return "_".join(words[len(stem) :])
    return "_".join(words[: -len(stem)]) if tuple(words[-len(stem) :]) == stem else ""


def _order_by_names(labels: Sequence[str], form: str) -> list[int] | None:
    keys = [
        key_of(re.sub(r"(?i)[_ ](gse|gsm|geo|sm|gei2000|gei|j2000|ecef)\b", "", label))
        for label in labels
    ]
    found = [
        [n for n, key in enumerate(keys) if re.fullmatch(f"({pattern})(deg|rad|km|m|re|nt)?", key)]
        for pattern in FORM_COMPONENTS.get(form, ())
    ]
    return [places[0] for places in found] if {len(places) for places in found} == {1} else None


def vector_order(labels: Sequence[str]) -> list[int] | None:
    found = triples(labels)
    return found[0] if len(found) == 1 else named_order(labels, "cartesian")


def planar_order(labels: Sequence[str]) -> list[int] | None:
    """Return where X and Y stand among two or three labels."""
    if len(labels) != 2:
        return vector_order(labels)
    found = pairs(labels)
    return found[0] if found else None


def pairs(labels: Sequence[str]) -> list[list[int]]:
    """Return each two labels that differ only in an X and a Y."""
    names = [_comparable(label) for label in labels]
    return [
        [place, names.index(other)]
        for place, name in enumerate(names)
        for at in re.finditer("x", name)
        if (other := f"{name[: at.start()]}y{name[at.end() :]}") in names
    ]


def state_order(labels: Sequence[str]) -> list[int] | None:
    def is_velocity(triple: list[int]) -> bool:
        return bool(re.search(r"^v|vel|dot|/s|_v", labels[triple[0]].lower()))

    found = sorted(triples(labels), key=is_velocity)
    return found[0] + found[1] if list(map(is_velocity, found)) == [False, True] else None


def tensor_order(labels: Sequence[str]) -> list[int] | None:
    """Return where each of nine components stands, row by row. Six are a symmetric tensor's."""
    digits = str.maketrans("123", "xyz")
    pairs = [_PAIR.findall(label.lower()) for label in labels]
    stated = ["".join(hits[-1]).translate(digits) if hits else "" for hits in pairs]
    spellings = [(pair, pair[::-1]) if len(labels) == 6 else (pair,) for pair in NINE]
    found = [[n for n, pair in enumerate(stated) if pair in accepted] for accepted in spellings]
    return [places[0] for places in found] if {len(places) for places in found} == {1} else None


def names_a_pair(label: str) -> bool:
    return bool(_PAIR.search(label.lower()))


def is_magnitude(label: str) -> bool:
    words = re.findall("[a-z]+", label.lower())
    return "|" in label or any(re.fullmatch(f"{_RADIUS}|f|abs|norm", word) for word in words)


def lacks_an_axis(labels: Sequence[str]) -> bool:
    """Tell whether two labels name axes of a vector, and stand where other axes belong."""
    names = [_comparable(label) for label in labels]
    return any(
        (names.index(name), names.index(other)) != (one, two)
        for one, two in ((0, 1), (0, 2), (1, 2))
        for name in names
        for match in re.finditer("xyz"[one], name)
        if (other := name[: match.start()] + "xyz"[two] + name[match.end() :]) in names
    )


def has_other_axes(labels: Sequence[str]) -> bool:
    """Tell whether labels name axes that only some frames have, such as north, east and centre."""
    names = [_comparable(label) for label in labels]
    return vector_order(labels) is not None and not _triples(names, _AXES[:3])


def _comparable(label: str) -> str:
    # CDAWeb repeats the axis, as in BX_GSE_(@_x_)_nT.
    return re.sub(r"\s|\(@[^)]*\)", "", label).lower()


def _triples(names: list[str], axes: Sequence[tuple[str, ...]] = _AXES) -> list[list[int]]:
    places = {name: place for place, name in reversed(list(enumerate(names)))}
    found = []
    for first, second, third in axes:
        for column, name in enumerate(names):
            # GSE and GSM share their X, which OMNI lists once.
            spellings = [name, *(re.sub("gse[_,]*gsm|gse", new, name) for new in ("gse", "gsm"))]
            is_shared = first == "x" and "gse" in name and spellings[2] not in places
            for spelling in spellings if is_shared else spellings[:1]:
                for match in re.finditer(first, spelling):
                    rest = [
                        spelling[: match.start()] + axis + spelling[match.end() :]
                        for axis in (second, third)
                    ]
                    if all(other in places for other in rest):
                        found.append([column, *(places[other] for other in rest)])
    return found


def unit_in(label: str) -> str:
    """Return the unit that a label ends in, as in "x (km)" and "x_km", or ""."""
    brackets = re.findall(r"[(\[](.*?)[)\]]", label)
    ending = re.search(r"[_ ](k?m)[_ ]s$", label)
    if known := [text.strip() for text in brackets if kind_of(text)]:
        return known[-1]
    if ending:
        return f"{ending[1]}/s"
    if re.search(r"_mv_m$", label, re.IGNORECASE):
        return "mV/m"
    # One letter may as well be an axis or an index, except for m and T.
    words = [
        w
        for w in label.split("_")[1:]
        if kind_of(w) and (len(w) > 1 or w in "mT") and kind_of(w) != "s"
    ]
    return words[-1] if words else ""


def best_labels(candidates: Sequence[Sequence[str]]) -> list[str]:
    """Of several sets of labels for one axis, prefer one that gives the order, then the fullest."""

    def merit(labels: Sequence[str]) -> tuple[bool, int]:
        is_named = any(named_order(labels, form) for form in FORM_COMPONENTS)
        return bool(is_named or triples(labels) or tensor_order(labels)), len("".join(labels))

    return [label.strip() for label in max(candidates, key=merit, default=[])]


def pair_labels(row_labels: Sequence[str], column_labels: Sequence[str]) -> list[str]:
    """Label a tensor's nine components from the labels of its two axes."""
    orders = [vector_order(labels) or [0, 1, 2] for labels in (row_labels, column_labels)]
    return [
        "".join(pair)
        for pair in product(*(["xyz"[order.index(n)] for n in range(3)] for order in orders))
    ]

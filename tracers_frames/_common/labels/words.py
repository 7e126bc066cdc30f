"""The words that we know in labels, and how a label falls into words.

A word that is on no list here is reported where it could matter. So a longer list can spare a
warning, but no right answer depends on it.
"""

import re
import unicodedata
from functools import lru_cache


def meanings(**spellings: str) -> dict[str, str]:
    return {word: key for key, words in spellings.items() for word in (key, *words.split())}


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


QUANTITIES = meanings(
    b="imf",
    db="deltab resid residual perturbation",
    e="",
    j="",
    r="pos position loc location",
    v="vel velocity dot",
    q="quat quaternion",
    w="omega rate",
)
COMPONENTS = meanings(
    **dict.fromkeys("xyz", ""),
    latitude="lat",
    colatitude="colat",
    longitude="lon long lng",
    altitude="alt height hgt",
    radius="rad radial range dist distance",
    north="northward",
    south="southward",
    east="eastward",
    west="westward",
    down="downward centre center nadir",
    up="upward zenith",
    theta="th tht",
    phi="ph",
    azimuth="az azim",
    elevation="el elev",
    **dict.fromkeys(("depth", "rho", "alpha1", "pitch", "yaw", "roll", "scalar"), ""),
    total="tot mag magnitude abs norm",
    **dict.fromkeys("nedcuswrthijklmfvb01234", ""),
)
LATITUDE_KINDS = meanings(
    geodetic="gd geod",
    geocentric="gc geoc",
    magnetic="mag geomagnetic geomag gm qd aacgm cgm apex inv invariant dip dipole",
)
SATELLITE_FRAMES = ("nec", "fac", "fvc", "tfs", "vnb", "tscs", "tsb", "tss")
# In a name, these mostly mean the instrument. After a component and a satellite, the frame.
SENSORS = ("mag", "magic", "msc", "efi", "ace", "aci")
FRAMES = frozenset(SATELLITE_FRAMES) | word_set(
    """gei2000 gei_tod gei_mod gei j2000 eme2000 icrf gcrf gci eci geo ecef itrf teme gse gsm sm
    dbcs dmpa bcs dsl ssl isr2 sr2 mgse agse agsm gsw gseq rtn hgrtn srf hee heeq hgi hci hae mso
    vso jso kso ksm sse lmn mva mfa lvlh ric rsw enu ned nez lla llh sph rtp"""
)
# These say only what kind of frame it is.
KINDS_OF_FRAME = {"inertial": "ECI", "body": "BODY"} | dict.fromkeys(
    ("ecf", "geographic", "wgs84"), "ECEF"
)
# These name a source or a treatment, and leave the frame, the unit and the axes as they are.
NEUTRAL = word_set(
    """of the in at and sc sat satellite spacecraft ts1 ts2 site station earth geographic wgs84 msl
    asl vec vector xyz comp component components axis coord coords coordinates system frame field
    magnetic electric flow bulk drift wind solar sw ion electron proton corotating delta data value
    val avg ave average averaged mean median raw cal calibrated corr corrected filt filtered smooth
    smoothed interp interpolated detrended despun new old orig true model obs observed meas measured
    pred predicted total tot igrf fgm scm mfi ac dc srvy survey brst burst fast slow hr lr res
    sensor probe orbit orb ephem ephemeris gps l1 l1b l2 l3 min sec hz sps test cartesian spherical
    geodetic mms themis cluster swarm goes dscovr omni rbsp c"""
) | frozenset(SENSORS)

_GREEK = str.maketrans(
    {"\u03b8": "theta", "\u03c6": "phi", "\u03c1": "rho", "\u03b4": "delta", "\u03c9": "omega"}
)
_WORD = re.compile(r"(?i)(?<![^\W_])gei[_/ ]?(?:[tm]od|j?2000)(?![^\W_])|[^\W_]+|\u00b0")
_PARTS = re.compile(r"[A-Z]{2,}(?![a-z])|[A-Z]?[a-z]+|\d+|[A-Z]|[^\W_A-Za-z\d]+")
_KNOWN = {
    *QUANTITIES,
    *COMPONENTS,
    *LATITUDE_KINDS,
    *FRAMES,
    *NEUTRAL,
    *KINDS_OF_FRAME,
    "tt2000",
    "deg",
}


def _any_of(*words: str) -> str:
    return "|".join(sorted(words, key=len, reverse=True))


# Words that run together, as in dbn, GEOLON, mlat and XGSM.
_ANGLE = "(lat(?:itude)?|long?(?:itude)?|alt(?:itude)?)"
_FRAME = _any_of(*FRAMES)
_GLUED = (
    f"({_any_of(*LATITUDE_KINDS, 'geo|geographic|sc|sat|east|west')}|[gmew]){_ANGLE}",
    f"{_ANGLE}({_FRAME})?(deg|rad|km|m)?([nsew])?",
    f"({_any_of(*QUANTITIES, 'mag')})?(?:({_FRAME})c?)?"
    f"({_any_of(*(word for word in COMPONENTS if word not in ('az', 'el', *'ijkfvb')), 'xyz')})?"
    f"({_FRAME}|pos|vel|dot)?(km|m|re|nt|kms|deg)?",
)


def plain_text(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip(" \0")


def key_of(text: str) -> str:
    """Reduce a label to lower-case letters and digits, without what stands in brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", _lower(plain_text(text))))


def spans_of(text: str) -> list[re.Match[str]]:
    return list(_WORD.finditer(text))


def words_of(text: str) -> list[str]:
    return [word for match in spans_of(plain_text(text)) for word in pieces_of(match[0])]


def frames_in(text: str) -> list[str]:
    """Return the frames that a name or a sentence mentions, ours and other missions'."""
    return list(dict.fromkeys(word.upper() for word in words_of(text) if word in FRAMES))


@lru_cache(maxsize=4096)
def pieces_of(word: str) -> tuple[str, ...]:
    """Split a word that is several, and put it in lower case."""
    lower = _lower(word)
    if of_equinox := re.fullmatch("gei.?(?:([tm]od)|j?2000)", lower):
        return (f"gei_{of_equinox[1]}" if of_equinox[1] else "gei2000",)
    if lower in _KNOWN or len(lower) == 1:
        return (lower,)
    if glued := next(filter(None, (re.fullmatch(pattern, lower) for pattern in _GLUED)), None):
        return tuple(filter(None, glued.groups()))
    parts = _PARTS.findall(word)
    return (lower,) if len(parts) < 2 else tuple(p for part in parts for p in pieces_of(part))


def cased_parts(word: str) -> list[str]:
    """Split a word where its case changes, or digits begin."""
    return [_lower(part) for part in ([word] if _lower(word) in _KNOWN else _PARTS.findall(word))]


def _lower(text: str) -> str:
    return text.lower().translate(_GREEK)

"""Which frame data is in, from its metadata and the user's options."""

import logging
from itertools import product

import numpy as np

from tracers_frames._common.errors import InputError, UnknownNameError
from tracers_frames._common.labels.groups import group_of
from tracers_frames._common.labels.label import parse_label, parse_name
from tracers_frames._common.labels.words import SATELLITE_FRAMES, frames_in, plain_text
from tracers_frames._common.mission import OTHER_MISSION
from tracers_frames._data.description import Description
from tracers_frames._data.naming import satellite_in, without_satellite
from tracers_frames._exact.coverage import Request
from tracers_frames._exact.transforms import fixed_rotation
from tracers_frames._spice.frame_info import EARTH, FrameInfo, frame_code

# A name alone settles the frame only where it can mean nothing else.
_PLAIN_NAMES = ("GEI2000", "J2000", "EME2000", "GEI_TOD", "GEI_MOD", "GEO", "GSE", "GSM", "SM")
# These do so in a table, which has no attributes, once the satellite is known.
BODY_NAMES = ("TSCS", "TSB", "TSS")
_SYNONYMS = {
    "ICRF": "J2000",
    "GCRF": "J2000",
    "ECI_J2000": "J2000",
    "GEI_J2000": "J2000",
    "GEOGRAPHIC": "GEO",
    "ITRF": "GEO",
    "WGS84": "GEO",
}
_LOOSELY_INERTIAL = ("GEI", "GCI", "ECI")
_log = logging.getLogger("tracers_frames")


def agreed_frame(
    request: Request, description: Description, given: str | None, option: str = "--from"
) -> str | None:
    """Return the frame that the attributes and `given` agree on, or else the one in the names."""
    texts = description.name, description.labels, description.prose, description.remarks
    if not (description.frames or any(texts)):
        return None if given is None else request.catalog.frame(given).name
    satellite = description.satellite or satellite_in(description.name) or satellite_in(str(given))
    satellite = satellite or satellite_in(" ".join(description.labels))
    claims = {key: _meanings(request, text, satellite) for key, text in description.frames.items()}
    unknown = [description.frames[key] for key, frames in claims.items() if not frames]
    claims = {key: frames for key, frames in claims.items() if frames}
    if given is not None:
        meanings = _meanings(request, given.upper(), satellite) if isinstance(given, str) else []
        claims[option] = meanings[:1] or [request.catalog.frame(given).name]
    if not claims:
        named = _frames_in_names(description)
        plain = (*_PLAIN_NAMES, "NEC", *(() if description.name else BODY_NAMES))
        if unknown or len(named) != 1 or not (named[0] in plain or satellite_in(named[0])):
            return None
        if not (named := _meanings(request, named[0], satellite)):
            return None
        _log.info("%s: taken to be in %s, as its names say.", description.source, named[0])
        return request.catalog.frame(named[0]).name
    first, *others = claims.values()
    agreed = [f for f in first if all(any(_same(request, f, g) for g in other) for other in others)]
    if not agreed:
        listed = ", but ".join(
            f"{key} says {' or '.join(frames)}" for key, frames in claims.items()
        )
        raise InputError(f"{description.source}: {listed}. Correct {option}, or the attribute.")
    if len(agreed) > 1:
        raise InputError(
            f"{description.source}: {without_satellite(agreed[0])} could be the geomagnetic "
            f"frame or the "
            f"sensor's. Say which with {option} {agreed[0]} or {option} {agreed[1]}."
        )
    frame = claims.get(option, agreed)[0]
    if unknown := [text for text in unknown if not _is_loosely(text, frame)]:
        _log.warning(
            "%s says that it is in %s, which is not known here, but is read as %s.",
            *(description.source, unknown[0], frame),
        )
    else:
        _warn_of_names(request, description, frame, satellite)
    return frame


def frame_pair(
    request: Request, from_frame: str, to_frame: str, satellite: str | None = None
) -> tuple[FrameInfo, FrameInfo]:
    """A satellite's frame may lack its prefix, as FAC does, if the other frame has one."""

    def frame(name: str, other: str) -> FrameInfo:
        try:
            return request.catalog.frame(name)
        except UnknownNameError:
            owner = satellite or satellite_in(str(other))
            if not owner or not frame_code(whole := f"{owner}_{str(name).strip()}"):
                raise
        return request.catalog.frame(whole)

    return frame(from_frame, to_frame), frame(to_frame, from_frame)


def required_frame(
    request: Request, description: Description, given: str | None, option: str = "--from"
) -> str:
    frame = agreed_frame(request, description, given, option)
    if frame is None:
        if loose := [text for text in description.frames.values() if text in _LOOSELY_INERTIAL]:
            raise InputError(
                f"{description.source} says {loose[0]}, but not of which equinox, and they are up "
                f"to 0.4 deg apart. Pass {option} GEI2000, as TRACERS files mean, or {option} "
                "GEI_TOD, as pyspedas and THEMIS do."
            )
        unknown = "".join(f" ({text} is not known)" for text in set(description.frames.values()))
        raise InputError(
            f"{description.source} does not say which frame it is in{unknown}. Name it with "
            f"{option}."
        )
    return frame


def warn_unless_in(description: Description, frame: str) -> None:
    """For functions that take GEO or NEC, and no kernels."""
    alike = ("GEO", "ECEF", "ECF", "ITRF93") if frame == "GEO" else (frame, "NED")
    for text in frames_stated(description):
        if without_satellite(_SYNONYMS.get(text, text)) not in alike:
            _warn_of(description, text, frame)
            break


def frames_stated(description: Description) -> list[str]:
    """Return the words for frames in the attributes, or else in the names."""
    named = _with_satellite(description, _frames_in_names(description))
    return list(dict.fromkeys(description.frames.values())) or named


def _with_satellite(description: Description, words: list[str]) -> list[str]:
    satellite = satellite_in(" ".join([description.name, *description.labels]))
    return [f"{satellite}_{w}" if satellite and w.lower() in SATELLITE_FRAMES else w for w in words]


def require_frame(request: Request, description: Description, frame: str) -> None:
    """For data that is not turned, so that even a name cannot give way to the user's word."""
    satellite = description.satellite or satellite_in(frame)
    wanted = _meanings(request, frame.removesuffix("_MEASURED"), satellite)
    for word in frames_stated(description) if wanted else ():
        meanings = _meanings(request, word, satellite)
        if meanings and not any(_same(request, *pair) for pair in product(meanings, wanted)):
            raise InputError(
                f"{description.source} says that it is in {word}, not in {frame}. Transform it "
                f"first, or name {meanings[-1]}."
            )


def _is_loosely(word: str, frame: str) -> bool:
    """Tell whether a word such as GEI, which names no equinox, may mean that frame."""
    return word in _LOOSELY_INERTIAL and frame.startswith(("GEI", "J2000", "EME2000", "TEME"))


def _frames_in_names(description: Description, with_prose: bool = True) -> list[str]:
    group = group_of(description.labels, "cartesian")
    labels = group.labels if group else map(parse_label, description.labels)
    mentions = [label.frames for label in labels]
    if len(mentions) >= 3 and {*mentions[0], *mentions[1]} == {"GSE", "GSM"}:
        mentions = mentions[1:]  # The two share their X, which OMNI lists once.
    # In a name such as b_gse_to_gsm or b_gse_gsm, the last frame is the present one.
    named = [
        frames_named[-1]
        for frames_named in (parse_name(description.name).frames, *mentions)
        if frames_named
    ]
    if not named and with_prose:
        named = next(filter(None, map(frames_in, description.prose)), [])
    return list(dict.fromkeys(named))


def _warn_of_names(
    request: Request, description: Description, frame: str, satellite: str | None
) -> None:
    def fits(word: str) -> bool:
        if word == "BODY":
            return request.catalog.frame(frame).centre not in (EARTH, 0)
        if word in (*frames_in(frame), without_satellite(frame)) or _is_loosely(word, frame):
            return True
        return any(
            _same(request, meaning, frame) for meaning in _meanings(request, word, satellite)
        )

    in_names = _with_satellite(description, _frames_in_names(description, with_prose=False))
    named = in_names
    if not (in_names or description.frames):
        named = _frames_in_names(description) or frames_in(" ".join(description.remarks))
    others = [word for word in named if not fits(word)]
    if others and (in_names or len(others) == len(named)):
        _warn_of(description, others[0], frame)


def _warn_of(description: Description, word: str, frame: str) -> None:
    texts = (*description.labels, description.name, *description.prose, *description.remarks)
    last = without_satellite(word).split("_")[0]
    naming = (text for text in texts if last in plain_text(text).upper())
    is_attribute = word in description.frames.values()
    culprit = "an attribute" if is_attribute else next(naming, next(filter(None, texts), ""))
    _log.warning("%s: %s says %s, but is read as %s.", description.source, culprit, word, frame)


def _meanings(request: Request, text: str, satellite: str | None) -> list[str]:
    plain = text.strip().replace("/", "_").replace(" ", "_")
    found = []
    # NEC means the same on every mission, which FAC and the others do not.
    owner = satellite or (OTHER_MISSION if plain == "NEC" else None)
    for candidate in (_SYNONYMS.get(plain, plain), f"{owner}_{plain}"):
        try:
            found.append(request.catalog.frame(candidate).name)
        except UnknownNameError:
            continue
    return found


def _same(request: Request, one: str, other: str) -> bool:
    first, second = request.catalog.frame(one), request.catalog.frame(other)
    turn = fixed_rotation(request, first, second) if first.centre == second.centre else None
    return turn is not None and np.array_equal(turn, np.eye(3))

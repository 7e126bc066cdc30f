"""What the kernel pool says about frames and bodies. Their kernels must be loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import spiceypy
from spiceypy.utils.exceptions import NotFoundError

from tracers_frames._common.errors import KernelError, UnknownNameError, suggestion
from tracers_frames._spice import pool

EARTH = 399
_COMMON_BODIES = ("EARTH", "SUN", "MOON")
_COMMON_FRAMES = ("J2000", "ITRF93", "IAU_EARTH", "ECLIPJ2000", "B1950")


class FrameClass(IntEnum):
    INERTIAL = 1
    PCK = 2
    CK = 3
    TK = 4
    DYNAMIC = 5
    SWITCH = 6


@dataclass(frozen=True)
class FrameInfo:
    name: str
    code: int
    frame_class: FrameClass
    class_id: int
    centre: int

    def __hash__(self) -> int:
        return self.code  # Frames key every step of a chain, and hashing all fields is slow.

    def keyword(self, item: str) -> list:
        """Return one of the frame's keywords, which may be filed under its ID or its name."""
        if self.frame_class == FrameClass.TK:
            prefix, code = "TKFRAME", self.class_id
        else:
            prefix, code = "FRAME", self.code
        by_code = pool.variable(f"{prefix}_{code}_{item}")
        return by_code or pool.variable(f"{prefix}_{self.name}_{item}")

    def word(self, item: str) -> str:
        """Return a keyword that holds one name or ID as text, or "" if it is not set."""
        values = self.keyword(item)
        if not values:
            return ""
        return values[0].strip().upper() if isinstance(values[0], str) else str(int(values[0]))


def find_frame(name: str, known: Callable[[], list[str]] | None = None) -> FrameInfo:
    """Look up a frame by a name that a user typed. `known` may stand in for `frame_names`."""
    if not isinstance(name, str):
        raise UnknownNameError(f"A frame is named by text, such as 'GSM', not by {name!r}.")
    if not (code := frame_code(name)):
        hint = suggestion(name.strip().upper(), [*(known or frame_names)(), *_COMMON_FRAMES])
        raise UnknownNameError(
            f"Unknown frame {name!r}.{hint} `tracers-frames frames` lists them all."
        )
    return frame_by_code(code)


def frame_code(name: str) -> int:
    """Return a frame's ID, or 0 if there is none of that name."""
    wanted = name.strip().upper()
    return spiceypy.namfrm(wanted) if wanted.isascii() and 0 < len(wanted) <= 32 else 0


def frame_by_code(code: int) -> FrameInfo:
    names = pool.variable(f"FRAME_{code}_NAME")
    if names and pool.variable(f"FRAME_{names[0]}") not in ([], [code]):
        return _superseded_frame(str(names[0]), code)
    try:
        centre, frame_class, class_id = spiceypy.frinfo(code)
    except NotFoundError:
        raise KernelError(
            f"The kernels use the frame with ID {code} but do not define it. Load its FK."
        ) from None
    if frame_class == FrameClass.INERTIAL:
        centre = EARTH  # SPICE's choice, the solar system barycentre, would surprise here.
    return FrameInfo(spiceypy.frmnam(code), code, FrameClass(frame_class), class_id, centre)


def _superseded_frame(name: str, code: int) -> FrameInfo:
    # frinfo would put the old ID into SPICE's name cache, and the name would then mean it again.
    frame_class, class_id = (
        int(pool.variable(f"FRAME_{code}_{k}")[0]) for k in ("CLASS", "CLASS_ID")
    )
    return FrameInfo(f"{name} (ID {code})", code, FrameClass(frame_class), class_id, EARTH)


def frame_names() -> list[str]:
    """Return the frames that the loaded kernels define, sorted."""
    names = {str(pool.variable(key)[0]) for key in pool.variable_names("FRAME_*_NAME")}
    return sorted(name for name in names if pool.variable(f"FRAME_{name}"))


def find_body(name: str | int) -> int:
    wanted = str(name).strip()
    try:
        if wanted and wanted.isascii():
            return int(spiceypy.bods2c(wanted))
    except NotFoundError:
        pass
    hint = suggestion(wanted, [*pool.variable("NAIF_BODY_NAME"), *_COMMON_BODIES])
    raise UnknownNameError(f"Unknown body {name!r}.{hint or ' The satellites are TS1 and TS2.'}")


def body_name(code: int) -> str:
    return str(spiceypy.bodc2s(code))


def renamed_body(code: int) -> int:
    """Return the ID that the name once given to `code` has now."""
    pairs = zip(pool.variable("NAIF_BODY_CODE"), pool.variable("NAIF_BODY_NAME"), strict=False)
    names = [name for named_code, name in pairs if named_code == code]
    return find_body(names[-1]) if names else code


def renamed_frame(code: int) -> FrameInfo:
    """Return the frame that the name once given to `code` means now."""
    names = pool.variable(f"FRAME_{code}_NAME")
    return find_frame(names[0]) if names else frame_by_code(code)


def frame_named(name_or_code: str | float) -> FrameInfo:
    if isinstance(name_or_code, str) and not name_or_code.lstrip("-").isdigit():
        return find_frame(name_or_code)
    return frame_by_code(int(name_or_code))


def named_in(frame: FrameInfo, item: str) -> FrameInfo:
    """Return the frame that one of this frame's keywords names."""
    name = frame.word(item)
    if not name:
        raise KernelError(f"The definition of {frame.name} lacks its {item} keyword. Add it.")
    return frame_named(name)

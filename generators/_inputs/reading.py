"""What a reader knows besides its file."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracers_frames._common.conventions import CHOICES, READING_KEYS
from tracers_frames._common.errors import InputError, UnknownNameError
from tracers_frames._common.intervals import describe_windows
from tracers_frames._common.messages import held_messages
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import IntArray, Quality
from tracers_frames._common.windows import ALWAYS, Windows
from tracers_frames._data.cdf.reading import CdfFile
from tracers_frames._data.text_files import says_simulated
from tracers_frames._data.timed_rows import TimedRows
from tracers_frames._kernel_set import KernelSet, frame_of
from tracers_frames.generators._mission import Mission, Satellite

if TYPE_CHECKING:
    from tracers_frames._data.tables.block import TableOptions
    from tracers_frames._data.tables.table import Table

VAGUELY_INERTIAL = ("GEI", "GCI", "ECI")
INERTIAL_FRAMES = ("GEI2000", "GEI_TOD", "GEI_MOD", "TEME")
_FRAME_ALIASES = {
    "GEI2000": "EME2000|J2000|J2K|GCRF|ICRF[123]?|ECI2000|ECI|(GEI|ECI)[_/ ]J2000",
    "GEO": r"ITRF.*|ITRS|ECEF|ECF|GEOGRAPHIC|WGS-?84",
    "GEI_TOD": "TOD|TOD_EARTH",
    "GEI_MOD": "MOD|MOD_EARTH",
    "TEME": "TEMEOFDATE",
}
_IN_NAMES: dict[Quality, str] = {
    "modelled": "modell?ed",
    "predicted": "pred(ict(ed|ive|ion|ions|s)?)?",
    "measured": "def(initive)?|measured|reconstructed",
}
# "Drag is modelled" says nothing of the data itself.
_IN_COMMENTS: dict[Quality, str] = {
    **_IN_NAMES,
    "modelled": r"modell?ed(:|\)| (orbit|attitude|spin|data|trajectory))"
    r"|^(\W*|COMMENT )modell?ed\W*$",
}
_MOST_NAMED_ROWS = 5
IS_OFFERED = ContextVar("is_offered", default=True)
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """Conventions that an input file does not state. Each applies to every file of a build.

    docs/inputs.md describes them under their command-line names.
    """

    quality: str | None = None
    orbit_frame: str | None = None
    length_unit: str | None = None
    attitude_frame: str | None = None
    quaternion_order: str | None = None
    quaternion_direction: str | None = None
    rate_unit: str | None = None
    rate_axes: str | None = None
    phase_origin: str | None = None
    spin_axis: str | None = None
    sun_sensor_deg: float = 0.0
    max_step_s: float | None = None
    tle_reach_days: float = 3.0
    source_id: int | None = None
    source_kernels: Sequence[str] = ()
    variable: str | Sequence[str] | None = None
    orbit_variable: str | None = None
    attitude_variable: str | None = None
    time_column: str | None = None
    time_scale: str | None = None
    time_format: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    fill: float | None = None
    keep_out_of_range: bool = False

    def __post_init__(self) -> None:
        absolute = tuple(str(Path(path).absolute()) for path in self.source_kernels)
        object.__setattr__(self, "source_kernels", absolute)
        for name, unit in (("max_step_s", "s"), ("tle_reach_days", "day")):
            object.__setattr__(self, name, as_duration(getattr(self, name), name, unit))
        names = self.variables
        object.__setattr__(self, "variable", names if len(names) > 1 else next(iter(names), None))
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be one of {choices}, not {getattr(self, name)!r}.")
        if not 0 < self.tle_reach_days <= 30:
            raise InputError("The reach of an element set must be above 0 and at most 30 days.")
        if self.max_step_s is not None and not self.max_step_s > 0:
            raise InputError("The longest step must be above 0 s.")
        if not abs(self.sun_sensor_deg) <= 360:
            raise InputError("The Sun sensor's azimuth must be within 360 deg of zero.")

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.variable,) if isinstance(self.variable, str) else tuple(self.variable or ())

    @property
    def blanking(self) -> dict[str, Any]:
        return {"fill": self.fill, "keep_out_of_range": self.keep_out_of_range}

    @property
    def table(self) -> "TableOptions":
        from tracers_frames._data.tables.block import TableOptions  # pyarrow starts slowly.

        return TableOptions.stated(**{key: getattr(self, key) for key in READING_KEYS})


@dataclass
class Reading:
    """One file being read. `satellite` is None for a vehicle of a frame file.

    `scratch` is a folder that outlasts the result, and `wanted` the span that will be kept.
    """

    path: Path
    mission: Mission
    satellite: Satellite | None
    options: InputOptions
    kernels: KernelSet
    scratch: Path
    wanted: Windows = ALWAYS
    notes: list[str] = field(default_factory=list)

    @property
    def spin_period_s(self) -> float:
        """The nominal one, or 0 if there is none."""
        return self.satellite.spin_period_s if self.satellite else 0.0

    def note(self, text: str, level: int = logging.INFO) -> None:
        if text not in self.notes:
            self.notes.append(text)
            _log.log(level, "%s: %s", self.path, text)

    def warn(self, text: str) -> None:
        self.note(text, logging.WARNING)

    def warn_of_rows(self, rows: TimedRows, bad: IntArray, fault: str) -> None:
        """Name the rows that are left out, if any. `fault` follows "rows that are"."""
        if not len(bad):
            return
        listed = ", ".join(
            f"{et_to_text(rows.et[row])} UTC ({rows.place_word} {rows.places[row]})"
            for row in bad[:_MOST_NAMED_ROWS]
        )
        more = f", and {len(bad) - _MOST_NAMED_ROWS} more" * (len(bad) > _MOST_NAMED_ROWS)
        count = "1 row that is" if len(bad) == 1 else f"{len(bad)} rows that are"
        self.warn(f"left out {count} {fault}: {listed}{more}. Correct or remove them.")

    def within_span(self, covered: Windows) -> Windows:
        if not covered & self.wanted:
            raise outside_span(self.path, covered, self.wanted)
        return covered & self.wanted

    def refuse_other_satellite(self, text: str, where: str) -> None:
        """Refuse a file whose own description names the other satellite and not this one."""
        named = satellites_named(text, self.mission)
        if self.satellite and named and self.satellite.name not in named:
            raise InputError(
                f"{where}: {text.strip()[:60]!r} is {named[0]}, but the file was given for "
                f"{self.satellite.name}. Give it as {named[0]}=FILE."
            )

    def quality(self, description: str, default: Quality = "measured") -> Quality:
        """Return the stated quality, else what the file's text or else its name says of it."""
        stated: Any = self.options.quality
        if stated:
            return "measured" if stated == "definitive" else stated
        claims = [
            [
                q
                for q, words in phrases.items()
                if re.search(rf"(?<![a-z])({words})(?![a-z])", text, re.I | re.M)
            ]
            for text, phrases in ((description, _IN_COMMENTS), (self.path.name, _IN_NAMES))
        ]
        # Where the comments say both, the name decides, and failing that the lower quality.
        for found in (*(claim for claim in claims if len(claim) == 1), *claims):
            if found:
                return found[0]
        if says_simulated(description):
            return "modelled"
        if default == "measured":
            self.note("it is taken as measured, since it does not say. --quality says otherwise.")
        return default

    def doubt_owner(self, named: str, owner: str, is_sure: bool) -> None:
        assert self.satellite is not None
        text = f"it says {named}, but was given for {self.satellite.name}. Give it as {owner}=FILE."
        if is_sure:
            raise InputError(f"{self.path}: {text}")
        self.warn(text)

    def open_table(self) -> AbstractContextManager["Table"]:
        from tracers_frames._data.tables.opening import open_table  # pyarrow starts slowly.

        return open_table(self.path, self.options.table)

    def variable(
        self, file: CdfFile, stated: str | None, is_other: Callable[[str], bool]
    ) -> str | None:
        """Return `stated`, or the `variable` option's name for this file and this kind of data."""
        if stated or not self.satellite:
            return stated or next(iter(self.options.variables), None)
        found = ((name, variable_in(file, name)) for name in self.options.variables)
        return next((name for name, stored in found if stored and not is_other(stored)), None)

    def frame(
        self, where: str, option: str | None, *stated: str, remedy: str = "the frame option"
    ) -> str:
        """Return the one frame that the file and the option name, or GEI2000 if none does.

        The option settles a name that is vague or unknown.
        """
        vague = [name for name in stated if name.upper() in VAGUELY_INERTIAL]
        unknown = [name for name in stated if name not in vague and not self.known_frame(name)]
        clear = [name for name in (*stated, option) if name and name not in vague + unknown]
        frames = dict.fromkeys(self.known_frame(name) for name in clear)
        frames = frames or dict.fromkeys(filter(None, map(self.known_frame, vague)))
        if None in frames or (unknown and not option) or (vague and not frames):
            name = option if None in frames else (unknown + vague)[0]
            fault = "may be GEI2000 or of date" if name in vague else "is not supported"
            raise InputError(
                f"{where}: the frame {name} {fault}. Say which it is with {remedy}: EME2000, "
                "ICRF, ITRF, TEME, TOD, MOD, or one that `tracers-frames frames` lists."
            )
        names = [str(frame) for frame in frames]
        if vague and names[0] not in INERTIAL_FRAMES:
            names.insert(0, vague[0])
        if len(names) > 1:
            raise InputError(
                f"{where}: the frame is given as both {' and '.join(names)}. Correct the file, "
                "or leave out the frame option."
            )
        return next(iter(names), "GEI2000")

    def known_frame(self, name: str) -> str | None:
        try:
            return frame_of(self.kernels, next(iter(frames_named([name])), name)).name
        except UnknownNameError:
            return None


@contextmanager
def unoffered() -> Iterator[None]:
    """For an orbit from a file that the user gave as data, and may not know to hold one."""
    token = IS_OFFERED.set(False)
    try:
        yield
    finally:
        IS_OFFERED.reset(token)


def quietly() -> AbstractContextManager[object]:
    """For a second look at a file, whose notes are given when it is built."""
    return held_messages()


def variable_in(file: CdfFile, name: str) -> str | None:
    """Return the stored name of a variable, or of the first of A,B,C."""
    try:
        return file.resolve(name if name in file.names else name.split(",")[0].strip())
    except InputError:
        return None


def frames_named(words: Iterable[str]) -> list[str]:
    """Return our names for those words that are usual names of orbit frames."""
    return [
        frame
        for word in words
        for frame, aliases in _FRAME_ALIASES.items()
        if re.fullmatch(f"{frame}|{aliases}", word.strip(), re.IGNORECASE)
    ]


def satellites_named(text: str, mission: Mission) -> list[str]:
    def pattern(craft: Satellite) -> str:
        numbers = f"{craft.catalog_number}U?|{-craft.naif_id}|{re.escape(craft.cospar_id)}"
        return rf"(?<![A-Z0-9.])((TS|TRACERS)[-_ ]?{craft.name[-1]}|{numbers})(?![A-Z0-9])"

    return [name for name, c in mission.satellites.items() if re.search(pattern(c), text, re.I)]


def outside_span(path: Path, whole: Windows, wanted: Windows) -> InputError:
    near_et = float(wanted.starts[0])
    return InputError(
        f"{path} has no data between --start and --stop. It covers "
        f"{describe_windows(whole, near_et)} UTC."
    )

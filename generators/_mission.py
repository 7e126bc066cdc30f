"""The mission description: the shipped file, with a user's values laid over it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tracers_frames._common.hashes import fingerprint
from tracers_frames._common.mission import INSTRUMENTS, OTHER_MISSION, SATELLITES
from tracers_frames._common.types import FloatArray
from tracers_frames.generators._settings import Settings, read_toml

FORMAT_VERSION = 1
DEFAULT_FILE = Path(__file__).with_name("mission.toml")

# A satellite's frame IDs are 1000 times its own, less these. Stored CKs depend on them.
_ID_OFFSETS = {
    **{name: place for place, name in enumerate(("TSCS", "TSB", "TSS", "GNC"))},
    **{name: 10 + place for place, name in enumerate(("NEC", "FIELD", "FAC", "FVC", "TFS", "VNB"))},
    **{name: 100 + 10 * place for place, name in enumerate(INSTRUMENTS)},
    **{f"THRUSTER_{number}": 200 + number for number in range(1, 17)},
}
STANDARD_FRAME_OFFSET = 50
ANODE_OFFSETS = {"ACE": 300, "ACI": 400}


@dataclass(frozen=True)
class Anodes:
    angles_deg: tuple[float, ...]
    width_deg: FloatArray
    fan_toward: FloatArray


@dataclass(frozen=True)
class Instrument:
    name: str
    axes: FloatArray
    origin_m: FloatArray
    anodes: Anodes | None
    is_realigned: bool


@dataclass(frozen=True)
class Thruster:
    name: str
    position_m: FloatArray
    direction: FloatArray


@dataclass(frozen=True)
class Satellite:
    name: str
    naif_id: int
    catalog_number: int | None
    cospar_id: str
    spin_period_s: float  # 0 where there is no nominal spin.
    centre_of_mass_m: FloatArray | None
    frame_ids: Mapping[str, int]
    instruments: tuple[Instrument, ...]
    thrusters: tuple[Thruster, ...]

    def frame(self, part: str) -> str:
        return f"{self.name}_{part}"

    def code(self, offset: int) -> int:
        return self.naif_id * 1000 - offset


# Its ID lies beside that of the model clock, and stored kernels depend on it.
_OTHER_ID = -164898
OTHER_SATELLITE = Satellite(
    name=OTHER_MISSION,
    naif_id=_OTHER_ID,
    catalog_number=None,
    cospar_id="",
    spin_period_s=0.0,
    centre_of_mass_m=None,
    frame_ids={part: _OTHER_ID * 1000 - offset for part, offset in _ID_OFFSETS.items()},
    instruments=(),
    thrusters=(),
)


@dataclass(frozen=True)
class Mission:
    first_frame_id: int
    model_clock_id: int
    satellites: Mapping[str, Satellite]
    stack_clocking_deg: float
    stack_ts2_clocking_deg: float
    stack_ts2_origin_m: FloatArray | None
    overrides: Mapping[str, Any]

    def satellite(self, name: str) -> Satellite:
        """Return one of `satellites`, or SC."""
        return OTHER_SATELLITE if name == OTHER_MISSION else self.satellites[name]

    @property
    def ids(self) -> list[int]:
        """Every ID that a stored binary kernel may refer to."""
        by_satellite = [[s.naif_id, *s.frame_ids.values()] for s in self.satellites.values()]
        return [self.first_frame_id, self.model_clock_id, *by_satellite[0], *by_satellite[1]]

    @property
    def label(self) -> str:
        if not self.overrides:
            return "the shipped mission description"
        key = fingerprint(json.dumps(self.overrides, sort_keys=True))
        return f"a user's mission description (values' SHA-256 begins {key})"


def load_mission(path: Path | None = None) -> Mission:
    return mission_from(read_toml(path), str(path)) if path else _shipped_mission()


def mission_from(overrides: Mapping[str, Any], source: str) -> Mission:
    return _shipped_mission() if overrides == {} else _read_mission(overrides, source)


@cache
def _shipped_values() -> Mapping[str, Any]:
    return read_toml(DEFAULT_FILE)


@cache
def _shipped_mission() -> Mission:
    return _read_mission({}, DEFAULT_FILE.name)


def _read_mission(overrides: Mapping[str, Any], source: str) -> Mission:
    Settings(overrides, source).require_version(FORMAT_VERSION)
    defaults = _shipped_values()
    top = Settings(_merged(defaults, overrides), source)
    top.require_version(FORMAT_VERSION)
    ids, stack, satellites = top.table("ids"), top.table("stack"), top.table("satellites")
    # The shared values are read alone first, so that an error names the table that holds it.
    _read_hardware(top, defaults)
    mission = Mission(
        first_frame_id=ids.integer("first_frame", low=100_000, high=2**31 - 1000),
        model_clock_id=ids.integer("model_clock", high=-1),
        satellites={
            name: _read_satellite(name, satellites.table(name), top, defaults)
            for name in SATELLITES
        },
        stack_clocking_deg=stack.number("clocking_deg"),
        stack_ts2_clocking_deg=stack.number("ts2_clocking_deg"),
        stack_ts2_origin_m=_read_ts2_origin(stack),
        overrides=overrides,
    )
    for table in (ids, stack, satellites, top):
        table.finish()
    for code in mission.ids:
        if mission.ids.count(code) > 1:
            top.refuse("satellites", f"gives the ID {code} to two things. Change one")
    return mission


def _merged(base: Any, over: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(over, Mapping)):
        return over
    return {**base, **{key: _merged(base.get(key), value) for key, value in over.items()}}


def _read_ts2_origin(stack: Settings) -> FloatArray | None:
    # Zero would put TS2 inside TS1. Copies of release 0.1's file hold it for "unknown".
    origin_m = stack.array("ts2_origin_m", (3,), [0, 0, 0])
    return origin_m if origin_m.any() else None


def _read_satellite(name: str, table: Settings, top: Settings, defaults: Mapping) -> Satellite:
    naif_id = table.integer("naif_id", low=-2_147_000, high=-1)
    chosen_ids = table.table("frame_ids")
    hardware = {
        key: _merged(top.raw(key), table.raw(key, {})) for key in ("instruments", "thrusters")
    }
    instruments, thrusters = _read_hardware(Settings(hardware, table.source, table.place), defaults)
    has_centre = "centre_of_mass_m" in table
    satellite = Satellite(
        name=name,
        naif_id=naif_id,
        catalog_number=table.integer("catalog_number", low=1),
        cospar_id=table.text("cospar_id"),
        spin_period_s=table.number("spin_period_s", low=0.01, high=1e9),
        centre_of_mass_m=table.array("centre_of_mass_m", (3,)) if has_centre else None,
        frame_ids={
            part: chosen_ids.integer(part, naif_id * 1000 - offset)
            for part, offset in _ID_OFFSETS.items()
        },
        instruments=instruments,
        thrusters=thrusters,
    )
    chosen_ids.finish()
    table.finish()
    return satellite


def _read_hardware(
    owner: Settings, defaults: Mapping
) -> tuple[tuple[Instrument, ...], tuple[Thruster, ...]]:
    tables = owner.table("instruments")
    instruments = []
    for name in INSTRUMENTS:
        table = tables.table(name)
        anodes = _read_anodes(table.table("anodes")) if name in ANODE_OFFSETS else None
        realigned = table.raw("axes") != defaults["instruments"][name]["axes"]
        origin_m = table.array("origin_m", (3,))
        instruments.append(Instrument(name, table.rotation("axes"), origin_m, anodes, realigned))
        table.finish()
    tables.finish()
    thrusters = []
    for number, table in owner.tables("thrusters").items():
        if f"THRUSTER_{number}" not in _ID_OFFSETS:
            table.refuse("", "must be numbered from 1 to 16")
        position_m, direction = table.array("position_m", (3,)), table.direction("direction")
        thrusters.append(Thruster(f"THRUSTER_{number}", position_m, direction))
        table.finish()
    return tuple(instruments), tuple(thrusters)


def _read_anodes(table: Settings) -> Anodes:
    first_deg, step_deg = table.number("first_deg"), table.number("step_deg")
    angles_deg = tuple(
        first_deg + i * step_deg for i in range(table.integer("count", low=1, high=99))
    )
    anodes = Anodes(angles_deg, table.array("width_deg", (2,)), table.direction("fan_toward"))
    if abs(anodes.fan_toward[2]) > 1e-9:
        table.refuse("fan_toward", "must be perpendicular to the sensor's Z")
    if not ((anodes.width_deg > 0) & (anodes.width_deg < 180)).all():
        table.refuse("width_deg", "must be between 0 and 180")
    table.finish()
    return anodes

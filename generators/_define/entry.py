"""One [frames.NAME] table, and the ways in which any system can be built from one."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.conventions import CHOICES, READING_KEYS
from tracers_frames._common.time.time import Time, et_to_text
from tracers_frames._common.types import FloatArray, Quality
from tracers_frames._common.windows import Windows
from tracers_frames._data.tables.opening import open_table
from tracers_frames._kernel_set import furnished
from tracers_frames._spice.frame_info import body_name
from tracers_frames.generators._arcs import AttitudeArc
from tracers_frames.generators._define.workspace import Workspace
from tracers_frames.generators._fitting.tabulation import segments_of, tabulate
from tracers_frames.generators._frames.records import (
    Basis,
    CkFrame,
    EulerFrame,
    FixedFrame,
    Frame,
    Origin,
    TwoVectorFrame,
    Vector,
)
from tracers_frames.generators._inputs.attitude_series import attitude_arcs
from tracers_frames.generators._inputs.reading import InputOptions, Reading
from tracers_frames.generators._inputs.recognise import format_of, read_attitude
from tracers_frames.generators._settings import Settings
from tracers_frames.generators._tree.base_kernels import cover_years
from tracers_frames.generators._tree.manifest import InputRecord
from tracers_frames.generators._writers.daf import segment_name
from tracers_frames.rotations import euler_to_matrix

# For a frame whose origin is a point of its own, which only origin_m or centre_of_mass_m place.
OWN_ORIGIN = ""
_log = logging.getLogger("tracers_frames")


def noted(frame: Frame, *notes: str) -> Frame:
    return replace(frame, notes=(*frame.notes, *notes))


def file_options(settings: Settings, *choices: str) -> dict[str, Any]:
    """Read those conventions of an input file that the table states."""
    readers: dict[str, Any] = {
        "max_step_s": partial(settings.number, low=1e-6),
        "fill": settings.number,
        "keep_out_of_range": settings.flag,
    }
    stated: dict[str, Any] = {}
    for key in ("quality", "max_step_s", *READING_KEYS, *choices):
        if key in settings:
            read = partial(settings.choice, choices=CHOICES[key]) if key in CHOICES else None
            stated[key] = (read or readers.get(key, settings.text))(key)
    return stated


@dataclass
class FrameDeclaration:
    """`tag` is the part of the name before its system; frames with one tag belong together."""

    space: Workspace
    settings: Settings
    name: str
    code: int
    tag: str
    summary: str
    basis: Basis
    default_vehicle: str = ""

    def sibling(self, system: str) -> str:
        return f"{self.tag}_{system}" if self.tag else system

    def linked(self, key: str, system: str) -> str:
        """Return the frame that `key` names, else this tag's frame of a system."""
        return self.space.named_frame(self.settings, key, self.sibling(system))

    def linked_or_shipped(self, key: str, system: str, *, is_used: bool = True) -> str:
        """As `linked`, for a system whose shipped frame serves if the tag has none."""
        sibling = self.sibling(system)
        if sibling in (self.name, system) or not self.space.has_frame(sibling):
            return self.space.named_frame(self.settings, key, system)
        if is_used and key not in self.settings:
            self.warn(
                f"It rests on {sibling} and not on {system}, because it has the same tag. State "
                f'which you mean, as in {key} = "{sibling}".'
            )
        return self.linked(key, system)

    def warn(self, text: str) -> None:
        _log.warning("%s: %s: %s", self.settings.source, self.settings.place, text)

    @property
    def vehicle_name(self) -> str:
        return self.settings.name("vehicle", self.default_vehicle or self.tag or "ST")

    def vehicle(self) -> str:
        """Return the vehicle, whose trajectory is needed."""
        name = self.vehicle_name
        if ("vehicle", name) not in self.space.makers and self.space.known_body(name) is None:
            self.settings.refuse(
                "", f"needs its own angles, or a trajectory. Add them, or add [vehicles.{name}]"
            )
        return self.space.body(name, self.settings, "vehicle")

    def at_vehicle(self) -> str:
        """Return the vehicle as an origin, which works for rotations without a trajectory."""
        return self.space.declared(self.vehicle_name)

    def earth(self, *, is_used: bool = True) -> str:
        return self.linked_or_shipped("earth", "ISO_EQUATOR_4", is_used=is_used)

    def et(self, key: str = "epoch") -> float:
        et = self.settings.et(key)
        cover_years(self.space.draft, Windows([et, et]))
        return et

    def centre_of(self, frame: str) -> str:
        if frame in self.space.frames:
            return self.space.frames[frame].centre
        with furnished(self.space.base) as request:
            return body_name(request.catalog.frame(frame).centre).upper()

    def identity(self, parent: str, centre: str, *notes: str) -> dict[str, Any]:
        if centre == OWN_ORIGIN:
            centre = self._own_body()
        names = {"name": self.name, "code": self.code, "parent": parent, "centre": centre}
        return {**names, "summary": self.summary, "basis": self.basis, "notes": notes}

    def fixed(self, parent: str, centre: str, axes: Any = None, *notes: str) -> Frame:
        return FixedFrame(
            **self.identity(parent, centre, *notes), axes=np.eye(3) if axes is None else axes
        )

    def two_vector(
        self, centre: str, primary: tuple[str, Vector], secondary: tuple[str, Vector]
    ) -> Frame:
        return TwoVectorFrame(
            **self.identity("J2000", centre), primary=primary, secondary=secondary
        )

    def turned(self, parent: str, centre: str, turns: Sequence[tuple[int, float, float]]) -> Frame:
        """Turn about each axis by an angle and its rate a second: TK if every rate is zero."""
        if not any(rate for _, _, rate in turns):
            axes, angles_deg, _ = zip(*turns, strict=True)
            return self.fixed(parent, centre, euler_to_matrix(angles_deg, axes))
        polynomials = tuple((axis, (angle, rate)) for axis, angle, rate in turns)
        return EulerFrame(**self.identity(parent, centre), epoch_et=self.et(), turns=polynomials)

    def angle(
        self, axis: int, stem: str, default: float | None = None, rate: float = 0.0
    ) -> tuple[int, float, float]:
        """Read STEM_deg and STEM_rate_deg_s as a turn for `turned`."""
        given = () if default is None else (default,)
        return (
            axis,
            self.settings.number(f"{stem}_deg", *given),
            self.settings.number(f"{stem}_rate_deg_s", rate),
        )

    def posed(self, parent: str, centre: str, turns: Mapping[str, int]) -> Frame:
        """Take the angles, named in their order of turning, as numbers or from a file."""
        if "attitude" in self.settings:
            return self.from_file(parent, centre, turns)
        return self.turned(parent, centre, [self.angle(axis, stem) for stem, axis in turns.items()])

    def from_file(self, parent: str, centre: str, turns: Mapping[str, int]) -> Frame:
        path = self.space.folder / self.settings.text("attitude")
        options = InputOptions(
            **file_options(self.settings, "quaternion_order", "quaternion_direction")
        )
        with self.space.kernels(self.settings) as kernels:
            reading = Reading(
                path, self.space.mission, None, options, kernels, self.space.draft.staging
            )
            arcs, kind = None, format_of(path)
            if kind == "TABLE" and turns:
                with open_table(path, options.table) as table:
                    if columns := table.find(*(f"{stem}(deg)?" for stem in turns)):
                        rows, quality = table.read_all(columns), reading.quality(table.preamble)
                        matrices = euler_to_matrix(
                            rows.values * table.scales(columns, "deg"), list(turns.values())
                        )
                        quaternions = _quaternions.from_axes(matrices)
                        arcs = attitude_arcs(reading, rows.with_values(quaternions))
            if arcs is None:
                files = read_attitude(reading)
                arcs = [arc for file in files for arc in file.arcs]
                quality, kind = files[-1].quality, files[-1].format
        self.space.inputs.append(InputRecord.of(path, "user_tables", kind, quality=quality))
        # Only a plain table is relative to the parent; other formats name their own reference.
        return self.tabulated(parent if kind == "TABLE" else "J2000", centre, arcs, quality)

    def tabulated(
        self, parent: str, centre: str, arcs: Sequence[AttitudeArc], quality: Quality | None
    ) -> Frame:
        name = segment_name(quality, f"attitude of {self.name}")
        tables = tabulate(arcs)
        self.space.pointings += segments_of(tables, self.code, name, parent)
        cover_years(self.space.draft, Windows([(arc.start_et, arc.stop_et) for arc in arcs]))
        note = f"The attitude is {quality}." if quality else ""
        return CkFrame(
            **self.identity(parent, centre, note),
            clock=self.space.mission.model_clock_id,
            body=self.space.known_body(centre),
        )

    def frozen(self, moving: str, et: float, parent: str = "J2000") -> Frame:
        """Return a TK frame with the axes of `moving` at one epoch, and the same origin."""
        with self.space.kernels(self.settings) as kernels:
            axes = kernels.rotation(Time.from_et(et), parent, moving)
            qualities = {
                source.quality for source in kernels.sources(moving, parent, Time.from_et(et))
            }
        subject = "These axes" if moving == self.name else f"The axes of {moving}"
        note = f"{subject}, frozen at {et_to_text(et, 6)} UTC. They hold at that epoch only."
        modelled = "They rest on MODELLED data." if "modelled" in qualities else ""
        return self.fixed(parent, self.centre_of(moving), axes, note, modelled)

    def placed(
        self, position_km: FloatArray, centre: str, axes_of: str, *, is_assumed: bool = False
    ) -> str:
        """Make the origin a body at rest, and return its name."""
        self.space.origins[:] = [
            origin for origin in self.space.origins if origin.body != self.name
        ]
        self.space.origins.append(
            Origin(self._own_body(), self.code, centre, axes_of, position_km, is_assumed)
        )
        return self.name

    def _own_body(self) -> str:
        if ("vehicle", self.name) in self.space.makers or self.space.known_body(self.name) not in (
            None,
            self.code,
        ):
            self.settings.refuse(
                "", "is taken as the name of a body, which its origin needs. Choose another"
            )
        self.space.bodies[self.name] = self.code
        return self.name

"""The frames and bodies of one frame file, as far as they have been worked out."""

import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import spiceypy

from tracers_frames._common.errors import (
    CoverageError,
    DegenerateGeometryError,
    InputError,
    KernelError,
    UnknownNameError,
    suggestion,
)
from tracers_frames._common.types import QUALITIES, Quality
from tracers_frames._kernel_set import KernelSet, furnished
from tracers_frames._spice.frame_info import find_body
from tracers_frames.generators._arcs import CopiedSegment, OrbitArc
from tracers_frames.generators._frames.records import MAX_FRAME_NAME_LENGTH, Frame, Origin
from tracers_frames.generators._frames.render import frame_kernel, write_origin
from tracers_frames.generators._mission import Mission
from tracers_frames.generators._settings import Settings
from tracers_frames.generators._tree.draft import Draft
from tracers_frames.generators._tree.manifest import DATA_ROLES, InputRecord
from tracers_frames.generators._writers.ck import Pointing, write_pointing
from tracers_frames.generators._writers.daf import new_kernel
from tracers_frames.generators._writers.provenance import Provenance
from tracers_frames.generators._writers.spk import write_arc
from tracers_frames.generators._writers.text import TextKernelWriter

_INTRODUCTION = (
    "Frames from a user's file. Those named ISO_ follow the ISO/TC 20/SC 14 draft on reference "
    "coordinate systems, and those named ST_ follow NASA TM X-73343. Each says whether its "
    "definition is stated, reconstructed or guessed. No conformance is claimed."
)
_SCRATCH = Provenance("scratch", [])


def code_of(name: str) -> int:
    """Derive an ID from a name, so that separately defined frames hardly ever clash."""
    return -(10**9 + zlib.crc32(name.encode()) % 10**9)


def name_fault(name: str) -> str | None:
    if len(name) > MAX_FRAME_NAME_LENGTH:
        return (
            f"is too long: it has {len(name)} characters, and SPICE allows {MAX_FRAME_NAME_LENGTH}"
        )
    if not re.fullmatch(r"[A-Z][A-Z0-9_]*", name):
        return "must begin with a letter, and hold only letters, digits and _"
    return None


@dataclass
class Workspace:
    """`makers` work out each frame or vehicle of the file on first use, in any order."""

    draft: Draft
    mission: Mission
    folder: Path
    base: KernelSet
    makers: dict[tuple[str, str], Callable[[], None]] = field(default_factory=dict)
    frames: dict[str, Frame] = field(default_factory=dict)
    bodies: dict[str, int] = field(default_factory=dict)
    origins: list[Origin] = field(default_factory=list)
    arcs: list[tuple[str, str, OrbitArc | CopiedSegment]] = field(default_factory=list)
    pointings: list[Pointing] = field(default_factory=list)
    inputs: list[InputRecord] = field(default_factory=list)
    pool_values: dict[str, Any] = field(default_factory=dict)
    elements: dict[str, dict[str, float]] = field(default_factory=dict)
    # The frame in which a vehicle's table asks for its velocity.
    velocity_frames: dict[str, str] = field(default_factory=dict)
    # For each vehicle, its frames that follow the velocity, and where each takes that.
    velocities_used: dict[str, dict[str, str]] = field(default_factory=dict)
    _done: set[tuple[str, str]] = field(default_factory=set)
    _open: list[tuple[str, str]] = field(default_factory=list)
    _base_bodies: dict[str, int | None] = field(default_factory=dict)
    _scratch_count: int = 0

    def make(self, kind: str, name: str, asker: Settings) -> None:
        key = (kind, name)
        if key in self._open:
            path = " -> ".join(step for _, step in [*self._open[self._open.index(key) :], key])
            asker.refuse("", f"is part of a cycle: {path}. Give one of them another parent")
        if key in self.makers and key not in self._done:
            self._open.append(key)
            self.makers[key]()
            self._done.add(self._open.pop())

    def has_frame(self, name: str) -> bool:
        return ("frame", name) in self.makers or name in self.frames or name in self._base_frames

    @cached_property
    def _base_frames(self) -> set[str]:
        """Asked once, since each return to `base` from a scratch kernel is a full load."""
        with furnished(self.base):
            return {*self.base.frames(), *map(spiceypy.frmnam, spiceypy.bltfrm(-1))}

    def frame(self, name: str, asker: Settings, key: str = "") -> str:
        """Return `name` once that frame exists."""
        self.make("frame", name, asker)
        if not self.has_frame(name):
            defined = [made for kind, made in self.makers if kind == "frame"]
            hint = suggestion(name, [*defined, *self.base.frames()])
            asker.refuse(
                key, f"needs the frame {name}, which is not defined.{hint} Add [frames.{name}]"
            )
        return name

    def named_frame(self, settings: Settings, key: str, *default: str) -> str:
        """Return the frame that a key names, once it exists."""
        return self.frame(settings.name(key, *default), settings, key)

    def body(self, name: str, asker: Settings, key: str = "") -> str:
        """Return `name` once that body, and its trajectory if the file gives one, exists."""
        self.make("vehicle", name, asker)
        if name not in self.bodies and ("frame", name) in self.makers:
            self.make("frame", name, asker)
        if name not in self.bodies and self.known_body(name) is None:
            asker.refuse(key, f"needs the body {name}, which is not defined. Add [vehicles.{name}]")
        return name

    def declared(self, name: str) -> str:
        """Return `name` as a body, which need not have a trajectory."""
        if name not in self.bodies and self.known_body(name) is None:
            self.bodies[name] = code_of(name)
        return name

    def known_body(self, name: str) -> int | None:
        if name not in self._base_bodies:
            self._base_bodies[name] = None
            with furnished(self.base), suppress(UnknownNameError):
                self._base_bodies[name] = find_body(name)
        return self._base_bodies[name]

    @contextmanager
    def kernels(self, asker: Settings) -> Iterator[KernelSet]:
        """Open the tree with all that has been worked out so far, naming `asker` in any error."""
        self._scratch_count += 1
        stem = self.draft.staging / f"scratch_{self._scratch_count}"
        self.draft.staging.mkdir(exist_ok=True)
        paths = self.write(stem.with_suffix, _SCRATCH)
        data = [record for record in self.draft.manifest.files if record.role in DATA_ROLES]
        with self.draft.kernels(data, paths) as kernels:
            try:
                yield kernels
            except (InputError, CoverageError, DegenerateGeometryError, KernelError) as error:
                if str(error).startswith(f"{asker.source}:"):
                    raise
                asker.refuse("", f"cannot be worked out. {error}")

    def text(self, provenance: Provenance) -> TextKernelWriter:
        frames: Sequence[Frame] = list(self.frames.values())
        kernel = frame_kernel(
            "User-defined frames",
            [_INTRODUCTION],
            frames,
            provenance,
            self.bodies,
            state_every_basis=True,
        )
        kernel.heading("Other values")
        kernel.prose(
            "Mounting matrices have one device axis in each row, and their pseudo-inverses "
            "one in each column."
        )
        kernel.data({"TRACERS_FRAME_FILE_VERSION": 1, **self.pool_values})
        return kernel

    def write(self, path_for: Callable[[str], Path], provenance: Provenance) -> list[Path]:
        """Write the FK, and an SPK and a CK if there is anything for them."""
        paths = [path_for(".tf")]
        if provenance is _SCRATCH:  # Only the last version need be read back.
            paths[0].write_bytes(self.text(provenance).text().encode())
        else:
            self.text(provenance).write(paths[0])
        with self.draft.kernels(more=paths) as kernels, furnished(kernels):
            if self.origins or self.arcs:
                paths.append(path_for(".bsp"))
                with new_kernel(paths[-1], "SPK", "Origins and trajectories", provenance) as file:
                    for origin in self.origins:
                        write_origin(file, origin)
                    for body, name, arc in self.arcs:
                        write_arc(file, find_body(body), arc, name)
            if self.pointings:
                paths.append(path_for(".bc"))
                with new_kernel(
                    paths[-1], "CK", "Attitude of user-defined frames", provenance
                ) as file:
                    for pointing in self.pointings:
                        write_pointing(file, pointing)
        return paths

    @property
    def lowest_quality(self) -> Quality | None:
        names = [name for _, name, _ in self.arcs] + [pointing.name for pointing in self.pointings]
        return next(
            (q for q in QUALITIES if any(name.startswith(q.upper()) for name in names)), None
        )

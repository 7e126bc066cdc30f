"""Tell the caller's pool variables from ours, after it has loaded kernels on top of ours."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tracers_frames._caller import inspection
from tracers_frames._common.errors import KernelError
from tracers_frames._common.text_kernel import read_text_kernel
from tracers_frames._spice import pool
from tracers_frames._spice.pool import MARKER, Variables

# NAIF's kernels assign these the same values as ours do, so only a watch can tell who did.
_CONSTANTS = re.compile(rb"DELTET|BODY\d+")
# Watching every variable is slow. One stands for each frame, clock and instrument.
_DEFINITIONS = re.compile(rb"FRAME_-?\d+_NAME|SCLK_DATA_TYPE_|INS-?\d+_FOV_FRAME")
_APPENDED = (b"NAIF_BODY_", b"NAIF_SURFACE_")


class PoolWatch:
    """Notes what is assigned after `ours`, the whole pool with our kernels loaded."""

    def __init__(self, ours: Variables) -> None:
        self.ours = ours
        self._assigned: set[bytes] = set()
        self._agents: dict[bytes, list[bytes]] = defaultdict(list)
        for name in ours:
            if _CONSTANTS.match(name) or _DEFINITIONS.match(name):
                self._agents[_agent_of(name)].append(name)
        for agent, names in self._agents.items():
            inspection.watch(agent, names)

    def has_changed(self) -> bool:
        self._assigned |= set(filter(inspection.was_assigned, self._agents))
        return bool(self._assigned) or pool.read_all() != self.ours

    def restart(self, ours: Variables) -> None:
        self.ours = ours
        for agent in self._agents:
            inspection.was_assigned(agent)

    def close(self) -> None:
        for agent in self._agents:
            inspection.unwatch(agent)

    def callers_variables(self, before: Variables, texts: Iterable[bytes]) -> Variables:
        """Return the pool that the caller would have without us. It had `before` when we loaded,
        and has furnished the `texts` since."""
        now = pool.read_all()
        if MARKER not in now:
            return now
        furnished, replaced = _names_in(texts)
        # These were assigned without furnsh, so any variable of their kind may be the caller's.
        unexplained = self._assigned - {_agent_of(name) for name in furnished & self._watched()}
        variables = {}
        for name, value in now.items():
            ours = self.ours.get(name)
            is_appended = name.startswith(_APPENDED) or (name in furnished and name not in replaced)
            if ours and is_appended and (added := _appended(value, ours)):
                variables[name] = value[0], before.get(name, (b"", b""))[1] + added
            elif value != ours or name in furnished or _agent_of(name) in unexplained:
                variables[name] = value
            elif name in before:
                variables[name] = before[name]
        variables.pop(MARKER, None)
        return variables

    def _watched(self) -> set[bytes]:
        return {name for names in self._agents.values() for name in names}


def _agent_of(name: bytes) -> bytes:
    family = _CONSTANTS.match(name)
    return b"TRACERS_FRAMES_" + (family[0] if family else b"DEFINITIONS")


def _names_in(texts: Iterable[bytes]) -> tuple[set[bytes], set[bytes]]:
    """Return the variables that the kernels assign, and those that they assign with a plain =."""
    assigned: set[bytes] = set()
    replaced: set[bytes] = set()
    for path in texts:
        with suppress(KernelError):  # It has moved since.
            kernel = read_text_kernel(Path(os.fsdecode(path)))
            assigned |= {name.encode(errors="surrogateescape") for name in kernel.variables}
            replaced |= {name.encode(errors="surrogateescape") for name in kernel.replaced}
    return assigned, replaced


def _appended(value: tuple[bytes, bytes], ours: tuple[bytes, bytes]) -> bytes:
    """Return what += has put after our values."""
    return value[1][len(ours[1]) :] if value[0] == ours[0] and value[1].startswith(ours[1]) else b""

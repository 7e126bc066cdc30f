"""Where ground sites are, and which way is up there."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracers_frames._common.ellipsoid import at_height
from tracers_frames._common.types import FloatArray
from tracers_frames._data.sites import read_sites
from tracers_frames.coordinates import from_latitude


@dataclass(frozen=True, eq=False)
class Sites:
    names: list[str]
    up: FloatArray
    geo_km: FloatArray

    @classmethod
    def of(cls, given: Any, encoding: str | None = None) -> "Sites":
        """Take (lat, lon[, altitude]), rows of those, a mapping from names to them, a table or a
        path."""
        names, rows = read_sites(given, encoding)
        up = from_latitude(np.column_stack([np.ones(len(rows)), rows[:, :2]]))
        return cls(names, up, at_height(up, rows[:, 2]))

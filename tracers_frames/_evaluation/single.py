"""One vector at one time, without the arrays that the general path would make of them."""

from bisect import bisect_right
from dataclasses import dataclass

from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._evaluation.gaps import Request
from tracers_frames._ground.types import FloatArray
from tracers_frames._ground.windows import Windows


@dataclass(frozen=True)
class Lane:
    """Two frames, and the times at which SPICE answers and nothing is left to tell the user."""

    names: tuple[str, str]
    starts_et: list[float]
    stops_et: list[float]
    notices_given: int

    @classmethod
    def between(cls, request: Request, from_frame: str, to_frame: str) -> "Lane":
        source, target = map(request.catalog.frame, (from_frame, to_frame))
        chains, quiet = request.catalog.chains, Windows()
        if not chains.fixed_meeting(source, target):
            chain = chains.rotation(source, target)
            quiet = chain.windows - Windows.union(own for _, own in request.pending_notices(chain))
        return cls(
            (source.name, target.name),
            quiet.starts.tolist(),
            quiet.stops.tolist(),
            len(request.noticed),
        )

    def rotation(self, et: float) -> FloatArray | None:
        """Return None where the general path must answer. Needs a session."""
        place = bisect_right(self.starts_et, et)
        if not place or not et <= self.stops_et[place - 1]:
            return None
        try:
            return cyice.pxform_s(*self.names, et)
        except SpiceyError:
            return None

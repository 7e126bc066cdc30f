"""A short cut for one vector at one time, which makes no arrays of them."""

from bisect import bisect_right

from spiceypy import cyice
from spiceypy.utils.exceptions import SpiceyError

from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._exact.coverage import Request


class FramePair:
    """Two frames, and the times at which they have data and call for no further warning."""

    def __init__(self, request: Request, from_frame: str, to_frame: str) -> None:
        source, target = map(request.catalog.frame, (from_frame, to_frame))
        chains, quiet = request.catalog.chains, Windows()
        if not chains.fixed_meeting(source, target):
            chain = chains.rotation(source, target)
            quiet = chain.windows - request.windows_awaiting_notice(chain)
        self._names = source.name, target.name
        self._starts_et, self._stops_et = quiet.starts.tolist(), quiet.stops.tolist()
        self.leap_seconds = request.catalog.leap_seconds
        self.notice_count = len(request.notices_given)

    def pxform(self, et: float) -> FloatArray | None:
        """Return None where the path for arrays must answer. The kernels must be loaded."""
        place = bisect_right(self._starts_et, et)
        if not place or not et <= self._stops_et[place - 1]:
            return None
        try:
            return cyice.pxform_s(*self._names, et)
        except SpiceyError:
            return None

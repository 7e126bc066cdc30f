"""An open load list. This is how other layers reach the kernels behind a KernelSet."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from tracers_frames._evaluation.gaps import Request
from tracers_frames._evaluation.single import Lane
from tracers_frames._ground.errors import KernelError, UnknownNameError
from tracers_frames._ground.time.single import single_et
from tracers_frames._ground.time.time import as_time, to_et
from tracers_frames._ground.types import FloatArray, Gaps
from tracers_frames._spice import loading
from tracers_frames._spice.catalog import Catalog, catalog_of
from tracers_frames._spice.frame_info import EARTH, FrameInfo, find_body
from tracers_frames._spice.kernel_files import LoadList
from tracers_frames._spice.links import Chain


class Engine:
    def __init__(self, load_list: LoadList) -> None:
        self.load_list = load_list
        self._catalog: Catalog | None = catalog_of(load_list)
        self._noticed: set[str] = set()
        self._lanes: dict[tuple[str, str], Lane] = {}
        try:
            with self.request() as request:
                _ = request.catalog.chains  # A damaged kernel is reported now, not at first use.
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._catalog = None
        loading.release(self.load_list)

    @contextmanager
    def request(self, gaps: Gaps = "raise") -> Iterator[Request]:
        """Hold SPICE with these kernels loaded. Requests nest at no cost."""
        catalog = self._open_catalog()
        with loading.session(catalog.load_list):
            yield Request(catalog, gaps, self._noticed)

    def single_rotation(
        self, time: Any, from_frame: str, to_frame: str, gaps: Gaps
    ) -> FloatArray | None:
        """Return the matrix for one plain time, or None if the general path must answer."""
        if gaps not in ("raise", "nan") or not type(from_frame) is type(to_frame) is str:
            return None
        catalog, lane = self._open_catalog(), self._lanes.get((from_frame, to_frame))
        if lane is None or lane.notices_given != len(self._noticed):
            with self.request() as request:
                lane = self._lanes[from_frame, to_frame] = Lane.between(
                    request, from_frame, to_frame
                )
                _ = catalog.leap_seconds
        et = single_et(time, catalog.leap_seconds)
        return None if et is None else loading.call(catalog.load_list, lane.rotation, et)

    def shown(self) -> AbstractContextManager[None]:
        return loading.session(self._open_catalog().load_list, shown=True)

    def _open_catalog(self) -> Catalog:
        if self._catalog is None:
            raise KernelError("This KernelSet is closed. Open a new one.")
        return self._catalog

    def et(self, times: Any) -> FloatArray:
        with self.request() as request:
            return to_et(as_time(times), request.catalog.leap_seconds)

    def frame(self, name: str) -> FrameInfo:
        with self.request() as request:
            return request.catalog.frame(name)

    def chain(self, name: str, relative_to: str = "GEI2000") -> Chain:
        """Return the chain of a frame's rotation, or of a body's position."""
        with self.request() as request:
            catalog = request.catalog
            reference = catalog.frame(relative_to)
            try:
                frame = catalog.frame(name)
            except UnknownNameError as unknown_frame:
                try:
                    body = find_body(name)
                except UnknownNameError:
                    raise unknown_frame from None
                return catalog.chains.position(body, EARTH, reference)
            return catalog.chains.rotation(frame, reference)

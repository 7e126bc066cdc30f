"""Mask times by the kernels' coverage, since one time without data fails a whole SPICE call."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import spiceypy

from tracers_frames._common.errors import CoverageError, InputError
from tracers_frames._common.intervals import describe_windows, to_intervals
from tracers_frames._common.mission import EVERY_SATELLITE, SATELLITES
from tracers_frames._common.time.time import et_to_text
from tracers_frames._common.types import GAPS, BoolArray, FloatArray, Gaps, IntArray
from tracers_frames._common.windows import Windows
from tracers_frames._exact.notices import describe_link, notices_of
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.chains import TOO_DEEP
from tracers_frames._spice.frame_info import FrameInfo, body_name
from tracers_frames._spice.links import Chain, Link

_BATCH_ROWS = 16384
_log = logging.getLogger("tracers_frames")


class RequiredData(NamedTuple):
    """The data that one kind of SPICE call needs, how errors name it, and its result's shape."""

    chain: Chain
    subject: str
    frame: str
    item_shape: tuple[int, ...]


class Batch(NamedTuple):
    """Rows of the flattened times, and their distinct ETs. `et[repeats]` has one for each row."""

    rows: slice | IntArray
    et: FloatArray
    repeats: slice | IntArray


@dataclass
class Request:
    """One call's loaded kernels, what it does in their gaps, and the warnings already given."""

    catalog: Catalog
    gaps: Gaps = "raise"
    notices_given: set[str] = field(default_factory=set)
    is_quiet: bool = False

    def __post_init__(self) -> None:
        if self.gaps not in GAPS:
            raise InputError(f'gaps must be "raise" or "fill", not {self.gaps!r}.')

    def covered_batches(self, et: FloatArray, need: RequiredData) -> Iterator[Batch]:
        """Yield the covered times in rising order, in which SPICE finds its records quickest."""
        covered = self.coverage_mask(et, need.chain, need.subject, need.frame).reshape(-1)
        et = et.reshape(-1)
        if covered.all() and (et[1:] > et[:-1]).all():
            for start in range(0, et.size, _BATCH_ROWS):
                span = slice(start, start + _BATCH_ROWS)
                yield Batch(span, np.ascontiguousarray(et[span]), slice(None))
            return
        order = np.flatnonzero(covered)
        order = order[np.argsort(et[order])]
        for start in range(0, order.size, _BATCH_ROWS):
            rows = order[start : start + _BATCH_ROWS]
            is_new = np.append(True, np.diff(et[rows]) > 0)
            yield Batch(rows, et[rows[is_new]], np.cumsum(is_new) - 1)

    def coverage_mask(self, et: FloatArray, chain: Chain, subject: str, frame: str) -> BoolArray:
        """Return which times have data. With gaps="raise", any other is a CoverageError."""
        covered = chain.windows.contains(et)
        if self.gaps == "raise" and not covered.all():
            uncovered = ~covered & ~np.isnan(et)
            if uncovered.any():
                raise self.coverage_error(et, uncovered, chain, subject, frame)
        elif not covered.all():
            for obstacle in (text for text in chain.obstacles if TOO_DEEP in text):
                self.notice_once(obstacle)
        self.notice(et, chain)
        return covered

    def notice(self, et: FloatArray, chain: Chain) -> None:
        """Say, once for each set, what a user of these times should know."""
        for text, windows in self._pending_notices(chain):
            if windows.contains(et).any():
                self.notice_once(text)
        if not self.is_quiet:
            self._notice_jumps(et, chain)

    def notice_once(self, text: str) -> None:
        if text not in self.notices_given and not self.is_quiet:
            self.notices_given.add(text)
            _log.warning("%s", text)

    def windows_awaiting_notice(self, chain: Chain) -> Windows:
        """Return the times that call for a warning which has not been given yet."""
        return Windows.union(windows for _, windows in self._pending_notices(chain))

    def _pending_notices(self, chain: Chain) -> list[tuple[str, Windows]]:
        """Return the notices not yet given, with the times that call for each."""
        links = () if self.is_quiet else chain.links
        found = [each for link in links for each in notices_of(link, self.catalog)]
        return [(text, windows) for text, windows in found if text not in self.notices_given]

    def _notice_jumps(self, et: FloatArray, chain: Chain) -> None:
        """Say where a body's orientation passes from one file to another that disagrees."""
        for link in (link for link in chain.links if link.kind == "PCK" and et.size > 1):
            for change_et in link.file_changes_et:
                label = f"{link.name} at {change_et}"
                if label in self.notices_given or not np.fmin.reduce(
                    et, None
                ) <= change_et < np.fmax.reduce(et, None):
                    continue
                self.notices_given.add(label)
                before, after = (
                    spiceypy.pxform(link.name, "J2000", change_et + s) for s in (-1e-6, 1e-6)
                )
                if (jump_arcsec := np.degrees(spiceypy.raxisa(before.T @ after)[1]) * 3600) > 0.1:
                    _log.warning(
                        "%s jumps by %.3g arcsec at %s UTC, where one kernel gives way to another.",
                        *(describe_link(link), jump_arcsec, et_to_text(change_et, 0)),
                    )

    def coverage_error(
        self, et: FloatArray, uncovered: BoolArray, chain: Chain, subject: str, frame: str
    ) -> CoverageError:
        outside_et = et[uncovered]
        missing = [link for link in chain.links if not link.windows.contains(outside_et).all()]
        first_et = float(outside_et[0])
        lines = [
            f"{subject} has no data for {outside_et.size} of {et.size} rows, "
            f"first at {et_to_text(first_et, 6)} UTC."
        ]
        for link in missing:
            covers = describe_windows(link.windows, first_et)
            lines.append(f"  Missing: {describe_link(link)}, which covers {covers}.")
        if chain.windows and len(missing) != 1:
            lines.append(f"  Together they cover {describe_windows(chain.windows, first_et)}.")
        remedies = dict.fromkeys(_remedy(link) for link in missing)
        lines += [f"  {sentence}" for sentence in (*chain.obstacles, *remedies)]
        if chain.windows:
            lines.append('  To blank these rows instead, pass gaps="fill" (--gaps fill).')
        return CoverageError(
            "\n".join(lines),
            frame,
            [link.name for link in missing],
            uncovered,
            to_intervals(chain.windows, self.catalog.leap_seconds),
        )


def rotation_need(
    request: Request, one: FrameInfo, other: FrameInfo, rates: bool = False
) -> RequiredData:
    chains = request.catalog.chains
    chain = chains.rotation(one, other, rates=rates)
    # Errors carry the frame whose coverage is the shorter.
    limited = min(one, other, key=lambda frame: chains.to_inertial(frame).windows.duration_s)
    return RequiredData(
        chain, f"{one.name} to {other.name}", limited.name, (6, 6) if rates else (3, 3)
    )


def position_need(
    request: Request, body: int, observer: int, frame: FrameInfo, rates: bool = False
) -> RequiredData:
    chain = request.catalog.chains.position(body, observer, frame, rates)
    subject = f"{body_name(body)} from {body_name(observer)} in {frame.name}"
    return RequiredData(chain, subject, frame.name, (6,) if rates else (3,))


def _remedy(link: Link) -> str:
    satellite, _, part = link.name.partition("_")
    load = "and load the tree (--kernels OUT, or KernelSet(OUT))."
    instead = (
        f"or `tf.from_files` in Python. To keep it, pass that to `tracers-frames build OUT` {load}"
    )
    if link.name == "MAG":
        return "MAG ends where the IGRF model does; a newer one goes in with `build --igrf FILE`."
    if link.name == "ITRF93":
        return "Load an Earth orientation kernel (binary PCK) from NAIF that covers these times."
    if link.kind == "SPK" and link.name == "TRACERS_STACK_TS2":
        return "Give ts2_origin_m under [stack] in a mission file (`build --mission FILE`), " + load
    if satellite not in EVERY_SATELLITE and link.kind == "SPK" and spiceypy.namfrm(link.name):
        return (
            f"Place the origin of {link.name} in its frame file, with origin_m or "
            "centre_of_mass_m, or load an SPK for it."
        )
    if satellite not in EVERY_SATELLITE:
        return f"Load a kernel for {link.name} that covers these times."
    if part == "GNC":
        return "Give centre_of_mass_m in a mission file (`build --mission FILE`), " + load
    if part in ("", "FIELD"):
        return f"Give its orbit with --ephemeris {satellite}=FILE, {instead}"
    if link.kind == "SPK":
        return f"Load a structures SPK that places {link.name}."
    return (
        f"Give its attitude with --attitude {satellite}=FILE"
        + f" (or --nominal-spin {satellite} for a model)" * (satellite in SATELLITES)
        + f", {instead}"
    )

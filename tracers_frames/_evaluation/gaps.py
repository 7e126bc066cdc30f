"""What happens at times without data, and the notice that data is modelled."""

import logging
from dataclasses import dataclass, field

import numpy as np
import spiceypy

from tracers_frames._evaluation.intervals import describe_windows, to_intervals
from tracers_frames._ground.errors import CoverageError, InputError
from tracers_frames._ground.mission import SATELLITES
from tracers_frames._ground.time.time import et_to_text
from tracers_frames._ground.types import BoolArray, FloatArray, Gaps
from tracers_frames._ground.windows import Windows
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.chains import ASSUMED_ORIGIN, TOO_DEEP
from tracers_frames._spice.frame_info import body_name
from tracers_frames._spice.links import Chain, Link

_log = logging.getLogger("tracers_frames")


@dataclass
class Request:
    """One call's setting: its kernels, its gap rule, and the notices already given."""

    catalog: Catalog
    gaps: Gaps = "raise"
    noticed: set[str] = field(default_factory=set)
    is_quiet: bool = False

    def __post_init__(self) -> None:
        if self.gaps not in ("raise", "nan"):
            raise InputError(f'gaps must be "raise" or "nan", not {self.gaps!r}.')

    def admit(self, et: FloatArray, chain: Chain, subject: str, frame: str) -> BoolArray:
        """Return which times can be evaluated, after applying the gap rule to the others."""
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
        for text, windows in self.pending_notices(chain):
            if windows.contains(et).any():
                self.notice_once(text)
        if not self.is_quiet:
            self._notice_jumps(et, chain)

    def notice_once(self, text: str) -> None:
        if text not in self.noticed and not self.is_quiet:
            self.noticed.add(text)
            _log.warning("%s", text)

    def pending_notices(self, chain: Chain) -> list[tuple[str, Windows]]:
        """Return the notices not yet given, with the times that call for each."""
        links = () if self.is_quiet else chain.links
        found = [each for link in links for each in _notices_of(link, self.catalog)]
        return [(text, windows) for text, windows in found if text not in self.noticed]

    def _notice_jumps(self, et: FloatArray, chain: Chain) -> None:
        """Say where a body's orientation passes from one file to another that disagrees."""
        for link in (link for link in chain.links if link.kind == "PCK" and et.size > 1):
            for change_et in link.file_changes_et:
                label = f"{link.name} at {change_et}"
                if label in self.noticed or not np.fmin.reduce(
                    et, None
                ) <= change_et < np.fmax.reduce(et, None):
                    continue
                self.noticed.add(label)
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
            lines.append('  To blank these rows instead, pass gaps="nan" (--gaps fill).')
        return CoverageError(
            "\n".join(lines),
            frame,
            [link.name for link in missing],
            uncovered,
            to_intervals(chain.windows, self.catalog.leap_seconds),
        )


def _notices_of(link: Link, catalog: Catalog) -> list[tuple[str, Windows]]:
    if link in catalog.notices:
        return catalog.notices[link]
    found = []
    if link.modelled_windows:
        name = next(s.name for s in link.segments if s.quality == "modelled").partition(":")[2]
        found.append(
            (f"{describe_link(link)} is modelled, not measured:{name}.", link.modelled_windows)
        )
    if link.segments and (last := link.segments[-1]).name == ASSUMED_ORIGIN:
        text = (
            f"The origin of {link.name} is not given, so it is taken to be that of "
            f"{body_name(last.centre)}. Points are off by the distance between the two. Place it "
            "in the frame file, with origin_m and origin_axes or with a vehicle of its own."
        )
        found.append((text, link.windows))
    by_rates = link.grouped(lambda segment: segment.has_rates)
    if False in by_rates:
        pairs = zip(link.segments, link.segment_windows, strict=True)
        text = (
            f"In {describe_link(link)}, a segment without angular velocity lies over one that has "
            "it. "
            "SPICE answers from either, by what it was asked before. Load only one of the two."
        )
        mixed = by_rates[False] & Windows.union(own for segment, own in pairs if segment.has_rates)
        found += [(text, mixed)] if mixed else []
    satellite, _, part = link.name.partition(" ")[0].partition("_")
    # Release 0.1 stored TSB relative to J2000, so another's attitude does not carry it along.
    is_absolute = (
        link.grouped(lambda s: s.quality is not None and s.frame_code == 1) if part == "TSB" else {}
    )
    if satellite in SATELLITES and True in is_absolute:
        body = catalog.frame(f"{satellite}_TSCS")
        others = catalog.chains.link("CK", body.class_id, body.name).windows_of_quality(None)
        text = (
            f"{satellite}_TSB and {satellite}_TSS keep the tree's attitude, and do not follow the "
            "CK that is loaded over it. Add that CK to the tree: build --attitude "
            f"{satellite}=FILE."
        )
        found += [(text, stale)] if (stale := others & is_absolute[True]) else []
    catalog.notices[link] = found
    return found


def describe_link(link: Link) -> str:
    if link.kind == "SPK":
        return f"the position of {link.name} (SPK)"
    if link.name.endswith("_FIELD"):
        return f"the field direction {link.name} (CK)"
    return f"the orientation of {link.name} ({link.kind})"


def _remedy(link: Link) -> str:
    satellite, _, part = link.name.partition("_")
    load = "and load the tree (--kernels OUT, or KernelSet(OUT))."
    if link.name == "MAG":
        return "MAG ends where the IGRF model does; a newer one goes in with `build --igrf FILE`."
    if link.name == "ITRF93":
        return "Load an Earth orientation kernel (binary PCK) from NAIF that covers these times."
    if link.kind == "SPK" and link.name == "TRACERS_STACK_TS2":
        return "Give ts2_origin_m under [stack] in a mission file (`build --mission FILE`), " + load
    if satellite not in SATELLITES and link.kind == "SPK" and spiceypy.namfrm(link.name):
        return (
            f"Place the origin of {link.name} in its frame file, with origin_m or "
            "centre_of_mass_m, or load an SPK for it."
        )
    if satellite not in SATELLITES:
        return f"Load a kernel for {link.name} that covers these times."
    if part == "GNC":
        return "Give centre_of_mass_m in a mission file (`build --mission FILE`), " + load
    if part in ("", "FIELD"):
        return f"Run `tracers-frames build OUT --ephemeris {satellite}=FILE` {load}"
    if link.kind == "SPK":
        return f"Load a structures SPK that places {link.name}."
    return (
        f"Run `tracers-frames build OUT --attitude {satellite}=FILE` "
        f"(or --nominal-spin {satellite} for a model) {load}"
    )

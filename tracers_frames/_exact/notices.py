"""What a user should hear about the data behind an answer, such as that it is modelled."""

from tracers_frames._common.mission import SATELLITES
from tracers_frames._common.windows import Windows
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.chains import ASSUMED_ORIGIN
from tracers_frames._spice.frame_info import body_name
from tracers_frames._spice.links import Link


def notices_of(link: Link, catalog: Catalog) -> list[tuple[str, Windows]]:
    """Return each warning about a link, with the times at which it applies."""
    if link in catalog.notices:
        return catalog.notices[link]
    found = []
    if link.modelled_windows:
        pairs = zip(link.segments, link.winning_windows, strict=True)
        in_force = (s for s, windows in pairs if s.quality == "modelled" and windows)
        name = next(in_force).name.partition(":")[2]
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
        mixed = by_rates[False] & Windows.union(
            windows for segment, windows in pairs if segment.has_rates
        )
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

"""Coverage with the quality of the data behind it, for the terminal and for plots."""

from tracers_frames._common.mission import EVERY_SATELLITE, OTHER_MISSION, SATELLITES
from tracers_frames._common.types import QUALITIES
from tracers_frames._common.windows import ALWAYS, Windows
from tracers_frames._spice.catalog import Catalog
from tracers_frames._spice.links import Chain
from tracers_frames._spice.sources import join_touching

UNLABELLED = "covered"
_PARTS = ("", "_NEC", "_VNB", "_FAC", "_FVC", "_TFS", "_TSCS", "_TSB", "_TSS")
_EARTH_ROWS = ("GEO", "GSE", "MAG", "GSM", "SM")


def usual_rows(catalog: Catalog) -> list[str]:
    """Return the frames to show when none is named. SC's are among them if it has data."""
    has_other = any(catalog.chain(OTHER_MISSION + part).windows for part in ("", "_TSCS"))
    satellites = EVERY_SATELLITE if has_other else SATELLITES
    return [*_EARTH_ROWS, *(satellite + part for satellite in satellites for part in _PARTS)]


def quality_windows(chain: Chain) -> dict[str, Windows]:
    """Split a chain's coverage by the lowest quality in it. Its kernels must be loaded."""
    rest, split = chain.windows, {}
    for quality in QUALITIES:
        windows = join_touching([link.windows_of_quality(quality) for link in chain.links]) & rest
        split[str(quality)], rest = windows, rest - windows
    return {label: w for label, w in {**split, UNLABELLED: rest.longer_than(0)}.items() if w}


def span_to_show(rows: dict[str, dict[str, Windows]]) -> tuple[float, float]:
    """Return the span of the rows that cover least: the satellites', if they have data."""
    covered = [whole for split in rows.values() if (whole := Windows.union(split.values()))]
    brief = [windows for windows in covered if windows.duration_s < 20 * 365 * 86400]
    shown = Windows.union(brief) or min(covered, key=lambda w: w.duration_s, default=ALWAYS)
    return float(shown.starts[0]), float(max(shown.stops[-1], shown.starts[0] + 1))

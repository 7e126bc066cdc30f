"""Which of a file's vectors are copies of one quantity, and which rows they share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from tracers_frames._common.labels.label import parse_name
from tracers_frames._common.labels.words import QUANTITIES, words_of
from tracers_frames._common.types import FloatArray
from tracers_frames._crosscheck.copies import Copy
from tracers_frames._data.naming import without_satellite

# A model can be as long as the field that it models, and is another quantity all the same.
_QUALIFIER = re.compile("igrf|chaos|model|delta|resid|pred|smooth|raw")
_FEWEST_ROWS = 10
# Of the RMS length. More scatter than this is a disagreement.
_MOST_SCATTER = 0.05


@dataclass(frozen=True, eq=False)
class Match:
    """Two copies at the same times. `rounding` bounds the error of their difference."""

    copies: tuple[Copy, Copy]
    et: FloatArray
    vectors: tuple[FloatArray, FloatArray]
    rounding: FloatArray

    @property
    def names(self) -> tuple[str, str]:
        return self.copies[0].name, self.copies[1].name

    @property
    def unit(self) -> str | None:
        return self.copies[0].unit or self.copies[1].unit

    @cached_property
    def lengths(self) -> FloatArray:
        return np.array([np.sqrt(np.einsum("ij,ij->i", rows, rows)) for rows in self.vectors])

    @cached_property
    def noise(self) -> float:
        """Bound the noise that the copies do not share, by lengths, which no rotation changes."""
        if self.et.size < 3 * _FEWEST_ROWS:
            return 0.0
        excess = self.lengths[1] - self.lengths[0]
        sigma = 1.48 * min(np.median(np.abs(excess)), np.median(np.abs(np.diff(excess))) / 2**0.5)
        is_slight = 7 * sigma < _MOST_SCATTER * np.sqrt(np.mean(self.lengths**2))
        return 7 * float(sigma) if is_slight else 0.0


def matches(copies: Sequence[Copy]) -> list[Match]:
    """Pair the vectors that have one name but for the frame, or else the very same lengths."""
    found = []
    for one, other in combinations(copies, 2):
        is_same_frame = (one.frames or one.label) == (other.frames or other.label)
        if (
            (is_same_frame and one.is_angular == other.is_angular)
            or len({one.unit, other.unit} - {None}) > 1
            or len({one.satellite, other.satellite} - {None}) > 1
        ):
            continue
        if _keys(one) & _keys(other) or one.name in other.twins or other.name in one.twins:
            found.append(_aligned(one, other))
        elif (
            _qualifiers(one) == _qualifiers(other)
            and _has_same_lengths(_aligned(one, other, 200))  # Most fail this, at little cost.
            and _has_same_lengths(match := _aligned(one, other))
        ):
            found.append(match)
    return found


def _qualifiers(copy: Copy) -> set[str]:
    return set(_QUALIFIER.findall(copy.title.lower()))


def _keys(copy: Copy) -> set[tuple[str, ...]]:
    """Return the name's words without its frame's. A sensor's word may mean either."""
    stem = parse_name(re.sub(r"[(\[].*", "", copy.title)).stem
    words = [QUANTITIES.get(word, word) for word in stem if word not in ("ts1", "ts2", "xyz")]
    bare = list(words)
    for word in words_of(without_satellite(copy.label)):
        if word in bare:
            del bare[len(bare) - 1 - bare[::-1].index(word)]
    # Columns such as x_gse name nothing but the frame, and hold a position.
    nameless = ["r"] if copy.unit == "km" else []
    return {tuple(sorted(each or nameless)) for each in (words, bare)}


def _aligned(one: Copy, other: Copy, most_rows: int | None = None) -> Match:
    """Take the rows of the sparser copy, and interpolate the other only if they share no times."""
    sparse, dense = sorted((one, other), key=lambda copy: copy.et.size)
    rows = slice(None, None, 1 + sparse.et.size // most_rows if most_rows else 1)
    et, vectors = sparse.et[rows], sparse.vectors[rows]
    if np.array_equal(one.et, other.et) or not et.size:
        others, error = dense.vectors[rows][: et.size], dense.rounding[rows][: et.size]
    else:
        others, error = dense.at(et)
        is_row = np.isin(et.round(5), dense.et.round(5))
        if is_row.sum() >= max(_FEWEST_ROWS, et.size / 10):
            others[~is_row] = np.nan
    kept = ~np.isnan(vectors[:, 0] + others[:, 0])
    both = (vectors[kept], others[kept]) if sparse is one else (others[kept], vectors[kept])
    return Match((one, other), et[kept], both, (sparse.rounding[rows] + error)[kept])


def _has_same_lengths(match: Match) -> bool:
    """Lengths that hardly vary, as those of unit vectors, are no witness."""
    if match.et.size < _FEWEST_ROWS:
        return False
    one, other = match.lengths
    allowed = match.rounding + 1e-6 * one
    is_telling = np.std(one) > 20 * np.median(allowed)
    return bool(is_telling and np.mean(np.abs(one - other) <= allowed) > 0.999)

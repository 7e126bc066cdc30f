"""Convert one series of a CDF block by block, whatever the output's format."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tracers_frames._common.errors import CoverageError, InputError
from tracers_frames._convert.conversion import Conversion
from tracers_frames._data.cdf.series import CdfSeries, Piece
from tracers_frames._data.naming import name_in_frame, swap_frame
from tracers_frames._data.record import Rules
from tracers_frames._data.selection import Selection


@dataclass(frozen=True)
class SeriesJob:
    """The conversion of one series."""

    conversion: Conversion
    series: CdfSeries
    rules: Rules
    selection: Selection

    def converted(self, most_rows: int, timed: bool) -> Iterator[tuple[Piece, list[np.ndarray]]]:
        """Yield each block, with its rows in each target frame."""
        conversion, series = self.conversion, self.series
        for piece in series.pieces(self.rules, most_rows, self.selection, timed):
            samples = piece.samples
            if not len(samples.rows):
                width = 3 if conversion.derived[0] else len(self.rules.order)
                yield piece, [np.empty((0, width))] * len(conversion.targets)
                continue
            conversion.hint_if_slow(samples, (piece.stop - piece.first) / series.count)
            try:
                results = conversion.apply(samples)
            except (CoverageError, InputError) as error:
                if not str(error).startswith(series.where):
                    error.args = (f"{series.where}{self._record(piece, error.index)}: {error}",)
                raise
            if not series.inner:
                conversion.warn_of_coarse_times(samples, series.where)
            yield piece, results
        self.selection.require_rows(series.where)
        conversion.conclude(self.rules)
        self.selection.warn_of_flags(series.where, conversion.rows)

    def _record(self, piece: Piece, row: int | None) -> str:
        if row is None:
            return ""
        row = row if piece.kept is None else int(piece.kept[row])
        return f", record {piece.first + row // math.prod(self.series.inner) + 1}"


def new_name(name: str, source: str, target: str, conversion: Conversion) -> str:
    changes_form = conversion.to_coordinates != conversion.from_coordinates
    if source == target and changes_form and swap_frame(name, source, target):
        return f"{name}_{conversion.to_coordinates}"
    suffix = (
        f"_{conversion.to_coordinates}"
        if changes_form and conversion.to_coordinates != "cartesian"
        else ""
    )
    return name_in_frame(name, source, target) + suffix

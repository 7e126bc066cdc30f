"""A whole series in memory, with the place of each row in its file."""

from dataclasses import dataclass

import numpy as np

from tracers_frames._common.types import FloatArray, IntArray


@dataclass(frozen=True)
class TimedRows:
    """A whole table in memory. `places` are line or record numbers, for messages."""

    source: str
    et: FloatArray
    values: FloatArray
    places: IntArray
    place_word: str = "line"

    def where(self, row: int) -> str:
        return f"{self.source}, {self.place_word} {self.places[row]}"

    def taken(self, rows: np.ndarray | slice) -> "TimedRows":
        parts = self.et[rows], self.values[rows], self.places[rows]
        return TimedRows(self.source, *parts, self.place_word)

    def with_values(self, values: FloatArray) -> "TimedRows":
        return TimedRows(self.source, self.et, values, self.places, self.place_word)

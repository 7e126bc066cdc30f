"""Type names shared across the package."""

import os
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
# Arrays with a value for each row, by column name.
Columns: TypeAlias = dict[str, np.ndarray]
PathLike: TypeAlias = str | os.PathLike[str]
# Outside coverage, raise an error or blank the row. "nan" is the former name of "fill".
Gaps: TypeAlias = Literal["raise", "fill", "nan"]
Quality: TypeAlias = Literal["modelled", "predicted", "measured"]

GAPS: tuple[Gaps, ...] = get_args(Gaps)
# Lowest priority first, which is the order in which SPICE must load them.
QUALITIES: tuple[Quality, ...] = ("modelled", "predicted", "measured")

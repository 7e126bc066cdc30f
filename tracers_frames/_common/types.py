"""Type names shared across the package."""

import os
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
# Arrays with a value for each row, by column name.
Columns: TypeAlias = dict[str, np.ndarray]
PathLike: TypeAlias = str | os.PathLike[str]
Gaps: TypeAlias = Literal["raise", "nan"]
Quality: TypeAlias = Literal["modelled", "predicted", "measured"]

# Lowest priority first, which is the order in which SPICE must load them.
QUALITIES: tuple[Quality, ...] = ("modelled", "predicted", "measured")

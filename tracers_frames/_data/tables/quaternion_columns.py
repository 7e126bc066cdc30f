"""Find and check a table's quaternions."""

import numpy as np

from tracers_frames._common.arrays import dot, unit
from tracers_frames._common.errors import InputError
from tracers_frames._common.labels.groups import groups_of
from tracers_frames._common.types import BoolArray, FloatArray
from tracers_frames._data.series import same_values
from tracers_frames._data.tables.table import Table
from tracers_frames._data.timed_rows import TimedRows

_PREFIX = "(q|quat|quaternion)"
ORDER_REMEDY = "Pass --quaternion-order scalar-first or scalar-last"
_UNIT_TOLERANCE = 1e-2


def find(table: Table, order: str | None) -> list[int]:
    """Return the four columns, the scalar's first. `order` counts if the names are silent."""
    if order not in (None, "scalar-first", "scalar-last"):
        raise InputError(f"The quaternion order is scalar-first or scalar-last, not {order!r}.")
    named = [g for g in groups_of(table.names, "scalar-first") if g.labels[1].quantity == "q"]
    if len(named) > 1:
        raise InputError(f"{table.source} has several quaternions. Keep one. {table.listing()}")
    if named:
        return list(named[0].places)
    columns = table.find(*(_PREFIX + n for n in "0123")) or table.find(
        *(_PREFIX + n for n in "1234")
    )
    if not table.has_header and len(numbers := table.number_columns()) in (4, 7):
        columns = numbers[:4]
    if columns is None:
        raise InputError(f"{table.source} needs the columns time,qw,qx,qy,qz. {table.listing()}")
    if order is None:
        raise InputError(
            f"{table.source}: the columns {', '.join(table.names[n] for n in columns)} leave open "
            f"which is the scalar. {ORDER_REMEDY}, or name them qw, qx, qy, qz."
        )
    return columns if order == "scalar-first" else [columns[3], *columns[:3]]


def unit_quaternions(rows: TimedRows) -> FloatArray:
    """Return the first four columns, normalised."""
    lengths = np.linalg.norm(rows.values[:, :4], axis=1)
    if (far := np.abs(lengths - 1) > _UNIT_TOLERANCE).any():
        raise InputError(
            f"{rows.where(int(np.argmax(far)))}: the quaternion has length {lengths[far][0]:.6g}, "
            "far from unit length. Check the columns, or remove the row."
        )
    return unit(rows.values[:, :4])


def same_attitude(one: FloatArray, other: FloatArray) -> BoolArray:
    """Compare rows that begin with a quaternion, whose sign means nothing."""
    sign = np.where(dot(one[:, :4], other[:, :4]) < 0, -1.0, 1.0)[:, None]
    aligned = np.hstack([other[:, :4] * sign, other[:, 4:]])
    return same_values(one, aligned)

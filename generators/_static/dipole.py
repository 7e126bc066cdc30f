"""The GEO-to-MAG rotation, tabulated from the IGRF dipole."""

import numpy as np

from tracers_frames._common import quaternions as _quaternions
from tracers_frames._common.arrays import triad
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._igrf.model import FieldModel
from tracers_frames.generators._inputs.attitude_series import derived_rates
from tracers_frames.generators._writers.ck import Pointing

# Earth orientation data begins in this year.
_FIRST_DATE = "1962-01-01"
_KNOTS_PER_EPOCH = 60


def dipole_pointing(model: FieldModel, ck_id: int) -> Pointing:
    """Tabulate about monthly, with a knot at each epoch, where the pole's drift changes."""
    first_et = float(Time(_FIRST_DATE).et)
    if model.epochs_et[-1] <= first_et:
        raise InputError(f"{model.path} ends before {_FIRST_DATE}. Give a newer IGRF file.")
    edges = np.unique(np.maximum(model.epochs_et, first_et))
    between = np.linspace(edges[:-1], edges[1:], _KNOTS_PER_EPOCH, endpoint=False)[1:]
    et = np.union1d(edges, np.round(between))
    # With Y along Z_GEO x Z, X leans away from the geographic pole.
    axes = triad(model.dipole_axis(et), np.array([0.0, 0.0, -1.0]))
    quaternions = _quaternions.from_axes(axes)
    rates = derived_rates(et, quaternions)
    return Pointing(ck_id, f"{model.name} dipole"[:40], et, quaternions, rates, parent="ITRF93")

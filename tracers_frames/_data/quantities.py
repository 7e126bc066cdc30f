"""What a job wants of users' rows: their form and their units."""

from dataclasses import dataclass, replace

from tracers_frames._common.labels.groups import ANGLE_PLACES


@dataclass(frozen=True)
class Quantity:
    """`form` names the components, and `units` are those that each is wanted in; None keeps the
    data's own, which must then be one for all such components. `assumes_km` marks points whose
    unit the user did not give."""

    what: str
    form: str = "cartesian"
    units: tuple[str | None, ...] = (None, None, None)
    keeps_length: bool = True
    assumes_km: bool = False

    @property
    def wanted_units(self) -> list[str | None]:
        """The unit that each component is taken to have if it states none, where that matters."""
        return [unit or ("km" if self.assumes_km else None) for unit in self.units]

    def in_unit(self, unit: str | None) -> "Quantity":
        return replace(self, units=tuple(wanted or unit for wanted in self.units))


def quantity_in_form(what: str, form: str, width: int = 3) -> Quantity:
    angles = ANGLE_PLACES.get(form, ())
    return Quantity(what, form, tuple("deg" if place in angles else None for place in range(width)))


VECTORS, POINTS = Quantity("vectors"), Quantity("points")
PLANAR = Quantity("vectors", "planar", (None, None))
FIELD_NT = Quantity("field", units=("nT",) * 3, keeps_length=False)
ELECTRIC_MV_M = Quantity("electric field", units=("mV/m",) * 3, keeps_length=False)
TWO_AXES_MV_M = Quantity("electric field", "planar", ("mV/m",) * 2)
STATES = Quantity("states", "state", ("km",) * 3 + ("km/s",) * 3)
TENSORS = Quantity("tensors", "tensor", (None,) * 9)

"""The options of `convert` that derive a field, and the magnetometer file that they may need."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tracers_frames._common.errors import InputError
from tracers_frames._common.hashes import file_sha256
from tracers_frames._common.time.durations import as_duration
from tracers_frames._common.types import PathLike
from tracers_frames._data.naming import satellite_in
from tracers_frames._data.quantities import FIELD_NT
from tracers_frames._data.selection import Selection
from tracers_frames._fields import derivations
from tracers_frames._fields.derivations import Derivation
from tracers_frames._fields.measured import MeasuredField, as_read_in_nt
from tracers_frames._from_files import InputOrbit
from tracers_frames._kernel_set import furnished


@dataclass(frozen=True, kw_only=True)
class Deriving:
    """Each is the option of that name."""

    subtract_igrf: bool = False
    offset_nt: Any = None
    electric: bool = False
    drift: bool = False
    corrected: bool = False
    two_axis: bool | None = None
    min_angle_deg: float | None = None
    field_aligned: bool = False
    field: PathLike | None = None
    field_frame: str | None = None
    field_variable: str | None = None
    field_mask: str | Sequence[str] | None = None
    window_s: float | None = None
    satellite: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "window_s", as_duration(self.window_s, "window_s"))
        is_electric = self.electric or self.drift
        if self.subtract_igrf + is_electric + self.field_aligned > 1:
            raise InputError("Choose one of --subtract-igrf, --electric and --field-aligned.")
        for given, is_used, text in (
            (self.offset_nt, self.subtract_igrf, "--offset is for --subtract-igrf"),
            (self.two_axis, is_electric, "--two-axis and --three-axis are for --electric"),
            (self.corrected or None, is_electric, "--corrected is for --electric or --drift"),
            (self.min_angle_deg, is_electric, "--min-angle is for --electric"),
            (
                self.field,
                is_electric or self.field_aligned,
                "--field is for --electric or --field-aligned",
            ),
            (
                self.field_frame or self.field_variable,
                self.field,
                "--field-frame and --field-variable are for --field",
            ),
            (self.field_mask or None, self.field, "--field-mask is for --field"),
            (self.window_s, self.field, "--window is for --field"),
            (
                self.field_aligned or None,
                self.field,
                "--field-aligned needs a magnetometer's file, as --field",
            ),
        ):
            if given is not None and not is_used:
                raise InputError(f"{text}. Give both, or neither.")

    @property
    def is_asked(self) -> bool:
        return self.subtract_igrf or self.electric or self.drift or self.field_aligned

    def derivation(
        self,
        orbit: InputOrbit,
        frames: list[str],
        stated_satellite: str | None,
        tolerance_arcsec: float | None,
    ) -> Derivation:
        named = self.satellite or stated_satellite
        if not (named or any(map(satellite_in, frames))):
            named = orbit.satellite()
        satellite = derivations.satellite_of(named, *frames)
        kernels = orbit.kernels_for(satellite)
        if self.subtract_igrf:
            return derivations.Residual(
                satellite=satellite, offset_nt=derivations.checked_offset(self.offset_nt)
            )
        least_deg = (
            derivations.DEFAULT_MIN_ANGLE_DEG if self.min_angle_deg is None else self.min_angle_deg
        )
        made: Derivation = derivations.FieldAligned(satellite=satellite)
        if not self.field_aligned:
            made = derivations.Electric(
                satellite=satellite,
                two_axis=self.two_axis,
                corrected=self.corrected,
                min_angle_deg=least_deg,
                gives_drift=self.drift,
            )
        if self.field is None:
            return made
        from tracers_frames._convert.vector_files import read_vectors  # pyarrow starts slowly.

        path = Path(self.field).expanduser()
        if not path.is_file():
            raise InputError(f"{path} is not a file. Check --field.")
        reading = {"variable": self.field_variable, "encoding": self.encoding}
        selection = Selection(self.field_mask or (), option="--field-mask")
        data = read_vectors(
            kernels,
            path,
            self.field_frame,
            reading,
            FIELD_NT,
            selection=selection,
            columns_option="--field-variable",
        )
        if data.satellite not in (None, satellite):
            raise InputError(
                f"{path} is from {data.satellite}, not {satellite}. Give that one's field."
            )
        with furnished(kernels) as request:
            frame = request.catalog.frame(data.required_frame(path, "--field-frame"))
            share = tolerance_arcsec and tolerance_arcsec / 4
            series, description = (data.vectors, data.time, frame), as_read_in_nt(data.description)
            made.measured = MeasuredField.of(
                request,
                satellite,
                *series,
                self.window_s,
                share,
                description,
                not self.field_aligned,
            )
        averaged = f", averaged over {self.window_s:g} s" if self.window_s else ""
        made.field_source = f"{path.name} (SHA-256 {file_sha256(path)}){averaged}"
        return made

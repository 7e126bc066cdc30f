"""Vectors of which only X and Y were measured, as by EFI."""

import logging
from dataclasses import dataclass

import numpy as np

from tracers_frames._common.arrays import apply, blank_fill_rows, broadcast_rows
from tracers_frames._common.errors import InputError
from tracers_frames._common.time.time import Time
from tracers_frames._common.types import FloatArray
from tracers_frames._exact.coverage import Request
from tracers_frames._exact.transforms import times_of_filled_rows
from tracers_frames._spice.frame_info import FrameInfo
from tracers_frames._tolerance import transforms

_QUIET_TILT_DEG, _MOST_TILT_DEG = 0.1, 5.0
_log = logging.getLogger("tracers_frames")


@dataclass
class PlanarRotation:
    """Turns (..., 2) rows between frames that share Z, and keeps the largest tilt that it met."""

    tilt_deg: float = 0.0
    frames: str = ""

    def __call__(
        self,
        request: Request,
        rows: np.ndarray,
        time: Time | None,
        source: FrameInfo,
        target: FrameInfo,
        tolerance_arcsec: float | None,
    ) -> FloatArray:
        broadcast_rows(rows.shape, () if time is None else time.shape)
        rows = blank_fill_rows(rows)
        time = times_of_filled_rows(time, rows)
        matrices = transforms.rotations(request, time, source, target, tolerance_arcsec)
        sines = np.hypot(matrices[..., 0, 2], matrices[..., 1, 2])
        tilt_deg = np.degrees(np.arcsin(min(1.0, np.fmax.reduce(sines, None, initial=0.0))))
        if tilt_deg > self.tilt_deg:
            self.tilt_deg, self.frames = tilt_deg, f"{source.name} and {target.name}"
        if tilt_deg > _MOST_TILT_DEG:
            hint = " Transpose it." if rows.shape == (3, 2) else ""
            raise InputError(
                f"The vectors must have shape (..., 3), not {rows.shape}.{hint} X and Y alone turn "
                f"only between frames that share Z, such as TSCS and TSS, but the Z axes of "
                f"{self.frames} are up to {tilt_deg:.3g} deg apart. For an electric field, "
                "`convert --electric` (geometry.electric_field) takes Z from E . B = 0; add "
                "--corrected if it holds no v x B."
            )
        return apply(matrices[..., :2, :2], rows)

    def report(self, where: str) -> None:
        if self.tilt_deg > _QUIET_TILT_DEG:
            _log.warning(
                "%s has no Z, and the Z axes of %s are up to %.2g deg apart. X and Y are therefore "
                "off by up to %.2g%% of the Z that was not measured.",
                *(where, self.frames, self.tilt_deg, 100 * np.sin(np.radians(self.tilt_deg))),
            )

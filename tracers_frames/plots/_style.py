"""What all pictures share."""

from collections.abc import Iterable
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from tracers_frames._common.atomic import atomic_output, require_writable
from tracers_frames._common.errors import InputError
from tracers_frames._common.types import FloatArray
from tracers_frames._common.windows import Windows
from tracers_frames._kernel_set import KernelSet
from tracers_frames.geometry._spans import modelled_windows

# Okabe and Ito's colours. Line style or a label always says the same, for print and for all eyes.
BLUE, ORANGE, GREEN, VERMILION, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"
ORBIT_REMEDY = "Give one with --ephemeris {}=FILE or --kernels; in Python, see tf.from_files."
_FORMATS = (".png", ".svg", ".pdf")
_MOST_POINTS = 40_000
_DPI = 200


class NotebookFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has drawn something."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi="figure")
        return image.getvalue()


def new_figure(width_in: float, height_in: float) -> Figure:
    return NotebookFigure(figsize=(width_in, height_in), layout="constrained")


def require_picture_path(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw to {path}. End its name in {', '.join(_FORMATS)}.")
    require_writable(path, overwrite=overwrite)


def save(figure: Figure, path: Path, overwrite: bool) -> None:
    require_picture_path(path, overwrite)
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with atomic_output(path, overwrite=overwrite) as draft, rc_context({"pdf.fonttype": 42}):
        figure.savefig(draft, dpi=_DPI)


def sample_et(span: Windows, finest_step_s: float) -> FloatArray:
    """Return times over a span, with NaN between its windows so that lines break there."""
    step_s = max(finest_step_s, span.duration_s / _MOST_POINTS)
    return np.concatenate(
        [np.append(np.linspace(a, b, int((b - a) / step_s) + 2), np.nan) for a, b in span]
    )[:-1]


def label_if_modelled(
    figure: Figure, kernels: KernelSet, names: Iterable[str], span: Windows
) -> None:
    """In a strip of its own at the right edge, where no title or legend can be."""
    if modelled_windows(kernels, names) & span:
        figure.set_layout_engine("constrained", rect=(0, 0, 1 - 0.25 / figure.get_figwidth(), 1))
        figure.text(
            0.995,
            0.5,
            "Modelled orbit, not measured",
            rotation=90,
            ha="right",
            va="center",
            color=VERMILION,
            weight="bold",
        )


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")

"""The residual field and its spectrum, before and after an alignment."""

import numpy as np
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from tracers_frames.geometry import Alignment
from tracers_frames.plots import _style
from tracers_frames.plots._time_axis import utc_axis


def alignment(found: Alignment) -> Figure:
    """Draw the despun residual of `geometry.align`, in which a spin tone stands out as a peak.

    Two panels show the residual in nT before and after the fit, and a third shows both spectra.
    The second is after the whole fit: axes, gains, offsets and the uniform external field.
    The example passes the simulated sample files off as measured, which `align` requires.

    >>> _ = generators.build("mine", ephemeris={"TS2": "orbit.csv"},
    ...                      attitude={"TS2": "attitude.csv"}, quality="measured")
    >>> rows = np.loadtxt("field.csv", str, delimiter=",", skiprows=2)
    >>> b_nt = rows[:, 1:].astype(float) + [12, -7, 30]
    >>> figure = plots.alignment(geometry.align(tf.KernelSet("mine"), b_nt, rows[:, 0], "TS2_MAG"))
    >>> [axes.get_title("left") for axes in figure.axes[:2]]
    ['Before: 33.1 nT RMS', 'After: 0.0 nT RMS']
    >>> figure.savefig("alignment.png")
    """
    figure = _style.new_figure(9, 7.5)
    before, after, spectrum = figure.subplots(3, 1, height_ratios=[1, 1, 1.4])
    after.sharex(before)
    days, run = date2num(found.residuals.time.datetime64), found.longest_run
    for axes, name, rms_nt, colour in (
        (before, "before", found.rms_before_nt, _style.VERMILION),
        (after, "after", found.rms_after_nt, _style.BLUE),
    ):
        rows_nt = getattr(found.residuals, f"{name}_nt")
        for axis, values, axis_colour in zip(
            "XYZ", rows_nt.T, (_style.BLUE, _style.ORANGE, _style.GREEN), strict=True
        ):
            axes.plot(
                days, values, ".", markersize=1, color=axis_colour, label=axis, rasterized=True
            )
        axes.set_title(f"{name.capitalize()}: {rms_nt:,.1f} nT RMS", loc="left", fontsize=10)
        axes.set_ylabel("\u0394B GEI2000 (nT)")
        if run.time.size >= 16:
            values, places = getattr(run, f"{name}_nt"), np.arange(run.time.size)
            kept = ~np.isnan(values[:, 0])
            values = np.column_stack(
                [np.interp(places, places[kept], component) for component in values[kept].T]
            )
            values -= values.mean(axis=0)
            taper = np.hanning(len(values))[:, None]
            amplitudes_nt = (
                2 * np.linalg.norm(np.fft.rfft(values * taper, axis=0), axis=1) / taper.sum()
            )
            hertz = np.fft.rfftfreq(len(values), np.median(np.diff(run.time.et)))
            spectrum.loglog(
                hertz[1:],
                amplitudes_nt[1:],
                color=colour,
                linewidth=0.8,
                linestyle="--" if name == "before" else "-",
                label=name.capitalize(),
            )
    before.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        markerscale=10,
        frameon=False,
        borderpad=0,
    )
    before.tick_params(labelbottom=False)
    utc_axis(after)
    spectrum.set(xlabel="Frequency (Hz)", ylabel="Amplitude (nT)")
    spectrum.set_title("Spectrum of the longest stretch of even rows", loc="left", fontsize=10)
    if spectrum.lines:
        spectrum.legend()
    figure.suptitle(
        f"{found.frame} minus IGRF at low latitudes, and after the fit minus a uniform field"
    )
    return figure

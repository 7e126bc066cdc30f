"""tracers-frames docking."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import InputError, KernelSet, Time, docking
from tracers_frames._cli import options as shared
from tracers_frames._data.table_output import write_table
from tracers_frames._ground.atomic import require_writable
from tracers_frames.geometry._spans import Grid

_MOST_FRAME_SAMPLES = 2_000_000


def _quaternion(context: click.Context, parameter: click.Parameter, value: str | None) -> Any:
    try:
        if value is None:
            return None
        w, x, y, z = (float(part) for part in value.split(","))
        return docking.chain([w, x, y, z])
    except ValueError as error:
        cause = str(error) if isinstance(error, InputError) else f"Give W,X,Y,Z, not {value!r}."
        raise click.BadParameter(cause) from None


def _quaternion_option(flag: str, name: str, text: str, required: bool = True) -> Callable:
    return click.option(
        flag, name, metavar="W,X,Y,Z", required=required, callback=_quaternion, help=text
    )


_offset_options = shared.stacked(
    _quaternion_option("--offset", "q_b_iss", "The calibrated Q_B_ISS.", required=False),
    click.option(
        "--offset-angles",
        metavar="PITCH,YAW,ROLL",
        callback=shared.three_numbers,
        help="The same, in degrees.",
    ),
    shared.json_option,
)


def _chosen_offset(q_b_iss: Any, offset_angles: Any) -> np.ndarray:
    if (q_b_iss is None) == (offset_angles is None):
        raise click.UsageError("Give either --offset or --offset-angles.")
    return docking.from_pitch_yaw_roll(offset_angles) if q_b_iss is None else q_b_iss


def _print(result: dict[str, Any], as_json: bool) -> None:
    if as_json:
        shared.print_json(result)
        return
    width = max(map(len, result)) + 2
    for key, value in result.items():
        parts = [round(p, 9) if isinstance(p, float) else p for p in np.ravel(value).tolist()]
        click.echo(f"{key:{width}}{','.join(map(str, parts)) or 'none'}")


@click.group()
def command() -> None:
    """Attitude transfer between docked vehicles.

    Quaternions are scalar-first, and Q_A_B turns the A axes onto the B axes. Angles are the
    Shuttle's pitch, yaw and roll (2-3-1), in degrees.
    """


@command.command()
@click.argument("first", metavar="ORBITER.csv")
@click.argument("second", metavar="ISS.csv")
@click.option(
    "--same-reference", is_flag=True, help="The first table too runs from J2000 to its body."
)
@click.option("--start", metavar="TIME")
@click.option("--stop", metavar="TIME")
@click.option(
    "--step",
    "step_s",
    type=float,
    default=1.0,
    metavar="SECONDS",
    help="Between two frames' samples.",
)
@click.option(
    "--restart", "restarts", multiple=True, metavar="TIME", help="Restart the short-term monitor."
)
@click.option(
    "--step-threshold", "step_deg", type=float, default=0.05, show_default=True, metavar="DEG"
)
@click.option(
    "--max-tag-difference",
    "max_tag_difference_s",
    type=float,
    default=1.0,
    show_default=True,
    metavar="SECONDS",
)
@click.option(
    "--quaternion-order",
    type=click.Choice(["scalar-first", "scalar-last"]),
    help="If a header leaves it open.",
)
@click.option(
    "--plot", type=click.Path(path_type=Path), help="Draw the monitors to a .png, .svg or .pdf."
)
@click.option(
    "--history",
    type=click.Path(path_type=Path),
    help="Write each pair's offset and monitors as a table.",
)
@click.option(
    "--frame-kernel", type=click.Path(path_type=Path), help="Write the offset as a TK frame."
)
@click.option(
    "--names",
    metavar="FIRST,SECOND",
    callback=shared.split_commas,
    help="The two frames in that kernel.",
)
@click.option(
    "--known",
    type=click.Choice(["first", "second"]),
    default="first",
    help="Which is the parent there.",
)
@shared.reading_options
@shared.json_option
@shared.overwrite_option
@shared.kernels_option
def calibrate(
    first: str,
    second: str,
    same_reference: bool,
    step_s: float,
    quaternion_order: str | None,
    plot: Path | None,
    history: Path | None,
    frame_kernel: Path | None,
    names: tuple[str, ...],
    known: str,
    as_json: bool,
    overwrite: bool,
    kernels: tuple[Path, ...],
    **options: Any,
) -> None:
    """Find the mid-range offset from two time,qw,qx,qy,qz tables, of Q_B_I and Q_J2K_ISS.

    Either may be a frame of the loaded kernels instead. The offset then runs from the first body
    to the second, as when measuring a sensor's alignment.
    """
    reading = {key: options.pop(key) for key in shared.READING_KEYS}
    for path in filter(None, (plot, history, frame_kernel)):
        require_writable(path, overwrite=overwrite)
    if plot is not None:
        from tracers_frames import plots
        from tracers_frames.plots._style import require_picture_path, save

        require_picture_path(plot, overwrite)
    if len(names) not in (0, 2):
        raise click.UsageError("--names takes two names, as FIRST,SECOND.")
    is_file = [
        Path(text).exists() or not text.replace("_", "").isalnum() for text in (first, second)
    ]
    with KernelSet(kernels) as loaded:
        tables = [
            docking.read_history(t, quaternion_order, **reading) if f else None
            for t, f in zip((first, second), is_file, strict=True)
        ]
        times = next((table.times for table in tables if table), None)
        if times is None:
            times = _frame_times(options["start"], options["stop"], step_s)
        histories = [
            table or docking.frame_history(loaded, t, times)
            for table, t in zip(tables, (first, second), strict=True)
        ]
        modelled = any(each.modelled for each in histories)
        inputs = f"{Path(first).name} and {Path(second).name}" + modelled * " (MODELLED data)"
        found = docking.calibrate(
            *histories, first_is_orbiter=all(is_file) and not same_reference, **options
        )
        if frame_kernel is not None:
            from tracers_frames.generators import write_offset_kernel

            usual = (
                ("ORBITER_BODY", "ISS_BODY")
                if all(is_file)
                else (first if not is_file[0] else "FIRST_BODY", "CALIBRATED")
            )
            pair = (names or usual)[:: 1 if known == "first" else -1]
            quaternion = found.quaternion if known == "first" else docking.inverse(found.quaternion)
            when = found.times[found.index].iso(3)
            note = f"Calibrated from {inputs}, at {when} UTC."
            write_offset_kernel(
                frame_kernel,
                pair[1],
                pair[0],
                quaternion,
                note=note,
                kernels=loaded,
                overwrite=overwrite,
            )
    if plot is not None:
        save(plots.monitors(found, f"Offset between {inputs}"), plot, overwrite)
    if history is not None:
        labels = {"modelled": np.full(found.times.size, modelled)}
        write_table(history, _history_table(found) | labels, overwrite=overwrite)
    _print(_summary(found) | {"modelled": modelled}, as_json)


def _frame_times(start: str | None, stop: str | None, step_s: float) -> Time:
    if start is None or stop is None:
        raise click.UsageError("Two frames need --start and --stop.")
    grid = Grid(start, stop, step_s)
    if grid.size > _MOST_FRAME_SAMPLES:
        raise InputError(f"That is over {_MOST_FRAME_SAMPLES:,} samples. Take a longer --step.")
    return Time.from_tt2000(np.concatenate([block.tt2000 for block in grid.blocks()]))


def _summary(found: docking.Calibration) -> dict[str, Any]:
    return {
        **{key: getattr(found, key) for key in ("pitch_deg", "yaw_deg", "roll_deg", "quaternion")},
        "time": str(found.times[found.index].iso(3)),
        "index": found.index,
        "pairs": found.times.size,
        "calibrated_on": found.times[found.used][[0, -1]].iso(3).tolist(),
        "steps": found.times[list(found.steps)].iso(3).tolist(),
        "half_range_roll_pitch_yaw_deg": found.half_range[1:],
    }


def _history_table(found: docking.Calibration) -> dict[str, Any]:
    table: dict[str, Any] = {
        "time": found.times,
        **dict(zip(("qw", "qx", "qy", "qz"), found.offsets.T, strict=True)),
    }
    for term in ("long_term", "short_term"):
        keys = (f"{term}_{channel}" for channel in ("dt_s", "roll_deg", "pitch_deg", "yaw_deg"))
        table |= dict(zip(keys, getattr(found, term).T, strict=True))
    return table


@command.command("recover-orbiter")
@_quaternion_option("--iss", "q_j2k_iss", "Q_J2K_ISS.")
@_quaternion_option("--gimbals", "q_r_sm", "Q_R_SM of the IMU to recover.")
@_quaternion_option("--refsmmat", "q_c_m50", "Its current Q_C_M50.")
@_quaternion_option("--body-to-base", "q_b_nb", "Q_B_NB.")
@_quaternion_option("--base-to-case", "q_nb_r", "Q_NB_R.")
@_quaternion_option(
    "--reference-gimbals", "y_r_sm", "For torquing: Q_R_SM of the reference IMU.", required=False
)
@_quaternion_option("--reference-refsmmat", "y_c_m50", "For torquing: its Q_C_M50.", required=False)
@_quaternion_option(
    "--reference-base-to-case", "y_nb_r", "Its Q_NB_R, if that differs.", required=False
)
@_offset_options
def recover_orbiter(
    q_b_iss: Any,
    offset_angles: Any,
    as_json: bool,
    y_r_sm: Any,
    y_c_m50: Any,
    y_nb_r: Any,
    **known: Any,
) -> None:
    """Find an IMU's error from the station's attitude, and the REFSMMAT to uplink."""
    if (y_r_sm is None) != (y_c_m50 is None):
        raise click.UsageError("Torquing needs both --reference-gimbals and --reference-refsmmat.")
    known["q_b_iss"] = _chosen_offset(q_b_iss, offset_angles)
    imu = docking.recover_platform(**known)
    result = {key: getattr(imu, key) for key in ("q_b_i", "q_p_c", "torque_deg", "error_deg")}
    result["star_trackers_accept"] = imu.star_trackers_accept
    result["torquing_may_stop"] = imu.torquing_may_stop
    result["matrix_alignment_refsmmat"] = imu.q_p_m50
    if y_r_sm is not None:
        own = {"q_r_sm": y_r_sm, "q_c_m50": y_c_m50} | (
            {} if y_nb_r is None else {"q_nb_r": y_nb_r}
        )
        result["torquing_refsmmat"] = docking.torquing_refsmmat(
            imu, docking.recover_platform(**known | own)
        )
    _print(result, as_json)


@command.command("recover-iss")
@_quaternion_option("--orbiter", "q_b_i", "Q_B_I.")
@_offset_options
def recover_iss(q_b_i: Any, q_b_iss: Any, offset_angles: Any, as_json: bool) -> None:
    """Give the station's attitude from the Orbiter's."""
    _print(
        {"q_j2k_iss": docking.iss_attitude(q_b_i, _chosen_offset(q_b_iss, offset_angles))}, as_json
    )


@command.command()
@click.option(
    "--iss-command",
    required=True,
    metavar="YAW,PITCH,ROLL",
    callback=shared.three_numbers,
    help="In LVLH.",
)
@_offset_options
def handover(iss_command: Any, q_b_iss: Any, offset_angles: Any, as_json: bool) -> None:
    """Give the Orbiter's LVLH attitude that holds the station's, to two decimals."""
    angles_deg = docking.handover(iss_command, _chosen_offset(q_b_iss, offset_angles)).tolist()
    shown = angles_deg if as_json else [f"{angle:.2f}" for angle in angles_deg]
    _print(dict(zip(("pitch_deg", "yaw_deg", "roll_deg"), shown, strict=True)), as_json)

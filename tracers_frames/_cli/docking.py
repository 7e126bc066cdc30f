"""tracers-frames docking."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from tracers_frames import InputError, docking
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice, input_option
from tracers_frames._common.arrays import is_fill
from tracers_frames._common.atomic import require_writable

_BEFORE_RECOVERY = (
    "star_trackers_accept tests the error BEFORE recovery. For the verdict, use check-recovery."
)
_UNSEEN_BY_A_PAIR = "An error in the offset or the station's attitude goes unseen. Stars show it."


def _numbers(value: str, form: str) -> list[float]:
    """Read as many finite numbers as `form` has parts, or any count if it ends in dots."""
    try:
        numbers = [float(part) for part in value.split(",")]
    except ValueError:
        numbers = [np.nan]
    counted = form.endswith("...") or len(numbers) == len(form.split(","))
    if not counted or is_fill(np.array(numbers)).any():
        raise click.BadParameter(f"Give {form}, not {value!r}.")
    return numbers


def _numbers_option(*names: str, form: str, **settings: Any) -> Callable:
    def read(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
        if parameter.multiple:
            return [_numbers(each, form) for each in value]
        return None if value is None else _numbers(value, form)

    declare = shared.renamed_option if "old" in settings else click.option
    return declare(*names, metavar=form, callback=read, **settings)


def _quaternion(context: click.Context, parameter: click.Parameter, value: str | None) -> Any:
    try:
        return None if value is None else docking.chain(_numbers(value, "W,X,Y,Z"))
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def _quaternion_option(flag: str, name: str, text: str, required: bool = True) -> Callable:
    return click.option(
        flag, name, metavar="W,X,Y,Z", required=required, callback=_quaternion, help=text
    )


_offset_options = shared.stacked(
    shared.renamed_option(
        "--offset-quaternion",
        "q_b_iss",
        old="--offset",
        metavar="W,X,Y,Z",
        callback=_quaternion,
        help="The calibrated Q_B_ISS.",
    ),
    _numbers_option("--offset-angles", form="PITCH,YAW,ROLL", help="The same, in degrees."),
    shared.json_option,
)


def _chosen_offset(q_b_iss: Any, offset_angles: Any) -> np.ndarray:
    if (q_b_iss is None) == (offset_angles is None):
        raise click.UsageError("Give either --offset-quaternion or --offset-angles.")
    return docking.from_pitch_yaw_roll(offset_angles) if q_b_iss is None else q_b_iss


def _print(result: dict[str, Any], as_json: bool) -> None:
    if as_json:
        shared.print_json(result)
        return
    width = max(map(len, result)) + 2
    for key, value in result.items():
        parts = np.ravel(value).tolist()
        click.echo(f"{key:{width}}{','.join(map(str, parts)) or 'none'}")


@shared.group()
def command() -> None:
    """Attitude transfer between docked vehicles.

    Quaternions are scalar-first, and Q_A_B turns the A axes onto the B axes. Angles are the
    Shuttle's pitch, yaw and roll (2-3-1), in degrees.
    """


def _number_option(flag: str, name: str, default: float, unit: str, text: str) -> Callable:
    return click.option(flag, name, default=default, show_default=True, metavar=unit, help=text)


_new_file = click.Path(path_type=Path)


@command.command()
@click.argument("first", metavar="ORBITER.csv")
@click.argument("second", metavar="ISS.csv")
@click.option(
    "--same-reference", is_flag=True, help="The first table too runs from J2000 to its body."
)
@_number_option("--step-threshold", "step_threshold_deg", 0.05, "DEG", "A smaller jump is no step.")
@shared.under(
    shared.TIMES,
    click.option("--start", metavar="TIME", help="Leave out the rows before this UTC time."),
    click.option("--stop", metavar="TIME", help="Leave out the rows after it."),
    _number_option("--step", "step_s", 1.0, "SECONDS", "Between the samples of two frames."),
    _number_option(
        "--max-tag-difference", "max_tag_difference_s", 1.0, "SECONDS", "Between a pair's rows."
    ),
    click.option(
        "--restart", "restarts", multiple=True, metavar="TIME", help="Of the short-term monitor."
    ),
)
@shared.under(shared.READING, input_option("quaternion_order"), shared.reading_options)
@shared.under(
    shared.WRITING,
    shared.renamed_option(
        "--output", "-o", old="--history", type=_new_file, help="Table of every pair's offset."
    ),
    click.option("--plot", type=_new_file, help="Draw the monitors to a .png, .svg or .pdf."),
    click.option("--frame-kernel", type=_new_file, help="Write the offset as a fixed frame."),
    click.option(
        "--names", metavar="FIRST,SECOND", callback=shared.split_commas, help="Its two frames."
    ),
    click.option(
        "--known", type=click.Choice(["first", "second"]), default="first", help="Its parent."
    ),
    shared.json_option,
    shared.overwrite_option,
)
@shared.kernels_option
def calibrate(
    same_reference: bool,
    output: Path | None,
    plot: Path | None,
    frame_kernel: Path | None,
    names: tuple[str, ...],
    known: Any,
    as_json: bool,
    overwrite: bool,
    kernels: KernelChoice,
    **options: Any,
) -> None:
    """Find the mid-range offset from two time,qw,qx,qy,qz tables, of Q_B_I and Q_J2K_ISS.

    Either may be a frame of the loaded kernels instead. The offset then runs from the first body
    to the second, as when measuring a sensor's alignment.
    """
    for path in filter(None, (plot, output, frame_kernel)):
        require_writable(path, overwrite=overwrite)
    if plot is not None:
        from tracers_frames import plots
        from tracers_frames.plots._style import require_picture_path, save

        require_picture_path(plot, overwrite)
    with kernels.open() as loaded:
        found = docking.calibrate(same_reference=same_reference or None, kernels=loaded, **options)
        if frame_kernel is not None:
            found.write_kernel(
                frame_kernel, names=names, known=known, kernels=loaded, overwrite=overwrite
            )
    if plot is not None:
        save(plots.monitors(found, f"Offset between {found.inputs}"), plot, overwrite)
    if output is not None:
        found.write_table(output, overwrite=overwrite)
    _print(found.summary(), as_json)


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
    """Find an IMU's error from the station's attitude, and the REFSMMAT to uplink.

    Every result describes the platform before its recovery, star_trackers_accept included. To
    learn whether the recovery worked, run check-recovery after it.
    """
    if (y_r_sm is None) != (y_c_m50 is None):
        raise click.UsageError("Torquing needs both --reference-gimbals and --reference-refsmmat.")
    known["q_b_iss"] = _chosen_offset(q_b_iss, offset_angles)
    imu = docking.recover_platform(**known)
    shown = "q_b_i q_p_c torque_deg error_deg star_trackers_accept torquing_may_stop"
    result = {key: getattr(imu, key) for key in shown.split()}
    result["matrix_alignment_refsmmat"] = imu.q_p_m50
    if y_r_sm is not None:
        reference_imu = {"q_r_sm": y_r_sm, "q_c_m50": y_c_m50} | (
            {} if y_nb_r is None else {"q_nb_r": y_nb_r}
        )
        result["torquing_refsmmat"] = docking.torquing_refsmmat(
            imu, docking.recover_platform(**known | reference_imu)
        )
    _print(result | {"note": _BEFORE_RECOVERY}, as_json)


@command.command("check-recovery")
@_numbers_option(
    "--orbiter",
    "q_b_i",
    form="W,X,Y,Z",
    multiple=True,
    required=True,
    help="Q_B_I from the recovered IMU. With stars, give it once, or once for each.",
)
@_quaternion_option("--iss", "q_j2k_iss", "Q_J2K_ISS at the same instant.", required=False)
@_numbers_option(
    "--star",
    "stars",
    form="RA,DEC,X,Y,Z",
    multiple=True,
    help="A star's catalogue place in degrees, and its sighted direction in body axes. Repeat it.",
)
@click.option("--catalogue", type=click.Choice(["M50", "J2K"]), help="The frame of RA and DEC.")
@_offset_options
def check_recovery(
    q_b_i: list[list[float]],
    q_j2k_iss: Any,
    stars: list[list[float]],
    catalogue: Any,
    q_b_iss: Any,
    offset_angles: Any,
    as_json: bool,
) -> None:
    """Tell whether the error left after a recovery is within the star trackers' 1.4 deg.

    Give a later attitude pair (--orbiter and --iss) with the offset. Or give --orbiter with two
    or more --star sightings and their --catalogue.
    """
    if stars:
        if any(each is not None for each in (q_j2k_iss, q_b_iss, offset_angles)):
            raise click.UsageError("Give either --star, or --iss with the offset, not both.")
        if catalogue is None:
            raise click.UsageError("Give --catalogue M50 or J2K. The two are 0.7 deg apart.")
        check = docking.check_recovery_by_stars(
            q_b_i=q_b_i,
            sighted_in_body=[star[2:] for star in stars],
            stars_ra_dec_deg=[star[:2] for star in stars],
            catalogue=catalogue,
        )
    else:
        if q_j2k_iss is None or len(q_b_i) != 1 or catalogue is not None:
            raise click.UsageError(
                "Give one --orbiter with --iss and the offset, or give --star with --catalogue."
            )
        check = docking.check_recovery(
            q_b_i=q_b_i[0], q_j2k_iss=q_j2k_iss, q_b_iss=_chosen_offset(q_b_iss, offset_angles)
        )
    result: dict[str, Any] = {
        "residual_deg": check.residual_deg,
        "limit_deg": docking.STAR_TRACKER_LIMIT_DEG,
        "accepted": check.accepted,
    }
    if check.best_pair is None:
        result["note"] = _UNSEEN_BY_A_PAIR
    else:
        result["star_misses_deg"] = check.star_misses_deg
        result["best_pair_separation_deg"] = check.best_pair.separation_deg
        result["best_pair_is_good"] = check.best_pair.is_good
    _print(result, as_json)


@command.command("star-pair")
@_numbers_option(
    "--star", "stars", form="RA,DEC", multiple=True, required=True, help="In degrees. Give two."
)
@shared.json_option
def star_pair(stars: list[list[float]], as_json: bool) -> None:
    """Tell whether two stars are a good pair for an alignment: 50 to 140 deg apart."""
    if len(stars) != 2:
        raise click.UsageError("Give --star twice.")
    _print(vars(docking.star_pair(*stars)), as_json)


@command.command("recover-iss")
@_quaternion_option("--orbiter", "q_b_i", "Q_B_I.")
@_offset_options
def recover_iss(q_b_i: Any, q_b_iss: Any, offset_angles: Any, as_json: bool) -> None:
    """Give the station's attitude from the Orbiter's."""
    _print(
        {"q_j2k_iss": docking.iss_attitude(q_b_i, _chosen_offset(q_b_iss, offset_angles))}, as_json
    )


@command.command()
@_numbers_option("--iss-command", form="YAW,PITCH,ROLL", required=True, help="In LVLH.")
@click.option("--unrounded", is_flag=True, help="Give every digit, not the two that crews enter.")
@_offset_options
def handover(
    iss_command: Any, unrounded: bool, q_b_iss: Any, offset_angles: Any, as_json: bool
) -> None:
    """Give the Orbiter's LVLH attitude that holds the station's, to two decimals."""
    q_b_iss = _chosen_offset(q_b_iss, offset_angles)
    angles_deg = docking.handover(iss_command, q_b_iss, None if unrounded else 2).tolist()
    shown = angles_deg if as_json or unrounded else [f"{angle:.2f}" for angle in angles_deg]
    _print(dict(zip(("pitch_deg", "yaw_deg", "roll_deg"), shown, strict=True)), as_json)


@command.command("check-handover")
@_numbers_option(
    "--commanded",
    "commanded_deg",
    form="PITCH,YAW,ROLL",
    required=True,
    help="The Orbiter's LVLH command, as handover gives it.",
)
@_numbers_option(
    "--attitude-angles",
    "attitude_deg",
    old="--attitude",
    form="PITCH,YAW,ROLL",
    required=True,
    help="Its actual LVLH attitude.",
)
@_numbers_option(
    "--rates",
    "rates_deg_s",
    form="X,Y,Z",
    required=True,
    help="Its body rates relative to LVLH, in deg/s.",
)
@_numbers_option(
    "--deadbands",
    "deadbands_deg",
    form="DEG,...",
    default=",".join(map(str, docking.DEADBANDS_DEG["STS-129"])),
    show_default=True,
    help="The stages of the collapse. STS-118 used 3,1,0.5.",
)
@shared.json_option
def check_handover(as_json: bool, **given: Any) -> None:
    """Tell which deadband holds, and whether the rate is low enough for the station."""
    check = docking.check_handover(**given)
    result = {
        "error_roll_pitch_yaw_deg": check.error_deg,
        "deadband_deg": check.deadband_deg,
        "rate_deg_s": check.rate_deg_s,
        "rate_limit_deg_s": docking.HANDOVER_RATE_LIMIT_DEG_S,
        "rate_within_limit": check.rate_within_limit,
    }
    _print(result, as_json)

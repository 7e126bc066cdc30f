"""--kernels, and the options of `build` that stand in for it on every other command."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from glob import glob
from pathlib import Path
from typing import Any

import click

from tracers_frames import KernelSet
from tracers_frames._cli.declaring import under
from tracers_frames._cli.progress import progress_bar
from tracers_frames._common.conventions import CHOICES
from tracers_frames._common.text_layout import wrapped
from tracers_frames._convert.data_kernels import kernels_for_data
from tracers_frames._from_files import InputOrbit

existing_file = click.Path(exists=True, dir_okay=False, path_type=Path)
_PREFIX = "build_"
_HEADING = "Orbit and attitude"


def _named_files(context: click.Context, parameter: click.Parameter, values: Any) -> list:
    """Read SAT=FILE, or a bare FILE whose content names its satellite. FILE may be a pattern."""
    files = []
    for value in values:
        named = None if Path(value).exists() else re.fullmatch(r"(\w+)=(.+)", value)
        satellite, path = named.groups() if named else (None, value)
        matches = [] if Path(path).exists() else sorted(glob(str(Path(path).expanduser())))  # noqa: PTH207
        files += [(satellite, each) for each in matches or [path]]
    return files


def _clocks(context: click.Context, parameter: click.Parameter, values: Any) -> dict:
    clocks = dict(_named_files(context, parameter, values))
    if None in clocks:
        raise click.UsageError("Give --sclk as TS1=FILE or TS2=FILE.")
    return clocks


def _spin_axes(context: click.Context, parameter: click.Parameter, values: Any) -> dict:
    return {name: axis or None for name, _, axis in (text.partition("=") for text in values)}


def _files(name: str, text: str, callback: Any = _named_files) -> tuple[str, dict[str, Any]]:
    return name, {"multiple": True, "metavar": "SAT=FILE", "callback": callback, "help": text}


def _choice(name: str, text: str) -> tuple[str, dict[str, Any]]:
    return name, {"type": click.Choice(CHOICES[name], case_sensitive=False), "help": text}


def _plain(name: str, text: str, **settings: Any) -> tuple[str, dict[str, Any]]:
    return name, {"help": text, **settings}


# Each keyword of `build` that bears on the kernels, with the settings of its option.
_INPUT_OPTIONS = dict(
    [
        _files("ephemeris", "TLE, OMM, OEM, SPK, or a table or CDF with positions. Repeats."),
        _files("attitude", "AEM, quaternion or spin table (CSV, Parquet, CDF) or CK. Repeats."),
        _plain(
            "nominal_spin",
            "Model a steady spin. AXIS is cusp-north (the default), cusp-south, RA,DEC or X,Y,Z.",
            multiple=True,
            metavar="SAT[=AXIS]",
            callback=_spin_axes,
        ),
        _choice("quality", "Of every input. The default is what each file says of itself."),
        _plain("mission", "TOML that overrides the mission description.", type=existing_file),
        _plain(
            "lunar_pck", "NAIF's binary lunar PCK, for the ISO Moon frames.", type=existing_file
        ),
        _files("sclk", "Mission SCLK.", _clocks),
        _plain("igrf", "IGRF coefficients in SHC format.", type=existing_file),
        _plain("earth_orientation", "A newer NAIF Earth PCK.", type=existing_file),
        _plain(
            "tle_reach_days",
            "How far from an element set the orbit may reach. The default is 3.",
            type=float,
        ),
        _plain("max_step_s", "A longer step is a gap.", type=float, metavar="SECONDS"),
        _plain("orbit_frame", "Frame of a state table. The default is GEI2000."),
        _choice("length_unit", "Of a state table. The default is km."),
        _plain("attitude_frame", "Reference frame of an attitude table. The default is GEI2000."),
        _choice("quaternion_order", "Place of the scalar, where the header leaves it open."),
        _choice("quaternion_direction", "What q2m(q) does. The default is body-to-reference."),
        _choice("rate_unit", "Of wx, wy, wz. The default is rad/s."),
        _choice("rate_axes", "Of wx, wy, wz. The default is body."),
        _choice("phase_origin", "Where a spin table's phase is zero. The default is sun."),
        _choice(
            "spin_axis",
            "TSB's Z: along given rates, else Z of TSCS (the default); or from the attitude.",
        ),
        _plain("sun_sensor_deg", "Body azimuth that faces the Sun at a pulse.", type=float),
        _plain(
            "variable",
            "CDF variable of the position or the quaternions. Repeats.",
            multiple=True,
            metavar="NAME",
        ),
        _plain("orbit_variable", "As --variable, for orbit files alone. A,B,C names three."),
        _plain("attitude_variable", "As --variable, for attitude files alone."),
        _plain("source_id", "ID to read from an SPK or CK that holds several.", type=int),
        _plain(
            "source_kernels",
            "FK or SCLK needed to read an SPK or CK. Repeats.",
            multiple=True,
            type=existing_file,
        ),
        _plain("time_column", "Column of times, or several such as DATE,TIME or YEAR,DOY,HOUR."),
        _choice(
            "time_format",
            "What a table's times are, if they are bare numbers. ymd and doy take several columns.",
        ),
        _choice("time_scale", "Clock of a table's calendar times. The default is UTC."),
        _choice("date_order", "For dates like 01/02/2026."),
        _choice("decimal", "A table's decimal mark."),
        _plain("encoding", "Code page of a text table that is not Unicode, such as cp1251."),
        _plain("fill", "A further value that marks a missing row.", type=float, metavar="VALUE"),
        _plain("keep_out_of_range", "Keep rows outside the file's own valid range.", is_flag=True),
    ]
)
_SHOWN = {
    "ephemeris": "Orbit file to use with no tree.",
    "attitude": "Attitude file to use with no tree. Both repeat, or take a 'pattern*' in quotes.",
}


def input_option(name: str) -> Any:
    return click.option(_flag(name), name, **_INPUT_OPTIONS[name])


def kept_option(name: str) -> Any:
    """As `input_option`, but the value goes to `kept_options` and not to the command."""
    return click.option(_flag(name), _PREFIX + name, **_kept_settings(name))


def kept_options(context: click.Context) -> dict[str, Any]:
    return context.meta.setdefault(_PREFIX, {})


@dataclass(frozen=True)
class KernelChoice:
    """The kernels and input files that a command line names."""

    paths: tuple[Path, ...]
    context: click.Context

    @property
    def options(self) -> dict[str, Any]:
        return kept_options(self.context)

    def open(self, *data: Path | None, reading: Mapping[str, Any] | None = None) -> KernelSet:
        """`data` are the files that the command reads, and `reading` says how."""
        given = self.context.params
        is_terminator = self.context.info_name == "map"
        is_needed = not is_terminator and given.get("time_format") in (None, "iso")
        times = {key: given.get(key) or None for key in ("start", "stop")}
        times["instant"] = (is_needed and given.get("time")) or None
        with progress_bar("Building", shown=bool(self.options)) as progress:
            return kernels_for_data(
                self.paths, self.options, data, reading or {}, progress=progress, **times
            )

    @contextmanager
    def with_orbit_of(
        self, *data: Path | None, reading: Mapping[str, Any] | None = None
    ) -> Iterator[InputOrbit]:
        """As `open`, ready to take an orbit that the kernels lack from the data's positions."""
        with (
            self.open(*data, reading=reading) as kernels,
            InputOrbit(kernels, data, reading) as orbit,
        ):
            yield orbit


kernels_option = under(
    _HEADING,
    click.option(
        "--kernels",
        "-k",
        multiple=True,
        envvar="TRACERS_KERNELS",
        show_envvar=True,
        type=click.Path(path_type=Path),
        callback=lambda context, parameter, paths: KernelChoice(paths, context),
        help="Meta-kernel, kernel or tree folder to load over the shipped kernels. Repeats.",
    ),
)


def add_input_options(command: click.Command) -> None:
    """Give each command with --kernels the options of `build` that it has no other use for."""
    for inner in command.commands.values() if isinstance(command, click.Group) else ():
        add_input_options(inner)
    taken = {flag for parameter in command.params for flag in parameter.opts}
    unlisted: list[str] = []
    for name in _INPUT_OPTIONS if "--kernels" in taken else ():
        if _flag(name) not in taken:
            shown: dict[str, Any] = {"help": _SHOWN.get(name), "hidden": name not in _SHOWN}
            option: Any = click.Option(
                [_flag(name), _PREFIX + name], **_kept_settings(name) | shown
            )
            option.heading = _HEADING
            command.params.append(option)
            unlisted += [] if name in _SHOWN else [_flag(name)]
    if unlisted:
        text = f"For --ephemeris and --attitude, as in `build --help`: {', '.join(unlisted)}."
        lines = wrapped(text, 76)
        command.epilog = f"{command.epilog or ''}\n\n\b\n{lines}"


def _kept_settings(name: str) -> dict[str, Any]:
    return _INPUT_OPTIONS[name] | {"callback": _keep, "expose_value": False}


def _keep(context: click.Context, parameter: click.Parameter, value: Any) -> None:
    name = str(parameter.name).removeprefix(_PREFIX)
    if value not in (None, ()) and value is not False:
        read = _INPUT_OPTIONS[name].get("callback")
        kept_options(context)[name] = read(context, parameter, value) if read else value


def _flag(name: str) -> str:
    plain = {"max_step_s": "max_step", "source_kernels": "source_kernel"}.get(name, name)
    return "--" + plain.replace("_", "-")

"""What the commands that tabulate against time share."""

import logging
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import click
import numpy as np
from click.core import ParameterSource

from tracers_frames import KernelSet, Time
from tracers_frames._cli import options as shared
from tracers_frames._cli.kernel_options import KernelChoice
from tracers_frames._cli.progress import progress_bar
from tracers_frames._common.atomic import require_writable
from tracers_frames._common.time.leap_seconds import shipped_leap_seconds
from tracers_frames._common.time.time import to_unix
from tracers_frames._common.types import Columns, Gaps
from tracers_frames._common.version import VERSION
from tracers_frames._convert.file_times import FileTimes
from tracers_frames._data.table_output import PARQUET_SUFFIXES, table_writer, write_table
from tracers_frames._kernel_set import furnished, load_list_of
from tracers_frames._spice.provenance import ATTRIBUTE, kernel_provenance, used_kernels
from tracers_frames.geometry import ExternalField
from tracers_frames.geometry._spans import Grid, joint_chain, modelled_windows, usable_span

_log = logging.getLogger("tracers_frames")


def make_grid(
    kernels: KernelSet, needs: Sequence[str], start: str | None, stop: str | None, step_s: float
) -> Grid:
    """Fill in a missing end from the coverage, on a whole second."""
    if start is None or stop is None:
        ends_et = usable_span(kernels, needs, start, stop, "nan").ends
        first, last = (Time.from_et(ends_et).datetime64 + np.array([999_999, 1], "m8[us]")).astype(
            "M8[s]"
        )
        return Grid(start or first, stop or last, step_s)
    return Grid(start, stop, step_s)


times_options = shared.under(
    shared.TIMES,
    shared.span_options,
    shared.step_option,
    click.option(
        "--times",
        "times_file",
        type=shared.existing_file,
        help="Use the times of this CDF, table or list. --start and --stop keep a span of them.",
    ),
    click.option(
        "--times-variable",
        metavar="NAME",
        help="Its time variable or column, or any variable with those times. Default: the longest.",
    ),
)


def check_times_options(times_file: Path | None, times_variable: str | None) -> None:
    step_source = click.get_current_context().get_parameter_source("step_s")
    if times_file and step_source is not ParameterSource.DEFAULT:
        raise click.UsageError("--times brings its own times, so leave out --step.")
    if times_variable and not times_file:
        raise click.UsageError("--times-variable is a variable of --times FILE. Give that too.")
    if times_file and not times_file.is_file():
        raise click.UsageError("--times needs a file, not a pipe. Save the times first.")


@dataclass(frozen=True)
class SeriesWriter:
    """Writes rows against time, which rest on the data of the frames and bodies in `needs`."""

    kernels: KernelSet
    needs: Sequence[str]
    output: Path | None
    overwrite: bool
    gaps: Gaps
    external: ExternalField | None = None

    def __post_init__(self) -> None:
        if self.output is not None:
            require_writable(self.output, overwrite=self.overwrite)

    def on_grid(self, grid: Grid, compute: Callable[[Time], Columns]) -> None:
        covered = joint_chain(self.kernels, self.needs).windows
        if self.gaps == "raise" and (row := grid.first_row_outside(covered)) is not None:
            compute(grid.block(row))  # Raises now, before any row is printed.
        is_modelled = bool(modelled_windows(self.kernels, self.needs) & grid.span)
        self._write(((time, compute(time)) for time in grid.blocks()), grid.size, is_modelled)

    def at_times(self, times: FileTimes | Time, blocks: Iterable[tuple[Time, Columns]]) -> None:
        modelled = modelled_windows(self.kernels, self.needs)
        if isinstance(times, FileTimes):
            self._write(blocks, times.size, times.any_within(modelled), times.digits)
        else:
            self._write(blocks, times.size, bool(modelled.contains(times.et).any()))

    def _write(
        self,
        blocks: Iterable[tuple[Time, Columns]],
        size: int,
        is_modelled: bool,
        time_digits: int = 6,
    ) -> None:
        """Write `time`, each table's other columns, and `modelled` if any data is."""
        rest = iter(blocks)
        first = next(rest)
        names = [name for name in first[1] if name != "time"]
        is_modelled &= "modelled" not in names
        modelled, done, blanked = modelled_windows(self.kernels, self.needs), 0, 0
        used: dict[Path, str] = {}
        is_parquet, in_leap_second = (
            self.output and self.output.suffix.lower() in PARQUET_SUFFIXES,
            0,
        )

        def attributes() -> dict[str, list[str]]:
            return _provenance(kernel_provenance(load_list_of(self.kernels), used), self.external)

        # Traces in an external field show a bar of their own.
        has_bar = not self.external and (self.output is not None or not sys.stdout.isatty())
        header = ["time", *names, *["modelled"] * is_modelled]
        with (
            table_writer(
                self.output,
                header,
                overwrite=self.overwrite,
                attributes=attributes,
                time_digits=time_digits,
            ) as write,
            progress_bar("Computing", shown=has_bar) as progress,
        ):
            for time, table in chain([first], rest):
                columns = [table[name] for name in names]
                write([time, *columns, *[modelled.contains(time.et)] * is_modelled])
                with furnished(self.kernels) as request:
                    used |= used_kernels(
                        request.catalog, joint_chain(self.kernels, self.needs), time
                    )
                blanked += int(
                    np.any([np.isnan(c) for c in columns if c.dtype.kind == "f"], axis=0).sum()
                )
                if is_parquet:
                    in_leap_second += int(to_unix(time, shipped_leap_seconds())[1].sum())
                done += time.size
                progress(done, size)
        if in_leap_second:
            _log.warning(
                "Parquet has no second 60, so %d times are written as the last instant before it. "
                "CSV and CDF keep them.",
                in_leap_second,
            )
        if self.gaps != "raise":
            _log.log(
                logging.WARNING if blanked else logging.INFO,
                "%d of %d rows have blanks.",
                blanked,
                done,
            )


def write_events(
    what: str,
    search: Callable[..., Columns],
    output: Path | None,
    overwrite: bool,
    kernels: KernelChoice,
    external: ExternalField | None = None,
) -> None:
    """`search` takes the kernels and `progress`."""
    if output is not None:
        require_writable(output, overwrite=overwrite)
    with (
        kernels.open() as loaded,
        progress_bar("Searching", logged=external is not None) as progress,
    ):
        table = search(loaded, progress=progress)
    write_table(output, table, overwrite=overwrite, attributes=lambda: _provenance([], external))
    count = len(next(iter(table.values())))
    singular = "pass" if what == "passes" else what.removesuffix("s")
    click.echo(f"{count} {singular if count == 1 else what}", err=True)


def _provenance(of_kernels: Iterable[str], external: ExternalField | None) -> dict[str, list[str]]:
    of_field = [] if external is None else [f"External field: {external}"]
    return {ATTRIBUTE: [f"tracers-frames {VERSION}", *of_kernels, *of_field]}

"""`crosscheck`, which imports its parts on use so that start-up stays quick."""

import logging
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tracers_frames._common.conventions import READING_KEYS
from tracers_frames._common.messages import held_messages
from tracers_frames._common.mission import satellite_name
from tracers_frames._common.types import PathLike
from tracers_frames._crosscheck.report import CrosscheckReport
from tracers_frames._from_files import check_option_names, conventions_in, from_files, options_of
from tracers_frames._kernel_set import KernelSet, shipped_set

_log = logging.getLogger("tracers_frames")


def crosscheck(
    path: PathLike,
    kernels: KernelSet | PathLike | Iterable[PathLike] = (),
    *,
    attitude: Any = (),
    satellite: str | None = None,
    **options: Any,
) -> CrosscheckReport:
    """Compare the copies of one quantity that a CDF or a table holds in different frames.

    The file's own positions are the orbit, unless `kernels` or `ephemeris` gives one. Without a
    `quaternion_order`, each reading of the `attitude` file is tried. The other options are those
    of `from_files`, and those with which `convert_file` reads a table. `satellite` says whose
    frames, such as FAC, are meant where the file does not.

    >>> _ = tf.convert_file("field.cdf", "both.cdf", "GSM", kernels=ks, variable="ts2_b_mag")
    >>> report = tf.crosscheck("both.cdf", ks)
    >>> report.agrees, report.pairs[0].frames
    (True, ('TS2_MAG', 'GSM'))
    """
    from tracers_frames._crosscheck.copies import read_copies
    from tracers_frames._crosscheck.findings import report_of
    from tracers_frames._crosscheck.matching import matches
    from tracers_frames._crosscheck.places import angular_places
    from tracers_frames._crosscheck.trials import Trials

    check_option_names("crosscheck", options)
    file = Path(path).expanduser()
    reading = {key: options.pop(key) for key in READING_KEYS if key in options}
    conventions = conventions_in(options_of(kernels) | options)
    with ExitStack() as stack:
        opened = kernels or shipped_set()
        if options or not isinstance(opened, KernelSet):
            opened = stack.enter_context(from_files(kernels=kernels or (), **conventions | options))
        copies, faults = read_copies(opened, file, satellite and satellite_name(satellite), reading)
        copies += angular_places(opened, file, copies, reading, faults)
        trials = Trials(file, reading, copies, matches(copies), stack)
        trial = trials.with_orbit(opened, conventions)
        if attitude:
            trial = trials.with_attitude(trial, attitude, conventions)
        for record in {record.getMessage(): record for record in trial.messages}.values():
            _log.handle(record)
        with held_messages():  # The search for a cause strays to other frames and times.
            return report_of(file, trial, copies, faults)

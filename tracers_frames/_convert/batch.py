"""`convert_files`, apart from its workers so that importing the package does not import them."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from glob import glob
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from tracers_frames._common.errors import InputError, OutputError, TracersFramesError
from tracers_frames._common.keywords import refuse_text
from tracers_frames._common.types import PathLike
from tracers_frames._convert.files import ConversionReport, opened_kernels
from tracers_frames._convert.options import ConvertOptions, checked_options, listed
from tracers_frames._data.unpacking import plain_name
from tracers_frames._kernel_set import KernelSet

if TYPE_CHECKING:
    from concurrent.futures import Executor

_OTHER_KEYWORDS = {
    **{name: name for name in ("kernels", "executor", "jobs", "resume", "overwrite", "progress")},
    **dict.fromkeys(("skip", "skip_existing", "skip_finished", "skip_done"), "resume"),
    **dict.fromkeys(("workers", "max_workers", "n_jobs", "processes"), "jobs"),
    "client": "executor=client.get_executor()",
    "output": "folder",
}
_MOST_NAMED = 5
_log = logging.getLogger("tracers_frames")


@dataclass(frozen=True)
class BatchReport:
    """What became of each source of `convert_files`, in the order given.

    - `converted` maps those converted in this run to their `ConversionReport`.
    - `skipped` lists those that `resume` found finished.
    - `outside_span` lists those with no rows from `start` to `stop`, which get no output.
    - `failed` maps the rest to the reason.
    - `outputs` maps the converted and the skipped to their new files.
    """

    converted: Mapping[Path, ConversionReport]
    skipped: tuple[Path, ...]
    outside_span: tuple[Path, ...]
    failed: Mapping[Path, str]
    outputs: Mapping[Path, Path]


class BatchError(TracersFramesError):
    """`convert_files` could not convert some files. Its `report` says which, and has the rest."""

    report: BatchReport


def convert_files(
    sources: PathLike | Iterable[PathLike],
    folder: PathLike,
    to_frame: str | Iterable[str],
    *,
    kernels: KernelSet | PathLike | Iterable[PathLike] | None = None,
    executor: Executor | None = None,
    jobs: int = 1,
    resume: bool = False,
    overwrite: bool = False,
    progress: Callable[[float, float], None] | None = None,
    **options: Unpack[ConvertOptions],
) -> BatchReport:
    """Convert many files into `folder`, each under its own name, less any .gz, .bz2 or .xz.

    `sources` are paths, or a pattern such as "ts2_*.cdf". `kernels` and `options` are those of
    `convert_file`. A file that fails does not stop the others: `BatchError` is raised once all
    have been tried. The workers' warnings are logged in the calling process.

    Where the work is done (the default is here, one file at a time):

    - `jobs`: in this many new processes. A script must then make the call under
      `if __name__ == "__main__":`.
    - `executor`: on any `concurrent.futures` executor, such as Dask's `client.get_executor()`,
      which is left open. Its workers must see the files and kernels under the same paths.

    If an output exists (the default is to count that file as failed):

    - `resume`: skip it if it is finished, and repeat its warnings. Finished means unchanged since
      it was made from the same input, options and kernels, by this version.
    - `overwrite`: replace it. With `resume`, only unfinished outputs are replaced.

    `resume` knows an output by a receipt in the file's extended attributes. Where the file system
    has none, a run with `resume` keeps it in a hidden file beside the output. An output with no
    matching receipt is converted again, and is accepted if it comes out the same, byte for byte.
    Every run removes the drafts that killed workers left of its files, and any others a day old.

    >>> options = dict(variable="ts2_b_mag", kernels=ks, resume=True)
    >>> report = tf.convert_files("field*.cdf", "gsm", "GSM", **options)
    >>> [path.as_posix() for path in report.outputs.values()]
    ['gsm/field.cdf']
    >>> len(tf.convert_files("field*.cdf", "gsm", "GSM", **options).skipped)
    1
    """
    from tracers_frames._convert.workers import Job, Outcome, outcomes_of

    stated = checked_options("convert_files", options, _OTHER_KEYWORDS)
    _check_workers(executor, jobs)
    refuse_text(resume=resume, overwrite=overwrite)
    folder = Path(folder).expanduser()
    outputs = _outputs(_paths(sources), folder)
    ended: dict[Path, Outcome] = {}
    with opened_kernels(kernels, outputs, stated) as (loaded, rest):
        job = Job(listed(to_frame), loaded, rest, resume, overwrite)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
        logged = set()
        with closing(outcomes_of(job, outputs, executor, jobs)) as outcomes:
            for source, outcome in outcomes:
                ended[source] = outcome
                for message in outcome.messages:
                    if message not in logged:
                        logged.add(message)
                        _log.log(message[0], "%s", message[1])
                if outcome.error:
                    _log.error("%s", outcome.error)
                if progress:
                    progress(len(ended), len(outputs))
    ordered = [(source, ended[source]) for source in outputs]
    report = BatchReport(
        {source: each.report for source, each in ordered if each.report},
        tuple(source for source, each in ordered if each.is_skipped),
        tuple(source for source, each in ordered if each.is_outside_span),
        {source: each.error for source, each in ordered if each.error},
        {source: outputs[source] for source, each in ordered if each.report or each.is_skipped},
    )
    if report.failed:
        raise _failure(report, len(outputs))
    if not report.outputs:
        raise InputError("No file has rows in the span. Change --start or --stop.")
    return report


def _check_workers(executor: Any, jobs: Any) -> None:
    if not hasattr(jobs, "__index__") or jobs < 1:
        raise InputError(f"jobs is a number of processes, 1 or more, not {jobs!r}.")
    if executor is None:
        return
    if jobs != 1:
        raise InputError("Give jobs or executor, not both. An executor has its own workers.")
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(
            f"executor is a concurrent.futures executor, such as ThreadPoolExecutor(4), not "
            f"{executor!r}. For a number of processes, use jobs."
        )


def _paths(sources: PathLike | Iterable[PathLike]) -> list[Path]:
    paths: list[Path] = []
    for given in [sources] if isinstance(sources, str | os.PathLike) else sources:
        path = Path(given).expanduser()
        matches = [] if path.exists() else sorted(glob(str(path)))  # noqa: PTH207
        paths += [Path(match) for match in matches] or [path]
    if not paths:
        raise InputError("There are no files to convert. Check the folder or the pattern.")
    return paths


def _outputs(paths: list[Path], folder: Path) -> dict[Path, Path]:
    """Map each source to its output. A file that is named twice is converted once."""
    if folder.exists() and not folder.is_dir():
        raise OutputError(f"{folder} is a file. Several inputs need a folder.")
    by_name: dict[str, Path] = {}
    resolved = folder.resolve()
    for path in paths:
        # Some file systems do not tell capitals apart.
        first = by_name.setdefault(plain_name(path).lower(), path)
        if first.resolve() != path.resolve():
            raise OutputError(
                f"{first} and {path} would both become {folder / plain_name(path)}. "
                "Convert them into different folders."
            )
        if resolved in (path.resolve().parent, path.parent.resolve()):
            raise OutputError(f"{folder} holds the input {path.name}. Choose another folder.")
    return {path: folder / plain_name(path) for path in by_name.values()}


def _failure(report: BatchReport, count: int) -> BatchError:
    reasons = list(report.failed.values())
    lines = [f"{len(reasons)} of {count} files failed:", *reasons[:_MOST_NAMED]]
    if len(reasons) > _MOST_NAMED:
        lines.append("The rest are in this error's report.failed.")
    if report.outputs:
        lines.append(f"A rerun with resume=True skips the {len(report.outputs)} finished.")
    error = BatchError("\n".join(lines))
    error.report = report
    return error

"""Convert each file of a batch in a worker that may be killed at any moment."""

import filecmp
import logging
import multiprocessing
import os
import pickle
import secrets
import shutil
import tempfile
import time
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

from tracers_frames._common.atomic import require_writable
from tracers_frames._common.errors import InputError, OutputError, TracersFramesError
from tracers_frames._common.hashes import file_sha256, fingerprint
from tracers_frames._common.messages import held_messages
from tracers_frames._convert.conversion import Conversion
from tracers_frames._convert.files import ConversionReport, convert_file, selection_of
from tracers_frames._convert.receipts import Receipt, ingredients
from tracers_frames._data.selection import SPAN_REMEDY, EmptySpanError
from tracers_frames._from_files import TREE_MARK, TREE_PREFIX
from tracers_frames._kernel_set import KernelSet

_DRAFTS = ".partial-batch-"
_ABANDONED_S = 86400.0
_log = logging.getLogger("tracers_frames")


@dataclass
class Outcome:
    report: ConversionReport | None = None
    error: str = ""
    is_skipped: bool = False
    is_outside_span: bool = False
    lost_its_worker: bool = False
    messages: list[tuple[int, str]] = field(default_factory=list)


class Task(NamedTuple):
    """`existed` tells whether the output was there before this run."""

    source: Path
    output: Path
    existed: bool


class Job:
    """What every file of a run shares. A mistake in it is refused once, not for each file."""

    def __init__(
        self,
        targets: Sequence[str],
        kernels: KernelSet,
        options: dict[str, Any],
        resume: bool,
        overwrite: bool,
    ) -> None:
        Conversion.of(kernels, targets, options)
        selection_of(options)
        self.kernels: KernelSet | bytes = kernels
        self.targets, self.options, self.resume, self.overwrite = (
            targets,
            options,
            resume,
            overwrite,
        )
        self.log_level = min(_log.getEffectiveLevel(), logging.WARNING)
        # Dask would answer a task that is equal to an earlier one from its memory.
        self.token = secrets.token_hex(8)

    def __getstate__(self) -> dict[str, Any]:
        # Only the task opens the kernels. A scheduler need not see them, and a worker that cannot
        # reports it as any other failure.
        is_pickled = isinstance(self.kernels, bytes)
        return vars(self) | {"kernels": self.kernels if is_pickled else pickle.dumps(self.kernels)}

    def convert(self, source: Path, output: Path, existed: bool) -> Outcome:
        if _log.getEffectiveLevel() > self.log_level:
            _log.setLevel(self.log_level)
        marked = TREE_MARK.set(f"{_mark(output)}-")
        with held_messages() as records:
            try:
                outcome = self._convert(Task(source, output, existed), records)
            except EmptySpanError as error:
                note = f"{str(error).removesuffix(SPAN_REMEDY)} It is skipped."
                return Outcome(is_outside_span=True, messages=[(logging.INFO, note)])
            except Exception as error:  # Even a bug must not cost the other files.
                outcome = _failed(source, error)
            finally:
                TREE_MARK.reset(marked)
        outcome.messages += [(record.levelno, record.getMessage()) for record in records]
        return outcome

    def _convert(self, task: Task, records: list[logging.LogRecord]) -> Outcome:
        source, output = task.source, task.output.resolve()
        if not source.exists():
            raise InputError(f"{source} does not exist. Check the path.")
        if task.existed and output.is_file() and not (self.resume or self.overwrite):
            raise OutputError(
                f"{task.output} exists. Pass --resume to keep finished files, or --overwrite to "
                "replace them (resume=True or overwrite=True in Python)."
            )
        require_writable(task.output, overwrite=True)
        kernels = pickle.loads(self.kernels) if isinstance(self.kernels, bytes) else self.kernels
        made_from = ingredients(source, self.targets, kernels, self.options)
        earlier = Receipt.of(output) if self.resume and task.existed else None
        if earlier and earlier.made_from == made_from:
            warnings = [(logging.WARNING, text) for text in earlier.warnings]
            return Outcome(is_skipped=True, messages=warnings)

        drafts = output.with_name(f"{_DRAFTS}{_mark(output)}-{secrets.token_hex(4)}")
        draft = drafts / task.output.name
        drafts.mkdir()
        try:
            report = convert_file(source, draft, self.targets, kernels=kernels, **self.options)
            texts = [each.getMessage() for each in records if each.levelno >= logging.WARNING]
            receipt = Receipt(made_from, file_sha256(draft), texts)
            if self.overwrite or not output.exists():
                receipt.keep(draft, output, self.resume)
                draft.replace(output)
            # Dask also comes here, when it repeats a task whose worker died just after writing.
            elif filecmp.cmp(draft, output, shallow=False):
                receipt.keep(output, output, self.resume)
            else:
                raise _conflict(task.output, made_from, earlier)
        except TracersFramesError as error:
            error.args = (str(error).replace(str(draft), str(task.output)),)
            raise
        finally:
            shutil.rmtree(drafts, ignore_errors=True)
        return Outcome(report)


def outcomes_of(
    job: Job, outputs: Mapping[Path, Path], executor: Executor | None, jobs: int
) -> Generator[tuple[Path, Outcome], None, None]:
    """Yield each source with its outcome, as it ends."""
    tasks = {source: Task(source, output, output.exists()) for source, output in outputs.items()}
    _remove_drafts(outputs.values())
    try:
        if executor is not None:
            # Its workers may have another working directory.
            if "field" in job.options:
                job.options["field"] = Path(job.options["field"]).expanduser().absolute()
            for key, (source, output, existed) in tasks.items():
                tasks[key] = Task(source.absolute(), output.absolute(), existed)
            yield from _submitted(job, tasks, executor)
        elif jobs == 1:
            yield from ((source, job.convert(*task)) for source, task in tasks.items())
        else:
            yield from _in_processes(job, tasks, jobs)
    finally:
        _remove_drafts(outputs.values())


def _in_processes(
    job: Job, tasks: Mapping[Path, Task], jobs: int
) -> Iterator[tuple[Path, Outcome]]:
    lost, context = [], multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(min(jobs, len(tasks)), context) as pool,
        closing(_submitted(job, tasks, pool)) as outcomes,
    ):
        for source, outcome in outcomes:
            if outcome.lost_its_worker and len(tasks) > 1:
                lost.append(source)
            else:
                yield source, outcome
    # A worker that dies takes its pool's other files with it. By halves, only the file that kills
    # it ends up alone.
    for half in filter(None, (lost[: len(lost) // 2], lost[len(lost) // 2 :])):
        yield from _in_processes(job, {source: tasks[source] for source in half}, jobs)


def _submitted(
    job: Job, tasks: Mapping[Path, Task], executor: Executor
) -> Generator[tuple[Path, Outcome], None, None]:
    # Unlike `as_completed`, a callback also hears of the tasks that a shutdown cancels.
    ended: SimpleQueue[Future] = SimpleQueue()
    sources: dict[Future, Path] = {}
    try:
        for source, task in tasks.items():
            try:
                future = executor.submit(job.convert, *task)
            except Exception as error:
                future = Future()
                future.set_exception(error)
            sources[future] = source
            future.add_done_callback(ended.put)
        while sources:
            source = sources.pop(future := ended.get())
            try:
                outcome = future.result()
            except Exception as error:
                outcome = _undone(source, error)
            yield source, outcome
    finally:
        for future in sources:
            future.cancel()


def _failed(source: Path, error: Exception) -> Outcome:
    text = str(error)
    if not isinstance(error, TracersFramesError | OSError):
        text = f"unexpected {type(error).__name__}: {error}"
    return Outcome(error=text if str(source) in text else f"{source}: {text}")


def _undone(source: Path, error: Exception) -> Outcome:
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        text = f"{source}: its worker died. Is a file too large for memory?"
        return Outcome(error=text, lost_its_worker=True)
    return Outcome(error=f"{source}: the executor did not convert it: {error!r}.")


def _conflict(output: Path, made_from: dict[str, str], earlier: Receipt | None) -> OutputError:
    fault = "is not what this conversion gives"
    if earlier:
        changes = (key for key, mark in made_from.items() if earlier.made_from.get(key) != mark)
        fault = f"was made with {' and '.join(changes)}"
    return OutputError(
        f"{output} exists, and {fault}. To replace it, add --overwrite (overwrite=True in Python)."
    )


def _mark(output: Path) -> str:
    """Tells a rerun, in the name of a folder that a killed worker left, which file it was for."""
    return fingerprint(os.path.realpath(output))


def _remove_drafts(outputs: Collection[Path]) -> None:
    """Another run may be writing other files into the same folder, so its drafts stay."""
    marks = set(map(_mark, outputs))
    places = {(Path(os.path.realpath(output)).parent, _DRAFTS) for output in outputs}
    for folder, prefix in (*places, (Path(tempfile.gettempdir()), TREE_PREFIX)):
        for left in folder.glob(f"{prefix}*"):
            with suppress(OSError):
                is_old = prefix == _DRAFTS and time.time() - left.stat().st_mtime > _ABANDONED_S
                if is_old or left.name.removeprefix(prefix).partition("-")[0] in marks:
                    shutil.rmtree(left)

"""Convert many files into a folder. One that fails does not stop the rest."""

import logging
import multiprocessing
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracers_frames._common.errors import OutputError, TracersFramesError
from tracers_frames._convert.files import ConversionReport, convert_file
from tracers_frames._data.selection import SPAN_REMEDY, EmptySpanError
from tracers_frames._data.unpacking import plain_name


@dataclass
class FileResult:
    path: Path
    report: ConversionReport | None = None
    error: str = ""
    is_outside_span: bool = False
    messages: list[tuple[int, str]] = field(default_factory=list)


def convert_many(
    paths: Sequence[Path], folder: Path, jobs: int, options: Mapping[str, Any]
) -> Iterator[FileResult]:
    """Yield each file's result as it ends. Each output has its input's name."""
    by_name: dict[str, Path] = {}
    for path in paths:
        if by_name.setdefault(plain_name(path).lower(), path) != path:
            raise OutputError(
                f"{by_name[plain_name(path).lower()]} and {path} would both become "
                f"{folder / plain_name(path)}. "
                "Convert them into different folders."
            )
        if path.resolve().parent == folder.resolve():
            raise OutputError(f"{folder} holds the input {path.name}. Choose another folder.")
    if folder.exists() and not folder.is_dir():
        raise OutputError(f"{folder} is a file. Several inputs need a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    tasks = [(path, folder / plain_name(path), options) for path in by_name.values()]
    if jobs == 1:
        yield from (_convert_one(*task) for task in tasks)
        return
    lost = yield from _in_workers(tasks, jobs)
    # A worker that dies takes its pool's other files with it, so those get a worker each.
    for task in lost:
        if (yield from _in_workers([task], 1)):
            yield FileResult(
                task[0], error=f"{task[0]}: its worker died. Is the file too large for memory?"
            )


def _in_workers(tasks: list[tuple], jobs: int) -> Generator[FileResult, None, list[tuple]]:
    """Yield outcomes, and return the tasks that a dead worker left undone."""
    lost = []
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(_convert_one, *task): task for task in tasks}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenProcessPool:
                lost.append(futures[future])
    finally:
        pool.shutdown(cancel_futures=True)
    return lost


def _convert_one(path: Path, output: Path, options: Mapping[str, Any]) -> FileResult:
    outcome = FileResult(path)

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            outcome.messages.append((record.levelno, record.getMessage()))

    logger = logging.getLogger("tracers_frames")
    handlers, logger.handlers = logger.handlers, [Collector()]
    logger.setLevel(logging.INFO)
    try:
        outcome.report = convert_file(path, output, **options)
    except EmptySpanError as error:
        note = f"{str(error).removesuffix(SPAN_REMEDY)} It is skipped."
        outcome.is_outside_span, outcome.messages = True, [(logging.INFO, note)]
    except (TracersFramesError, OSError) as error:
        outcome.error = str(error) if str(path) in str(error) else f"{path}: {error}"
    except Exception as error:  # Even a bug must not cost the other files.
        outcome.error = f"{path}: unexpected {type(error).__name__}: {error}"
    finally:
        logger.handlers = handlers
    return outcome

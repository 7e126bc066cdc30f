"""Progress on stderr: a bar on a terminal, and for a long build a few lines in a log."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

_FIRST_LINE_S, _LONGEST_WAIT_S = 5.0, 60.0


@contextmanager
def progress_bar(
    description: str, shown: bool = True, logged: bool = False
) -> Iterator[Callable[[float, float], None]]:
    """Yield `report(done, total)`, in any one unit. `logged` also reports without a terminal."""
    if not (shown and sys.stderr.isatty()):
        with _lines(description) if logged else nullcontext(lambda done, total: None) as report:
            yield report
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(description), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def _lines(description: str) -> Iterator[Callable[[float, float], None]]:
    """A thread keeps the time, since one stage may run for long without a report."""
    share, ended = 0.0, threading.Event()

    def report(done: float, total: float) -> None:
        nonlocal share
        share = done / total

    def write_lines() -> None:
        elapsed_s, wait_s = 0.0, _FIRST_LINE_S
        while not ended.wait(wait_s):
            elapsed_s += wait_s
            sys.stderr.write(f"{description}: {share:.0%} after {elapsed_s:g} s\n")
            wait_s = min(2 * wait_s, _LONGEST_WAIT_S)

    writer = threading.Thread(target=write_lines, daemon=True)
    writer.start()
    try:
        yield report
    finally:
        ended.set()
        writer.join()

"""Commands that are killed for real."""

import itertools
import multiprocessing
import os
import signal
import sys

from tracers_frames._cli.main import run


def killed_at_rename(fatal, *arguments):
    """Run a command in a fork, kill it at the rename of that number, and return its exit code."""
    renames = itertools.count(1)

    def watch(event, _):
        if event == "os.rename" and next(renames) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    def command():
        sys.addaudithook(watch)
        sys.exit(run([str(argument) for argument in arguments]))

    process = multiprocessing.get_context("fork").Process(target=command)
    process.start()
    process.join()
    return process.exitcode

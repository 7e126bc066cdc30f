"""Command dispatch, and the one place where errors become messages and exit codes."""

import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence

import click

from tracers_frames._cli.kernel_options import add_input_options
from tracers_frames._common.errors import TracersFramesError, suggestion
from tracers_frames._common.version import VERSION

# Each is `command` in the module of its name, imported on use so that start-up stays quick.
JOBS = {
    "Convert and check your data": {
        "convert": "Convert vectors or points: one, a table, a CDF, or many files.",
        "crosscheck": "Compare a file's copies of one vector in different frames.",
        "identify": "Find which frame a file's field or positions are in.",
        "align": "Fit a magnetometer's axes, gains and offsets to IGRF.",
    },
    "Orbit, field and instruments": {
        "track": "Tabulate position, magnetic coordinates, field and spin.",
        "magnetic": "Give MLAT, MLT and field elements of any point or field.",
        "passes": "List cusp crossings and their pointing.",
        "conjunctions": "List when a footpoint is near a site or another footpoint.",
        "boundary": "List crossings between a model's open and closed field lines.",
        "geographic": "Turn AACGM coordinates into geographic ones.",
        "eclipses": "List entries and exits of Earth's or the Moon's shadow.",
        "separation": "Tabulate one satellite's place relative to the other.",
        "particles": "Give anode directions and pitch angles.",
        "thrusters": "Give the thrusters' force and torque matrices.",
    },
    "Look at frames and data": {
        "frames": "Show the frame tree, or one frame's definition.",
        "coverage": "Show when each frame can be used.",
        "plot": "Draw a series, tracks, the spacecraft or the coverage.",
    },
    "Make and keep kernels": {
        "build": "Make or extend a kernel tree from orbit and attitude files.",
        "validate": "Check a kernel tree, or anyone's meta-kernel.",
        "compare": "Give the largest differences between two kernel sets.",
        "compact": "Merge a long tree's daily files, with the same answers.",
        "relocate": "Point a moved tree's meta-kernels at its new place.",
    },
    "Other standards": {
        "define": "Write kernels for ISO, Space Telescope or your own frames.",
        "docking": "Calibrate a docking offset and transfer attitude across it.",
    },
}
_COMMANDS = [name for commands in JOBS.values() for name in commands]


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"No such command {cmd_name!r}.{suggestion(cmd_name, _COMMANDS)}")
        command = importlib.import_module(f"tracers_frames._cli.{cmd_name}").command
        add_input_options(command)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for job, commands in JOBS.items():
            with formatter.section(job):
                formatter.write_dl([(name.ljust(width), text) for name, text in commands.items()])


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="tracers-frames")
def cli() -> None:
    """SPICE frame kernels and coordinate transforms for TRACERS."""


class _StderrHandler(logging.Handler):
    """Prints each message once, though a command may read a file several times."""

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        kind = record.levelname.lower() if record.levelno >= logging.WARNING else "note"
        if (line := f"{kind}: {record.getMessage()}") not in self._printed:
            self._printed.add(line)
            print(line, file=sys.stderr)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit code."""
    logger, handler = logging.getLogger("tracers_frames"), _StderrHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        code = cli.main(arguments, prog_name="tracers-frames", standalone_mode=False)
        sys.stdout.flush()
        return code if isinstance(code, int) else 0
    except click.ClickException as error:
        error.show()
        given = sys.argv if arguments is None else arguments
        if "extra argument" in error.message and {"--ephemeris", "--attitude"} & set(given):
            click.echo("For several files, quote the pattern: --ephemeris 'ts2_*.cdf'.", err=True)
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted.", 130)
    except BrokenPipeError:
        # Python flushes stdout again on exit, and would report the closed pipe then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except TracersFramesError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except MemoryError:
        return _fail("out of memory. Split the input, or shorten the time span.")
    except Exception as error:
        if os.environ.get("TRACERS_DEBUG"):
            raise
        return _fail(
            f"unexpected {type(error).__name__}: {error}. This is a bug; "
            "set TRACERS_DEBUG=1 for the traceback to report."
        )
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _fail(message: str, code: int = 1) -> int:
    print(f"error: {message}", file=sys.stderr)
    return code


def main() -> None:
    # A scheduler's SIGTERM then removes partial files, as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(50_000)  # Imports make many objects and no garbage.
    code = run()
    gc.freeze()  # Spares the exit a search of every module for garbage.
    sys.exit(code)

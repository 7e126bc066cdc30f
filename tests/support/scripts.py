"""Run a Python script in this process, which has made its imports already."""

import io
import runpy
import sys
from contextlib import chdir, redirect_stdout
from unittest import mock


def run_python(folder, script, *arguments):
    """Return what the script prints."""
    words = [str(word) for word in (script, *arguments)]
    with (
        chdir(folder),
        mock.patch.object(sys, "argv", words),
        redirect_stdout(io.StringIO()) as printed,
    ):
        runpy.run_path(str(folder / script), run_name="__main__")
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    return printed.getvalue()

"""`validate` says the same whether or not a second process reads the attitude."""

import os
import signal
import sys

import numpy as np
import pytest

from tracers_frames.generators import build, validate
from tracers_frames.generators._checks import residuals, second_process

from support import files

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="it forks only on Linux"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """Four files that seams join. The first has changed since, and the second is gone."""
    folder = tmp_path_factory.mktemp("ahead")
    paths = [
        files.attitude_table(folder / f"{n}.csv", np.arange(100.0) + 100 * n, cone_deg=0.5)
        for n in range(4)
    ]
    build(folder / "tree", attitude={"TS2": paths})
    files.attitude_table(paths[0], np.arange(100.0), period_s=5)
    paths[1].unlink()
    return folder / "tree"


@pytest.fixture(scope="module")
def findings(tree):
    found = validate(tree).findings
    assert "2 inputs are gone or changed" in str(found) and "of the inputs" in str(found)
    return found


@pytest.mark.parametrize(
    ("ending", "read_here"), [(None, []), ("error", ["3.csv"]), ("kill", ["3.csv"])]
)
def test_findings_are_the_same(tree, findings, monkeypatch, ending, read_here):
    this_process, names, read = os.getpid(), [], residuals.read_attitude

    def read_or_fail(reading, **options):
        names.append(reading.path.name)
        if os.getpid() != this_process and ending and names[-1] == "3.csv":
            if ending == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise MemoryError
        return read(reading, **options)

    monkeypatch.setattr(second_process, "may_fork", lambda: True)
    monkeypatch.setattr(residuals, "read_attitude", read_or_fail)
    assert validate(tree).findings == findings
    assert names == read_here


def test_unwanted_work_is_ended(monkeypatch):
    monkeypatch.setattr(second_process, "may_fork", lambda: True)
    with second_process.in_second_process(iter(os.getpid, None)) as endless:
        child = next(endless)
    assert child != os.getpid()
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


def test_a_process_with_pyarrows_threads_is_not_copied(tree):
    with second_process.in_second_process([1]) as items:
        assert items is None

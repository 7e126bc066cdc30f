"""Real kills, real write failures and a real second process."""

import multiprocessing
import os
import signal
import sys
import time

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames._cli.main import main
from tracers_frames.generators import build, validate

from support import EXAMPLE_ORBIT, at, files, snapshot
from support.kills import killed_at_rename

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


class LongBuild(getattr(multiprocessing.context, "ForkProcess", object)):
    """The command in a fork, which has made its imports already."""

    def __init__(self, tree, limit_bytes=None):
        super().__init__()
        self.tree, self.limit_bytes = tree, limit_bytes
        self.reader, self.writer = os.pipe()
        self.start()
        os.close(self.writer)

    def run(self):
        import resource

        if self.limit_bytes:
            resource.setrlimit(resource.RLIMIT_FSIZE, (self.limit_bytes, self.limit_bytes))
        sys.stdout = sys.stderr = os.fdopen(self.writer, "w")
        sys.argv[1:] = ["build", str(self.tree), "--ephemeris", f"TS1={EXAMPLE_ORBIT}"]
        main()

    def messages(self):
        with os.fdopen(self.reader) as stream:
            text = stream.read()
        self.join()
        return text


def wait_for_field(tree, process):
    while not list(tree.glob(".staging/ck/*field*")):
        assert process.is_alive()
        time.sleep(0.01)


@pytest.mark.parametrize("kind", [signal.SIGKILL, signal.SIGTERM])
def test_a_kill_or_a_second_build_while_writing(tree, measured, kind):
    before = snapshot(tree)
    process = LongBuild(tree)
    wait_for_field(tree, process)
    os.kill(process.pid, signal.SIGSTOP)
    try:
        with pytest.raises(tf.OutputError, match="Another build"):
            build(tree, nominal_spin=["TS2"])
        assert tf.KernelSet(tree).coverage("TS2_FAC") == measured.coverage("TS2_FAC")
    finally:
        os.kill(process.pid, kind)
        os.kill(process.pid, signal.SIGCONT)
    assert "Traceback" not in process.messages() and process.exitcode != 0
    assert {
        name: content for name, content in snapshot(tree).items() if ".staging" not in name
    } == before
    assert build(tree, nominal_spin=["TS2"]).version == 2 and not (tree / ".staging").exists()


@pytest.mark.parametrize("rename", range(1, 7))
def test_a_kill_at_each_step_of_publishing(tree, tmp_path, rename):
    table = files.attitude_table(tmp_path / "a.csv", np.arange(4000, 4010))
    assert killed_at_rename(rename, "build", tree, "--attitude", f"TS2={table}") == -signal.SIGKILL
    assert validate(tree).ok
    assert len(tf.KernelSet(tree).coverage("TS2_MAG")) == (3 if rename == 6 else 2)
    assert build(tree, attitude={"TS2": table}).version == 2
    assert np.isfinite(tf.KernelSet(tree).rotation(at(4005), "TS2_MAG", "GSM")).all()
    assert len(list(tree.glob("ck/*attitude*"))) == 2
    assert (tree / "manifest.json").read_bytes() == (tree / "mk/manifest_v002.json").read_bytes()


@pytest.mark.parametrize("limit_bytes", [2000, 300_000, 1_000_000])
def test_no_room_to_write(tree, limit_bytes):
    before = snapshot(tree)
    process = LongBuild(tree, limit_bytes)
    message = process.messages()
    assert process.exitcode == 1 and "error: Cannot write" in message and "Traceback" not in message
    assert snapshot(tree) == before


@pytest.mark.parametrize(
    ("rename", "meta_kernel"),
    [(5, "mk/tracers.tm"), (5, None), (4, "mk/tracers.tm"), (4, "mine/pass.mk")],
)
def test_clean_up_spares_what_a_meta_kernel_names(tree, tmp_path, rename, meta_kernel):
    table = files.attitude_table(tmp_path / "a.csv", np.arange(4000, 4010))
    assert killed_at_rename(rename, "build", tree, "--attitude", f"TS2={table}") == -signal.SIGKILL
    in_use = tree / (meta_kernel or "mk/tracers_v002.tm")
    if meta_kernel:
        in_use.parent.mkdir(exist_ok=True)
        in_use.write_bytes((tree / ".staging/tracers.tm").read_bytes())
    build(tree, attitude={"TS2": files.attitude_table(tmp_path / "b.csv", np.arange(5000, 5010))})
    assert np.isfinite(tf.KernelSet(in_use).rotation(at(4005), "TS2_MAG", "GSM")).all()
    assert validate(tree).ok

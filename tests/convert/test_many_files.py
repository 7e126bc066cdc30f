"""`convert_files`: failures, warnings, executors, and reruns."""

import errno
import gzip
import logging
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tracers_frames as tf
from tracers_frames._convert import workers
from tracers_frames._data import text_files

from support import at, close, files, reference, snapshot
from support.kills import killed_at_rename

VECTORS = np.array([[1.5, -2.25, 3000.125], [1234.5, 2, 3], [0.5, 2, 3]])
NEW = ["x_geo", "y_geo", "z_geo"]
GEI = {"from_frame": "GEI2000"}
COMMAND = "convert", "--from", "GEI2000", "--to", "GEO"


def times_of(path):
    return at(100 * int(path.stem[-1]) + np.arange(3))


def made(folder, count):
    (folder / "in").mkdir()
    paths = [folder / f"in/part{n}.csv" for n in range(count)]
    return [files.table(path, "time,x,y,z", times_of(path), VECTORS) for path in paths]


def require_right(output):
    expected = reference.turn(reference.geo(times_of(output)), VECTORS)
    close(pd.read_csv(output)[NEW], expected, 5e-4)


def names(paths):
    return sorted(path.name for path in paths)


def with_a_flag(path):
    files.table(path, "time,x,y,z,flag", times_of(path), np.c_[VECTORS, [0, 1, 0]])


def failure(*arguments, **options):
    with pytest.raises(tf.BatchError) as caught:
        tf.convert_files(*arguments, **options)
    return caught.value


class Stand(Executor):
    """Hands each task to `run`, after the pickling that another process would need."""

    def __init__(self, run):
        self.run = run

    def submit(self, *task):
        future = Future()
        function, *arguments = pickle.loads(pickle.dumps(task))
        future.set_result(self.run(function, *arguments))
        return future


@pytest.fixture
def sources(tmp_path):
    return made(tmp_path, 3)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(params=["attributes", "hidden files"])
def receipts(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    if request.param == "hidden files":
        monkeypatch.setattr(os, "setxattr", unsupported, raising=False)


@pytest.mark.parametrize("threads", [0, 3])
def test_a_bad_file_is_raised_after_the_rest_are_done(sources, out, caplog, threads):
    sources[0].write_text(sources[0].read_text().replace("1234.5", "?"))
    with_a_flag(sources[2])
    with ThreadPoolExecutor(3) as pool:
        given = [*sources, sources[0].with_name("absent.csv")]
        error = failure(given, out, "GEO", executor=pool if threads else None, **GEI)
    assert "2 of 4 files failed" in str(error) and "part0.csv, line 3" in str(error)
    report = pickle.loads(pickle.dumps(error)).report
    assert list(report.failed) == [given[0], given[3]]
    assert [each.rows for each in report.converted.values()] == [3, 3]
    assert list(report.outputs.values()) == sorted(out.iterdir())
    for output in out.iterdir():
        require_right(output)
    (warning,) = (each.getMessage() for each in caplog.records if each.levelno == logging.WARNING)
    assert "part2.csv: flag flags 1 of 3 rows" in warning


def test_a_thread_neither_hides_nor_causes_anothers_warnings(sources, out, caplog, monkeypatch):
    """While one file is converted, another thread reads legacy text with its messages held."""
    from tracers_frames._data.tables import text_table
    from tracers_frames.generators._inputs.reading import quietly

    held, done, layout_of = threading.Event(), threading.Event(), text_table.layout_of

    def other():
        with quietly():
            b"\xe9".decode("utf-8", text_files._LEGACY_FALLBACK)
            held.set()
            done.wait(60)

    def interrupted(*arguments):
        threading.Thread(target=other).start()
        held.wait(60)
        return layout_of(*arguments)

    with_a_flag(sources[0])
    monkeypatch.setattr(text_table, "layout_of", interrupted)
    try:
        tf.convert_files(sources[0], out, "GEO", **GEI)
    finally:
        done.set()
    assert "flag flags 1" in caplog.text and "UTF-8" not in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sources": ["in/part0.csv", "other/PART0.csv.gz"]}, "would both become"),
        ({"sources": iter(())}, "no files"),
        ({"folder": "in"}, "holds the input"),
        ({"to_frame": "GSN"}, "GSM"),
        ({"gaps": "skip"}, "fill"),
        ({"start": "2026-02-04", "stop": "2026-02-03"}, "start"),
        ({"skip_existing": True}, "mean resume"),
        ({"executor": 4}, "use jobs"),
        ({"executor": Executor(), "jobs": 2}, "not both"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(sources, out, monkeypatch, change, message):
    monkeypatch.chdir(out.parent)
    with pytest.raises((tf.InputError, tf.OutputError), match=message):
        tf.convert_files(**{"sources": sources, "folder": out, "to_frame": "GEO", **GEI} | change)
    assert not out.exists()


def test_patterns_repeats_packed_files_and_a_span(sources, out):
    packed = sources[1].with_suffix(".csv.gz")
    packed.write_bytes(gzip.compress(sources[1].read_bytes()))
    sources[1].unlink()
    given = [sources[0].with_name("part*"), out.parent / "in/../in/part2.csv"]
    report = tf.convert_files(given, out, "GEO", start=at(50), **GEI)
    assert report.outside_span == (sources[0],)
    assert report.outputs == {packed: out / "part1.csv", sources[2]: out / "part2.csv"}
    require_right(out / "part1.csv")
    with pytest.raises(tf.InputError, match="No file has rows"):
        tf.convert_files(given, out / "none", "GEO", start=at(5000), **GEI)


def test_a_rerun_skips_and_repeats_the_warnings(sources, out, caplog, receipts, monkeypatch):
    with_a_flag(sources[0])
    first = {"tolerance_arcsec": 1, "gaps": "nan", "stop": at(900), "resume": True, **GEI}
    tf.convert_files(sources[:2], out, "GEO", **first)
    caplog.clear()
    converted, convert_file = [], workers.convert_file
    monkeypatch.setattr(
        workers, "convert_file", lambda *a, **k: converted.append(a[0]) or convert_file(*a, **k)
    )
    respelt = {"tolerance_arcsec": 1.0, "gaps": "fill", "stop": "2026-02-03T00:15", "mask": ()}
    report = tf.convert_files(sources, out, ["GEO"], **first | respelt)
    assert report.skipped == tuple(sources[:2]) and converted == sources[2:]
    assert "flag flags 1" in caplog.text
    assert "--resume" in str(failure(sources, out, "GEO", **GEI))


@contextmanager
def same_date(path):
    status = path.stat()
    yield path
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize("change", ["input", "cut", "edited", "foreign", "options"])
def test_a_rerun_never_skips_what_is_not_finished(sources, out, receipts, change):
    source, output, options = sources[0], out / "part0.csv", {"resume": True, **GEI}
    right = source.read_text()
    if change == "input":
        source.write_text(right.replace("1234.5", "4321.5"))
    first = {"from_frame": "TEME"} if change == "options" else {}
    tf.convert_files(source, out, "GEO", **options | first)
    with same_date(source), same_date(output):
        source.write_text(right)
        text = output.read_text()
        if change == "foreign":
            output.unlink()
        spoilt = {"cut": text[:-20], "edited": text.replace("1234.5", "1234.6"), "foreign": "mine"}
        output.write_text(spoilt.get(change, text))
    before = snapshot(out)
    cause = {"input": "another input", "options": "other options"}.get(change, "is not what")
    assert cause in failure(source, out, "GEO", **options).report.failed[source]
    assert snapshot(out) == before
    assert tf.convert_files(source, out, "GEO", overwrite=True, **options).converted
    require_right(output)
    assert tf.convert_files(source, out, "GEO", overwrite=True, **options).skipped


def test_a_copy_without_receipts_is_checked_and_kept(sources, out):
    tf.convert_files(sources, out.with_name("first"), "GEO", **GEI)
    shutil.copytree(out.with_name("first"), out, copy_function=shutil.copyfile)
    assert len(tf.convert_files(sources, out, "GEO", resume=True, **GEI).converted) == 3
    assert len(tf.convert_files(sources, out, "GEO", resume=True, **GEI).skipped) == 3


def test_a_set_from_files_is_known_by_its_content(sources, out, tmp_path):
    def run(shift_km):
        orbit = files.oem(tmp_path / "orbit.oem", np.arange(0, 601, 60), shift_km)
        with tf.from_files(ephemeris=orbit) as kernels:
            executor = Stand(lambda function, *arguments: function(*arguments))
            options = {"kernels": kernels, "executor": executor, "resume": True, **GEI}
            return tf.convert_files(sources[0], out, "TS2_NEC", **options)

    assert run(0).converted
    up = reference.unit(files.orbit(np.arange(3))[:, :3])
    close(pd.read_csv(out / "part0.csv").iloc[:, -1], -np.sum(up * VECTORS, axis=1), 1e-4)
    assert run(0).skipped
    with pytest.raises(tf.BatchError, match="other kernels"):
        run(50)


def test_a_changed_field_file_is_noticed(sources, out, tmp_path, example):
    field = tmp_path / "field.csv"
    options = {"field": field, "field_frame": "GEO", "field_aligned": True, "resume": True, **GEI}
    for turn, is_skipped in ((0, False), (0, True), (9e3, False)):
        files.table(field, "time,bx,by,bz", at(np.arange(3)), np.tile([turn, 2e4, 3e4], (3, 1)))
        report = tf.convert_files(
            sources[0], out, "TS2_FAC", kernels=example, overwrite=True, **options
        )
        assert bool(report.skipped) == is_skipped


def test_a_task_may_be_repeated_in_another_working_directory(sources, out, monkeypatch):
    def twice_elsewhere(function, *arguments):
        with monkeypatch.context() as patch:
            patch.chdir(sources[0].parent)
            function(*arguments)
            return function(*arguments)

    monkeypatch.chdir(out.parent)
    report = tf.convert_files("in/*.csv", "out", "GEO", executor=Stand(twice_elsewhere), **GEI)
    assert report.outputs[Path("in/part1.csv")] == Path("out/part1.csv")
    assert names(report.converted) == names(out.iterdir()) == names(sources)


def test_a_worker_without_the_kernels_and_a_closed_executor(sources, out, tmp_path):
    (kernel := tmp_path / "extra.tpc").write_text("KPL/PCK\n\\begindata\nMINE = 1\n")

    def without(function, *arguments):
        kernel.unlink(missing_ok=True)
        return function(*arguments)

    error = failure(sources[0], out, "GEO", kernels=kernel, executor=Stand(without), **GEI)
    assert "extra.tpc" in error.report.failed[sources[0]]
    (closed := ThreadPoolExecutor(1)).shutdown()
    assert len(failure(sources, out, "GEO", executor=closed, **GEI).report.failed) == 3


def test_only_the_file_that_kills_a_pool_fails(tmp_path, out, monkeypatch):
    class Pool(Executor):
        def __init__(self, *_):
            self.is_broken = False

        def submit(self, function, source, *arguments):
            self.is_broken |= source.name == "part1.csv"
            if self.is_broken:
                raise BrokenProcessPool
            return Stand(lambda *_: function(source, *arguments)).submit(print)

    monkeypatch.setattr(workers, "ProcessPoolExecutor", Pool)
    sources = made(tmp_path, 6)
    report = failure(sources, out, "GEO", jobs=2, **GEI).report
    assert list(report.failed) == [sources[1]] and len(report.converted) == 5


@pytest.mark.parametrize("fatal", [3, 4])
def test_a_killed_command_is_resumed(sources, out, cli, fatal):
    command = (*COMMAND, *sources, "-o", out, "--resume")
    assert killed_at_rename(fatal, *command) == -signal.SIGKILL
    assert list(out.glob(".partial*/*"))
    (others := out / ".partial-batch-0123-4567").mkdir()  # Of a run that is still going.
    done = cli(*command)
    assert done.code == 0 and "2 of 3 files converted" in done.err and "1 were fin" in done.err
    assert list(out.glob(".partial*")) == [others]
    os.utime(others, (0, 0))
    assert "0 of 3" in cli(*command).err and not others.exists()
    for source in sources:
        require_right(out / source.name)


def test_the_kernels_that_a_killed_worker_built_are_removed(tmp_path, out, cli, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    seconds, header = np.arange(0, 601, 60), "time,x_gei2000_km,y_gei2000_km,z_gei2000_km"
    source = files.table(tmp_path / "ts2.csv", header, at(seconds), files.orbit(seconds)[:, :3])
    command = "convert", source, "--from", "GEI2000", "--to", "TS2_NEC", "-o", f"{out}/"
    assert killed_at_rename(1, *command) == -signal.SIGKILL and list(temporary.iterdir())
    assert cli(*command).code == 0 and not list(temporary.iterdir())


def test_a_dask_worker_is_killed_midway(tmp_path, out, caplog):
    from dask.distributed import Client, LocalCluster

    def arm():
        def watch(event, arguments):
            if event == "os.rename" and str(arguments[1]).endswith("part4.csv") and fuse.exists():
                fuse.unlink()
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)

    (fuse := tmp_path / "fuse").touch()
    sources = made(tmp_path, 8)
    with_a_flag(sources[4])
    orbit = files.oem(tmp_path / "orbit.oem", np.arange(0, 901, 60))
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    # By default Dask would quietly repeat the task, and leave nothing for the rerun.
    scheduler = {"allowed_failures": 0, "dashboard": False}
    with (
        tf.from_files(ephemeris=orbit) as kernels,
        LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local
        ) as dask,
        Client(dask) as client,
    ):
        options = {"kernels": kernels, "executor": client.get_executor(), "resume": True, **GEI}
        armed = client.run(arm)
        first = failure(sources, out, "GEO,TS2_NEC", **options).report
        assert "worker died" in first.failed[sources[4]] and first.converted
        assert names(out.glob("part*")) == names(first.converted)
        assert not list(out.glob(".partial*"))
        (survivor,) = set(armed) & set(client.nthreads())  # It need not import anything again.
        options["executor"] = client.get_executor(workers=[survivor])
        second = tf.convert_files(sources, out, "GEO,TS2_NEC", **options)
    assert second.skipped == tuple(first.converted) and list(second.converted) == list(first.failed)
    assert "part4.csv: flag flags 1 of 3 rows" in caplog.text
    assert names(path for path in out.iterdir() if path.suffix != ".receipt") == names(sources)
    for source in sources:
        require_right(out / source.name)

"""A CDF of many blocks is copied and synced in the background while it is converted."""

import errno
import os

import cdflib
import numpy as np
import pytest

import tracers_frames as tf

from support import at, close, files, reference

TIMES, VECTORS = at(np.arange(200)), np.random.default_rng(0).normal(size=(200, 3))


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr("tracers_frames._convert.cdf._EXACT_BLOCK_ROWS", 32)
    monkeypatch.setattr("tracers_frames._data.cdf.appending._COPY_BYTES", 500)
    stated = {"DEPEND_0": "Epoch", "COORDINATE_SYSTEM": "GEO"}
    variables = {"a": (45, VECTORS, stated), "b": (45, -VECTORS, stated)}
    return files.cdf(tmp_path / "in.cdf", {"Epoch": (33, files.tt2000(TIMES), {}), **variables})


@pytest.mark.parametrize("threads", ["1", "2"])
def test_the_original_and_every_block_arrive(source, monkeypatch, threads):
    monkeypatch.setenv("TRACERS_THREADS", threads)
    tf.convert_file(source, source.with_name("out.cdf"), "GEI2000", variable=["a", "b"])
    output, expected = (
        cdflib.CDF(source.with_name("out.cdf")),
        reference.back(reference.geo(TIMES), VECTORS),
    )
    assert np.array_equal(output["Epoch"], files.tt2000(TIMES))
    for name, sign in (("a", 1), ("b", -1)):
        assert np.array_equal(output[name], sign * VECTORS)
        close(output[f"{name}_gei2000"], sign * expected, 1e-6)


def test_a_failed_sync_of_one_block_leaves_the_old_output(source, monkeypatch):
    failures = [OSError(errno.ENOSPC, "No space left on device")]

    def fail_once(_):
        if failures:
            raise failures.pop()

    output = source.with_name("out.cdf")
    output.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail_once)
    with pytest.raises(tf.OutputError, match="No space left"):
        tf.convert_file(source, output, "GEI2000", variable="a", overwrite=True)
    assert output.read_bytes() == b"old"
    assert sorted(path.name for path in source.parent.iterdir()) == ["in.cdf", "out.cdf"]

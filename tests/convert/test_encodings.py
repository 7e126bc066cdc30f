"""Whatever reads a text table takes its code page."""

import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import geometry

from support import at, close, files

WORD = "\u0412\u0440\u0435\u043c\u044f"  # "Time" in Russian.
SECONDS = np.arange(0, 601, 60)


@pytest.fixture
def orbit(tmp_path):
    path = files.table(
        tmp_path / "orbit.csv", "time,x,y,z,vx,vy,vz", at(SECONDS), files.orbit(SECONDS)
    )
    path.write_bytes(path.read_text().replace("time", WORD).encode("cp1251"))
    return path


def test_an_orbit_and_its_times(orbit, caplog):
    reading = {"time_column": WORD, "encoding": "cp1251"}
    with tf.from_files(ephemeris={"TS2": orbit}, **reading) as kernels:
        found_km = kernels.position("TS2", tf.read_times(orbit, **reading), "GEI2000")
    close(found_km, files.orbit(SECONDS)[:, :3], 1e-6)
    assert "UTF-8" not in caplog.text


def test_a_command_other_than_convert(orbit, cli, example_tree):
    reading = "--time-column", WORD, "--encoding", "cp1251"
    done = cli("track", "TS2", "-k", example_tree, "--times", orbit, *reading)
    assert len(done.rows) == len(SECONDS) and "UTF-8" not in done.err


def test_the_names_of_sites(tmp_path, example):
    (sites := tmp_path / "sites.csv").write_bytes(f"name,lat,lon\n{WORD},80,0\n".encode("cp1251"))
    options = {"sites": sites, "below": True, "distance_km": 3000, "encoding": "cp1251"}
    assert set(geometry.conjunctions(example, "TS2", at(0), at(6000), **options)["site"]) == {WORD}

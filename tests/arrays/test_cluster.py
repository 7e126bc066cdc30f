"""A lazy result on a real Dask cluster, one of whose workers is killed midway."""

import os
import signal

import dask.array as da
import numpy as np
from dask.distributed import Client, LocalCluster

import tracers_frames as tf
from tracers_frames import geometry

from support import at, close, files

TIMES = at(np.arange(100, 700, 0.25))


def test_the_answer_and_its_warnings_survive_a_killed_worker(tmp_path, caplog):
    mark = tmp_path / "killed"

    def die_once(block, block_id=None):
        """The first worker to get here kills itself, and loses the results that it holds."""
        if block_id[0] == 5 and os.getpid() in workers and not mark.exists():
            mark.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    inputs = {
        "ephemeris": {"TS2": files.oem(tmp_path / "orbit.oem", np.arange(0, 901, 60))},
        "attitude": {"TS2": files.attitude_table(tmp_path / "spin.csv", np.arange(901))},
    }
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with tf.from_files(**inputs) as kernels:
        places_km = kernels.position("TS2", TIMES, "GEO")
        b_nt = geometry.igrf_field(kernels, places_km, TIMES, "GEO", "TS2_MAG")
        b_nt += np.random.default_rng(0).normal(0, 100, b_nt.shape)
        b_nt[::300, 1] = 9999.99

        def results(b_nt, times, **options):
            given = kernels, b_nt, times, "TS2_MAG", "TS2_FAC"
            aligned = geometry.field_aligned(*given, b_nt, window_s=90, **options)
            return np.stack([kernels.transform(*given[1:], **options), aligned])

        expected = results(b_nt, TIMES)
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
            workers = set(client.run(os.getpid).values())
            stored = da.from_array(b_nt, (300, 3))
            fatal = stored.map_blocks(die_once, meta=b_nt[:0])
            lazy = results(fatal, da.from_array(TIMES, 300), lazy=True)
            caplog.clear()
            close(lazy.compute(), expected, 1e-7)
            assert int(mark.read_text()) in workers
            client.submit(int).result()  # Messages that were under way arrive before this.
            assert sum("9999.99" in r.getMessage() for r in caplog.records) == 2

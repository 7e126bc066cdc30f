"""SPICE's global state: sets apart, threads, forks, workers, and users' own kernels."""

import multiprocessing
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spiceypy

import tracers_frames as tf

from support import at, close, reference

FRAME = """FRAME_MINE = 1999001
FRAME_1999001_NAME = 'MINE'
FRAME_1999001_CLASS = 4
FRAME_1999001_CLASS_ID = 1999001
FRAME_1999001_CENTER = 399
TKFRAME_1999001_SPEC = 'QUATERNION'
TKFRAME_1999001_Q = ( 0 1 0 0 )
TKFRAME_1999001_RELATIVE = 'GEO'"""


def body_x(kernels, second=10.0):
    return kernels.transform([1, 0, 0], at(second), "TS2_TSCS", "GEI2000")


def test_open_sets_never_see_each_other(example, measured, tmp_path):
    (tmp_path / "mine.tf").write_text(f"\\begindata\n{FRAME}\n")
    with tf.KernelSet(tmp_path / "mine.tf") as mine:
        close(mine.transform([0, 1, 0], None, "MINE", "GEO"), [0, -1, 0])
        assert (
            "MINE" not in measured.frames()
            and example.coverage("TS1")
            and not measured.coverage("TS1")
        )
        assert not mine.coverage("TS2_TSCS")
        with pytest.raises(tf.CoverageError):
            tf.transform([1, 0, 0], at(10), "TS2_TSCS", "GSM")
    with pytest.raises(tf.KernelError, match="closed"):
        mine.frames()


def test_threads_share_sets(example, measured):
    expected = [body_x(example), reference.spin([10])[0].apply([1, 0, 0])[0]]
    with ThreadPoolExecutor(4) as threads:
        close(list(threads.map(body_x, [example, measured] * 12)), expected * 12, 1e-6)


def test_only_our_own_kernels_are_unloaded(measured_tree, tmp_path):
    (tmp_path / "theirs.tpc").write_text("\\begindata\nBODY399_RADII = ( 1 2 3 )\n")
    spiceypy.kclear()
    spiceypy.furnsh(str(tmp_path / "theirs.tpc"))
    with tf.KernelSet(measured_tree) as kernels:
        expected = body_x(kernels)
    assert spiceypy.ktotal("ALL") == 1 and spiceypy.bodvrd("EARTH", "RADII", 3)[1].tolist() == [
        1,
        2,
        3,
    ]
    assert spiceypy.namfrm("GSM") == 0
    kernels = tf.KernelSet(measured_tree)
    spiceypy.kclear()
    close(body_x(kernels), expected, 0)


def test_a_users_kernels_outlast_a_set_of_many_files(measured_tree, tmp_path):
    original = next((measured_tree / "ck").glob("ts2*.bc"))
    copies = [shutil.copy(original, tmp_path / f"{number}.bc") for number in range(120)]
    theirs = [str(copies[1]), str(copies[0]), str(copies[2])]
    listed = "\n".join(f"'{path[:-40]}+'\n'{path[-40:]}'" for path in theirs[1:])
    (tmp_path / "theirs.tm").write_text(f"\\begindata\nKERNELS_TO_LOAD = ( {listed} )\n")
    spiceypy.kclear()
    spiceypy.furnsh([theirs[0], str(tmp_path / "theirs.tm")])
    spiceypy.unload(theirs[2])
    with tf.KernelSet(measured_tree, copies) as kernels:
        assert len(kernels.files) > 120
    left = [spiceypy.kdata(place, "ALL")[0] for place in range(spiceypy.ktotal("ALL"))]
    spiceypy.kclear()
    assert left == [theirs[0], str(tmp_path / "theirs.tm"), theirs[1]]


def test_loads_do_not_pile_up(measured_tree):
    counts = set()
    for _ in range(5):
        body_x(tf.KernelSet(measured_tree))
        tf.transform([1, 0, 0], at(0), "GEO", "GSM")
        counts.add(spiceypy.ktotal("ALL"))
    assert len(counts) == 1


def _sweep(kernels, queue, seed):
    seconds = np.random.default_rng(seed).uniform(0, 1000, 300).round(3)
    errors = [
        body_x(kernels, second) - reference.spin([second])[0].apply([1, 0, 0]) for second in seconds
    ]
    queue.put(np.abs(errors).max())


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_forked_workers_do_not_share_files(measured):
    body_x(measured)
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    workers = [context.Process(target=_sweep, args=(measured, queue, seed)) for seed in range(3)]
    for worker in workers:
        worker.start()
    _sweep(measured, queue, 9)
    assert max(queue.get(timeout=120) for _ in range(4)) < 1e-6
    for worker in workers:
        worker.join()


def test_a_set_pickles_by_its_paths(measured_tree, monkeypatch):
    monkeypatch.chdir(measured_tree)
    stored = pickle.dumps(tf.KernelSet("mk/tracers.tm"))
    monkeypatch.chdir("/")
    assert len(stored) < 600 and pickle.loads(stored).coverage("TS2_FAC")


def test_dask_workers(measured, example):
    from dask.distributed import Client, LocalCluster

    seconds = np.arange(0, 900, 0.25).reshape(6, -1)
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        tasks = [
            [
                client.submit(
                    kernels.transform,
                    [1, 0, 0],
                    at(own),
                    "TS2_TSCS",
                    "GEI2000",
                    tolerance_arcsec=1,
                    pure=False,
                )
                for kernels in (measured, example)
            ]
            for own in seconds
        ]
        results = np.array(client.gather(tasks))
        with pytest.raises(tf.CoverageError):
            client.submit(measured.position, "TS1", at(0), "GEO").result()
    close(results[:, 0].reshape(-1, 3), reference.spin(seconds.ravel())[0].apply([1, 0, 0]), 5e-6)
    close(results[:, 1], body_x(example, seconds), 5e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"\\begindata\n{FRAME}", "line 9: SPICE drops a last line"),
        (f"\ufeff\\begindata\n{FRAME}\n", "line 1: a byte-order mark"),
        (f"\\begindata\nLIST = ( {'1 ' * 70})\n", "line 2: SPICE drops all past column 132"),
        (f"\\begindata\nPATH_VALUES = '{'x' * 81}'\n", "line 2: SPICE cuts strings"),
        ("\\begindata\nLIST = ( 1 2\n", "never closed"),
        ("time,x,y,z\n", "no SPICE kernel"),
        ("\\begindata\nKERNELS_TO_LOAD = 'gone.bsp'\n", "gone.bsp, which does not exist"),
    ],
)
def test_traps_in_users_text_kernels(tmp_path, cli, content, cause):
    path = tmp_path / "theirs.tf"
    path.write_text(content, encoding="utf-8")
    with pytest.raises(tf.KernelError, match=cause):
        tf.KernelSet(path)
    assert cli("validate", path).code == 1


def test_a_relative_meta_kernel_opens_from_anywhere(tmp_path, monkeypatch):
    for folder in ("mk", "fk"):
        (tmp_path / folder).mkdir()
    (tmp_path / "fk/mine.tf").write_bytes(f"\\begindata\n{FRAME}\n".replace("\n", "\r\n").encode())
    (tmp_path / "mk/a.tm").write_text(
        "\\begindata\nPATH_VALUES = ( '..' )\nPATH_SYMBOLS = ( 'K' )\nKERNELS_TO_LOAD = ( "
        "'$K/fk/+' 'mine.tf' )\nOWN_VALUE = 7\n"
    )
    monkeypatch.chdir("/")
    with tf.KernelSet(tmp_path / "mk/a.tm") as kernels, kernels.activated():
        assert "MINE" in kernels.frames() and spiceypy.gdpool("OWN_VALUE", 0, 1)[0] == 7


def test_a_kernel_that_is_cut_short(measured_tree, tmp_path):
    path = shutil.copy(next(measured_tree.glob("ck/*attitude*")), tmp_path / "cut.bc")
    path.write_bytes(path.read_bytes()[:20480])
    with pytest.raises(tf.KernelError, match=r"cut\.bc is cut short"):
        tf.KernelSet(path)
    assert np.isfinite(tf.transform([1, 0, 0], at(0), "GEO", "GSM")).all()


def test_many_sets_in_one_process_do_not_fill_spices_watch_list(tmp_path):
    spiceypy.kclear()
    for n in range(6):  # The list holds 26,003 names.
        names = "".join(f"V{n}_{k} = 1\n" for k in range(5000))
        (tmp_path / f"{n}.tk").write_text(f"KPL/FK\n\\begindata\n{names}\\begintext\n")
        with tf.KernelSet(tmp_path / f"{n}.tk") as kernels:
            assert np.isfinite(kernels.rotation(at(0), "GEO", "IAU_EARTH")).all()

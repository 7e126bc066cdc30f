"""Kernels straight from files, in Python and behind each command."""

import gc
import multiprocessing
import pickle
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor

import cdflib
import click
import numpy as np
import pytest
import spiceypy

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames._cli.main import cli as commands
from tracers_frames._common.hashes import file_sha256
from tracers_frames.generators import build

from support import EXAMPLE_ORBIT, at, close, files, public, reference, simulation

SECONDS = np.array([100.5, 333.3])


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder, which must be left empty."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    gc.collect()
    assert not list(folder.glob("tracers-frames-*"))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    orbit = files.oem(folder / "orbit.oem", np.arange(0, 601, 30))
    return orbit, files.attitude_table(folder / "spin.csv", np.arange(601))


def place_km(kernels):
    return kernels.position("TS2", at(SECONDS), "GEI2000")


def test_it_answers_as_the_definitions_do(inputs, scratch):
    with tf.from_files(ephemeris=inputs[0], attitude={"TS2": inputs[1]}) as kernels:
        close(place_km(kernels), files.orbit(SECONDS)[:, :3], 1e-3)
        body = reference.to_body(reference.spin(SECONDS)[0])
        close(kernels.rotation(at(SECONDS), "GEI2000", "TS2_TSCS"), body, 1e-6)
        assert list(scratch.iterdir()) and "orbit.oem" in repr(kernels)
    assert not list(scratch.iterdir())


def test_a_set_lives_as_long_as_it_is_used(inputs):
    with tf.from_files(ephemeris=inputs[0]).activated():
        gc.collect()
        tf.transform([1, 0, 0], at(0), "GEO", "GSM")  # This one's kernels are then loaded again.
        position_km = spiceypy.spkpos("TS2", float(tf.Time(at(100.5)).et), "J2000", "NONE", "399")
    close(position_km[0], files.orbit(SECONDS)[0, :3], 1e-3)


def test_a_failed_build_leaves_nothing(inputs):
    with pytest.raises(tf.InputError, match=r"spin\.csv"):
        tf.from_files(ephemeris={"TS2": inputs[1]})
    with pytest.raises(tf.InputError, match="orbit_frame"):
        tf.from_files(ephemeris=inputs[0], orbit_frme="GEO")
    with pytest.raises(tf.InputError, match="no option 'ephemeres'"):
        tf.from_files(ephemeres=inputs[0])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_workers_borrow_the_kernels(inputs):
    method = "fork" if "fork" in multiprocessing.get_all_start_methods() else "spawn"
    with tf.from_files(ephemeris=inputs[0]) as kernels:
        with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as workers:
            answers = list(workers.map(place_km, [kernels] * 3))
        pickle.loads(pickle.dumps(kernels)).close()
        close([*answers, place_km(kernels)], [files.orbit(SECONDS)[:, :3]] * 4, 1e-3)


def test_a_pickle_outlasts_its_set_but_not_its_inputs(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(inputs[0], "orbit.oem")
    with tf.from_files(ephemeris=["orbit.oem"]) as kernels:
        stored = pickle.dumps(kernels)
    monkeypatch.chdir("/")
    close(place_km(pickle.loads(stored)), files.orbit(SECONDS)[:, :3], 1e-3)
    files.oem(tmp_path / "orbit.oem", np.arange(0, 601, 30), shift_km=1)
    with pytest.raises(tf.KernelError, match=r"changed since: orbit\.oem"):
        pickle.loads(stored)


def test_files_go_over_a_tree_and_keep_its_definitions(inputs, tmp_path):
    (mission := tmp_path / "mission.toml").write_text(
        "[satellites.TS2]\nnaif_id = -777\n"
        "[instruments.MAG]\naxes = [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]\n"
    )
    wrong = files.oem(tmp_path / "wrong.oem", np.arange(0, 601, 30), shift_km=5)
    tree = build(tmp_path / "tree", ephemeris=wrong, attitude={"TS2": inputs[1]}, mission=mission)
    with tf.from_files(ephemeris=inputs[0], kernels=tree.meta_kernel, quality="predicted") as ks:
        close(place_km(ks), files.orbit(SECONDS)[:, :3], 1e-3)
        along_y = reference.spin(SECONDS)[0].apply([0, 1, 0])
        close(ks.transform([1, 0, 0], at(SECONDS), "TS2_MAG", "GEI2000"), along_y, 1e-6)


def test_every_command_with_kernels_takes_files():
    def leaves(group):
        for name in group.list_commands(context := click.Context(group)):
            command = group.get_command(context, name)
            yield from leaves(command) if isinstance(command, click.Group) else [command]

    flags = [
        [flag for each in command.params for flag in each.opts] for command in leaves(commands)
    ]
    with_kernels = [each for each in flags if "--kernels" in each]
    assert len(with_kernels) > 15
    for each in with_kernels:
        assert {"--ephemeris", "--attitude", "--orbit-frame", "--quaternion-order"} <= set(each)
        assert len(each) == len(set(each))


def test_an_output_names_the_input_files(cli, inputs, tmp_path):
    given = "--ephemeris", inputs[0], "--attitude", f"TS2={inputs[1]}"
    assert cli("track", "TS2", "--add", "spin", *given, "-o", tmp_path / "track.cdf").code == 0
    cited = str(cdflib.CDF(tmp_path / "track.cdf").globalattsget())
    assert f"orbit.oem (TS2 orbit input) SHA-256 {file_sha256(inputs[0])}" in cited
    assert "spin.csv (TS2 attitude input)" in cited


def test_element_sets_are_built_only_around_the_times_in_use(cli, tmp_path, monkeypatch):
    spans, original = [], tf.from_files
    monkeypatch.setattr(
        "tracers_frames._convert.data_kernels.from_files",
        lambda **given: spans.append(given["stop"] - given["start"]) or original(**given),
    )
    table = files.table(tmp_path / "b.csv", "time,bx,by,bz", at(SECONDS), [[0, 0, 1.0]] * 2)
    command = "convert", "--from", "TS2_NEC", "--to", "GEI2000", "--ephemeris", EXAMPLE_ORBIT
    down = -reference.unit(files.orbit(SECONDS)[:, :3])
    close(cli(*command, table).numbers("bx_gei2000", "by_gei2000", "bz_gei2000"), down, 1e-6)
    one = cli(*command, "--time", at(SECONDS[0]), 0, 0, 1)
    close(np.array(one.out.split(), float), down[0], 1e-6)
    assert len(spans) == 2 and max(spans) < np.timedelta64(7, "h")


def test_a_conversion_takes_the_files_own_positions(cli, tmp_path, measured_tree):
    path, name = public.mag(tmp_path), "ts2_l2_mag_16sps_gei2000_deltab"
    command = "convert", path, "--variable", name, "--overwrite", "-o", tmp_path / "out.cdf"
    done = cli(*command, "--to", "TS2_NEC")
    assert done.code == 0 and "taken from its own positions" in done.err
    expected = reference.turn(
        public.sample_frames()["TS2_NEC"], simulation.currents_nt(public.SAMPLES_S)
    )
    close(
        cdflib.CDF(tmp_path / "out.cdf").varget(name.replace("gei2000", "ts2_nec")), expected, 0.01
    )
    # They are not needed, are not the other satellite's, and do not replace an orbit.
    assert "own positions" not in cli(*command, "--to", "GSM").err
    assert "--ephemeris TS1=FILE" in cli(*command, "--to", "TS1_NEC").err
    done = cli(*command, "--to", "TS2_NEC", "-k", measured_tree)
    assert done.code == 0 and "own positions" not in done.err


def test_a_frame_kernel_outranks_new_definitions(inputs, tmp_path):
    (turned := tmp_path / "turned.tf").write_text(
        "\\begindata\nFRAME_TS2_ACE = 1999001\nFRAME_1999001_NAME = 'TS2_ACE'\n"
        "FRAME_1999001_CLASS = 4\nFRAME_1999001_CLASS_ID = 1999001\nFRAME_1999001_CENTER = 399\n"
        "TKFRAME_1999001_SPEC = 'QUATERNION'\nTKFRAME_1999001_Q = ( 0 1 0 0 )\n"
        "TKFRAME_1999001_RELATIVE = 'TS2_TSCS'\n"
    )
    (mission := tmp_path / "mission.toml").write_text("[satellites.TS2]\nspin_period_s = 7\n")
    with tf.from_files(ephemeris=inputs[0], kernels=turned, mission=mission) as kernels:
        close(kernels.rotation(None, "TS2_ACE", "TS2_TSCS"), np.diag([1, -1, -1]))


def test_a_command_lines_set_pickles_for_its_jobs(cli, inputs, tmp_path, monkeypatch):
    stored = []
    monkeypatch.setattr(
        "tracers_frames._cli.convert._convert_many",
        lambda inputs, folder, to_frame, options: stored.append(pickle.dumps(options["kernels"])),
    )
    cli("convert", inputs[1], "--to", "GSM", "--jobs", 2, "--ephemeris", inputs[0], "-o", tmp_path)
    close(place_km(pickle.loads(stored[0])), files.orbit(SECONDS)[:, :3], 1e-3)


def test_both_ends_of_an_orbit_have_a_field(tmp_path):
    ends_s = np.arange(14400, 14400 + 12 * 700, 700)[:, None] + [0, 600]
    parts = [
        files.segment("OEM", at(seconds), files.orbit(seconds))
        for seconds in np.linspace(*ends_s.T, 11).T
    ]
    with tf.from_files(ephemeris=files.message(tmp_path / "a.oem", "OEM", *parts)) as kernels:
        b_nt = kernels.transform([0, 0, 1], at(ends_s.ravel()), "TS2_FAC", "GEI2000")
    expected = reference.field(files.orbit(ends_s.ravel())[:, :3], at(ends_s.ravel()))
    close(b_nt, reference.unit(expected), 1e-6)


def test_a_pattern_names_several_files(cli, tmp_path):
    for day, first_s in enumerate((0, 300)):
        files.oem(tmp_path / f"day{day}.oem", np.arange(first_s, first_s + 301, 30))
    command = "track", "TS2", "--columns", "position:GEI2000", "--step", 200, "--ephemeris"
    places_km = cli(*command, f"TS2={tmp_path}/day*.oem").numbers(
        *(f"{a}_gei2000_km" for a in "xyz")
    )
    close(places_km, files.orbit([0, 200, 400, 600])[:, :3], 1e-3)
    assert "quote the pattern" in cli(*command, *sorted(tmp_path.glob("day*"))).err


def test_identify_for_another_mission(tmp_path):
    seconds = np.arange(0, 601, 20.0)
    states = files.orbit(seconds)
    path = files.table(tmp_path / "orbit.csv", "time,x,y,z,vx,vy,vz", at(seconds), states)
    nec = reference.orbit_frames(states, at(seconds))["NEC"]
    b_nt = reference.turn(nec, simulation.igrf_nt(seconds))
    with tf.from_files(ephemeris={"SC": path}) as kernels:
        assert geometry.identify(kernels, "SC", b_nt, at(seconds)).ranking[0].frame == "SC_NEC"

"""What only the command line once did, done in Python; and the old names of options."""

import hashlib
import json
import tomllib

import cdflib
import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import generators, geometry, rotations

from support import arcsec_between, at, close, files, reference, simulation

SECONDS = np.arange(600, 700, 10.0)
FIELD_NT = np.array([3000.0, -4000, 40000]) + SECONDS[:, None]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A measured orbit and attitude for 600 s, and a modelled attitude for as long again."""
    folder = tmp_path_factory.mktemp("mixed")
    inputs = {
        "ephemeris": {"TS2": files.oem(folder / "orbit.oem", np.arange(0, 1201, 60))},
        "attitude": {"TS2": files.attitude_table(folder / "spin.csv", np.arange(601), rates=True)},
    }
    generators.build(folder / "tree", **inputs, nominal_spin={"TS2": "0,90"})
    with tf.KernelSet(folder / "tree") as kernels:
        yield folder, kernels


@pytest.fixture
def field_file(tmp_path):
    rows = np.column_stack([FIELD_NT[:, ::-1] * 1e-9, SECONDS == 620])
    rows[5, 0] = -1e31
    return files.table(tmp_path / "b.csv", "time,bz (T),by (T),bx (T),flag", at(SECONDS), rows)


def test_modelled_marks_the_rows_of_the_columns_that_need_it(mixed):
    times = at([[100, 900], [599, 601]])
    table = geometry.track(mixed[1], "TS2", times, ["modelled", "spin_phase_deg"])
    assert table["modelled"].tolist() == [[False, True], [False, True]]
    assert not geometry.track(mixed[1], "TS2", times, ["mlat_deg", "modelled"])["modelled"].any()
    assert "modelled" not in geometry.track(mixed[1], "TS2", times, ["all"])
    table = geometry.magnetic(
        mixed[1], FIELD_NT[0], times, "TS2_MAG", measured="ts2", add="modelled"
    )
    assert table["modelled"].tolist() == [[False, True], [False, True]]


@pytest.mark.parametrize("added", ["spin", "spin,modelled"])
def test_a_truth_value_prints_as_true_or_false(mixed, cli, added):
    done = cli("track", "TS2", "-k", mixed[0] / "tree", "--step", 500, "--add", added)
    assert [row["modelled"] for row in done.rows] == ["false", "false", "true"]
    assert done.out.count("modelled") == 1


def test_a_printed_truth_value_serves_as_a_mask(mixed, cli, tmp_path):
    columns = "--output-columns", "position:GEO,spin_phase_deg", "--step", 500
    for path in (tmp_path / f"track.{suffix}" for suffix in ("csv", "parquet", "cdf")):
        assert cli("track", "TS2", "-k", mixed[0] / "tree", *columns, "-o", path).code == 0
        data = tf.read_vectors(path, "GEO", variable="x_geo_km,y_geo_km,z_geo_km", mask="modelled")
        assert np.isnan(data.vectors[:, 0]).tolist() == [False, False, True]


def test_magnetic_gives_the_elements_of_igrf_and_of_a_measured_field(mixed):
    times = at(SECONDS)
    places_km = files.orbit(SECONDS)[:, :3]
    field_nt = reference.field(places_km, times)
    of_points = geometry.magnetic(mixed[1], places_km, times, "GEI2000")
    doubled = geometry.magnetic(mixed[1], 2 * field_nt, times, "GEI2000", measured="TS2")
    close(of_points["b_total_nt"], np.linalg.norm(field_nt, axis=1), 0.01)
    close(doubled["b_centre_nt"], -2 * np.sum(field_nt * reference.unit(places_km), axis=1), 0.1)
    close(doubled["mlat_deg"], of_points["mlat_deg"], 1e-4)


def test_coverage_is_split_by_quality(mixed):
    found = tf.coverage_by_quality(mixed[1], ["ts2_mag", "TS1"])
    assert found["TS1"] == {} and set(found["TS2_MAG"]) == {"measured", "modelled"}
    for quality, ends_s in (("measured", [0, 600]), ("modelled", [600, 1200])):
        (interval,) = found["TS2_MAG"][quality]
        close((np.array(interval) - at(ends_s)) / np.timedelta64(1, "s"), 0, 1e-3)


def test_a_times_inputs_and_errors(mixed, cli):
    folder, kernels = mixed
    found = tf.inputs_at(kernels, at(100))
    (attitude,), (orbit,) = found["TS2_TSCS"], found["TS2"]
    for used, path in ((attitude, folder / "spin.csv"), (orbit, folder / "orbit.oem")):
        assert used.inputs == ((str(path), hashlib.sha256(path.read_bytes()).hexdigest()),)
    assert attitude.error_m is orbit.error_arcsec is None and found["TS1"] == []
    manifest = (folder / "tree/manifest.json").read_text()
    assert f": {attitude.error_arcsec}" in manifest and f": {orbit.error_m}" in manifest
    (later,) = tf.inputs_at(kernels, at(900), "TS2_TSCS")["TS2_TSCS"]
    assert (later.quality, later.inputs) == ("modelled", ())
    done = cli("coverage", "TS2", "--time", at(100), "--json", "-k", folder / "tree")
    assert json.loads(done.out)["TS2"][0]["error_m"] == orbit.error_m
    with pytest.raises(tf.InputError, match="one time, not 2"):
        tf.inputs_at(kernels, at([1, 2]))


def test_frame_definitions_come_from_the_kernels(tmp_path):
    (path := tmp_path / "mine.tf").write_text(
        "KPL/FK\n\\begindata\nFRAME_BOOM = 1400001\nFRAME_1400001_NAME = 'BOOM'\n"
        "FRAME_1400001_CLASS = 4\nFRAME_1400001_CLASS_ID = 1400001\nFRAME_1400001_CENTER = 399\n"
        "TKFRAME_1400001_RELATIVE = 'GSM'\nTKFRAME_1400001_SPEC = 'QUATERNION'\n"
        "TKFRAME_1400001_Q = (1 0 0 0)\n\\begintext\n"
    )
    with tf.KernelSet(path) as kernels:
        found = tf.frame_definitions(kernels)
        assert sorted(found) == sorted(kernels.frames())
    boom = found["BOOM"]
    assert (boom.code, boom.kind, boom.parent, boom.origin) == (1400001, "TK", "GSM", "EARTH")
    assert boom.path == path and "TKFRAME_1400001_Q" in str(boom)
    assert tf.frame_definitions(names="j2000")["J2000"].path is None
    assert "BOOM" not in tf.frame_definitions()


def test_a_files_vectors_are_read_by_name_unit_flag_and_span(field_file):
    data = tf.read_vectors(field_file, "TS2_MAG", unit="nT", mask="flag", start=at(610))
    expected = np.where(np.isin(SECONDS, [620, 650])[:, None], np.nan, FIELD_NT)
    close(data.vectors, expected[1:], 1e-6)
    assert (data.times.datetime64 == at(SECONDS[1:])).all()
    assert (data.frame, data.satellite, data.unit) == ("TS2_MAG", "TS2", "nT")
    assert tf.read_vectors(field_file, mask="none").unit == "T"
    with pytest.raises(tf.InputError, match=r"'time_colum'.*time_column"):
        tf.read_vectors(field_file, time_colum="time")
    with pytest.raises(tf.InputError, match="is not a file"):
        tf.read_vectors(field_file.parent)


def test_geodetic_points_are_read_into_km(tmp_path):
    path = files.table(tmp_path / "a.csv", "time,lon,lat,alt_m", at([0]), [[90, 0, 1000]])
    close(tf.read_vectors(path, from_coordinates="geodetic").vectors, [[0, 6379.137, 0]])


def test_pitch_angles_from_files(mixed, field_file):
    options = {"field": field_file, "field_frame": "TS2_TSCS", "field_mask": "flag"}
    table = tf.pitch_angles_from_files("ts2_ace", kernels=mixed[1], **options)
    # The second anode's particles move along +Z.
    expected = np.degrees(np.arccos(reference.unit(FIELD_NT)[:, 2]))
    close(table["pitch_01_deg"], np.where(np.isin(SECONDS, [620, 650]), np.nan, expected))
    at_times = tf.pitch_angles_from_files("TS2_ACE", times=field_file, kernels=mixed[1])
    close(at_times["pitch_07_deg"], geometry.pitch_angles(mixed[1], "TS2_ACE", at(SECONDS))[:, 7])
    for wrong in ({}, {"times": field_file, "field_frame": "GSM"}):
        with pytest.raises(tf.InputError, match="a file as"):
            tf.pitch_angles_from_files("TS2_ACE", **wrong)


def test_a_table_is_written_and_never_over_another(tmp_path):
    table = {"time": at([0, 1]), "range_km": [1.5, 2.5], "dark": np.array([True, False])}
    tf.write_table(tmp_path / "a.csv", table)
    assert (tmp_path / "a.csv").read_text().split()[1] == "2026-02-03T00:00:00.000000,1.5,true"
    tf.write_table(str(tmp_path / "a.cdf"), table)
    assert cdflib.CDF(tmp_path / "a.cdf").varget("range_km").tolist() == [1.5, 2.5]
    with pytest.raises(tf.OutputError, match="exists"):
        tf.write_table(tmp_path / "a.csv", table)
    with pytest.raises(tf.InputError, match="one shape"):
        tf.write_table(tmp_path / "b.csv", table | {"range_km": [1.0]})


def test_a_mission_file_holds_the_fitted_axes(flight, tmp_path):
    seconds = np.arange(20, 11500, 37.3)
    axes = rotations.euler_to_matrix([0.3], [1]) @ simulation.MAG_AXES
    b_nt = simulation.in_sensor(seconds, simulation.igrf_nt(seconds), axes)
    found = geometry.align(flight, b_nt, at(seconds), "TS2_MAG", hold_gains=True)
    geometry.write_mission_file(path := tmp_path / "aligned.toml", flight, found)
    written = tomllib.loads(path.read_text())["satellites"]["TS2"]["instruments"]["MAG"]["axes"]
    assert arcsec_between(np.array(written), axes) < 3
    assert f"# {str(found).splitlines()[1]}\n" in path.read_text()
    with pytest.raises(tf.OutputError, match="exists"):
        geometry.write_mission_file(path, flight, found)


@pytest.mark.parametrize(
    ("command", "new", "old", "value"),
    [
        ("track TS2 --step 600", "--output-columns", "--columns", "mlt_h"),
        ("magnetic --from GEO --time 2026-02-03", "--vector", "--at", "7000,0,0"),
        ("coverage TS2", "--time", "--at", "2026-02-03T00:01"),
        ("particles anodes TS2_ACE", "--to", "--frame", "TS2_MAG"),
        ("particles pitch TS2_ACE --field FILE", "--field-frame", "--from", "TS2_MAG"),
        (
            "particles pitch TS2_ACE --field FILE --from GSM",
            "--field-variable",
            "--variable",
            "4,3,2",
        ),
    ],
)
def test_an_old_name_gives_the_same_output(mixed, cli, field_file, command, new, old, value):
    words = [field_file if word == "FILE" else word for word in command.split()]
    words += ["-k", mixed[0] / "tree"]
    done = cli(*words, new, value)
    assert done.code == 0 and done == cli(*words, old, value)
    both = cli(*words, new, value, old, value)
    assert both.code == 2 and f"{old} is an old name of {new}" in both.err


def test_reading_options_reach_an_orbit_and_a_list_on_any_command(cli, tmp_path):
    word, seconds = "\u0412\u0440\u0435\u043c\u044f", np.arange(0, 1201, 60)
    orbit = files.table(tmp_path / "o.csv", "t,x,y,z,vx,vy,vz", at(seconds), files.orbit(seconds))
    orbit.write_bytes(orbit.read_text().replace("t,", f"{word},", 1).encode("cp1251"))
    roi = f"Start_Epoch,End_Epoch,Tag\n{at(100)},{at(200)},{word}\n"
    (tmp_path / "roi.csv").write_bytes(roi.encode("cp1251"))
    options = "--ephemeris", f"TS2={orbit}", "--time-column", word, "--encoding", "cp1251"
    assert cli("passes", "TS2", "--roi", tmp_path / "roi.csv", *options).rows[0]["roi_tag"] == word

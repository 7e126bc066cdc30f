"""Orbits from positions alone, against SGP4 and frames made without our package."""

import json
import logging

import numpy as np
import pytest
import spiceypy
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames import generators
from tracers_frames.generators._fitting.orbit_smoothing import SmoothOrbit, smooth_orbits
from tracers_frames.generators._inputs.reading import InputOptions
from tracers_frames.generators._inputs.recognise import orbit_owner

from support import at, close, files, public, reference

SECONDS = np.arange(5400, 6001.0, 2)
PROBES_S = np.linspace(5400.01, 5999.99, 41)
STATES = files.orbit(SECONDS)
GEO = reference.geo_states(STATES, at(SECONDS))
TRUTH = files.orbit(PROBES_S)
X, Y, Z = GEO[:, :3].T
RADIUS = np.linalg.norm(GEO[:, :3], axis=1)
LATITUDE, LONGITUDE = np.degrees(np.arcsin(Z / RADIUS)), np.degrees(np.arctan2(Y, X))
SPHERICAL = np.column_stack([RADIUS, 90 - LATITUDE, LONGITUDE % 360])
GEODETIC = np.array([spiceypy.recgeo(r, 6378.137, 1 / 298.257223563) for r in GEO[:, :3].copy()])
GEODETIC[:, :2] = np.degrees(GEODETIC[:, :2])


def variable(values, unit="km", **attributes):
    described = {"UNITS": unit, "DEPEND_0": "Epoch", **attributes}
    return files.FLOAT, np.asarray(values, "f4"), described


def cdf(path, global_attributes=None, **variables):
    return files.cdf(path, {"Epoch": public.epoch(SECONDS), **variables}, global_attributes)


def table(path, header, values, seconds=SECONDS):
    return files.table(path, header, at(seconds), values)


def orbit_record(tree):
    records = json.loads((tree / "manifest.json").read_text())["files"]
    return next(record for record in records if record["role"] == "orbit")


def miss_m(kernels, satellite="TS2"):
    positions_km = kernels.position(satellite, at(PROBES_S), "GEI2000")
    return 1000 * np.linalg.norm(positions_km - TRUTH[:, :3], axis=1).max()


def warnings(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


def fitted(seconds, positions_km, step_km):
    orbits = smooth_orbits(seconds, positions_km, np.full(len(seconds), step_km / 2))
    return [orbit.sampled(seconds[orbit.first], seconds[orbit.last]) for orbit in orbits]


def kepler(seconds, perigee_km=6950.0, eccentricity=0.002):
    elements = [perigee_km, eccentricity, 1.7, 0.3, 1.0, 0.0, 900.0, 398600.4418]
    return np.array([spiceypy.conics(elements, second) for second in seconds])


@pytest.mark.parametrize("eccentricity", [0.002, 0.7])
@pytest.mark.parametrize("step_km", [1e-3, 0.1, 64.0])
@pytest.mark.parametrize(
    ("step_s", "count"),
    [(1, 2), (60, 2), (60, 3), (60, 5), (1, 300), (60, 40), (300, 6), (300, 30)],
)
def test_the_stated_error_is_honest(step_s, count, step_km, eccentricity):
    seconds = np.arange(count) * float(step_s)
    rounded = np.round(kepler(seconds, eccentricity=eccentricity)[:, :3] / step_km) * step_km
    [(et, states, error_km)] = fitted(seconds, rounded, step_km)
    truth = kepler(et[::3], eccentricity=eccentricity)
    miss_km = np.linalg.norm((states[::3] - truth)[:, :3], axis=1).max()
    assert miss_km < 3 * error_km < 100 * max(miss_km, step_km)


@pytest.mark.parametrize(("step_s", "burn_m_s"), [(1, 3.0), (10, 2.0), (60, 0.5)])
def test_a_burn_is_not_smoothed_across(step_s, burn_m_s):
    seconds = np.arange(200.0) * step_s
    burn_s = 87.4 * step_s
    burnt = kepler([burn_s])[0] + [0, 0, 0, 0, burn_m_s / 1000, 0]

    def truth(times):
        after = [spiceypy.prop2b(398600.4418, burnt, time - burn_s) for time in times]
        return np.where((times > burn_s)[:, None], after, kepler(times))

    before, after = fitted(seconds, truth(seconds)[:, :3].round(3), 1e-3)
    assert (before[0][-1], after[0][0]) == (seconds[87], seconds[88])
    for et, states, _ in (before, after):
        close(states[:, :3], truth(et)[:, :3], 1.5e-3)
        close(states[:, 3:], truth(et)[:, 3:], 2e-4)


LAYOUTS = {
    "listing": lambda p: table(p, "Time,X_GEO (km),Y_GEO (km),Z_GEO (km)", GEO[:, :3].round(3)),
    "geodetic": lambda p: table(p, "time,lon,lat,alt_km", GEODETIC),
    "metres": lambda p: table(
        p, "time,Latitude,Longitude,Radius", np.column_stack([LATITUDE, LONGITUDE, 1e3 * RADIUS])
    ),
    "other velocity": lambda p: table(
        p, "time,x_geo,y_geo,z_geo,vx_j2000,vy_j2000,vz_j2000", np.c_[GEO[:, :3], STATES[:, 3:]]
    ),
    "spherical": lambda p: cdf(
        p,
        location=variable(SPHERICAL, LABL_PTR_1="labels"),
        labels=(files.CHAR, ["r    ", "theta", "phi  "], {}),
    ),
    "three variables": lambda p: cdf(
        p,
        Longitude=variable(LONGITUDE, "deg"),
        Latitude=variable(LATITUDE, "deg"),
        QDLat=variable(LATITUDE + 3, "deg"),
        Radius=variable(1e3 * RADIUS, "m"),
    ),
    "four parts": lambda p: cdf(p, R_J2000=variable(np.c_[STATES[:, :3], RADIUS])),
    "states": lambda p: cdf(p, POS_GEO=variable(GEO[:, :3]), VEL_GEO=variable(GEO[:, 3:], "km/s")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_orbit(layout, tmp_path, caplog):
    path = LAYOUTS[layout](tmp_path / "data.cdf")
    assert orbit_owner(path, InputOptions()) == ""
    with tf.from_files(ephemeris={"TS2": path}) as kernels:
        # The reference's own Earth orientation is good to about a metre.
        assert miss_m(kernels) < 2
        close(kernels.state("TS2", at(PROBES_S), "GEI2000")[:, 3:], TRUTH[:, 3:], 1e-4)
    assert not warnings(caplog)


def test_an_sscweb_listing_has_its_own_earth_radius(tmp_path):
    seconds = np.arange(5400, 6001, 60)
    rows = [
        f"2026  34 {s // 3600:02d}:{s // 60 % 60:02d}" + "".join(f"{x:13.8f}" for x in r / 6378.16)
        for s, r in zip(seconds, files.orbit(seconds)[:, :3], strict=True)
    ]
    head = [
        "tracers2",
        f"      Time{'GEI/J2000 (RE)':>33}",
        f"yyyy ddd hh:mm{'X':>9}{'Y':>13}{'Z':>13}",
    ]
    (path := tmp_path / "listing.txt").write_text("\n".join([*head, "", *rows, ""]))
    with tf.from_files(ephemeris=path) as kernels:
        assert miss_m(kernels) < 1


def test_gaps_and_fill_stay_gaps_and_validate_catches_damage(tmp_path, monkeypatch):
    values, kept = STATES[:, :3].round(3), np.r_[0:100, 130:301]
    values[200] = -1e31
    path = table(tmp_path / "ts2.csv", "time,x,y,z", values[kept], SECONDS[kept])
    tree = generators.build(tmp_path / "tree", ephemeris=path)
    with tf.KernelSet(tree.meta_kernel) as kernels:
        found = kernels.position("TS2", at([5597, 5620, 5797, 5800, 5803]), "GEO", gaps="nan")
    assert np.isnan(found[:, 0]).tolist() == [False, True, False, True, False]
    assert generators.validate(tmp_path / "tree").ok
    # A fault in the fit itself must show, although `validate` reads the file with the same code.
    sampled = SmoothOrbit.sampled

    def shifted(*arguments):
        et, states, error_km = sampled(*arguments)
        return et, states + np.array([0.01, 0, 0, 0, 0, 0]), error_km

    monkeypatch.setattr(SmoothOrbit, "sampled", shifted)
    generators.build(tmp_path / "shifted", ephemeris=path)
    assert not generators.validate(tmp_path / "shifted").ok


def test_the_orbit_reaches_the_files_last_sample_and_no_further(tmp_path):
    fast_s = np.arange(5400, 6001.9, 0.125)
    b = variable(np.ones((len(fast_s), 3)), "nT", DEPEND_0="fast")
    path = cdf(tmp_path / "a.cdf", r_j2000=variable(STATES[:, :3]), fast=public.epoch(fast_s), b=b)
    with tf.from_files(ephemeris={"TS2": path}) as kernels:
        found = kernels.position("TS2", at([fast_s[-1], 6002, 5399.9]), "GEI2000", gaps="nan")
    close(found[0], files.orbit(fast_s[-1:])[0, :3], 1e-3)
    assert np.isnan(found[1:]).all()


def test_a_wrong_frame_shows_in_the_gravity(tmp_path, caplog):
    tf.from_files(ephemeris=table(tmp_path / "ts2.csv", "time,x,y,z", GEO[:, :3])).close()
    assert "do not follow gravity" in warnings(caplog)


def test_the_files_own_field_picks_among_positions_that_disagree(tmp_path, caplog):
    with tf.from_files(ephemeris=public.mag(tmp_path, turned_deg=-51)) as kernels:
        assert miss_m(kernels) < 2
    told = warnings(caplog)
    assert "-51 deg about Z" in told and "1sps_gei2000_pos is" in told and "1sps_geo_pos" in told


def test_positions_that_disagree_with_no_witness_are_told(tmp_path, caplog):
    turned = Rotation.from_euler("z", 0.3, degrees=True).apply(STATES[:, :3])
    header = "time,x_j2000_km,y_j2000_km,z_j2000_km,x_geo_km,y_geo_km,z_geo_km"
    path = table(tmp_path / "ts2.csv", header, np.c_[turned, GEO[:, :3]])
    with tf.from_files(ephemeris=path, orbit_variable="x_geo_km,y_geo_km,z_geo_km") as kernels:
        assert miss_m(kernels) < 2 and not warnings(caplog)
    tf.from_files(ephemeris=path).close()
    assert "0.3 deg about Z" in warnings(caplog) and "--orbit-variable" in warnings(caplog)


def turned_in(rows):
    positions_km = STATES[:, :3].copy()
    positions_km[rows] = Rotation.from_euler("z", -51, degrees=True).apply(positions_km[rows])
    return variable(positions_km)


@pytest.mark.parametrize("rows", [slice(100, 190), slice(151, 152)])
@pytest.mark.parametrize("witness", ["strength of b", "majority"])
def test_a_disagreement_in_a_part_is_told_and_settled(rows, witness, tmp_path, caplog):
    third = {"b": variable(public.simulation.igrf_nt(SECONDS), "nT")}
    if witness == "majority":
        lon, lat, alt = GEODETIC.T
        third = {"lon": variable(lon, "deg"), "lat": variable(lat, "deg"), "alt": variable(alt)}
    path = cdf(tmp_path / "ts2.cdf", r_j2000=turned_in(rows), r_geo=variable(GEO[:, :3]), **third)
    with tf.from_files(ephemeris=path) as kernels:
        assert miss_m(kernels) < 2
    assert f"in {rows.stop - rows.start} of 301 rows" in warnings(caplog)
    assert witness in warnings(caplog)


@pytest.mark.parametrize("bad", [[0], [150], [150, 151], [1, 300]])
def test_bad_rows_are_left_out_and_named(bad, tmp_path, caplog):
    values = STATES[:, :3].round(3)
    values[bad, 0] += 30
    path = table(tmp_path / "ts2.csv", "time,x,y,z", values)
    with tf.from_files(ephemeris=path) as kernels:
        found = kernels.position("TS2", at(SECONDS[1:-1]), "GEI2000")
    close(found, STATES[1:-1, :3], 2e-3)
    assert f"left out {len(bad)} " in warnings(caplog)
    assert str(at(SECONDS)[bad[0]])[:19] in warnings(caplog)


@pytest.mark.parametrize("step_s", [300, 600, 1100])
def test_the_stated_error_covers_a_thinly_sampled_perigee(step_s):
    seconds, shape = 700 + np.arange(30.0) * step_s, (7600.0, 0.82)
    [(et, states, error_km)] = fitted(seconds, kepler(seconds, *shape)[:, :3].round(3), 1e-3)
    miss_km = np.linalg.norm((states[:200] - kepler(et[:200], *shape))[:, :3], axis=1).max()
    assert miss_km < error_km < 5 * miss_km


def test_the_kind_of_latitude_is_honoured_or_told(tmp_path, caplog):
    caplog.set_level(logging.INFO, "tracers_frames")
    tf.from_files(ephemeris=LAYOUTS["geodetic"](tmp_path / "ts2.csv")).close()
    assert "taken as WGS 84 geodetic" in caplog.text
    values = np.c_[LATITUDE, LONGITUDE, RADIUS - 6371.2]
    path = table(tmp_path / "ts2.csv", names := "time,geocentric_lat,lon,alt", values)
    with tf.from_files(ephemeris=path, orbit_variable=names[5:]) as kernels:
        assert miss_m(kernels) < 2 and "sphere of 6371.2 km" in warnings(caplog)
    path = table(tmp_path / "ts2.csv", names := "time,geodetic_lat,lon,r", SPHERICAL[:, ::-1])
    with pytest.raises(tf.InputError, match="geodetic latitude beside a radius"):
        tf.from_files(ephemeris=path, orbit_variable=names[5:])


@pytest.mark.parametrize("field", ["bx_gse,by_gse,bz_gse", "bx,by,bz"])
def test_a_frame_that_is_only_assumed_is_a_warning(field, tmp_path, cli):
    header = f"time,x (km),y (km),z (km),{field}"
    path = table(tmp_path / "data.csv", header, np.c_[STATES[:, :3], STATES[:, 3:]])
    command = "convert", path, "--columns", field, "--from", "GSE", "--to", "SC_NEC"
    assert "Say which it is in with --orbit-frame" in cli(*command).err
    assert "warning" not in cli(*command, "--orbit-frame", "GEI2000").err
    built = cli("build", tmp_path / "tree", "--ephemeris", f"SC={path}")
    assert ("names GSE elsewhere" in built.err) == ("gse" in field)


@pytest.mark.parametrize(
    ("comment", "is_doubted"), [("for conjunctions with Swarm A", False), ("Satellite: ISS", True)]
)
def test_a_comment_never_refuses_an_orbit(comment, is_doubted, tmp_path, caplog):
    path = table(tmp_path / "orbit.csv", "time,x,y,z,vx,vy,vz", STATES)
    path.write_text(f"# {comment}\n{path.read_text()}")
    tf.from_files(ephemeris={"TS1": path}).close()
    assert ("another mission" in warnings(caplog)) == is_doubted
    with tf.from_files(ephemeris=path.rename(tmp_path / "ts1.csv")) as kernels:
        assert miss_m(kernels, "TS1") < 1


@pytest.mark.parametrize(("source", "is_doubted"), [("University of Iowa", False), ("MMS1", True)])
def test_states_are_built_for_the_satellite_that_is_named(source, is_doubted, tmp_path, caplog):
    states = {"r_j2000": variable(STATES[:, :3]), "v_j2000": variable(STATES[:, 3:], "km/s")}
    path = cdf(tmp_path / "a.cdf", {"Source_name": [source]}, **states)
    tf.from_files(ephemeris={"TS1": path}).close()
    assert ("another mission" in warnings(caplog)) == is_doubted


def test_an_option_settles_a_vague_frame(tmp_path, caplog):
    path = cdf(tmp_path / "ts2.cdf", pos=variable(STATES[:, :3], COORDINATE_SYSTEM="GEI"))
    with pytest.raises(tf.InputError, match=r"GEI may be.*--orbit-frame"):
        tf.from_files(ephemeris=path)
    with pytest.raises(tf.InputError, match="both GEI and GSM"):
        tf.from_files(ephemeris=path, orbit_frame="GSM")
    with tf.from_files(ephemeris=path, orbit_frame="GEI2000") as kernels:
        assert miss_m(kernels) < 1 and not warnings(caplog)


@pytest.mark.parametrize("scalar_first", [True, False])
def test_each_file_takes_its_variable_and_the_spin_settles_the_order(scalar_first, tmp_path, cli):
    orbit = cdf(tmp_path / "ts2.cdf", where_j2000=variable(STATES[:, :3], " "))
    inputs = ["--ephemeris", orbit, "--attitude", public.aci(tmp_path, scalar_first)]
    names = ["--variable", "where_j2000"] + ["--variable", "quat_tscs_to_gei2000"] * scalar_first
    assert cli("build", tmp_path / "tree", *inputs, *names).code == 0
    with tf.KernelSet(tmp_path / "tree/mk/tracers.tm") as kernels:
        found = kernels.rotation(at(PROBES_S), "GEI2000", "TS2_TSCS")
    close(found, reference.to_body(public.simulation.attitude(PROBES_S)), 1e-5)
    with pytest.raises(tf.InputError, match="no variable 'wher'"):
        tf.from_files(ephemeris=orbit, variable="wher")


def test_a_body_that_does_not_spin_leaves_the_order_open(tmp_path):
    still = variable(np.tile([0.5, 0.5, 0.5, 0.5], (len(SECONDS), 1)), " ")
    with pytest.raises(tf.InputError, match="--quaternion-order"):
        tf.from_files(attitude=cdf(tmp_path / "ts2.cdf", quat=still))


@pytest.mark.parametrize(
    ("name", "source", "owner"),
    [
        ("a.cdf", "TRACERS 2", "TS2"),
        ("tracers1.cdf", "", "TS1"),
        ("ts2_conjunction.cdf", "MMS1>MMS Satellite Number 1", "SC"),
        ("ela_l1_state.cdf", "", "SC"),
        ("a.cdf", "Unheard-of Explorer", "SC"),
        ("a.cdf", "TRACERS", ""),
    ],
)
def test_whose_positions_they_are(name, source, owner, tmp_path):
    attributes = {"Source_name": [source]} if source else None
    path = cdf(tmp_path / name, attributes, pos_geo=variable(GEO[:, :3]))
    assert orbit_owner(path, InputOptions()) == owner


def test_what_is_no_orbit_has_no_owner(tmp_path):
    (tmp_path / "cut.cdf").write_bytes(b"\xcd\xf3\0\x01\0\0\xff\xff" + bytes(30))
    (tmp_path / "empty.csv").touch()
    for path in (
        table(tmp_path / "a.csv", "time,bx,by,bz", 4 * GEO[:, :3]),
        table(tmp_path / "b.csv", "time,x,y,z", 4 * GEO[:, :3]),
        table(tmp_path / "c.csv", "time,lat,lon,alt_km", GEODETIC * [1, 1, 0]),
        cdf(tmp_path / "d.cdf", sun_pos=variable(GEO[:, :3]), r=variable(GEO[:, :3], "nT")),
        tmp_path / "cut.cdf",
        tmp_path / "empty.csv",
    ):
        assert orbit_owner(path, InputOptions()) is None, path


def test_another_missions_tree(tmp_path):
    attributes = {"TITLE": ["SW_OPER_MAGA_LR_1B"], "TEXT": ["Simulated for a test."]}
    tree, paths = tmp_path / "tree", []
    for name, rows in (("a.cdf", slice(0, 160)), ("b.cdf", slice(150, None))):
        variables = {"Epoch": public.epoch(SECONDS[rows]), "pos_geo": variable(GEO[rows, :3])}
        paths.append(files.cdf(tmp_path / name, variables, attributes))
    with pytest.raises(tf.InputError, match=r"another mission.*SC=FILE"):
        generators.build(tree, ephemeris={"TS1": paths})
    generators.build(tree, ephemeris=paths)
    assert orbit_record(tree)["quality"] == "modelled"
    meta_kernel = generators.compact(tree).meta_kernel
    assert generators.validate(tree).ok
    expected, et = public.frames(PROBES_S), tf.Time(at(PROBES_S)).et
    spiceypy.furnsh(str(meta_kernel))
    try:
        close(spiceypy.spkpos("SC", et, "J2000", "NONE", "EARTH")[0], TRUTH[:, :3], 2e-3)
        for frame in ("NEC", "FAC"):
            found = [spiceypy.pxform("J2000", f"SC_{frame}", each) for each in et]
            close(found, expected[f"TS2_{frame}"], 2e-5)
    finally:
        spiceypy.unload(str(meta_kernel))


def test_a_frame_file_may_still_take_the_names_of_sc(tmp_path):
    path = table(tmp_path / "sc.csv", "time,x,y,z,vx,vy,vz", STATES)
    frame = {"type": "fixed", "parent": "GEI2000", "angles_deg": [90], "axes": [3]}
    definitions = {"vehicles": {"SC": {"trajectory": str(path)}}, "frames": {"SC_NEC": frame}}
    generators.define(definitions, tmp_path / "tree", name="mine")
    with tf.KernelSet(tmp_path / "tree/mk/tracers.tm") as kernels:
        assert miss_m(kernels, "SC") < 1
        close(np.abs(kernels.transform([1, 0, 0], at(5500), "SC_NEC", "GEI2000")), [0, 1, 0])

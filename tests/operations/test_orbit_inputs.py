import itertools
import json

import numpy as np
import pytest

import tracers_frames as tf

from support import (
    EXAMPLE_ORBIT,
    REAL_DATA,
    at,
    close,
    files,
    foreign,
    needs_real_data,
    random_seconds,
    reference,
)

MINUTES = np.arange(0, 3601, 60)
BETWEEN = random_seconds(200, 3600)
STATE_HEADER = "time,x,y,z,vx,vy,vz"
OMM = {
    "OBJECT_NAME": "TRACERS 2",
    "OBJECT_ID": "2025-154E",
    "EPOCH": "2026-02-03T00:00:00.000000",
    "MEAN_MOTION": 14.938,
    "ECCENTRICITY": 0.00065,
    "INCLINATION": 97.66,
    "RA_OF_ASC_NODE": 100.0,
    "ARG_OF_PERICENTER": 90.0,
    "MEAN_ANOMALY": 12.4897,
    "NORAD_CAT_ID": 64873,
    "BSTAR": 0.00015,
}


def assert_is_the_orbit(kernels, tolerance_km=1e-3):
    close(
        kernels.position("TS2", at(BETWEEN), "GEI2000"), files.orbit(BETWEEN)[:, :3], tolerance_km
    )


def spans(kernels, name="TS2"):
    return (np.array(kernels.coverage(name)) - at(0)) / np.timedelta64(1, "s")


def test_an_element_history_in_any_order(built, tmp_path):
    days = [0, 0.3, 1.1, 9]
    sets = [files.element_lines(day, slip_deg=0.01 * place) for place, day in enumerate(days)]
    twin = files.element_lines(0.3 - 1e-8, slip_deg=0.01)
    kernels = built(
        files.tle(
            tmp_path / "h.tle", sets[2], ["0 TRACERS 2"], sets[0], sets[3], twin, sets[1], sets[0]
        ),
        tle_reach_days=0.5,
    )
    for day, lines in zip(days, sets, strict=True):
        close(
            kernels.position("TS2", at([day * 86400]), "GEI2000"),
            reference.states(lines, at([day * 86400]))[:, :3],
            1e-3,
        )
    close(spans(kernels) / 86400, [[-0.5, 1.6], [8.5, 9.5]], 1e-7)
    states = kernels.state("TS2", at(0.3 * 86400 + np.linspace(-0.002, 0.002, 41)), "GEI2000")
    close(np.linalg.norm(states[:, 3:], axis=1), 7.565, 0.02)


@needs_real_data
@pytest.mark.parametrize("name", ["ts1_64870.tle", "ts2_64873.tle"])
def test_real_element_sets_at_their_epochs(tmp_path, cli, name):
    satellite, span = name[:3].upper(), np.array(["2026-04-01", "2026-04-08"], "M8[ns]")
    assert (
        cli(
            "build",
            tmp_path,
            "--ephemeris",
            REAL_DATA / name,
            "--start",
            span[0],
            "--stop",
            span[1],
        ).code
        == 0
    )
    lines = (REAL_DATA / name).read_text().splitlines()
    sets = [
        (
            np.datetime64("2025-12-31", "ns")
            + np.timedelta64(round(float(a[20:32]) * 1e8) * 864000, "ns"),
            a,
            b,
        )
        for a, b in zip(lines[1::3], lines[2::3], strict=True)
        if a[18:20] == "26"
    ]
    sets.sort()
    kept = [
        own
        for own, later in itertools.pairwise(sets)
        if span[0] < own[0] < span[1] and later[0] - own[0] > np.timedelta64(1, "s")
    ]
    assert len(kept) > 10
    with tf.KernelSet(tmp_path) as kernels:
        for epoch, *pair in kept:
            close(
                kernels.position(satellite, epoch, "GEI2000"),
                reference.states(pair, np.array([epoch]))[0, :3],
                1e-3,
            )


@pytest.mark.parametrize("form", ["kvn", "xml", "csv", "json"])
def test_omm(built, tmp_path, form):
    inner = "".join(f"<{key}>{value}</{key}>\n" for key, value in OMM.items())
    texts = {
        "kvn": "CCSDS_OMM_VERS = 2.0\n"
        + "".join(f"{key} = {value}\n" for key, value in OMM.items()).replace(
            "97.66", "97.66 [deg]"
        ),
        "xml": '<?xml version="1.0"?><ndm><omm id="CCSDS_OMM_VERS" version="2.0">'
        f"<body><segment>{inner}</segment></body></omm></ndm>",
        "csv": ",".join(OMM) + "\n" + ",".join(map(str, OMM.values())) + "\n",
        "json": json.dumps([OMM], indent=1),
    }
    (tmp_path / "data").write_text(texts[form])
    kernels = built(tmp_path / "data", start=at(0), stop=at(3600))
    assert_is_the_orbit(kernels)
    assert kernels.sources("TS2")[0].quality == "predicted"


@pytest.mark.parametrize(
    ("frame", "scale", "ahead_s"),
    [("EME2000", "UTC", 0), ("ITRF2014", "GPS", 18), ("TEME", "TAI", 37), ("TOD", "TT", 69.184)],
)
def test_an_oem_at_60_s_holds_1_m(built, tmp_path, frame, scale, ahead_s):
    inertial, times = files.orbit(MINUTES), at(MINUTES)
    to_tod = reference.erfa.pnm80(*reference.tt(times))[:, None]
    states = {
        "EME2000": inertial,
        "ITRF2014": reference.geo_states(inertial, times),
        "TEME": reference.teme_states(reference.example_lines("TS2"), times),
        "TOD": reference.turn(to_tod, inertial.reshape(-1, 2, 3)).reshape(-1, 6),
    }[frame].round(6)
    part = files.segment(
        "OEM",
        at(MINUTES + ahead_s),
        states,
        REF_FRAME=frame,
        TIME_SYSTEM=scale,
        INTERPOLATION="LINEAR",
    )
    covariance = (
        "COVARIANCE_START\nEPOCH = 2026-02-03T00:00:00\n3.3e-04\n4.6e-04 6.7e-04\nCOVARIANCE_STOP\n"
    )
    assert_is_the_orbit(built(files.message(tmp_path / "o", "OEM", part + covariance)))


def test_an_oem_in_xml(built, tmp_path):
    names = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    rows = "".join(
        f"<stateVector><EPOCH>{time}</EPOCH>"
        + "".join(f"<{n}>{v!r}</{n}>" for n, v in zip(names, state, strict=True))
        + "</stateVector>\n"
        for time, state in zip(
            files.stamps(at(MINUTES)), files.orbit(MINUTES).tolist(), strict=True
        )
    )
    (tmp_path / "o").write_text(
        '<oem xmlns="urn:ccsds" id="CCSDS_OEM_VERS" version="3.0"><header/>'
        "<body><segment><metadata><CENTER_NAME>EARTH</CENTER_NAME>"
        f"<REF_FRAME>GCRF</REF_FRAME><TIME_SYSTEM>UTC</TIME_SYSTEM></metadata><data>{rows}</data></segment></body></oem>"
    )
    assert_is_the_orbit(built(tmp_path / "o"))


def after_burn(seconds):
    """The orbit with 1 m/s added along X at 1800 s, to first order."""
    later = np.maximum(np.asarray(seconds) - 1800, 0)[:, None]
    return files.orbit(seconds) + np.hstack([later * [1e-3, 0, 0], (later > 0) * [1e-3, 0, 0]])


def test_nothing_is_interpolated_across_a_manoeuvre(built, tmp_path):
    second = after_burn(MINUTES[30:] + 1e-9)
    parts = (
        files.segment("OEM", at(MINUTES[:31]), files.orbit(MINUTES[:31])),
        files.segment("OEM", at(MINUTES[30:]), second, USEABLE_STOP_TIME=files.stamps(at(3500))),
    )
    kernels = built(files.message(tmp_path / "o", "OEM", *parts))
    near = np.linspace(1700, 1900, 40)
    close(kernels.position("TS2", at(near), "GEI2000"), after_burn(near)[:, :3], 1e-4)
    close(spans(kernels, "TS2_FAC"), [[0, 3500]])


def test_gaps_and_undeclared_manoeuvres_stay_open(built, tmp_path):
    seconds = np.delete(MINUTES, range(10, 15)) + 20
    kernels = built(files.table(tmp_path / "o.csv", STATE_HEADER, at(seconds), after_burn(seconds)))
    close(spans(kernels), [[20, 560], [920, 1760], [1820, 3620]])


def test_a_change_of_cadence(built, tmp_path):
    seconds = np.r_[0:1800:60, 1800:1900, 1900:3600:60, 3600]
    assert_is_the_orbit(
        built(
            files.table(
                tmp_path / "o.csv", STATE_HEADER, at(seconds), files.orbit(seconds).round(6)
            )
        )
    )


def test_a_state_table_states_its_frame_and_units(built, tmp_path, caplog):
    rows = np.r_[5:61, 0:8]
    states_m = 1000 * reference.geo_states(files.orbit(MINUTES), at(MINUTES))
    header = "time," + ",".join(
        [f"{a}_itrf (m)" for a in "xyz"] + [f"v{a}_itrf (m/s)" for a in "xyz"]
    )
    with caplog.at_level("INFO"):
        assert_is_the_orbit(
            built(files.table(tmp_path / "o.csv", header, at(MINUTES[rows]), states_m[rows]))
        )
    assert (
        "out of order, first at line 58" in caplog.text and "dropped 3 repeated rows" in caplog.text
    )


def test_the_missions_ead_file(built, tmp_path):
    position, velocity = np.split(files.orbit(MINUTES), 2, axis=1)
    variables = {
        "Epoch": (files.TT2000, files.tt2000(at(MINUTES)), {}),
        "ts2_ead_r_gei2000": (files.DOUBLE, position, {"DEPEND_0": "Epoch", "UNITS": "km"}),
        "ts2_ead_v_gei2000": (files.DOUBLE, velocity, {"DEPEND_0": "Epoch", "UNITS": "km/s"}),
    }
    kernels = built(files.cdf(tmp_path / "ts2_pred_ead.cdf", variables))
    assert_is_the_orbit(kernels)
    assert kernels.sources("TS2")[0].quality == "predicted"


def test_an_existing_spk(built, tmp_path):
    kernels = built(foreign.write(tmp_path)[2])
    assert_is_the_orbit(kernels)
    assert len(kernels.coverage("TS2_FAC")) == 1


@pytest.mark.parametrize(
    ("name", "comment", "quality"),
    [
        ("a", "Drag is modelled with MSIS", "measured"),
        ("a", "Modelled orbit", "modelled"),
        ("a_pred", "", "predicted"),
        ("a", "Simulated for a rehearsal", "modelled"),
        ("a", "Thrust was simulated", "measured"),
        ("a_def", "Definitive; replaces the predicted one", "measured"),
        ("a", "Definitive to noon, then predicted", "predicted"),
    ],
)
def test_quality_is_what_the_file_says(built, tmp_path, name, comment, quality):
    kernels = built(files.oem(tmp_path / name, MINUTES[:9], comment=comment))
    assert kernels.sources("TS2")[0].quality == quality


def changed_states(change):
    return lambda path: files.table(path, STATE_HEADER, at(MINUTES), change(files.orbit(MINUTES)))


def edited(make, old, new):
    return lambda path: path.write_text(make(path).read_text().replace(old, new, 1))


def one_set(path):
    return files.tle(path, reference.example_lines("TS2"))


def an_oem(path):
    return files.oem(path, MINUTES)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (edited(one_set, "97.66", "97.67"), "line 2: bad checksum"),
        (edited(one_set, "  97.66", " 97.66"), "line 2: this is no valid element line"),
        (
            lambda path: files.tle(path, reference.example_lines("TS2")[:1]),
            "line 1: the file ends before",
        ),
        (lambda path: files.tle(path, reference.example_lines("TS1")), "line 1: '64870' is TS1"),
        (
            lambda path: files.tle(path, files.element_lines(0), files.element_lines(0, 1)),
            "line 3: conflicting duplicate",
        ),
        (lambda path: files.oem(path, MINUTES, satellite="TS1"), "line 6: 'TS1' is TS1"),
        (edited(an_oem, "EARTH", "MARS"), "line 8: CENTER_NAME = MARS"),
        (edited(an_oem, "EME2000", "RTN"), "line 10: the frame RTN"),
        (edited(an_oem, "= UTC", "= UT1"), "line 9: TIME_SYSTEM = UT1"),
        (edited(an_oem, "00:01:00.000000 ", "00:01:00.000000 7 "), "line 15: a row needs"),
        (
            edited(an_oem, "00:01:00.000000", "00:00:00.000000"),
            "line 15: conflicting duplicate. Line 14",
        ),
        (changed_states(lambda s: s * 1000), "line 2: the orbit is .* metres given as km"),
        (
            changed_states(lambda s: s * [1, 1, 1, 1e3, 1e3, 1e3]),
            "line 2: the orbit moves .* metres given as km",
        ),
        (changed_states(lambda s: s / 6371), "line 2: the orbit is inside the Earth"),
        (changed_states(lambda s: s * [1, 1, 1, -1, -1, -1]), "line 2: the velocity differs"),
        (lambda path: files.attitude_table(path, np.arange(5)), "no orbit file"),
        (lambda path: path.write_text(""), "is empty"),
    ],
)
def test_refusals_name_file_line_and_cause(built, tmp_path, make, cause):
    make(tmp_path / "input.txt")
    with pytest.raises(tf.InputError, match=rf"input\.txt.*{cause}"):
        built(tmp_path / "input.txt")
    assert [path.name for path in tmp_path.iterdir()] == ["input.txt"]


def test_a_span_without_data(built):
    with pytest.raises(tf.InputError, match="It covers 2026-01-31"):
        built(EXAMPLE_ORBIT, start="2026-05-01", stop="2026-05-02")

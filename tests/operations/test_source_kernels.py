"""Other missions' SPKs and CKs, against plain SPICE on the source."""

import numpy as np
import pytest
import spiceypy

import tracers_frames as tf
from tracers_frames.generators import validate

from support import (
    REAL_DATA,
    arcsec_between,
    at,
    close,
    files,
    foreign,
    needs_real_data,
    random_seconds,
    reference,
)
from support import source_kernels as source
from support.rigid_body import tumble
from support.source_kernels import BODY, BUS, PLATFORM, START_ET

SECONDS, HOURS = np.arange(201.0), np.arange(0, 7201.0, 30)
REAL = REAL_DATA / "real"


def spinning(code, seconds, kind=3, motion=reference.spin):
    return code, "J2000", seconds, *motion(seconds), kind


def riding(seconds):
    return BUS, "PLATFORM", seconds, source.still(seconds, x=2), [0, 0, 0], 3


def stepped(seconds):
    rotation, rates = reference.spin(seconds)
    return rotation * source.still(seconds, y=1), rates


CKS = {
    "on a spinning parent": lambda: [spinning(PLATFORM, SECONDS), riding(SECONDS[::100])],
    "a step where two meet": lambda: [
        spinning(BUS, SECONDS[:101]),
        spinning(BUS, SECONDS[100:], 3, stepped),
    ],
    "a step in the parent": lambda: [
        spinning(PLATFORM, SECONDS[:78]),
        spinning(PLATFORM, SECONDS[77:], 3, stepped),
        riding(SECONDS[::100]),
    ],
    "one inside another": lambda: [
        spinning(BUS, SECONDS),
        spinning(BUS, SECONDS[50:121], 3, stepped),
    ],
    "nutating, type 3": lambda: [spinning(BUS, SECONDS, 3, tumble(200))],
    "nutating, type 5": lambda: [spinning(BUS, SECONDS, 5, tumble(200))],
    "nutating, type 2": lambda: [spinning(BUS, SECONDS[::10], 2, tumble(200))],
    "on the Earth": lambda: [(BUS, "IAU_EARTH", SECONDS, *reference.spin(SECONDS), 3)],
}


def assert_same_pointing(kernels, paths, et, code=BUS):
    stored = kernels.rotation(tf.Time.from_et(et), "GEI2000", "TS2_TSCS")
    kernels.close()
    assert arcsec_between(stored, source.pointing(paths, et, code)) < 0.1


@pytest.mark.parametrize("case", CKS)
def test_a_ck_is_followed_between_records_and_across_boundaries(built, tmp_path, case):
    needed = [*source.definitions(tmp_path), tmp_path / "earth.tpc"]
    needed[-1].write_text(
        "\\begindata\nBODY399_POLE_RA = ( 0 -0.641 0 )\nBODY399_POLE_DEC = ( 90 -0.557 0 )\n"
        "BODY399_PM = ( 190.147 360.9856235 0 )\n"
    )
    ck = source.write_ck(tmp_path / "a.bc", needed, *CKS[case]())
    sides = np.add.outer([50, 77, 100, 120], [-0.01, -1e-4, 1e-4, 0.01]).ravel()
    et = START_ET + np.append(random_seconds(1500, 200), sides)
    assert_same_pointing(built(attitude=ck, source_kernels=needed), [*needed, ck], et)
    report = validate(tmp_path / "tree0")
    assert report.ok and not [
        f for f in report.findings if (f.check, f.level) == ("residuals", "warning")
    ]


def test_a_hole_in_the_parent_is_a_gap(built, tmp_path):
    needed = source.definitions(tmp_path)
    parents = spinning(PLATFORM, SECONDS[:51]), spinning(PLATFORM, SECONDS[150:])
    ck = source.write_ck(tmp_path / "a.bc", needed, *parents, riding(SECONDS[::100]))
    kernels = built(attitude=ck, source_kernels=needed)
    with pytest.raises(tf.CoverageError):
        kernels.rotation(tf.Time.from_et(START_ET + 100), "TS2_TSCS", "GEI2000")
    assert_same_pointing(kernels, [*needed, ck], START_ET + np.array([0.5, 49.9, 150.1, 199.5]))


def test_an_hour_of_a_long_kernel_holds_only_that_hour(built, tmp_path):
    needed, year = source.definitions(tmp_path), np.arange(0, 366 * 86400.0, 86400)
    ck = source.write_ck(tmp_path / "a.bc", needed, spinning(BUS, year, 2))
    kernels = built(
        attitude=ck, source_kernels=needed, start="2026-02-04T02:00", stop="2026-02-04T03:00"
    )
    assert_same_pointing(
        kernels, [*needed, ck], START_ET + 26 * 3600 + random_seconds(200, 3599) + 0.5
    )
    assert next(tmp_path.glob("tree0/ck/ts2_attitude*")).stat().st_size < 500_000


@pytest.mark.parametrize("relative", [False, True])
def test_an_spk_keeps_a_bump_between_our_samples(built, tmp_path, relative):
    seconds = np.arange(0, 7201.0, 2)
    bump = np.outer(0.1 * np.exp(-(((seconds - 3630) / 8) ** 2)), [1, 0, 0, 0, 0, 0])
    segments = [(BODY, 399, "J2000", seconds, files.orbit(seconds) + bump)]
    if relative:
        segments = [
            (-998, 399, "J2000", HOURS, files.orbit(HOURS)),
            (BODY, -998, "J2000", seconds, bump),
        ]
    spk = source.write_spk(tmp_path / "a.bsp", *segments)
    et = START_ET + np.append(random_seconds(500, 7200), 3600 + random_seconds(500, 60))
    stored = built(ephemeris=spk, source_id=BODY).position("TS2", tf.Time.from_et(et), "GEI2000")
    close(stored, source.positions([spk], et), 1e-4)
    assert validate(tmp_path / "tree0").ok


@needs_real_data
@pytest.mark.parametrize(
    ("name", "code", "needed"),
    [
        (
            "m2020_cruise_recon_rawrt_v1.bc",
            -168000,
            ["m2020_168_sclkscet_refit_v03.tsc", "m2020_v04.tf"],
        ),
        ("imap_sim_ck_2hr_2secsampling_with_nutation.bc", -43000, ["imap_sclk_0000.tsc"]),
    ],
)
def test_real_cks(built, name, code, needed):
    needed = [REAL / each for each in needed]
    kernels = built(attitude=REAL / name, source_kernels=needed)
    if code == -168000:
        x = kernels.transform([1, 0, 0], "2021-02-18T20:22:11", "TS2_TSCS", "GEI2000")
        close(x, [0.581701, -0.235795, -0.778476], 1e-6)
    with source.loaded(*needed):
        spans = np.reshape(
            list(spiceypy.ckcov(str(REAL / name), code, False, "INTERVAL", 0, "TDB")), (-1, 2)
        )
    et = np.concatenate(
        [a + random_seconds(3000 // len(spans) + 1, b - a) for a, b in spans if b - a > 1]
    )
    assert_same_pointing(kernels, [*needed, REAL / name], et, code)


@needs_real_data
def test_the_real_spk(built):
    spk = REAL / "iss_sc_v01.ephemeris.spk.20210610.bsp"
    kernels = built(ephemeris=spk)
    close(
        kernels.position("TS2", "2021-06-10T10:03:08.52", "GEI2000"),
        [-2308.476114, -4449.657364, -4601.256939],
        1e-5,
    )
    start, stop = spiceypy.spkcov(str(spk), -125544)[:2]
    et = start + random_seconds(3000, stop - start)
    stored = kernels.position("TS2", tf.Time.from_et(et), "GEI2000")
    with kernels.activated():
        close(stored, source.positions([spk], et, -125544), 1e-4)


def test_the_spin_frames_follow_a_ck_that_is_loaded_over_the_tree(example_tree, tmp_path):
    with tf.KernelSet(example_tree, foreign.write(tmp_path)) as kernels:
        axis = kernels.transform([0, 0, 1], at(30.5), "TS2_TSS", "GEI2000")
    close(axis, reference.spin([30.5])[0].apply([0, 0, 1])[0], 1e-6)

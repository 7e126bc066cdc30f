"""The verdicts on a recovery and a handover, against errors put in with SciPy's rotations."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import tracers_frames as tf
from tracers_frames import docking

from support import EXAMPLES, close

M50_TO_J2K = Rotation.from_quat(
    EXAMPLES["docking"]["m50_to_j2k"]["inputs"]["Q_M50_J2K"], scalar_first=True
)
OFFSET = Rotation.from_euler("YZX", [-91.4, 0.2, -0.3], degrees=True)
STARS_DEG = np.array([[101.3, -16.7], [213.9, 19.2], [279.2, 38.8]])


def q(rotation):
    return rotation.as_quat(scalar_first=True)


def text(numbers):
    return ",".join(map(str, numbers))


def turn(vector_deg):
    return Rotation.from_rotvec(vector_deg, degrees=True)


def directions(ra_dec_deg):
    return Rotation.from_euler("ZY", np.multiply(ra_dec_deg, [1, -1]), degrees=True).apply(
        [1, 0, 0]
    )


def printed(cli, *words):
    return json.loads(cli("docking", *words, "--json").out)


def recovered(assumed_offset):
    """Recover a 3.9 deg error. Return it, then a later true Q_B_M50, Q_B_I and Q_J2K_ISS."""
    refsmmat, mount, station, later_station = Rotation.random(4, rng=2)
    platform = turn([2, -3, 1.5]) * refsmmat
    true, later_true = (OFFSET * (M50_TO_J2K * each).inv() for each in (station, later_station))
    gimbals, later_gimbals = (mount.inv() * each * platform.inv() for each in (true, later_true))
    imu = docking.recover_platform(
        q_r_sm=q(gimbals),
        q_c_m50=q(refsmmat),
        q_j2k_iss=q(station),
        q_b_iss=q(assumed_offset),
        q_b_nb=q(mount),
        q_nb_r=[1, 0, 0, 0],
    )
    uplinked = Rotation.from_quat(imu.q_p_m50, scalar_first=True)
    return imu, later_true, mount * later_gimbals * uplinked, later_station


def test_a_perfect_recovery_of_a_large_error_is_accepted(cli):
    imu, true, believed, station = recovered(OFFSET)
    close(imu.error_deg, np.linalg.norm([2, -3, 1.5]))
    assert not imu.star_trackers_accept
    sighted = true.apply(directions(STARS_DEG))
    stars = [f"--star={text(row)}" for row in np.hstack([STARS_DEG, sighted])]
    for evidence in (
        [f"--iss={text(q(station))}", "--offset-angles=-91.4,0.2,-0.3"],
        [*stars, "--catalogue=M50"],
    ):
        check = printed(cli, "check-recovery", f"--orbiter={text(q(believed))}", *evidence)
        close(check["residual_deg"], 0, 1e-10)
        assert check["accepted"] is True


def test_stars_show_a_recovery_made_with_a_wrong_offset():
    _, true, believed, _ = recovered(turn([0, 1.5, 0]) * OFFSET)
    check = docking.check_recovery_by_stars(
        q_b_i=q(believed),
        sighted_in_body=true.apply(directions(STARS_DEG)),
        stars_ra_dec_deg=STARS_DEG,
        catalogue="M50",
    )
    close(check.residual_deg, 1.5)
    assert not check.accepted


def test_the_limit_applies_to_the_residual_of_each_pair():
    sizes_deg, stations = np.array([0.3, 1.39, 1.4, 1.41, 170]), Rotation.random(5, rng=1)
    believed = OFFSET * (M50_TO_J2K * stations).inv() * turn(np.outer(sizes_deg, [0.6, 0, 0.8]))
    q_b_i = q(believed)
    q_b_i[0] = np.nan
    check = docking.check_recovery(q_b_i=q_b_i, q_j2k_iss=q(stations), q_b_iss=q(OFFSET))
    close(check.residual_deg[1:], sizes_deg[1:])
    assert np.isnan(check.residual_deg[0])
    assert check.accepted.tolist() == [False, True, True, False, False]


@pytest.mark.parametrize("catalogue", ["M50", "J2K"])
def test_noisy_sightings_at_three_attitudes(catalogue):
    true = Rotation.random(3, rng=3)
    believed = true * turn([0.5, -0.4, 0.7])
    stars = directions(STARS_DEG)
    if catalogue == "J2K":
        stars = tf.KernelSet().rotation(None, "J2000", "B1950").dot(stars.T).T
    sighted = turn(np.random.default_rng(0).normal(0, 0.05, (3, 3))).apply(true.apply(stars))
    check = docking.check_recovery_by_stars(
        q_b_i=q(believed),
        sighted_in_body=7 * sighted,
        stars_ra_dec_deg=STARS_DEG,
        catalogue=catalogue,
    )
    fit, _ = Rotation.align_vectors(stars, believed.inv().apply(sighted))
    misses_deg = np.degrees(np.arccos((believed.apply(stars) * sighted).sum(axis=1)))
    # The paper's M50 is 0.001 arcsec from SPICE's B1950.
    close(check.residual_deg, np.degrees(fit.magnitude()), 1e-6)
    close(check.star_misses_deg, misses_deg, 1e-6)
    assert check.accepted


def test_a_close_pair_does_not_hide_a_turn_about_its_middle(cli):
    stars_deg = np.array([[-15, 0], [15, 0]])
    rows = np.hstack([stars_deg, turn([3, 0, 0]).apply(directions(stars_deg))])
    words = [f"--star={text(row)}" for row in rows]
    outcome = cli(
        "docking", "check-recovery", "--orbiter=1,0,0,0", "--catalogue=M50", "--json", *words
    )
    check = json.loads(outcome.out)
    close([check["residual_deg"], check["best_pair_separation_deg"]], [3, 30])
    assert max(check["star_misses_deg"]) < 0.8
    assert check["accepted"] is check["best_pair_is_good"] is False
    assert "30.0 deg apart" in outcome.err


def test_stars_that_miss_are_rejected_though_no_turn_fits_them():
    check = docking.check_recovery_by_stars(
        q_b_i=[1, 0, 0, 0],
        sighted_in_body=directions([[-2, 0], [92, 0]]),
        stars_ra_dec_deg=[[0, 0], [90, 0]],
        catalogue="M50",
    )
    close([check.residual_deg, *check.star_misses_deg], [0, 2, 2])
    assert not check.accepted


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stars_ra_dec_deg": [[0, 0]], "sighted_in_body": [[1, 0, 0]]}, "two stars or more"),
        ({"stars_ra_dec_deg": [[0, 0], [180, 0]]}, "along one line"),
        ({"stars_ra_dec_deg": [[0, 0], [0, 100]]}, "declination of 100"),
        ({"sighted_in_body": [[1, 0, 0], [0, 0, 0]]}, "Star 2"),
        ({"sighted_in_body": [[1, 0, 0]]}, "need 2 sightings"),
        ({"q_b_i": [[1, 0, 0, 0]] * 3}, "one attitude or 2"),
        ({"catalogue": "GSE"}, "M50 or J2K"),
    ],
)
def test_sightings_that_give_no_verdict(change, message):
    good = {
        "q_b_i": [1, 0, 0, 0],
        "sighted_in_body": [[1, 0, 0], [0, 1, 0]],
        "stars_ra_dec_deg": [[0, 0], [90, 0]],
        "catalogue": "M50",
    }
    with pytest.raises(tf.InputError, match=message):
        docking.check_recovery_by_stars(**good | change)


def test_star_pairs(cli):
    separations_deg = [30, 49.9, 50, 90, 140, 140.1]
    pairs = docking.star_pair([20, 0], [[20 + each, 0] for each in separations_deg])
    close(pairs.separation_deg, separations_deg)
    assert pairs.is_good.tolist() == [False, False, True, True, True, False]
    pair = printed(cli, "star-pair", *(f"--star={text(row)}" for row in STARS_DEG[:2]))
    close(pair["separation_deg"], np.degrees(np.arccos(np.dot(*directions(STARS_DEG[:2])))))
    assert pair["is_good"] is True


def test_deadbands_and_the_rate_limit(cli):
    commanded_deg = [108.6, 359.7, 180.19]
    errors_deg = np.array([[0.09, -0.09, 0.09], [0, -0.5, 0], [0, 0, 0.6], [-2, 1, 0], [0, 3.1, 0]])
    actual = Rotation.from_euler("YZX", commanded_deg, degrees=True) * turn(errors_deg)
    attitude_deg = actual.as_euler("YZX", degrees=True)
    rates = [[0, 0, 0], [0, -0.001, 0], [0.0006, 0, 0.0008], [0.0008, 0.0008, 0], [0, 0, 0.01]]
    given = {"commanded_deg": commanded_deg, "attitude_deg": attitude_deg, "rates_deg_s": rates}
    check = docking.check_handover(**given)
    close(check.error_deg, errors_deg)
    assert check.rate_within_limit.tolist() == [True, True, True, False, False]
    np.testing.assert_array_equal(check.deadband_deg, [0.1, 3, 3, 3, np.nan])
    earlier = docking.check_handover(**given, deadbands_deg=docking.DEADBANDS_DEG["STS-118"])
    np.testing.assert_array_equal(earlier.deadband_deg, [0.5, 0.5, 1, 3, np.nan])
    found = printed(
        cli,
        "check-handover",
        f"--commanded={text(commanded_deg)}",
        f"--attitude={text(attitude_deg[2])}",
        f"--rates={text(rates[3])}",
        "--deadbands=3,1,0.5",
    )
    close([found["deadband_deg"], found["rate_deg_s"]], [1, 0.0008 * np.sqrt(2)])
    assert found["rate_within_limit"] is False
    with pytest.raises(tf.InputError, match="above 0"):
        docking.check_handover(**given, deadbands_deg=[3, -1])
    with pytest.raises(tf.InputError, match="same number of rows"):
        docking.check_handover(**given | {"rates_deg_s": rates[:2]})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "with --iss"),
        ("--iss 1,0,0,0", "--offset"),
        ("--iss nan,0,0,0 --offset 1,0,0,0", "Give W,X,Y,Z"),
        ("--star 0,0,1,0,0 --star 90,0,0,1,0", "--catalogue"),
        ("--star 0,0,1,0,0 --iss 1,0,0,0", "not both"),
        ("--star 0,0", "Give RA,DEC,X,Y,Z"),
    ],
)
def test_incomplete_evidence_gets_no_verdict(cli, words, message):
    outcome = cli("docking", "check-recovery", "--orbiter", "1,0,0,0", *words.split())
    assert message in outcome.err and not outcome.out

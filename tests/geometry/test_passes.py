import numpy as np
import pytest

import tracers_frames as tf
from tracers_frames import geometry
from tracers_frames.generators import build

from support import REAL_DATA, at, close, files, needs_real_data, reference


def seconds_of(times):
    return (times - at(0)) / np.timedelta64(1, "s")


def magnetic(seconds):
    x, y, z = reference.unit(
        reference.turn(reference.earth_frames(at(seconds))["SM"], files.orbit(seconds)[:, :3])
    ).T
    return np.degrees(np.arcsin(z)), 12 + np.degrees(np.arctan2(y, x)) / 15


@pytest.mark.parametrize(
    ("options", "inside"),
    [
        ({}, lambda mlat, mlt: (abs(mlat) > 60) & (abs(mlat) < 85) & (mlt > 6) & (mlt < 18)),
        (
            {"hemisphere": "south", "mlt_h": (21, 9), "mlat_deg": (50, 90)},
            lambda mlat, mlt: (mlat < -50) & ((mlt > 21) | (mlt < 9)),
        ),
        (
            {"hemisphere": "north", "mlt_h": (0, 24), "mlat_deg": (70, 70.7)},
            lambda mlat, mlt: (mlat > 70) & (mlat < 70.7),
        ),
    ],
)
def test_edges_to_a_tenth_of_a_second(example, options, inside):
    table = geometry.passes(example, "TS2", at(1000), at(12500), **options)
    entry, exit_ = seconds_of(table["entry"]), seconds_of(table["exit"])
    assert (
        len(entry)
        == np.sum(np.diff(inside(*magnetic(np.arange(1000, 12500, 5.0))).astype(int)) == 1)
        > 1
    )
    assert inside(*magnetic(np.r_[entry + 0.05, exit_ - 0.05])).all()
    assert not inside(*magnetic(np.r_[entry - 0.05, exit_ + 0.05])).any()
    close(seconds_of(table["centre"]), (entry + exit_) / 2, 2e-3)


def test_a_grazing_pass_is_not_missed(example):
    highest_deg = geometry.track(example, "TS2", at(np.arange(0, 5000, 0.25)), "mlat_deg")[
        "mlat_deg"
    ].max()
    table = geometry.passes(
        example,
        "TS2",
        at(0),
        at(5000),
        mlat_deg=(highest_deg - 2e-4, 90),
        mlt_h=(0, 24),
        hemisphere="north",
    )
    assert len(table["entry"]) == 1 and table["duration_s"][0] < 4


def test_pointing(measured):
    table = geometry.passes(measured, "TS2", labf=[0, 0, -2])
    seconds = seconds_of(table["centre"])
    field = reference.unit(reference.field(files.orbit(seconds)[:, :3], at(seconds)))
    axis = np.where(
        (seconds < 3600)[:, None], reference.spin(seconds)[0].apply(reference.Z), np.nan
    )
    assert np.isnan(axis).any() and not np.isnan(axis).all()
    deflection, placement = np.degrees(np.arccos(-field[:, 2])), np.degrees(np.arccos(-axis[:, 2]))
    close(
        [table["cusp_deflection_deg"], table["attitude_placement_deg"], table["bsoff_deg"]],
        [deflection, placement, deflection + placement],
        1e-3,
    )
    close(
        table["field_to_spin_axis_deg"], np.degrees(np.arccos(np.sum(field * axis, axis=1))), 1e-3
    )


def test_each_hemisphere_has_its_mean_field(example):
    table = geometry.passes(example, "TS2")
    seconds = seconds_of(table["centre"])
    field = reference.unit(reference.field(files.orbit(seconds)[:, :3], at(seconds)))
    for hemisphere in ("north", "south"):
        own = table["hemisphere"] == hemisphere
        close(
            table["labf_dec_deg"][own],
            np.degrees(np.arcsin(reference.unit(field[own].sum(axis=0))[2])),
            1e-3,
        )
    assert table["modelled"].all()


def test_the_span_follows_the_gap_rule(measured):
    with pytest.raises(tf.CoverageError, match="part of the span"):
        geometry.passes(measured, "TS2", at(0), at(9000))
    whole = geometry.passes(measured, "TS2", at(0), at(9000), gaps="nan")
    cut = geometry.passes(
        measured, "TS2", whole["centre"][1], whole["exit"][1] + np.timedelta64(5, "us")
    )
    assert cut["complete"].tolist() == [False] and cut["entry"][0] == whole["centre"][1]
    assert geometry.passes(measured, "TS2", at(1000), at(1001))["entry"].size == 0


def test_an_roi_list(measured_tree, tmp_path, cli):
    path = tmp_path / "roi.csv"
    path.write_text(
        "# Generation Epoch = 2026-02-03T00:30:00.123456789012Z\n# SC = "
        "TS2\n#\nStart_Epoch,End_Epoch,Orbit_Num,ROI_Num,Event_Tag\n"
        "2026-02-03T00:10:00,2026-02-03T00:17:00,1,1,=A1\n2026-02-03T01:00:00,2026-02-03T01:08:00,2,1,B\n2026-02-09T01:00:00,2026-02-09T01:08:00,9,1,C\n"
    )
    outcome = cli("passes", "TS2", "--roi", path, "-k", measured_tree)
    assert [
        (row["centre"][11:19], row["roi_tag"], row["roi_predicted"]) for row in outcome.rows
    ] == [("00:13:30", "'=A1", "false"), ("01:04:00", "B", "true")]
    assert "left out 1 intervals" in outcome.err
    assert "not of TS1" in cli("passes", "TS1", "--roi", path, "-k", measured_tree).err
    assert cli("passes", "TS2", "-o", tmp_path / "p.cdf", "-k", measured_tree).code == 0


@needs_real_data
@pytest.mark.parametrize("day", ["2026-03-20", "2026-05-01", "2026-06-20", "2026-08-15"])
def test_ts2_leads_on_the_real_orbits(tmp_path, day):
    times = np.datetime64(day, "s") + np.arange(0, 6001, 600)
    build(
        tmp_path,
        ephemeris=[(None, path) for path in REAL_DATA.glob("*.tle")],
        start=times[0],
        stop=times[-1],
    )
    table = geometry.separation(tf.KernelSet(tmp_path), times)
    assert set(table["leader"]) == {"TS2"} and ((table["lag_s"] > 10) & (table["lag_s"] < 60)).all()

"""The first few untidy flights. `benchmarks/flights.py` runs two hundred."""

import pytest

from support import flight_trials, flights


@pytest.mark.parametrize("seed", range(3))
def test_stated_errors_hold_and_validate_passes(tmp_path, seed):
    trial = flight_trials.try_flight(flights.fly(seed), tmp_path)
    assert not trial.refusal and not trial.complaints
    for score in (trial.attitude, trial.orbit):
        assert score.holds and score.covered > 0.9 and score.overstated < 30, score

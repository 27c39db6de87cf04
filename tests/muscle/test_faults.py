import numpy as np
import pytest

from entrowatch import Monitor
from entrowatch.simulate.muscle import emg, force
from tests.muscle.watching import firing, kinds

SECONDS = np.arange(60_000) / 1000
LATE = SECONDS > 30.3
STEADY, _ = emg(60, onset=None, contraction=None, rest=0)
TIRING, _ = emg(60, onset=45, contraction=None, rest=0)


def hum(x, hertz, size):
    phase = 2 * np.pi * hertz * SECONDS
    return x + LATE * size * x.std() * (np.sin(phase) + 0.3 * np.sin(3 * phase))


def replaced(x, length, value):
    x = x.copy()
    x[30_300 : 30_300 + length] = value
    return x


def clipped(x, level):
    return np.where(LATE, x.clip(-level * x.std(), level * x.std()), x)


LASTING = [
    *[("hum", hum(STEADY, *form)) for form in ((50, 0.7), (60, 3), (49.8, 2), (60, 20))],
    *[("clipping", clipped(STEADY, level)) for level in (2, 1, 0.3)],
    *[("held_samples", np.where(LATE, np.repeat(STEADY[::k], k), STEADY)) for k in (2, 4)],
]
PASSING = [
    ("flat_line", lambda x: replaced(x, 200, 0)),
    ("flat_line", lambda x: replaced(x + 2048, 200, 0)),
    ("dropout", lambda x: replaced(x, 60, 0)),
    ("gap", lambda x: replaced(x, 200, np.nan)),
    ("spike", lambda x: replaced(x, 1, 1e5)),
]


@pytest.mark.parametrize(("kind", "values"), LASTING)
def test_a_lasting_fault_is_one_notice_and_not_fatigue(kind, values):
    ((found, second),) = firing(values)
    assert found == kind
    assert 30.3 < second < 41


@pytest.mark.parametrize(("kind", "damage"), PASSING)
def test_a_passing_fault_is_told_and_cleared_and_fatigue_is_still_found(kind, damage):
    assert kinds(damage(TIRING)) == [kind, "up"]
    monitor = Monitor("emg", rate=1000)
    monitor.update_many(damage(STEADY))
    assert "quality" not in [alert.detector for alert in monitor.status().firing]


def test_fatigue_is_found_through_hum():
    assert kinds(hum(TIRING, 60, 3)) == ["hum", "up"]


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300])
def test_one_unusable_sample_changes_nothing(value):
    assert firing(replaced(TIRING, 1, value)) == firing(TIRING)


@pytest.mark.parametrize("level", [3e-5, 1e9])
def test_a_flat_tail_is_a_notice(level):
    assert kinds(np.r_[STEADY[:20_000], np.zeros(40_000)] + level) == ["flat_line"]


def test_a_coarse_converter_is_no_fault():
    values, _ = emg(50, 4000, onset=30, contraction=None, rest=0)
    assert kinds(np.round(8 * values), rate=4000) == ["up"]


def test_more_effort_is_not_fatigue():
    assert kinds(STEADY * np.where(LATE, 2, 1)) == []
    assert kinds(STEADY * np.where(LATE, 10, 1)) == []


def test_force_tolerates_a_slow_sensor_but_not_a_saturated_one():
    values, _ = force(150, onset=None)
    assert kinds(np.repeat(np.round(values[::10]), 10), "force") == []
    assert kinds(np.r_[values, values.clip(max=99)], "force") == ["clipping"]


def test_contractions_too_short_to_measure_are_not_a_silent_all_clear():
    assert kinds(force(60, onset=None, contraction=1.6)[0], "force") == ["short_contraction"]

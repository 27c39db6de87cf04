import numpy as np
import pytest

from entrowatch import Monitor
from entrowatch.simulate.muscle import emg
from tests.muscle.watching import firing, kinds

STEADY, _ = emg(60, onset=None, contraction=None, rest=0)
POSITIONS = np.arange(STEADY.size)
MIDDLE = (POSITIONS >= 20_000) & (POSITIONS < 45_000)


def arriving(size, delay, spread):
    """Messages of `size` samples, each late by a random delay. `spread` counts on from a stamp."""

    def stamps(times):
        late = np.random.default_rng(0).exponential(delay, times.size)[::size]
        first = np.repeat(times[::size] + late, size)[: times.size]
        return first + spread * (np.arange(times.size) % size) / 1000

    return stamps


CLOCKS = {
    "exact": lambda times: times,
    "calendar": lambda times: times + 1.7e9,
    "jitter": lambda times: times + np.random.default_rng(0).normal(0, 0.002, times.size),
    "rounded to 10 ms": lambda times: times.round(2),
    "whole seconds": np.floor,
    "slow by 1%": lambda times: 1.01 * times,
    "one stamp a message": arriving(50, 0, spread=False),
    "late messages": arriving(50, 0.02, spread=True),
    "long late messages": arriving(500, 0.03, spread=False),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_lost_samples_are_one_dropout_and_a_clock_alone_is_none(clock):
    kept = ~(MIDDLE & (POSITIONS % 11 == 0))
    told = firing(STEADY[kept], times=CLOCKS[clock](POSITIONS[kept] / 1000))
    ((kind, second),) = [alert for alert in told if alert[0] != "gap"]
    assert kind == "dropout"
    assert 20 < second < 35
    assert "dropout" not in kinds(STEADY, times=CLOCKS[clock](POSITIONS / 1000))


@pytest.mark.parametrize(
    ("size", "every", "told"), [(50, 10, []), (50, 160, []), (250, 20, ["gap"])]
)
def test_lost_packets_are_one_episode(size, every, told):
    kept = ~(MIDDLE & (POSITIONS // size % every == 0))
    assert kinds(STEADY[kept], times=POSITIONS[kept] / 1000) == [*told, "dropout"]


def test_a_stall_a_stray_stamp_and_a_slower_clock_are_no_loss():
    stalled, stray = POSITIONS / 1000, POSITIONS / 1000
    stalled[30_000:31_800] = 31.8
    stray[[20_999, 40_999]] += 7200, -7200
    for times in (stalled, stray, POSITIONS / 950):
        assert "dropout" not in kinds(STEADY, times=times)


def test_a_given_segment_with_lost_samples_is_left_out():
    monitor, kept = Monitor("emg", rate=1000, segments="given"), POSITIONS[:3000] % 11 > 0
    assert monitor.update_many(STEADY[:3000], POSITIONS[:3000] / 1000) == []
    needed = monitor.status().needed
    (alert,) = monitor.update_many(STEADY[:3000][kept], 5 + POSITIONS[:3000][kept] / 1000)
    assert (alert.details["kind"], monitor.status().needed) == ("dropout", needed)


def test_a_recurring_dropout_is_one_episode_that_ends():
    values = np.r_[STEADY, STEADY[:20_000]]
    for start in range(10_300, 50_000, 12_000):
        values[start : start + 60] = 0
    alerts = Monitor("emg", rate=1000).update_many(values)
    assert [a.state for a in alerts if a.detector == "quality"] == ["firing", "resolved"]

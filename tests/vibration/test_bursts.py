import numpy as np
import pytest

from entrowatch import Monitor
from tests.cli.running import entrowatch
from tests.vibration.watching import RATE, noise, story, watch

GAP = [("gap", "firing"), ("gap", "resolved")]


def burst_times(starts, length=3000):
    return 1.7e9 + (np.asarray(starts)[:, None] + np.arange(length) / RATE).ravel()


def test_regular_pauses_are_no_gap_and_a_long_one_is():
    starts = 600.0 * np.arange(40) + np.random.default_rng(0).uniform(0, 30, 40)
    assert watch(noise(120_000), burst_times(starts))[0] == []
    starts[20:] += 7200
    alerts, _ = watch(noise(120_000), times := burst_times(starts))
    assert story(alerts) == GAP
    assert alerts[0].change_time == times[59_999]
    assert f"{times[60_000] - times[59_999]:,.0f} s" in alerts[0].summary


def test_bursts_after_a_history_without_times_have_no_gap():
    times = np.concatenate([np.full(100_000, np.nan), burst_times([0, 600, 1200])])
    assert watch(noise(109_000), times)[0] == []


def test_a_pause_in_a_continuous_signal_is_a_gap():
    assert story(watch(noise(120_000), burst_times([0, 60], 60_000))[0]) == GAP


@pytest.mark.parametrize("size", [777, 2048, 50_000])
def test_missing_values_are_a_gap_while_they_last_in_any_batches(size):
    values = noise(200_000)
    values[50_000:150_000] = np.nan
    monitor = Monitor("vibration", rate=RATE)
    alerts = [a for i in range(0, 200_000, size) for a in monitor.update_many(values[i : i + size])]
    assert story(alerts) == GAP
    assert [alert.index for alert in alerts] == [61_439, 153_599]


def test_an_rms_a_minute_needs_only_its_rate():
    levels = np.repeat([0.02, 2, 0, 2, 4, 10, 2], 100) * np.exp(0.05 * noise(700))
    times = 1.7e9 + 60.0 * np.arange(700) + noise(700)
    alerts, status = watch(levels.round(2), times, rate=1 / 60)
    assert story(alerts[:2]) == [("warning", "firing"), ("critical", "firing")]
    assert [alert.change_index for alert in alerts[:2]] == [400, 500]
    assert alerts[0].details["rms_rise_db"] == pytest.approx(6, abs=0.7)
    assert (len(alerts), status.firing) == (4, [])
    times[150:] += 3600
    assert story(watch(levels[:200], times[:200], rate=1 / 60)[0]) == GAP


def test_values_that_cannot_be_rms_values_are_doubted():
    assert "negative" in watch(noise(100), rate=1)[1].doubts[0]


def test_replay_takes_the_reference_from_a_recording_of_the_healthy_machine(tmp_path):
    healthy, today = tmp_path / "healthy.npy", tmp_path / "today.npy"
    np.save(healthy, noise(140_000))
    np.save(today, 3 * noise(60_000, seed=1))
    options = "--preset", "vibration", "--rate", RATE, "--stream", "pump"
    assert (
        "pump  degradation up: The health index is 9"
        in entrowatch("replay", healthy, today, *options).out
    )


@pytest.mark.parametrize("size", [5000, 10**6])
def test_a_machine_that_runs_for_a_few_bursts_a_day_is_judged(size):
    running = np.tile(np.repeat([1, 0.01], [8, 16]), 3) * np.repeat([1, 3], [48, 24])
    values = noise(72 * 25_600) * np.repeat(running, 25_600)
    times = 3600.0 * (np.arange(values.size) // 25_600) + np.arange(values.size) % 25_600 / 25_600
    monitor, starts = Monitor("vibration", rate=25_600), range(0, values.size, size)
    (alert,) = [a for i in starts for a in monitor.update_many(values[i:][:size], times[i:][:size])]
    assert alert.index // 25_600 == 49

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch import Monitor
from entrowatch.engine.alert import Look
from entrowatch.web.buckets import Envelope, Shares
from entrowatch.web.looks import Looks
from entrowatch.web.recorder import ALL_BUCKETS, Recorder, Track
from entrowatch.web.timeline import packed, timeline
from tests.web.recording import changing, record, unpacked


@given(st.lists(st.integers(0, 700), min_size=1, max_size=8), st.integers(2, 100))
def test_buckets_hold_the_extremes_of_their_events_however_these_arrive(sizes, limit):
    values = np.random.default_rng(0).normal(size=sum(sizes))
    values[::7], values[3::50] = np.nan, np.inf
    times = np.arange(values.size) * 2.0
    envelope = Envelope()
    for piece in np.split(np.arange(values.size), np.cumsum(sizes)[:-1]):
        envelope.take(values[piece], times[piece], limit)

    width = envelope.width
    parts = [values[at : at + width] for at in range(0, values.size, width)]
    parts = [[value for value in part if np.isfinite(value)] or [np.nan] for part in parts]
    assert len(envelope) <= limit
    assert width == 1 or len(envelope) > limit / 2
    np.testing.assert_array_equal(envelope.rows[:, 0], [max(part) for part in parts])
    np.testing.assert_array_equal(-envelope.rows[:, 1], [min(part) for part in parts])
    np.testing.assert_array_equal(envelope.times, times[::width])


def test_a_coarser_copy_leaves_the_buckets_as_they_are():
    envelope = Envelope()
    envelope.take(np.arange(100.0), np.arange(100.0), 1000)
    assert envelope.fitted(10).rows[:, 0].tolist() == [15, 31, 47, 63, 79, 95, 99]
    assert envelope.rows[:, 0].tolist() == list(range(100))


def test_labels_past_the_shown_ones_are_counted_together():
    shares = Shares()
    shares.take(np.array([*"abcdefghij", None] * 10, object), np.zeros(110), 4)
    assert shares.names == [*"abcdefg", "all others"]
    assert shares.rows.sum(axis=0).tolist() == [10] * 7 + [30]


@pytest.mark.parametrize("count", [50, 51, 999])
def test_thinned_looks_are_the_strongest_of_their_runs(count):
    statistics = np.random.default_rng(1).uniform(size=count)
    looks = Looks()
    for index, statistic in enumerate(statistics):
        looks.add(Look("any", index, None, statistic, 2.0, {"twice": 2 * statistic}))
        looks.thin(50)

    starts = range(0, count, looks.width)
    strongest = [start + statistics[start : start + looks.width].argmax() for start in starts]
    assert 25 < len(looks) <= 50
    assert looks["index"].tolist() == strongest
    assert looks["twice"].tolist() == (2 * statistics[strongest]).tolist()


def test_a_measure_that_comes_and_goes_keeps_its_rows():
    looks = Looks()
    for index, measures in enumerate([{}, {"late": 5.0}, {}]):
        looks.add(Look("any", index, None, 1.0, 2.0, measures))
    np.testing.assert_array_equal(looks["late"], [np.nan, 5, np.nan])


def test_looks_without_a_statistic_are_warm_up_also_after_a_new_baseline():
    track = Track("emg")
    for index, statistic in [(10, np.nan), (20, 1), (30, np.nan), (40, np.nan), (50, 1)]:
        track.looks["any"].add(Look("any", index, None, statistic, 2.0, {}))
    assert timeline(track, 60, 100)["detectors"]["any"]["warming"] == [[0, 20], [30, 40], [40, 50]]


def test_many_streams_share_one_allowance():
    recorder, values = Recorder(), np.random.default_rng(2).normal(size=100_000)
    for name in range(40):
        recorder.signal(Monitor("market", stream=str(name)), values)
    sizes = [len(track.signal) for track in recorder.tracks.values()]
    assert ALL_BUCKETS / 4 < sum(sizes) <= ALL_BUCKETS
    assert all(track.signal.rows[:, 0].max() == values.max() for track in recorder.tracks.values())


def test_endless_alerts_are_counted_and_the_latest_kept():
    recorder = Recorder()
    _, (alert, *_) = record(recorder, *changing())
    (track,) = recorder.tracks.values()
    before = track.episodes
    for index in range(20_000):
        recorder.alert(dataclasses.replace(alert, index=index))
    assert track.episodes == before + 20_000
    assert len(track.alerts) < 20_000
    assert track.alerts[-1].index == 19_999


@pytest.mark.parametrize(("level", "size"), [(0, 1), (1e9, 1e-3), (0, 1e-60), (0, 1e200), (5, 0)])
def test_packing_keeps_the_shape_of_a_signal_at_any_level(level, size):
    values = level + size * np.random.default_rng(3).normal(size=100)
    assert np.abs(unpacked(packed(values)) - values).max() <= 1e-4 * size


def test_the_clock_keeps_gaps_and_little_else():
    recorder, times = Recorder(), 1.7e9 + 60.0 * np.arange(5000) + 50_000 * (np.arange(5000) // 390)
    recorder.signal(Monitor("market"), np.ones(5000), times)
    clock = timeline(*recorder.tracks.values(), 5000, 5000)["clock"]
    positions, kept = unpacked(clock["positions"]), unpacked(clock["times"])
    assert clock["calendar"]
    assert positions.size < 100
    np.testing.assert_allclose(np.interp(np.arange(5000), positions, kept), times, 0, 1e-3)

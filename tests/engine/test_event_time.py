"""Events that come out of order, twice, or with a wrong stamp."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entrowatch import Monitor
from entrowatch.engine.quality import budgeted
from entrowatch.engine.registry import PRESETS
from entrowatch.errors import InputError
from entrowatch.simulate.chains import independent
from entrowatch.simulate.markets import prices
from entrowatch.stream import reordering
from tests.conformance.recordings import START, recording

NOISE = np.random.default_rng(0).standard_normal(3000)
SECONDS = START + np.arange(3000.0)


def arrivals(times, grace, seed=0, repeated=0.1):
    """The order in which events arrive if each is delayed by less than `grace`, and some repeat."""
    rng = np.random.default_rng(seed)
    sent = np.concatenate(
        [np.arange(times.size), np.flatnonzero(rng.random(times.size) < repeated)]
    )
    return sent[np.argsort(times[sent] + rng.uniform(0, 0.999 * grace, sent.size))]


def spied(preset="sensor", grace=10, **others):
    """A monitor, and the list that gathers the events which its detectors get."""
    monitor, seen = Monitor(preset, grace=grace, **others), []
    monitor.observe(None, lambda v, t: seen.extend(zip(v.tolist(), t.tolist(), strict=True)))
    return monitor, seen


def passed_on(values, times, preset="sensor", grace=10):
    monitor, seen = spied(preset, grace)
    monitor.update_many(values, times)
    monitor.flush()
    return [value for value, _ in seen], monitor.status()


@functools.cache
def clean_alerts(preset):
    clean = recording(preset)
    return clean.monitor().update_many(clean.values[:60_000], clean.times[:60_000])


@pytest.mark.parametrize("preset", PRESETS)
@settings(max_examples=4)
@given(
    steps=st.integers(2, 300),
    seed=st.integers(0, 1000),
    cuts=st.lists(st.floats(0, 1), min_size=1, max_size=3),
)
def test_shuffled_repeated_and_restored_it_gives_the_clean_feeds_alerts(preset, steps, seed, cuts):
    clean = recording(preset)
    grace = steps * float(clean.times[1] - clean.times[0])
    order = arrivals(clean.times[:60_000], grace, seed)
    monitor, alerts = Monitor(preset, grace=grace, **clean.settings), []
    for part in np.split(order, sorted(int(cut * order.size) for cut in cuts)):
        for i in part[:200]:
            alerts += monitor.update(clean.values[i], clean.times[i])
        alerts += monitor.update_many(clean.values[part[200:]], clean.times[part[200:]])
        monitor = Monitor.restore(monitor.snapshot())
    assert alerts + monitor.flush() == clean_alerts(preset) != []
    status = monitor.status()
    assert (status.backward, status.held) == (0, 0)
    assert status.late + status.repeats == order.size - status.events


@given(
    events=st.lists(
        st.tuples(st.sampled_from([1.0, 2.0, np.nan]), st.floats() | st.integers(0, 30)),
        max_size=60,
    ),
    cut=st.integers(0, 60),
)
def test_whatever_the_times_each_event_is_accounted_for_and_a_restore_changes_nothing(events, cut):
    whole, resumed = Monitor("sensor", grace=3), Monitor("sensor", grace=3)
    whole.update_many([value for value, _ in events], [time for _, time in events])
    for i, event in enumerate(events):
        resumed = Monitor.restore(resumed.snapshot()) if i == cut else resumed
        resumed.update(*event)
    status = whole.status()
    assert status == resumed.status()
    assert status.events + status.late + status.repeats + status.held == len(events)


def swapped(size):
    order = np.arange(size).reshape(-1, 2)
    chosen = np.random.default_rng(1).random(len(order)) < 0.4
    order[chosen] = order[chosen, ::-1]
    return order.ravel(), int(chosen.sum())


def resent(size):
    pairs = np.arange(size).reshape(-1, 2)
    twice = np.random.default_rng(1).random(len(pairs)) < 0.2
    return np.repeat(pairs, 1 + twice, axis=0).ravel(), int(twice.sum())


@pytest.mark.parametrize("disorder", [swapped, resent])
def test_disordered_bars_are_counted_and_warned_of_and_grace_repairs_them(disorder):
    values, times, _ = prices(12_000)
    order, steps_back = disorder(6000)
    order = np.r_[:6000, 6000 + order]
    clean, plain, patient = Monitor("market"), Monitor("market"), Monitor("market", grace="5m")
    false = budgeted(plain.update_many(values[order], times[order]))
    assert false
    assert all("out of time order" in a.summary and a.details["out_of_order"] for a in false)
    assert plain.status().backward == steps_back
    assert "grace" in plain.status().doubts[-1]
    singly = Monitor("market")
    assert budgeted([a for i in order for a in singly.update(values[i], times[i])]) == false
    repaired = patient.update_many(values[order], times[order]) + patient.flush()
    assert repaired == clean.update_many(values, times)
    assert patient.status().doubts == clean.status().doubts


def test_trades_that_miss_their_bar_are_counted_and_grace_waits_for_them():
    times = 60 * (START // 60) + 6 * np.arange(3000.0)
    delayed = np.arange(3000) % 4 == 3
    order = np.argsort(times + 75 * delayed, kind="stable")
    for grace, late in [(None, np.sum(delayed[:-10])), ("2m", 0)]:
        monitor = Monitor("market", bar="1m", grace=grace)
        monitor.update_many(100 + NOISE[order], times[order])
        monitor.flush()
        assert monitor.status().late == late
        assert any("too late" in doubt for doubt in monitor.status().doubts) == bool(late)


def test_a_rare_step_back_is_counted_without_a_warning_and_a_warning_ends():
    times = np.arange(100_000.0)
    times[::1000] -= 5
    times[50_000:50_100] = times[50_000:50_100][::-1]
    monitor = Monitor("sensor")
    warned = []
    for part in np.split(times, [49_000, 50_200]):
        monitor.update_many(np.resize(NOISE, part.size), part)
        warned.append(any("order" in doubt for doubt in monitor.status().doubts))
    assert warned == [False, True, False]
    assert monitor.status().backward == 99 + 98


def test_an_event_is_held_for_the_grace_and_no_longer():
    monitor = Monitor("sensor", grace="10s")
    monitor.update_many(NOISE[:100], SECONDS[:100])
    assert (monitor.status().events, monitor.status().held) == (89, 11)


def test_events_that_come_later_than_the_grace_are_dropped_counted_and_warned_of():
    order = np.r_[0:1000, 1100:1150, 1000:1100, 1150:3000]
    seen, status = passed_on(NOISE[order], SECONDS[order])
    assert seen == [*NOISE[:1000], *NOISE[1100:]]
    assert (status.late, status.repeats) == (100, 0)
    assert "longer grace" in status.doubts[-1]


@pytest.mark.parametrize("strays", [[0], [1500], [700, 1500, 1502]])
def test_stamps_far_ahead_make_nothing_late(strays):
    order, times = arrivals(SECONDS, 10, repeated=0), SECONDS.copy()
    times[order[strays]] += 7200
    seen, status = passed_on(NOISE[order], times[order])
    assert (seen, status.late) == (NOISE[np.argsort(times)].tolist(), 0)


def test_nor_do_they_on_a_slow_stream_that_is_flushed_after_each_event():
    monitor, times = Monitor("sensor", grace="1s"), SECONDS[:6000:60].copy()
    times[20] += 7200
    for value, time in zip(NOISE, times, strict=False):
        for _ in range(2):
            monitor.update(value, time)
            monitor.flush()
    monitor.update(NOISE[48], times[48])
    status = monitor.status()
    assert (status.events, status.repeats, status.late) == (50, 50, 1)


def test_a_clock_that_was_ahead_for_a_while_costs_few_events():
    times = SECONDS.copy()
    times[1000:1250] += 7200
    seen, status = passed_on(NOISE, times)
    assert status.late < 40
    assert seen[-1700:-11] == NOISE[-1689:].tolist()


def test_a_weekend_is_a_pause_and_what_is_sent_again_after_it_is_late():
    times = SECONDS + 2 * 86_400 * (np.arange(3000) >= 1500)
    order = arrivals(times, 10)
    order = np.r_[order[:1800], 1000:1400, order[1800:]]
    seen, status = passed_on(NOISE[order], times[order])
    assert (seen, status.late) == (NOISE.tolist(), 400)


def test_a_clock_that_is_set_back_for_good_is_warned_of():
    _, status = passed_on(NOISE, np.arange(3000.0) % 2900)
    assert "reset the stream" in status.doubts[-1]


@pytest.mark.parametrize(
    ("preset", "values", "share"),
    [
        ("market", np.round(100 + 0.01 * np.cumsum(NOISE), 2), 3),
        ("sensor", np.round(20 * NOISE), 250),
        (
            "categorical",
            np.array(["ok", "slow", "error"])[independent(3000, [0.8, 0.1, 0.1], 0)],
            5,
        ),
    ],
)
def test_equal_events_that_share_a_coarse_stamp_are_kept(preset, values, share):
    seen, status = passed_on(values[9:], SECONDS[9:] // share, preset)
    assert status.repeats <= 2  # The first stamps may not yet show that they are coarse.
    assert seen[-2900:] == values[-2900:].tolist()


def test_arrays_with_one_stamp_are_put_in_order_and_a_resent_one_is_dropped():
    rows = np.arange(3000).reshape(-1, 250)[[0, 2, 1, 2, 3, 5, 4, 6, 7, 8, 8, 9, 11, 10]].ravel()
    seen, status = passed_on(NOISE[rows], rows // 250, grace=2)
    assert (seen, status.repeats) == (NOISE.tolist(), 500)


def test_quotes_are_ordered_and_their_repeats_dropped():
    quotes = 100 + np.column_stack([NOISE, NOISE + 0.01])
    quotes[5, 0] = np.nan
    order = arrivals(SECONDS, 10, repeated=1)
    seen, status = passed_on(quotes[order], SECONDS[order], "market")
    np.testing.assert_array_equal(seen, quotes)
    assert status.repeats == 3000


def test_events_without_times_keep_their_place():
    times = SECONDS.copy()
    times[::7] = np.nan
    assert passed_on(NOISE, times)[0] == NOISE.tolist()
    monitor = Monitor("sensor", grace=10)
    monitor.update_many(np.zeros(100))
    assert monitor.status().events == 100
    assert "no time" in monitor.status().doubts[-1]


@pytest.mark.parametrize("times", [SECONDS, np.zeros(3000)])
def test_the_buffer_is_bounded(monkeypatch, times):
    monkeypatch.setattr(reordering, "MOST_HELD", 500)
    monitor, seen = spied(grace="1y")
    monitor.update_many(NOISE, times)
    assert monitor.status().held <= 500
    monitor.flush()
    assert [value for value, _ in seen] == NOISE.tolist()


@pytest.mark.parametrize("preset", ["sensor", "categorical"])
def test_grace_is_added_changed_and_removed_without_losing_an_event(preset):
    clean = recording(preset)
    monitor, alerts = clean.monitor(), []
    parts = np.array_split(np.arange(clean.values.size), 4)
    for part, grace in zip(parts, ["1h", "1m", None, None], strict=True):
        alerts += monitor.update_many(clean.values[part], clean.times[part])
        monitor = Monitor.restore(Monitor.restore(monitor.snapshot(), grace=grace).snapshot())
    assert alerts == clean_alerts(preset)


@pytest.mark.parametrize("grace", [0, -1, "soon"])
def test_grace_is_a_duration(grace):
    with pytest.raises(InputError, match="grace"):
        Monitor("sensor", grace=grace)


def test_whole_segments_take_no_grace():
    with pytest.raises(InputError, match="whole segments"):
        Monitor("emg", rate=1000, segments="given", grace=1)

"""What every preset must do: above all, give the same alerts however it is fed or interrupted."""

import functools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entrowatch import Monitor
from entrowatch.engine.registry import PRESETS
from entrowatch.engine.snapshot import unpack
from tests.conformance.recordings import recording

pytestmark = pytest.mark.parametrize("preset", PRESETS)


@functools.cache
def uninterrupted(preset):
    given_input = recording(preset)
    monitor = given_input.monitor()
    return monitor.update_many(given_input.values, given_input.times), monitor


def test_the_change_is_found_despite_missing_values(preset):
    alerts, monitor = uninterrupted(preset)
    change = recording(preset).change
    found = [a for a in alerts if a.state == "firing" and a.detector != "quality"]
    assert [alert for alert in found if change <= alert.index < monitor.status().events - 5000]
    assert monitor.status().skipped == 2


def test_episodes_open_once_close_once_and_lie_in_the_input(preset):
    alerts, monitor = uninterrupted(preset)
    times, open_ids = recording(preset).times, set()
    for alert in alerts:
        assert (alert.id in open_ids) == (alert.state == "resolved")
        open_ids ^= {alert.id}
        assert alert.change_index <= alert.index
        assert alert.time == times[alert.index]
        assert alert.change_time == pytest.approx(times[alert.change_index], rel=0, abs=1.0)
        assert json.loads(alert.to_json()) == alert.to_dict()
    assert open_ids == {alert.id for alert in monitor.status().firing}
    assert [alert.index for alert in alerts] == sorted(alert.index for alert in alerts)


def test_each_alert_comes_from_the_update_that_raised_it(preset):
    given_input, alerts = recording(preset), []
    monitor = given_input.monitor()
    events = zip(given_input.values.tolist(), given_input.times.tolist(), strict=True)
    for index, (value, time) in enumerate(events):
        raised = monitor.update(value, time)
        assert all(alert.index == index for alert in raised)
        alerts += raised
    assert alerts == uninterrupted(preset)[0]


@settings(max_examples=4)
@given(fractions=st.lists(st.floats(0, 1), min_size=3, max_size=25, unique=True))
def test_batching_and_restoring_anywhere_change_no_alert(preset, fractions):
    given_input, (expected, whole) = recording(preset), uninterrupted(preset)
    cuts = sorted(int(fraction * given_input.values.size) for fraction in fractions)
    monitor, alerts = given_input.monitor(), []
    pieces = np.split(given_input.values, cuts), np.split(given_input.times, cuts)
    for values, times in zip(*pieces, strict=True):
        alerts += monitor.update_many(values, times)
        monitor = Monitor.restore(monitor.snapshot())
    assert alerts == expected
    assert repr(monitor.status()) == repr(whole.status())


def test_observing_changes_no_alert(preset):
    given_input, looks = recording(preset), []
    monitor = given_input.monitor()
    monitor.observe(looks.append)
    assert monitor.update_many(given_input.values, given_input.times) == uninterrupted(preset)[0]
    assert {look.detector for look in looks} == set(monitor.settings["detectors"])


def test_a_new_budget_keeps_all_state(preset):
    saved = uninterrupted(preset)[1].snapshot()
    stricter = Monitor.restore(saved, false_alarm_every=1e10)
    assert stricter.status().needed == Monitor.restore(saved).status().needed
    np.testing.assert_equal(unpack(stricter.snapshot())["pipeline"], unpack(saved)["pipeline"])


@pytest.mark.parametrize("level", [3e-5, 1e9])
def test_a_flat_tail_gives_a_notice_and_no_nan(preset, level):
    given_input = recording(preset)
    monitor = given_input.monitor()
    calm = given_input.values[: given_input.change - 500]
    calm = calm * level / np.abs(calm).max()
    alerts = monitor.update_many(np.concatenate([calm, np.full(12_000, level)]))
    assert [a for a in alerts if a.detector == "quality" and "flat" in a.details["kind"]]
    readings = monitor.status().readings.values()
    assert np.isfinite([report.statistic for report in [*alerts, *readings]]).all()
    assert np.isfinite([value for r in readings for value in r.measures.values()]).all()


@pytest.mark.parametrize("count", [0, 1, 5, 200])
def test_a_few_values_are_still_warming_up(preset, count):
    monitor = recording(preset).monitor()
    assert monitor.update_many(recording(preset).values[:count]) == []
    assert "still warming up, needs at least" in str(monitor.status())
    assert 0 <= monitor.status().warmup < 1


def test_the_callers_arrays_are_neither_changed_nor_kept(preset):
    given_input, alerts = recording(preset), []
    monitor, buffer = given_input.monitor(), np.empty((2, 1000))
    for start in range(0, given_input.values.size, 1000):
        part = np.array([given_input.values, given_input.times])[:, start : start + 1000]
        reused = buffer[:, : part.shape[1]]
        reused[:] = part
        alerts += monitor.update_many(*reused)
        np.testing.assert_array_equal(reused, part)
    assert alerts == uninterrupted(preset)[0]

"""A Monitor takes detector objects: river's, anyone's and its own."""

import json
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import drift

from entrowatch import Monitor
from entrowatch.detectors import EntropyChange, PatternShift, RelativeEntropyCusum, SerialDependence
from entrowatch.engine.foreign import HOLD, clear_step
from entrowatch.errors import InputError, SnapshotError
from entrowatch.simulate.markets import prices


class Above:
    """Detects for as long as the values are above a limit."""

    drift_detected = False

    def __init__(self, limit=8.0):
        self.limit = limit

    def update(self, x):
        self.drift_detected = x > self.limit


class Every:
    """Detects at each thousandth value, and saves its count."""

    drift_detected, count = False, 0

    def update(self, x):
        self.count += 1
        self.drift_detected = self.count % 1000 == 0

    def get_state(self):
        return {"count": self.count}

    def set_state(self, state):
        self.count = state["count"]


class Fragile(Above):
    def update(self, x):
        if x > self.limit:
            raise ZeroDivisionError("too large")


def steps(*levels, length=3000):
    return np.repeat(levels, length) + np.random.default_rng(0).normal(size=len(levels) * length)


def firing(alerts, detector):
    return [a for a in alerts if (a.detector, a.state) == (detector, "firing")]


@pytest.mark.parametrize(("size", "direction"), [(3, "up"), (-3, "down")])
def test_a_step_is_reported_by_pattern_shift_and_by_adwin(size, direction):
    monitor = Monitor("sensor", detectors=["pattern_shift", drift.ADWIN()])
    alerts = monitor.update_many(steps(0, size))
    assert [a for a in firing(alerts, "pattern_shift") if 3000 <= a.index < 4000]
    began, ended = (a for a in alerts if a.detector == "adwin" and a.index >= 3000)
    assert (began.direction, ended.state, ended.id) == (direction, "resolved", began.id)
    assert abs(began.change_index - 3000) <= 2
    assert began.details["mean_after"] == pytest.approx(size, abs=1)
    assert json.loads(began.to_json()) == began.to_dict()


def test_an_object_takes_no_share_of_the_budget():
    values, others = steps(0), [drift.ADWIN(), PatternShift(false_alarm_every=1e9)]
    alone, beside = (Monitor("sensor", detectors=["pattern_shift", *d]) for d in ([], others))
    alone.update_many(values), beside.update_many(values)
    readings = beside.status().readings
    assert readings["pattern_shift"] == alone.status().readings["pattern_shift"]
    assert readings["pattern_shift_2"].threshold > readings["pattern_shift"].threshold
    assert "adwin is outside the false-alarm budget." in beside.status().doubts


@settings(max_examples=10)
@given(cuts=st.lists(st.integers(0, 4500), max_size=12))
def test_batching_and_restoring_change_no_alert_of_detectors_that_save_their_state(cuts):
    values, detectors = steps(0, 12, 0, length=1500), [Above(), Every(), Fragile(13)]
    values[::97] = np.nan
    expected = Monitor("sensor", detectors=detectors).update_many(values)
    assert {a.detector for a in expected} == {"above", "every", "quality"}
    monitor, alerts = Monitor("sensor", detectors=detectors), []
    for piece in np.split(values, sorted(cuts)):
        alerts += monitor.update_many(piece)
        monitor = Monitor.restore(monitor.snapshot(), detectors=detectors)
    assert alerts == expected


def test_each_alert_comes_from_the_update_that_raised_it_and_objects_are_copied():
    values, adwin = steps(0, 3, 0, length=400), drift.ADWIN()
    first = Monitor("sensor", detectors=[adwin, drift.ADWIN(delta=1e-9), drift.PageHinkley()])
    second, expected = Monitor("sensor", **first.settings), first.update_many(values)
    raised = [(i, alert) for i, value in enumerate(values) for alert in second.update(value)]
    assert raised == [(alert.index, alert) for alert in expected]
    assert {a.detector for a in expected} == {"adwin", "adwin_2", "page_hinkley"}
    assert [a.direction for a in firing(expected, "adwin")] == ["up", "down"]
    assert adwin.width == 0


def test_a_detector_that_stays_on_is_one_episode():
    alerts = Monitor("sensor", detectors=[Above()]).update_many(steps(0, 20, 0))
    assert [(a.state, a.index) for a in alerts] == [("firing", 3000), ("resolved", 5999 + HOLD)]


def test_no_step_is_claimed_where_the_mean_has_none():
    [alert] = Monitor("sensor", detectors=[Every()]).update_many(steps(0, length=1000))
    assert (alert.summary, alert.details) == ("every reported a change.", {})
    noise = np.random.default_rng(1).normal(size=(2000, 1000))
    assert sum(clear_step(row) is not None for row in noise) < 2000 / 100


def test_one_that_raises_gives_a_notice_and_disturbs_no_other():
    values = steps(0, 20, 0)
    alerts = Monitor("sensor", detectors=[Fragile(), "pattern_shift"]).update_many(values)
    began, ended = (a for a in alerts if a.detector == "quality")
    assert (began.index, began.details["kind"], ended.state) == (3000, "fragile_failed", "resolved")
    assert "ZeroDivisionError('too large')" in began.summary
    others = [a for a in alerts if a.detector != "quality"]
    assert others == Monitor("sensor", detectors=["pattern_shift"]).update_many(values)


def test_a_restore_needs_the_objects_again_and_a_river_detector_starts_afresh():
    detectors = ["pattern_shift", drift.DummyDriftDetector(t_0=1000)]
    monitor = Monitor("sensor", detectors=detectors)
    monitor.update_many(steps(0, length=900))
    with pytest.raises(SnapshotError, match="give dummy_drift_detector again"):
        Monitor.restore(monitor.snapshot())
    restored = Monitor.restore(monitor.snapshot(), detectors=detectors)
    assert restored.status().readings == monitor.status().readings != {}
    assert [a.index for a in restored.update_many(steps(0, length=1000))] == [1899]


def test_state_that_is_not_plain_data_costs_only_that_state(caplog):
    class Unsaved(Every):
        def get_state(self):
            return object()

    monitor = Monitor("sensor", detectors=[Unsaved()])
    monitor.update_many(steps(0, length=10))
    monitor.load(monitor.snapshot())
    assert monitor.status().events == 10
    assert "The state of unsaved cannot be saved" in caplog.text


def test_an_object_of_ours_acts_as_its_name_does_even_if_it_was_used():
    values, times, _ = prices(12_000, change=7000)
    used = SerialDependence(alphabet=2, lags=(1, 2), window=1000, false_alarm_every=250_000)
    used.update_many([0, 1, 1] * 500)
    named = Monitor("market", detectors="serial_dependence", serial_dependence={"window": 1000})
    monitor = Monitor("market", detectors=[used])
    alerts = monitor.update_many(values[:6000], times[:6000])
    monitor = Monitor.restore(monitor.snapshot(), detectors=[used])
    alerts += monitor.update_many(values[6000:], times[6000:])
    assert alerts == named.update_many(values, times) != []


def test_an_object_with_other_arguments_starts_afresh():
    monitor = Monitor("sensor", detectors=[EntropyChange(6, 1, window=500)])
    monitor.update_many(steps(0))
    for window, warm in ((500, True), (600, False)):
        detectors = [EntropyChange(6, 1, window=window)]
        assert warm != bool(
            Monitor.restore(monitor.snapshot(), detectors=detectors).status().needed
        )


def test_labels_go_to_an_object_with_an_alphabet():
    detector = Above(limit=0)
    detector.alphabet = 32
    [alert] = Monitor("categorical", detectors=[detector]).update_many(["ok"] * 50 + ["error"])
    assert (alert.index, alert.summary) == (50, "above reported a change.")


@pytest.mark.parametrize(
    ("preset", "detector", "message"),
    [
        ("categorical", drift.ADWIN(), "adwin needs real values"),
        ("emg", drift.ADWIN(), "takes no detector objects"),
        ("force", RelativeEntropyCusum(), "takes no detector objects"),
        ("sensor", EntropyChange(alphabet=4), "Give it alphabet=6"),
        ("sensor", drift.ADWIN, r"as an object, ADWIN\(\)"),
        ("sensor", 3, "an object with update"),
        ("sensor", Above(threading.Lock()), "deepcopy failed"),
    ],
)
def test_what_cannot_work_says_why(preset, detector, message):
    with pytest.raises(InputError, match=message):
        Monitor(preset, rate=1000, detectors=[detector])

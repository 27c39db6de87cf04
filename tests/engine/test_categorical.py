import math

import numpy as np
import pytest

from entrowatch import Monitor
from entrowatch.simulate.categorical import ndarma
from entrowatch.simulate.chains import independent, sticky

LABELS = np.array(["idle", "read", "write", "wait", "error"])
STRICT = {"window": 1000, "false_alarm_every": 1e8}


def firing(alerts):
    return [alert for alert in alerts if alert.state == "firing"]


def test_a_stream_that_has_always_been_dependent_keeps_the_budget():
    monitor = Monitor("categorical", window=1000, false_alarm_every=25_000)
    alerts = monitor.update_many(LABELS[ndarma(1_500_000, [0.5, 0.3, 0.1, 0.1], [0.7], seed=1)])
    assert 20 < len(firing(alerts)) <= 90  # the budget is 60
    assert len(alerts) >= 2 * len(firing(alerts)) - 3


def test_a_change_in_dependence_alone_leaves_dispersion_quiet():
    symbols = sticky(12_000, np.repeat([0.4, 0.7], 6000), seed=1)
    alerts = firing(Monitor("categorical", **STRICT).update_many(LABELS[symbols]))
    assert sorted((alert.detector, alert.direction) for alert in alerts) == [
        ("entropy_change", "down"),
        ("serial_dependence", "up"),
    ]


def test_a_category_first_seen_late_is_named_in_the_alert():
    symbols = np.r_[
        independent(6000, [0.7, 0.2, 0.1], 1), independent(3000, [0.5, 0.2, 0.1, 0, 0.2], 2)
    ]
    alerts = firing(Monitor("categorical", **STRICT).update_many(LABELS[symbols]))
    [alert] = [alert for alert in alerts if alert.detector == "dispersion_change"]
    assert alert.direction == "up"
    assert "'error' went from 0.0%" in alert.summary
    assert alert.details["patterns"][0]["pattern"] == ["error"]


@pytest.mark.parametrize(
    ("labels", "reference"),
    [(LABELS, {"write": 0.1, "idle": 0.2, "read": 0.7}), (np.arange(5), [0.2, 0.7, 0.1])],
    ids=["by name", "by number"],
)
def test_a_stated_reference_follows_the_labels_not_their_order_of_arrival(labels, reference):
    settings = {"detectors": ["goodness_of_fit"], "goodness_of_fit": {"reference": reference}}
    monitor = Monitor("categorical", **settings, **STRICT)
    assert monitor.update_many(labels[np.r_[2, independent(9000, [0.2, 0.7, 0.1], 1)]]) == []
    monitor = Monitor.restore(monitor.snapshot())
    [alert] = monitor.update_many(labels[independent(1000, [0.7, 0.2, 0.1], 2)])
    assert alert.details["patterns"][0]["pattern"] in ([str(labels[0])], [str(labels[1])])


def test_the_corrected_entropy_and_its_interval_are_read():
    monitor = Monitor("categorical")
    monitor.update_many(LABELS[ndarma(6000, [0.8, 0.2], [0.5], seed=1)])
    measures = monitor.status().readings["dispersion_change"].measures
    lower, value, upper = (
        measures[f"corrected_entropy{end}_nats"] for end in ("_lower", "", "_upper")
    )
    # ln 4 is the gap between the two surprisals, and 3 the factor that the dependence brings.
    error = math.log(4) * math.sqrt(3 * 0.8 * 0.2 / 2000)
    assert value == pytest.approx(0.5004, abs=4 * error)
    assert (value - lower, upper - value) == pytest.approx((1.96 * error,) * 2, rel=0.25)


def test_more_categories_than_the_alphabet_are_merged_and_the_user_is_told():
    monitor = Monitor("categorical", alphabet=4, **STRICT)
    monitor.update_many(LABELS[:4])
    assert monitor.status().doubts == []
    assert monitor.update_many(LABELS[independent(5000, [0.2] * 5, 1)]) == []
    assert "more than 4 categories" in monitor.status().doubts[0]


def test_a_detector_of_real_values_is_refused():
    with pytest.raises(ValueError, match="needs real values"):
        Monitor("categorical", detectors=["differential_entropy"])

"""The Monitor's own behaviour, on the simplest preset."""

import dataclasses
import json
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from entrowatch import Monitor
from entrowatch.simulate.chains import sticky

START = 1_700_000_000.0
STEP = sticky(16_000, np.repeat([0.25, 0.45], 8000), seed=0)
TIMES = START + 60.0 * np.arange(STEP.size)


def monitor(**settings):
    quiet = {"detectors": ["entropy_change"], "window": 2000, "false_alarm_every": 1e8}
    return Monitor("categorical", **(quiet | settings))


def test_one_lasting_change_is_one_episode():
    firing, resolved = monitor(name="plant", stream="pump").update_many(STEP, TIMES)
    assert (firing.state, resolved.state) == ("firing", "resolved")
    assert firing.id == resolved.id
    assert (firing.monitor, firing.stream, firing.detector) == ("plant", "pump", "entropy_change")
    assert firing.direction == resolved.direction == "down"
    assert abs(firing.change_index - 8000) < 250
    assert (firing.time, firing.change_time) == (TIMES[firing.index], TIMES[firing.change_index])
    assert firing.index < resolved.index


def test_the_json_form_has_the_same_names_and_utc_times():
    alert = monitor().update_many(STEP, TIMES)[0]
    fields = json.loads(alert.to_json())
    assert list(fields) == [field.name for field in dataclasses.fields(alert)]
    assert fields["time"].endswith("Z")
    assert datetime.fromisoformat(fields["time"]) == datetime.fromtimestamp(alert.time, UTC)
    assert json.loads(monitor().update_many(STEP)[0].to_json())["time"] is None


def test_ids_follow_from_the_data_and_the_names_but_not_the_clock():
    def first_id(times=None, **names):
        return monitor(**names).update_many(STEP, times)[0].id

    assert first_id() == first_id(TIMES)
    assert len({first_id(), first_id(stream="other"), first_id(name="other")}) == 3


def test_missing_values_before_a_change_are_counted_and_the_change_is_still_found():
    labels = STEP.astype(object)
    labels[[7900, 7950, 7990, 7999]] = [np.nan, np.inf, "", None]
    watched = monitor()
    firing = watched.update_many(labels)[0]
    assert watched.status().skipped == 4
    assert abs(firing.change_index - 8000) < 250


@pytest.mark.parametrize("count", [0, 1, 5, 1999])
def test_a_short_stream_says_how_many_more_events_it_needs(count):
    watched = monitor()
    assert watched.update_many(STEP[:count]) == []
    status = watched.status()
    assert f"still warming up, needs at least {status.needed:,} more" in str(status)
    assert status.warmup < 1
    watched.update_many(STEP[count : count + status.needed])
    assert (watched.status().needed, watched.status().warmup) == (0, 1)


def test_equal_times_and_one_far_ahead_lose_no_event():
    times = np.repeat(TIMES[::4], 4)
    times[5000] += 6 * 3600
    found = monitor().update_many(STEP, times)
    assert [a.index for a in found] == [a.index for a in monitor().update_many(STEP)]


def test_datetimes_are_taken_as_times():
    expected = monitor().update_many(STEP, TIMES)
    stamps = pd.Series(pd.to_datetime(TIMES, unit="s", utc=True))
    assert monitor().update_many(STEP, stamps.dt.tz_convert("Asia/Tokyo")) == expected
    assert monitor().update_many(STEP, stamps.dt.tz_localize(None)) == expected


def test_dates_and_iso_text_are_times_and_milliseconds_raise_a_doubt():
    watched = monitor()
    for time in (date(2024, 1, 2), "2024-01-02T01:00:00+01:00"):
        watched.update(1, time)
        assert (watched.status().time, watched.status().doubts) == (1_704_153_600, [])
    watched.update(1, 1_704_153_600_000)
    assert "milliseconds" in watched.status().doubts[0]


def test_masked_values_are_missing():
    watched = Monitor("sensor")
    watched.update_many(np.ma.masked_equal([1, -999, 2], -999))
    assert watched.status().skipped == 1


def test_labels_past_the_alphabet_are_no_flat_line():
    alerts = monitor(alphabet=8).update_many(np.arange(6000))
    assert [alert for alert in alerts if alert.detector == "quality"] == []


def test_invalid_input_is_refused_whole():
    watched = monitor()
    with pytest.raises(ValueError, match="3 values but 2 times"):
        watched.update_many([1, 2, 3], [1, 2])
    with pytest.raises(ValueError, match="one series"):
        watched.update_many(np.zeros((5, 2)))
    with pytest.raises(ValueError, match="'noon'"):
        watched.update(1, "noon")
    assert watched.status().events == 0


def test_a_monitor_of_given_segments_refuses_single_values():
    with pytest.raises(ValueError, match="whole segments"):
        Monitor("force", rate=100, segments="given").update(1.0)


def test_observing_reports_every_look_and_changes_no_alert():
    watched, looks = monitor(), []
    watched.observe(looks.append)
    alerts = watched.update_many(STEP, TIMES)
    assert alerts == monitor().update_many(STEP, TIMES)
    assert [look.index for look in looks] == list(range(4124, STEP.size, 125))
    assert {look.index: look.statistic for look in looks}[alerts[0].index] == alerts[0].statistic


def test_the_budget_is_divided_among_the_detectors():
    def threshold(**settings):
        watched = monitor(**settings)
        watched.update_many(STEP)
        return watched.status().readings["entropy_change"].threshold

    shared = threshold(detectors=["entropy_change", "serial_dependence"], false_alarm_every=1e5)
    assert shared == threshold(false_alarm_every=2e5)
    assert shared == threshold(false_alarm_every="100s", rate=2000)


def test_settings_print_in_the_form_that_a_monitor_takes():
    watched = monitor(entropy_change={"block": np.int64(1)}, window=np.int64(500))
    assert watched.settings["entropy_change"] == {"block": 1}
    assert Monitor("categorical", **watched.settings).settings == watched.settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"windw": 5}, "Did you mean 'window'"),
        ({"window": "wide"}, "window cannot be 'wide'"),
        ({"window": 5}, "window must be a whole number from 32"),
        ({"false_alarm_every": "30d"}, "rate of events is unknown"),
        ({"false_alarm_every": "soon"}, "a duration such as 30d"),
        ({"false_alarm_every": -1}, "above zero"),
        ({"rate": 0}, "above zero"),
        ({"detectors": ["entropy"]}, "Did you mean 'entropy_change'"),
        ({"detectors": []}, "at least one detector"),
        ({"entropy_change": {"blok": 2}}, "Did you mean 'block'"),
        ({"serial_dependence": {"lags": [1]}}, "not among the detectors"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        monitor(**settings)


def test_an_unknown_preset_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'market'"):
        Monitor("markets")

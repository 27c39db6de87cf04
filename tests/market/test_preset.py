"""The `market` preset as a user meets it."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.market.inputs import bouncing
from entrowatch import Monitor
from entrowatch.engine.quality import budgeted
from entrowatch.errors import InputError
from entrowatch.simulate.markets import prices

#: So rare that any alert is the planted change's.
STRICT = {"false_alarm_every": 1e9}
FILTERS = ("intraday", "volatility", "staleness", "rounding", "arma")


def alerts(values, times=None, **settings):
    return Monitor("market", **STRICT | settings).update_many(values, times)


def dependence(found):
    return [alert for alert in found if alert.detector == "serial_dependence"]


@pytest.mark.parametrize(
    ("repeat", "behaviour", "direction", "words"),
    [(0.65, "momentum", "up", "rise, rise, rise, rise"), (0.35, "reversal", "down", "rise, fall")],
)
def test_an_alert_explains_itself(repeat, behaviour, direction, words):
    values, times, change = prices(12_000, 7000, repeat, tick=0)
    [alert] = dependence(alerts(values, times))
    details = alert.details
    assert (alert.direction, alert.severity) == (direction, "warning")
    assert alert.summary.startswith(behaviour.title()) and details["behaviour"] == behaviour
    assert abs(alert.change_index - change) < 400 and alert.change_time == times[alert.change_index]
    assert details["entropy_before"] > 5.4 and details["entropy_after"] > 5.3
    assert any(words in pattern["words"] for pattern in details["patterns"][:2])
    top = details["patterns"][0]
    rises = np.diff(values[: alert.index + 1])[-2000:] > 0
    runs = np.lib.stride_tricks.sliding_window_view(rises, 4)
    assert top["observed"] == pytest.approx((runs == top["pattern"]).all(axis=1).mean(), abs=0.003)
    assert top["observed"] > top["expected"] == pytest.approx(1 / 16, abs=0.015)


def test_falling_entropy_is_a_warning_and_recovery_is_information():
    sticky, fair = prices(16_000, 8000, 0.75, tick=0)[0], prices(8000, seed=1, tick=0)[0]
    values = np.r_[sticky, fair * sticky[-1] / 100]
    found = budgeted(alerts(values))
    fall, rise = (alert for alert in found if alert.detector == "entropy_change")
    assert (fall.severity, fall.details["behaviour"]) == ("warning", "momentum")
    assert (rise.severity, rise.direction) == ("info", "up") and rise.index > 16_000
    assert fall.details["entropy_before"] > fall.details["entropy_after"]
    assert fall.details["patterns"][0]["words"].count(",") == 3
    assert len(found) == 4  # With one each from the bets and from κ.


@pytest.mark.parametrize("change", [2500, 5000, 8000, 8800, 9100, 32_500])
def test_a_lasting_change_is_one_episode_that_no_refit_hides_or_ends(change):
    values, times, _ = prices(80_000, change, 0.63, seed=change, tick=0)
    found = alerts(values, times)
    [alert] = dependence(found)
    assert change < alert.index < change + 2000
    assert [other for other in budgeted(found) if other.index > change + 4000] == []


def test_a_bid_ask_bounce_is_no_news_nor_is_its_end():
    values, times = bouncing(60_000, 0, np.repeat([3e-3, 0], 30_000))
    assert alerts(values, times) == []
    assert dependence(alerts(values, times, arma=False))[0].details["behaviour"] == "reversal"


def test_rounding_to_a_coarse_tick_is_no_news():
    values, times, _ = prices(60_000, start=8, volatility=5e-4)
    assert alerts(values, times) == []
    assert budgeted(alerts(values, times, rounding=False, arma=False))


def test_spells_of_unchanged_prices_are_no_news():
    values, times, _ = prices(30_000, tick=0)
    values[15_000:] = np.repeat(values[15_000:20_000], 3)
    assert alerts(values, times) == []
    assert budgeted(alerts(values, times, staleness=False))


def test_a_step_in_volatility_is_no_news():
    returns = np.random.default_rng(0).standard_normal(20_000) * np.repeat([1e-4, 1e-3], 10_000)
    values = np.exp(np.cumsum(returns))
    assert alerts(values) == alerts(values, quartiles="fixed") == []
    assert budgeted(alerts(values, quartiles="fixed", volatility=False))


@pytest.mark.parametrize("fault", ["split", "stray", "zero", "negative", "missing", "hours ahead"])
def test_a_fault_raises_nothing_and_the_next_change_is_still_found(fault):
    values, times, change = prices(12_000, 8000, 0.65)
    [clean] = dependence(alerts(values, times))
    if fault == "split":
        values[7900:] /= 49
    elif fault == "hours ahead":
        times[7900] += 5 * 3600
    else:
        values[7900] *= {"stray": 10, "zero": 0, "negative": -1, "missing": np.nan}[fault]
    found = alerts(values, times)
    assert all(alert.index > change for alert in found)
    assert abs(dependence(found)[0].index - clean.index) < 200


def test_missing_values_are_counted():
    monitor = Monitor("market")
    monitor.update_many([1.0, None, np.nan, np.inf, 2.0])
    assert (monitor.status().events, monitor.status().skipped) == (5, 3)


@pytest.mark.parametrize("level", [3e-5, 1e9])
def test_a_flat_tail_is_a_notice(level):
    values = prices(12_000, start=level, tick=0)[0]
    values[7000:] = values[7000]
    monitor = Monitor("market", **STRICT)
    [notice] = monitor.update_many(values)
    assert (notice.detector, notice.details["kind"]) == ("quality", "flat_line")
    for reading in monitor.status().readings.values():
        assert np.isfinite([reading.statistic, *reading.measures.values()]).all()


@pytest.mark.parametrize("count", [0, 1, 5, 1999])
def test_a_short_stream_says_how_much_it_still_needs(count):
    values = prices(6000, tick=0)[0]
    monitor = Monitor("market")
    monitor.update_many(values[:count])
    assert "still warming up" in str(monitor.status())
    needed = monitor.status().needed
    monitor.update_many(values[count : count + needed - 1])
    assert monitor.status().needed
    monitor.update_many(values[count + needed - 1 :][:2])
    assert not monitor.status().needed


def test_units_and_offsets_do_not_matter():
    def outline(found):
        return [(alert.index, alert.detector, alert.direction) for alert in found]

    values, times, _ = prices(12_000, 7000, 0.7)
    assert outline(alerts(values * 1e6, times)) == outline(alerts(values, times)) != []
    shifted, plain = (alerts(v, times, returns="absolute") for v in (values - 101, values))
    assert outline(shifted) == outline(plain) != []


def test_trades_give_the_alerts_of_their_bars():
    values, times, _ = prices(12_000, 7000, 0.7)
    trades = (values[:, None] * [1.01, 0.99, 1]).ravel()
    stamps = (times[:, None] + [0, 20, 20]).ravel()
    from_bars, from_trades = alerts(values, times), alerts(trades, stamps, bar="1m")
    assert [a.statistic for a in from_trades] == [a.statistic for a in from_bars] != []
    assert [a.index for a in from_trades] == [3 * (a.index + 1) for a in from_bars]


def test_daily_bars_work_with_a_short_window():
    values, _, change = prices(1500, 1000, 0.8, volatility=0.02)
    found = alerts(values, 86_400.0 * np.arange(1500), window=250, false_alarm_every=1e6)
    assert change < dependence(found)[0].index < change + 250


def test_returns_mistaken_for_prices_are_pointed_out():
    monitor = Monitor("market")
    monitor.update_many(np.random.default_rng(0).standard_normal(500))
    assert 'returns="given"' in monitor.status().doubts[0]


def test_a_duration_counts_bars():
    monitor = Monitor("market", bar="5m", false_alarm_every="1000d")
    same = Monitor("market", bar=300, false_alarm_every=288_000)
    values, times, _ = prices(30_000, 20_000, 0.8)
    found = monitor.update_many(values, times * 5)
    assert [a.threshold for a in found] == pytest.approx(
        [a.threshold for a in same.update_many(values, times * 5)]
    )
    assert found


def messy():
    rng = np.random.default_rng(0)
    values, times = bouncing(6000, 0, 2e-3)
    values = np.round(values * prices(6000, 3000, 0.9, start=0.1, volatility=3e-3, tick=0)[0], 2)
    values[rng.integers(6000, size=60)] = rng.choice([0, np.nan, -1, 500], 60)
    times[rng.integers(6000, size=60)] += rng.choice([np.nan, -500, 9000], 60)
    return values, times


@pytest.mark.parametrize(
    "settings",
    [{}, {"bar": "2m", "exchange_zone": "Europe/London"}, {"quartiles": "fixed"}]
    + [{name: False} for name in FILTERS],
    ids=str,
)
def test_no_cut_batch_or_restart_changes_an_alert(settings):
    values, times = messy()
    settings = {"window": 128, "false_alarm_every": 2000} | settings
    whole = Monitor("market", **settings)
    expected = whole.update_many(values, times)
    assert len(expected) > 2

    single = Monitor("market", **settings)
    for index, event in enumerate(zip(values, times, strict=True)):
        assert single.update(*event) == [alert for alert in expected if alert.index == index]

    monitor, found = Monitor("market", **settings), []
    cuts = np.sort(np.r_[0, np.random.default_rng(1).integers(6000, size=40), 6000])
    for start, stop in itertools.pairwise(cuts):
        found += monitor.update_many(values[start:stop], times[start:stop])
        assert found == [alert for alert in expected if alert.index < stop]
        monitor = Monitor.restore(monitor.snapshot())
    assert monitor.snapshot() == whole.snapshot() == single.snapshot()


@given(
    st.lists(st.tuples(st.floats(), st.floats()), min_size=1, max_size=12),
    st.sampled_from(["relative", "absolute", "given"]),
    st.sampled_from([None, 60]),
)
def test_no_input_silences_the_monitor(junk, returns, bar):
    values, times, _ = prices(9000, 7500, 0.9, tick=0)
    if returns == "given":
        values = np.diff(values, prepend=100)
    monitor = Monitor("market", window=200, returns=returns, bar=bar)
    monitor.update_many(*np.tile(np.array(junk).T, 40))
    found = budgeted(monitor.update_many(values, times))
    assert any(alert.index > 7500 for alert in found)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"exchange_zone": "New York"}, "Did you mean 'America/New_York'"),
        ({"bar": "soon"}, "bar must be"),
        ({"bar": 0}, "bar must be"),
        ({"returns": "log"}, "Known: relative"),
        ({"refit": 10}, "refit must be"),
        ({"block": 9}, "block must be"),
        ({"window": 3}, "window must be"),
        ({"lags": []}, "lags must be"),
        ({"entropy_change": {"alphabet": 3}}, "alphabet"),
        ({"serial_dependence": {"window": "x"}}, "window must be"),
        ({"false_alarm_every": "30d"}, "rate"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        Monitor("market", **settings)

"""What an alert names must be true of the prices, and no behaviour may hide another."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.market.behaviour import momentum_episode, named
from benchmarks.market.inputs import INDEX, read
from benchmarks.market.plants import Plant
from entrowatch import Monitor
from entrowatch.engine.quality import budgeted
from entrowatch.presets.market.history import as_events, filtered
from entrowatch.simulate.markets import directions, prices
from tests.conformance.stored import FOLDER, case

STRICT = {"false_alarm_every": 1e8}


def given(returns, **settings):
    return Monitor("market", returns="given", **STRICT | settings).update_many(returns)


def outline(alerts, detector="predictability"):
    return [(a.state, a.direction) for a in alerts if a.detector == detector]


def normal(length, seed=0):
    return np.random.default_rng(seed).normal(0, 1e-3, length)


@pytest.mark.parametrize("repeat", [0.58, 0.7, 0.9])
def test_momentum_from_the_first_bar_is_called_momentum_and_nothing_else(repeat):
    runs = [Monitor("market").update_many(*prices(9000, 0, repeat, seed)[:2]) for seed in range(40)]
    assert sum(set(named(alerts)) == {"momentum"} for alerts in runs) >= 39


def test_no_filter_takes_momentum_away():
    moves = filtered(as_events(*prices(40_000, 0, 0.7, tick=0)[:2]), {})[0]
    assert (np.sign(moves.residuals) == np.sign(moves.returns)).all()


def test_every_figure_is_that_of_the_prices_while_a_filter_is_at_work():
    returns = np.abs(normal(14_000)) * directions(14_000, 9000, 0.1, 1)
    values = np.exp(np.cumsum(returns) + 4e-4 * directions(14_000, None, 0.5, 2))
    moves = filtered(as_events(values, None), {})[0]
    assert np.mean(np.sign(moves.residuals) != np.sign(moves.returns)) > 0.01
    alerts = budgeted(Monitor("market", **STRICT).update_many(values))
    assert len({alert.detector for alert in alerts}) == 3
    for alert in alerts:
        details, returns = alert.details, np.diff(np.log(values[: alert.index + 1]))
        moves, lag = details.get("moves", 2000), details.get("lag", 1)
        gains = np.sign(returns[-moves - lag : -lag]) * returns[-moves:]
        assert details["behaviour"] == "reversal"
        assert details["repeats_observed"] == pytest.approx(np.mean(gains > 0))
        assert details["edge_bp"] == pytest.approx(-1e4 * gains.mean(), rel=1e-3)
        assert f"{details['repeats_observed']:.1%}" in alert.summary


def test_momentum_under_a_bounce_that_still_outweighs_it_is_not_announced():
    returns = signal.lfilter([1, -0.6], [1], normal(16_000))
    returns[10_000:] = signal.lfilter([1], [1, -0.35], returns[10_000:])
    assert np.mean(returns[10_001:] * returns[10_000:-1] > 0) < 0.46
    assert "momentum" not in named(given(returns))


def test_a_reversal_at_lag_2_hides_no_momentum_at_lag_1():
    returns = signal.lfilter([1, 0, -0.3], [1], normal(24_000))
    returns[8000:] += 0.3 * normal(24_000)[7999:-1]
    returns[16_000:] = signal.lfilter([1, 0.3], [1], normal(8000, 1))
    alerts = given(returns)
    assert outline(alerts) == [("firing", "down"), ("firing", "up"), ("resolved", "down")]
    assert [a.details["lag"] for a in budgeted(alerts) if a.detector == "predictability"] == [2, 1]
    assert outline(alerts, "serial_dependence")[-2:] == [("resolved", "down"), ("firing", "up")]


@pytest.mark.parametrize("repeat", [0.02, 0.2, 0.35])
def test_two_reversals_are_no_momentum(repeat):
    returns = directions(14_000, 6000, repeat, 0) * np.abs(normal(14_000))
    assert set(named(given(returns))) == {"reversal"}


def test_a_steady_drift_is_no_momentum():
    assert named(given(normal(30_000) + 4e-4)) == []


def test_a_bounce_that_swells_as_the_price_calms_is_no_news_to_the_bets():
    returns = normal(30_000) * np.repeat([1, 0.4], [20_000, 10_000])
    assert outline(given(returns + np.diff(directions(30_001, None, 0.5, 1)) * 5e-4)) == []


def test_a_burst_is_placed_and_soon_resolved():
    returns = Plant((5,), 0.85, 400).returns(np.abs(normal(9000)), 6000, 0)
    began, ended = (a for a in given(returns) if a.detector == "predictability")
    assert began.details["lag"] == 5 and abs(began.change_index - 6000) < 50
    assert began.index < 6200 and 6400 < ended.index < 6800


@pytest.mark.parametrize("start", [1885, 1928, 1940, 1950, 1957, 1962])
def test_the_index_has_momentum_through_the_1960s_and_early_1970s(data, start):
    began, ended = momentum_episode(read(data / INDEX), start)
    assert began < max(1960, start + 2.5) and 1975 < ended < 1995


def test_the_bets_start_beside_the_windows_of_a_released_snapshot():
    recording, monitor = case("market")[0], Monitor("market")
    monitor.load((FOLDER / "v1/market.snapshot").read_bytes())
    status = monitor.status()
    assert (status.needed, len(status.readings), len(status.firing)) == (0, 2, 1)
    later = monitor.update_many(recording.values[status.events :], recording.times[status.events :])
    assert outline(later) == [("firing", "up")] and outline(later, "serial_dependence") == []
    assert "momentum" in monitor.status().level.words

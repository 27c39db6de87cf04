"""Each stage between prices and symbols, against a slow or independent version."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from entrowatch.presets.market.bars import MOST_LATE, Bars
from entrowatch.presets.market.history import as_events
from entrowatch.presets.market.local_time import clock_changes
from entrowatch.presets.market.moves import Moves
from entrowatch.presets.market.quartiles import BalancedQuartiles
from entrowatch.presets.market.residuals import Residuals
from entrowatch.presets.market.rounding import Rounding
from entrowatch.presets.market.volatility import IntradayPattern, Volatility
from entrowatch.simulate.chains import autoregression
from entrowatch.simulate.markets import directions, prices
from entrowatch.stats.arma import LAGS, fit_arma

NEW_YORK = "America/New_York"


def closes(values, times):
    return Bars(60).transform(as_events(values, times)).values.tolist()


def moves(values, times=None, **rules):
    found, staleness, _ = Moves(**rules).transform(as_events(values, times))
    return found.values, staleness, found.positions


def sign_correlation(values, lag=1):
    return np.mean(np.sign(values[lag:] * values[:-lag]))


def test_bars_are_the_last_trade_of_each_minute_that_had_one():
    rng = np.random.default_rng(0)
    times = 1.7e9 + np.cumsum(rng.choice([0, 0, 1, 7, 400], 5000))
    values = rng.uniform(10, 20, times.size)
    expected = pd.Series(values, pd.to_datetime(times, unit="s")).resample("1min").last().dropna()
    bars = Bars(60).transform(as_events(values, times))
    assert bars.values.tolist() == expected.tolist()[:-1]
    assert bars.times.tolist() == [start.timestamp() for start in expected.index[:-1]]
    assert (values[bars.positions - 1] == bars.values).all()


def test_a_late_trade_changes_no_bar():
    assert closes([1, 2, 3, 9, 8, 4, 5], [0, 61, 70, 30, 65, 125, 200]) == [1, 3, 4]


def test_a_trade_stamped_hours_ahead_does_not_hold_up_later_bars():
    assert closes([1, 2, 99, 3, 4, 5, 6], [0, 60, 9000, 70, 120, 180, 240]) == [1, 2, 4, 5]


def test_bars_follow_a_clock_that_is_set_back():
    times = np.r_[9000, 9060, 9061, 60 * np.arange(100)]
    assert closes(np.arange(1, 104), times)[-50:] == list(range(53, 103))
    assert len(closes(np.arange(1, 104), times)) == 100 - MOST_LATE


def test_without_times_each_price_is_a_bar():
    assert closes([1, 2, np.nan, 3], None) == [1, 2, 3]


def test_moves_are_log_returns_without_the_zeros():
    values = prices(5000, start=20)[0]
    returns, _, picks = moves(values)
    expected = np.diff(np.log(values))
    assert picks.tolist() == (np.flatnonzero(expected) + 1).tolist()
    assert returns == pytest.approx(expected[expected != 0], rel=1e-4)


def test_the_return_over_a_night_is_left_out_but_not_one_over_missing_minutes():
    values, times, _ = prices(1000, tick=0)
    kept = np.r_[:100, 110:1000]
    picks = kept[moves(values[kept], times[kept])[2]]
    assert sorted(set(kept) - set(picks)) == [0, 390, 780]


def test_daily_bars_keep_their_weekends():
    days = pd.bdate_range("2020-01-01", periods=500)
    assert moves(prices(500, tick=0)[0], days)[0].size == 499


@pytest.mark.parametrize("times", [np.zeros(300), np.arange(300.0)[::-1], np.arange(300) // 3])
def test_repeated_and_late_times_lose_no_price(times):
    assert moves(prices(300, tick=0)[0], times)[0].size == 299


def test_zero_is_a_missing_price_and_negative_prices_move_like_any_other():
    assert np.sign(moves([3, 0, 2, -1, -2, -1.5, 1])[0]).tolist() == [-1, -1, -1, 1, 1]
    assert moves([3, 0, 2], returns="absolute")[0].tolist() == [-3, 2]


def test_a_lasting_rise_in_volatility_soon_stops_counting_as_jumps():
    returns = directions(2000, None, 0.5, 0) * np.repeat([1e-6, 1e-2], 1000)
    assert moves(returns, returns="given")[0].size > 1900


@pytest.mark.parametrize("ticks", [0.1, 0.3, 0.7, 1.0])
def test_a_rounded_random_walk_comes_out_unpredictable(ticks):
    walk = np.round(np.cumsum(np.random.default_rng(0).normal(0, ticks, 400_000)))
    returns, staleness, _ = moves(walk, returns="absolute")
    error = returns.size**-0.5
    assert sign_correlation(returns) < -20 * error
    Rounding().apply(returns, staleness)
    assert max(abs(sign_correlation(returns, lag)) for lag in (1, 2, 3)) < 4 * error


def test_prices_that_stand_still_without_reversals_are_left_alone():
    rng = np.random.default_rng(0)
    walk = np.cumsum(rng.choice([-1, 0, 0, 0, 1], 200_000))
    returns, staleness, _ = moves(walk, returns="absolute")
    before = returns.copy()
    Rounding().apply(returns, staleness)
    assert np.mean(returns != before) < 0.002


@pytest.mark.parametrize("zone", [NEW_YORK, "Australia/Lord_Howe", "Asia/Kolkata", "UTC"])
def test_the_table_of_clock_changes_agrees_with_zoneinfo(zone):
    starts, offsets = clock_changes(zone)
    edges = starts[1:-1]
    for time in [*edges, *(edges - 1), *np.linspace(0, 4e9, 300)]:
        expected = datetime.fromtimestamp(time, ZoneInfo(zone)).utcoffset().total_seconds()
        assert offsets[np.searchsorted(starts, time, "right") - 1] == expected


@pytest.mark.parametrize(("zone", "flat"), [(NEW_YORK, True), ("UTC", False)])
def test_the_intraday_pattern_follows_the_exchange_across_a_clock_change(zone, flat):
    local = pd.date_range("2024-01-01", "2024-03-14", freq="min", tz=NEW_YORK)
    opening = (local.hour == 9) & (local.minute >= 30)
    times = (local - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy(copy=True)
    returns = np.random.default_rng(0).standard_normal(local.size) * np.where(opening, 6, 1)
    IntradayPattern(zone).apply(returns, times)
    after = local >= "2024-03-11"
    ratio = np.abs(returns[after & opening]).mean() / np.abs(returns[after & ~opening]).mean()
    assert 0.7 < ratio < 1.4 if flat else ratio > 3


def test_volatility_is_the_weighted_mean_size_of_earlier_returns():
    returns = np.random.default_rng(0).uniform(1, 2, 500) * directions(500, None, 0.5, 0)
    expected = returns / pd.Series(np.abs(returns)).ewm(alpha=0.05, adjust=False).mean().shift()
    Volatility().apply(returns)
    assert returns[1:] == pytest.approx(expected[1:].to_numpy())


@pytest.mark.parametrize(
    ("ar", "ma"),
    [((), ()), ((0.3,), ()), ((), (-0.4,)), ((0.2, -0.3), ()), ((), (0.1, 0.4)), ((0.6,), (-0.3,))],
)
def test_bic_finds_the_order_and_the_coefficients(ar, ma):
    right = 0
    for seed in range(10):
        noise = np.random.default_rng(seed).standard_normal(30_000)
        x = signal.lfilter([1, *ma], [1, *-np.array(ar)], noise)
        model = fit_arma(np.array([x[h:] @ x[: x.size - h] for h in range(LAGS + 1)]), x.size)
        right += (model.ar, model.ma) == (pytest.approx(ar, abs=0.05), pytest.approx(ma, abs=0.05))
    assert right >= 8


def test_residuals_lose_the_usual_dependence_and_gain_none_when_it_fades():
    returns = np.r_[autoregression(30_000, -0.4, 0), autoregression(10_000, 0.0, 1)]
    assert Residuals(2000, 24_000).apply(returns) == 1000
    assert abs(sign_correlation(returns[1000:30_000])) < 0.02
    assert abs(sign_correlation(returns[30_000:])) < 0.035


def test_a_refit_learns_mild_reversal_but_no_momentum_nor_what_a_window_shows():
    def learned(phi, seed):
        residuals = Residuals(2000, 24_000)
        start, rest = (
            autoregression(1000, 0.0, 2 * seed),
            autoregression(200_000, phi, 2 * seed + 1),
        )
        residuals.apply(np.r_[start, rest])
        return bool(residuals.model.explained)

    # In one refit, -0.03 is 4.6 standard errors and BIC asks for 3.2, so it is learned 93% of the
    # time. Fewer than 31 of 40 then has a chance of 3 in 10,000.
    assert sum(learned(-0.03, seed) for seed in range(40)) >= 31
    assert not any(learned(phi, seed) for phi in (-0.25, 0.03, 0.25) for seed in range(10))


@pytest.mark.parametrize(
    "sizes",
    [np.ones(9000), np.tile([1.0, 1, 1, 3], 2250), np.exp(autoregression(9000, 0.9, 0) / 2)],
    ids=["one tick", "periodic", "clustered"],
)
def test_runs_of_sizes_are_uniform_whatever_the_sizes(sizes):
    signs = directions(sizes.size, None, 0.5, 0)
    symbols = BalancedQuartiles(4).transform(sizes * signs)
    assert ((symbols >= 2) == (signs > 0)).all()
    large = np.isin(symbols[-2003:], (0, 3))
    counts = np.bincount(np.correlate(large, [8, 4, 2, 1]), minlength=16)
    # Independent sizes would give a χ² of about 15, and these sizes thousands under fixed edges.
    assert ((counts - 125) ** 2 / 125).sum() < 15

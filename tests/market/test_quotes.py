"""Bid and ask, given to a Monitor."""

import numpy as np
import pandas as pd
import pytest

from entrowatch import Monitor
from entrowatch.errors import InputError
from entrowatch.simulate.markets import prices


def quoted(length=6000, change=4000, spread=7e-4):
    mids, times, _ = prices(length, change, 0.7, tick=0)
    return mids, mids[:, None] * [1 - spread / 2, 1 + spread / 2], times


def outline(alerts):
    return [(alert.index, alert.detector, alert.direction) for alert in alerts]


def test_quotes_in_any_form_give_the_alerts_of_their_mids():
    mids, quotes, times = quoted()
    expected = Monitor("market").update_many(quotes, times)
    assert outline(expected) == outline(Monitor("market").update_many(mids, times)) != []
    for form in (quotes.tolist(), map(tuple, quotes), pd.DataFrame(quotes)):
        assert Monitor("market").update_many(form, times) == expected
    single = Monitor("market")
    assert [a for q, t in zip(quotes, times, strict=True) for a in single.update(q, t)] == expected


def test_prices_and_quotes_may_be_mixed_and_a_quote_with_one_side_is_missing():
    monitor = Monitor("market")
    monitor.update(10.0)
    monitor.update((None, 10.1))
    monitor.update_many([(10.0, 10.2), None, 10.1])
    monitor.update_many(np.full(500, 10.0))
    assert (monitor.status().events, monitor.status().skipped) == (505, 2)


def test_what_is_no_quote_is_refused():
    with pytest.raises(InputError, match=r"\(bid, ask\)"):
        Monitor("market").update((1.0, 2.0, 3.0))
    with pytest.raises(InputError, match="one number"):
        Monitor("sensor").update((1.0, 2.0))


def test_an_alert_gives_the_edge_and_the_spread_where_that_is_known():
    mids, quotes, times = quoted()
    [alert, *_], [plain, *_] = (Monitor("market").update_many(v, times) for v in (quotes, mids))
    assert alert.details["spread_bp"] == pytest.approx(7) and plain.details["spread_bp"] is None
    edge = f"The gross edge is {alert.details['edge_bp']:.1f} bp a move"
    assert alert.summary.endswith(f"{edge}, against a spread of 7.0 bp.")
    assert plain.summary.endswith(f"{edge}.")


def test_prices_that_may_cross_zero_have_their_edge_in_their_own_units():
    mids, _, times = quoted()
    quotes = mids[:, None] - 100 + [-0.01, 0.01]
    [alert, *_] = Monitor("market", returns="absolute").update_many(quotes, times)
    assert alert.details["spread"] == pytest.approx(0.02) and "bp" not in alert.summary


def test_a_side_of_zero_is_no_price():
    _, quotes, times = quoted()
    empty, missing = quotes.copy(), quotes.copy()
    empty[::50, 0], missing[::50, 0] = 0, np.nan
    found = [Monitor("market").update_many(each, times) for each in (empty, missing)]
    assert found[0] == found[1] != []

"""The bets by themselves: their budget under any sizes, and both of their sides."""

import numpy as np
import pytest

from entrowatch.detectors import Predictability
from entrowatch.simulate.chains import autoregression
from entrowatch.simulate.markets import directions

LENGTH, BUDGET = 3_000_000, 5000
SIZES = {
    "equal": lambda rng: np.ones(LENGTH),
    "heavy tails": lambda rng: rng.standard_cauchy(LENGTH),
    "clustered": lambda rng: np.exp(autoregression(LENGTH, 0.99, rng)),
    "mostly zero": lambda rng: rng.random(LENGTH) < 0.3,
}


@pytest.mark.parametrize("sizes", SIZES)
def test_fair_signs_spend_most_of_the_budget_and_little_more(sizes):
    rng = np.random.default_rng(0)
    returns = SIZES[sizes](rng) * rng.choice([-1.0, 1.0], LENGTH)
    allowed = np.count_nonzero(returns) / BUDGET
    assert 0.5 < len(Predictability(BUDGET).update_many(returns)) / allowed < 1.2


def test_reversal_from_the_start_is_an_alarm_unless_it_is_taken_for_a_bounce():
    signs = directions(5000, 0, 0.35, 0)
    assert [alarm.direction for alarm in Predictability().update_many(signs)] == ["down"]
    assert Predictability(bounce=True).update_many(signs) == []


def test_rounding_is_no_alarm_if_it_is_allowed_for():
    ticks = np.diff(np.round(np.cumsum(np.random.default_rng(0).normal(0, 0.4, 50_000))))
    assert Predictability(1e7).update_many(ticks)[0].direction == "down"
    assert Predictability(1e7, rounding=True).update_many(ticks) == []

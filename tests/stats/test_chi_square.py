import math

import numpy as np
import pytest
from scipy import stats

from entrowatch.errors import InputError
from entrowatch.stats import WeightedChiSquare

TAILS = [1 - 1e-9, 0.9, 0.5, 0.05, 1e-6, 1e-40, 1e-250]


@pytest.mark.parametrize("count", [1, 2, 3, 20, 1000])
def test_equal_weights_give_the_chi_square_law_far_into_the_tail(count):
    law = WeightedChiSquare([2.5] * count)
    quantiles = 2.5 * stats.chi2.isf(TAILS, count)
    assert [law.sf(x) for x in quantiles] == pytest.approx(TAILS, rel=1e-8, abs=0)
    assert [law.isf(p) for p in TAILS[1:]] == pytest.approx(quantiles[1:], rel=1e-7)


@pytest.mark.parametrize("means", [(1, 3), (1e-4, 0.2, 50), (0.9, 1, 1.1, 7)])
@pytest.mark.parametrize("multiple", [0.01, 0.7, 1, 4, 200])
def test_paired_weights_give_a_sum_of_exponentials(means, multiple):
    x = multiple * sum(means)
    exact = sum(math.exp(-x / a) * math.prod(a / (a - b) for b in means if b != a) for a in means)
    assert WeightedChiSquare(np.repeat(means, 2) / 2).sf(x) == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.parametrize("count", [1, 3, 8])
def test_estimated_weights_give_nearly_the_f_law(count):
    law = WeightedChiSquare([1] * count, degrees_of_freedom=20)
    exact = count * stats.f.isf(1e-3, count, 20 * count)
    assert law.isf(1e-3) == pytest.approx(exact, rel=0.01)
    assert law.sf(law.isf(1e-3)) == pytest.approx(1e-3)


def test_the_ends_of_the_range():
    law = WeightedChiSquare([1, 0, 2])
    assert [law.sf(x) for x in (-1, 0, 1e9, math.inf)] == [1, 1, 0, 0]
    assert (WeightedChiSquare([]).sf(0), WeightedChiSquare([0]).sf(1)) == (1, 0)
    with pytest.raises(InputError, match="not negative"):
        WeightedChiSquare([1, -1])

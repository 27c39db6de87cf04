import numpy as np
import pytest

from entrowatch.simulate.categorical import card_shuffle
from entrowatch.simulate.chains import autoregression, sticky
from entrowatch.stats import long_run_variance
from entrowatch.stats.frequencies import Frequencies


@pytest.mark.parametrize("kernel", ["andrews", "newey-west"])
@pytest.mark.parametrize("phi", [-0.7, 0, 0.5, 0.95])
def test_the_long_run_variance_of_an_autoregression(kernel, phi):
    result = long_run_variance(autoregression(100_000, phi, seed=1), kernel)
    assert result.value == pytest.approx((1 + phi) / (1 - phi), abs=4 * result.std_error)
    assert result.std_error < 0.05 * result.value


def test_a_stated_bandwidth_gives_the_textbook_sum():
    x = autoregression(300, 0.6, seed=1)
    distances = np.abs(np.subtract.outer(range(300), range(300)))
    centred = x - x.mean()
    expected = centred @ np.maximum(1 - distances / 7, 0) @ centred / 300
    assert long_run_variance(x, "newey-west", bandwidth=7).value == pytest.approx(expected)


@pytest.mark.parametrize("bandwidth", [5, 150], ids=["by lag", "by transform"])
def test_the_covariance_of_frequencies_equals_the_sandwich_of_indicators(bandwidth):
    codes = card_shuffle(400, cards=4, seed=1)
    centred = np.eye(4)[codes] - np.bincount(codes) / 400
    kernel = np.maximum(1 - np.abs(np.subtract.outer(range(400), range(400))) / bandwidth, 0)
    expected = centred.T @ kernel @ centred / (400 - kernel.sum() / 400)
    frequencies = Frequencies(codes, "newey-west", bandwidth)
    assert frequencies.diagonal() == pytest.approx(expected.diagonal())
    assert frequencies.covariance == pytest.approx(expected)


@pytest.mark.parametrize("method", ["markov", "andrews", "newey-west"])
def test_a_sticky_chain_inflates_every_chi_square_weight_alike(method):
    second_eigenvalue = (4 * 0.7 - 1) / 3
    factor = (1 + second_eigenvalue) / (1 - second_eigenvalue)
    law = Frequencies(sticky(200_000, 0.7, seed=1), method).null_law(4)
    assert law.weights == pytest.approx([factor] * 3, rel=0.15)

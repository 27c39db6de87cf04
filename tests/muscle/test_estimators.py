import tracemalloc

import numpy as np
import pytest
from scipy import signal

from entrowatch import stats
from entrowatch.errors import InputError
from entrowatch.simulate import autoregressions
from entrowatch.simulate.chains import autoregression
from entrowatch.stats.lag_choice import regression_fit
from tests.muscle import slow

RNG = np.random.default_rng(0)
UNITS = {
    "uniform": RNG.random(400),
    "smooth": slow.to_unit(autoregression(400, 0.98, seed=1)),
    "ties at both ends": RNG.integers(0, 8, 300) / 7,
    "short": RNG.random(9),
}


@pytest.mark.parametrize("name", UNITS)
@pytest.mark.parametrize(("lag", "h"), [(1, 0.004), (1, 0.1), (2, 0.03), (3, 0.21), (5, 0.5)])
def test_relative_entropy_is_the_printed_formula(name, lag, h):
    value = stats.relative_entropy(UNITS[name], lag, h, scale=None).value
    assert value == pytest.approx(slow.relative_entropy(UNITS[name], lag, h), abs=1e-9)


def test_relative_entropy_approaches_that_of_a_gaussian_autoregression():
    value = stats.relative_entropy(autoregression(20_000, 0.7, seed=0), 1, 0.1).value
    assert value == pytest.approx(-np.log(1 - 0.7**2) / 2, abs=0.025)


@pytest.mark.parametrize(("gain", "offset"), [(1e-200, 0), (1e200, 0), (-1, 0), (1, 1e6)])
def test_units_do_not_matter(gain, offset):
    x = autoregression(500, 0.8, seed=0)
    assert stats.relative_entropy(gain * x + offset).value == pytest.approx(
        stats.relative_entropy(x).value
    )


@pytest.mark.parametrize(("phi", "lag"), [(0.6, 2), (0.99999, 1), (0.6, 6)])
def test_the_search_finds_the_peak_of_a_fine_grid(phi, lag):
    x = autoregression(600, phi, seed=2)
    grid = [stats.relative_entropy(x, lag, h).value for h in np.geomspace(5e-4, 0.5, 100)]
    assert stats.relative_entropy(x, lag).value > max(grid) - 0.005


def test_the_authors_torque_values_and_change_points(data):
    torque = np.loadtxt(data / "muscle/torque-52-contractions.csv.gz", delimiter=",")
    _, theirs, widths = np.loadtxt(
        data / "muscle/torque-52-reference.csv", delimiter=",", skiprows=1, unpack=True
    )
    unit = ((torque - torque.min()) / np.ptp(torque)).T
    ours = [stats.relative_entropy(x, 5, h, None).value for x, h in zip(unit, widths, strict=True)]
    assert ours == pytest.approx(theirs, abs=1e-9)
    assert [start + 1 for start in stats.change_points(ours, changes=2).value] == [16, 22]


def test_memory_is_linear_in_the_length():
    x = autoregression(120_000, 0.9, seed=0)
    stats.relative_entropy(x[:100], bandwidth=0.01)
    tracemalloc.start()
    stats.relative_entropy(x, bandwidth=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * x.nbytes


@pytest.mark.parametrize(
    ("x", "arguments", "message"),
    [
        ([1, 2, 3], {}, "at least 4 values, not 3"),
        ([1, 2, np.nan, 4, 5], {}, "value 2 is nan"),
        (np.zeros((5, 5)), {}, "one dimension"),
        (["a"] * 9, {}, "series of numbers"),
        (range(9), {"scale": None}, "from 0 to 8"),
        (range(9), {"scale": "standardise"}, "Did you mean 'standardize'"),
        (range(50, 59), {"scale": "logistic"}, "saturates: values from 50 to 58 all become 1"),
        (range(-58, -49), {"scale": "logistic"}, "saturates: .* all become 0"),
        (range(9), {"bandwidth": 0.7}, "not 0.7"),
        (range(9), {"lag": 0}, "lag must be"),
    ],
)
def test_bad_input_is_named(x, arguments, message):
    with pytest.raises(InputError, match=message):
        stats.relative_entropy(x, **arguments)


def test_a_constant_segment_has_no_nan():
    flat = np.full(50, 3e-5)
    assert stats.relative_entropy(flat).value == 0
    assert stats.approximate_entropy(flat).value == 0
    assert stats.median_frequency(flat, 1000).value == 0
    assert stats.independence_test(flat).p_value == 1
    assert stats.change_points(flat).value == ()


def test_the_regression_is_leave_one_out_nadaraya_watson():
    unit = 0.2 + 0.6 * UNITS["smooth"]
    past, _ = slow.weights(unit, 2, 0.15)
    others = past * (1 - np.eye(len(past)))
    error = np.mean((unit[2:] - others @ unit[2:] / others.sum(1)) ** 2)
    assert regression_fit(unit, 2, 0.15) == pytest.approx((error, np.trace(past / past.sum(1))))


@pytest.mark.parametrize(
    ("simulate", "lag"), [(autoregressions.nonlinear, 2), (autoregressions.exponential, 1)]
)
def test_bic_finds_the_true_lag(simulate, lag):
    assert stats.choose_lag(simulate(seed=0)[0][:8], max_lag=4, scale="logistic").value == lag


def test_the_independence_test_holds_its_level_and_sees_what_correlation_cannot():
    rng = np.random.default_rng(1)
    p = [stats.independence_test(x, permutations=9).p_value for x in rng.standard_t(3, (300, 100))]
    assert np.mean(np.less_equal(p, 0.1)) == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / 300))
    noise = rng.normal(size=801)
    assert stats.independence_test(noise[1:] * noise[:-1], lag=1).p_value <= 0.01


@pytest.mark.parametrize("changes", [1, 2, None])
def test_the_p_value_of_change_points_allows_for_the_search(changes):
    draws = np.random.default_rng(2).normal(size=(200, 30))
    p = [stats.change_points(x, changes, permutations=9).p_value for x in draws]
    assert np.mean(np.less_equal(p, 0.1)) < 0.1 + 3 * np.sqrt(0.09 / 200)


def test_pelt_finds_two_steps_and_their_means():
    noise = np.random.default_rng(3).normal(0, 0.1, 90)
    found = stats.change_points(np.repeat([1.0, 2.0, 0.5], 30) + noise)
    assert found.value == (30, 60)
    assert found.means == pytest.approx((1, 2, 0.5), abs=0.07)
    assert found.p_value == 0.001


@pytest.mark.parametrize("name", UNITS)
@pytest.mark.parametrize("lag", [1, 2, 4])
def test_approximate_entropy_is_that_of_pincus(name, lag):
    expected = slow.approximate_entropy(UNITS[name], lag, 0.2)
    assert stats.approximate_entropy(UNITS[name], lag).value == pytest.approx(expected)


def test_median_frequency_halves_the_periodogram():
    x = autoregression(2000, 0.7, seed=0)
    hertz, power = signal.periodogram(x, 2000)
    expected = hertz[np.searchsorted(power.cumsum(), power.sum() / 2)]
    assert stats.median_frequency(x, 2000).value == pytest.approx(expected, abs=0.51)

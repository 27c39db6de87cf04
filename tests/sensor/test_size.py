"""How large a change is, and passing over the small ones."""

import numpy as np
import pytest
from scipy import stats

from entrowatch import Monitor
from entrowatch.errors import InputError
from entrowatch.simulate.chains import autoregression, independent
from entrowatch.stats import total_variation
from tests.sensor.test_preset import firing

NOISE = np.random.default_rng(1).standard_normal(24_000)


def integrated(mean, deviation):
    x, step = np.linspace(-100, 100, 400_001, retstep=True)
    return np.abs(stats.norm.pdf(x) - stats.norm.pdf(x, mean, deviation)).sum() * step / 2


@pytest.mark.parametrize("by", [0.1, 1, 1.5, 10])
def test_the_distances_of_normal_distributions_are_the_integrals(by):
    assert total_variation.of_shift(3 * by, 3) == pytest.approx(integrated(by, 1), abs=1e-5)
    assert total_variation.of_spread(np.log(by)) == pytest.approx(integrated(0, by), abs=1e-5)


def test_noise_in_many_cells_adds_no_distance_and_a_real_one_is_measured():
    same = np.random.default_rng(0).integers(256, size=(2, 1000))
    assert total_variation.between_samples(*same) < 0.08  # The frequencies are 0.28 apart.
    moved = independent(8000, [0.5, 0.3, 0.2], 0), independent(8000, [0.2, 0.3, 0.5], 1)
    assert total_variation.between_samples(*moved) == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(("mean", "deviation"), [(0, 2), (0, 10), (2, 1)])
def test_an_alert_gives_the_distance_between_before_and_after(mean, deviation):
    values = np.r_[NOISE[:6000], mean + deviation * NOISE[6000:9000]]
    first = {a.detector: a for a in firing(Monitor("sensor").update_many(values))[::-1]}
    assert "pattern_shift" in first
    for alert in first.values():
        assert alert.details["size"] == pytest.approx(integrated(mean, deviation), abs=0.07)
        assert f"size of the change is {alert.details['size']:.2f}" in alert.summary


def test_the_size_of_a_change_in_entropy_is_not_diluted_by_the_window():
    values = np.r_[NOISE[:6000], autoregression(3000, 0.99, seed=1)]
    alert = firing(Monitor("sensor").update_many(values), "entropy_change")[0]
    # Three points of noise rise or fall in a row one time in three; of a random walk, one in two.
    assert alert.index < 7500
    assert alert.details["size"] == pytest.approx(1 / 2 - 1 / 3, abs=0.05)


def test_small_changes_are_passed_over_and_the_setting_may_change_at_a_restart():
    values = NOISE * np.repeat([1, 1.5, 10], 8000)
    every = Monitor("sensor").update_many(values)
    assert any(alert.index < 16_000 for alert in every)
    monitor = Monitor("sensor")
    monitor.update_many(values[:5000])
    large = Monitor.restore(monitor.snapshot(), min_size=0.4).update_many(values[5000:])
    assert large == [alert for alert in every if alert.change_index > 15_000] != []


@pytest.mark.parametrize("size", [-0.1, 1, 30])
def test_a_size_is_a_share(size):
    with pytest.raises(InputError, match="min_size"):
        Monitor("sensor", min_size=size)

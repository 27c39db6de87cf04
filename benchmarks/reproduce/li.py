"""Cases 1 to 3 of Li, Zhang, Winter and Burnley, and the level of their test of independence."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.reproduce.row import Row, rate_error, runs
from entrowatch.arrays import Floats
from entrowatch.detectors.relative_entropy_cusum import RelativeEntropyCusum
from entrowatch.simulate import autoregressions
from entrowatch.stats.change_points import change_points
from entrowatch.stats.lag_choice import choose_lag
from entrowatch.stats.relative_entropy import (
    BANDWIDTHS,
    choose_from,
    independence_test,
    profile,
    relative_entropy,
)
from entrowatch.stats.segment_measures import approximate_entropy
from entrowatch.stats.unit_interval import logistic, to_unit

TITLE = "Li, Zhang, Winter and Burnley (2025): relative entropy"
RUNS = 150

# For each lag, the runs of 150 that hit the change exactly: with relative entropy, and with ApEn.
CASE_1 = {2: (136, 85)}
CASE_2 = {1: (117, 97), 2: (110, 0), 3: (116, 80), 4: (109, 37), 5: (112, 16), 6: (109, 2)}
CASE_3 = dict(
    enumerate(
        [(123, 114), (123, 0), (116, 79), (106, 51), (104, 19), (111, 2), (107, 0), (104, 0)], 1
    )
)


def published(segments: Floats, lag: int) -> list[float]:
    """Algorithm 2: the logistic map of raw values, and a bandwidth for each segment."""
    return [relative_entropy(x, lag, scale="logistic").value for x in segments]


def apen(segments: Floats, lag: int) -> list[float]:
    return [approximate_entropy(logistic(x), lag).value for x in segments]


def default(segments: Floats) -> list[float]:
    """The detector's settings: standardised segments, and one bandwidth from the baseline."""
    settings = RelativeEntropyCusum()
    units = [to_unit(x, "standardize") for x in segments[: settings.baseline]]
    bandwidth = BANDWIDTHS[choose_from(np.array([profile(x, settings.lag) for x in units]))]
    return [relative_entropy(x, settings.lag, bandwidth).value for x in segments]


def case(
    number: int,
    simulate: Callable[..., tuple[Floats, int]],
    paper: dict[int, tuple[int, int]],
    count: int,
) -> Iterator[Row]:
    hits: dict[tuple[str, int], int] = defaultdict(int)
    for run in range(count):
        segments, change = simulate(seed=[number, run])
        measured = {("default", 0): default(segments)}
        for lag in paper:
            measured["published", lag] = published(segments, lag)
            measured["ApEn", lag] = apen(segments, lag)
        for key, values in measured.items():
            hits[key] += change_points(values, changes=1, permutations=0).value == (change,)
    table = f"Case {number}: exact change point, in runs of {RUNS}"
    for lag, figures in paper.items():
        for method, figure in zip(("published", "ApEn"), figures, strict=True):
            ours = hits[method, lag] / count
            error = RUNS * rate_error((ours + figure / RUNS) / 2, count, RUNS)
            yield Row(table, f"{method}, lag {lag}", RUNS * ours, error, figure)
    ours = hits["default", 0] / count
    yield Row(table, "our default, lag 2", RUNS * ours, RUNS * rate_error(ours, count), None)


def lag_of_case_1(count: int) -> Iterator[Row]:
    draws = (autoregressions.nonlinear(seed=[1, run])[0] for run in range(count))
    chosen = np.mean([choose_lag(x, max_lag=5, scale="logistic").value == 2 for x in draws])
    yield Row("Case 1: lag by BIC", "share that chose 2", chosen, rate_error(chosen, count), 1.0)


def theorem_score(unit: Floats, lag: int, bandwidth: float) -> float:
    """The left side of equation 9 over its standard deviation, for the quartic kernel."""
    n, m, kappa = len(unit) - lag, lag, 5 / 7
    u, step = np.linspace(-1, 1, 401, retstep=True)
    quartic = 15 / 16 * (1 - u**2) ** 2
    twice = np.convolve(quartic, quartic, "same") * step
    tau, tau1, tau2 = twice.sum() * step, twice @ twice * step, twice @ quartic * step
    c1 = (2 * n - m - 1) * m / ((n - m - 1) * (n - m))
    c2 = (2 * n - m) * (m - 1) / ((n - m) * (n - m + 1))
    d0 = (kappa / bandwidth) ** (m + 1) / (n - 1)
    d1 = (n - 2) / (n - 1) * (c1 * (tau ** (m + 1) - 1) - c2 * (tau**m - 1))
    beta, shrink = 2 * (n - m) * (n - m + 1) / (n * (n - 1) ** 2), (n - 2) / (n - 1)
    variance = beta * (2 * kappa**m + shrink**2 * tau1**m + 2 * shrink * tau2**m)
    value = relative_entropy(unit, lag, bandwidth, scale=None).value
    return math.sqrt(n * bandwidth ** (m + 1) / variance) * (2 * value + d0 + d1)


def levels(count: int) -> Iterator[Row]:
    table = "Independent noise, 500 values: share rejected at 5%"
    draws = logistic(np.random.default_rng(31).standard_normal((count, 500)))
    for lag, width in ((1, 0.1), (1, 0.25), (2, 0.1), (2, 0.25)):
        share = np.mean([theorem_score(x, lag, width) > 1.645 for x in draws])
        name = f"theorem 3.1, lag {lag}, bandwidth {width}"
        yield Row(table, name, share, rate_error(share, count), None)
    tests = (independence_test(x, permutations=39, seed=run) for run, x in enumerate(draws))
    share = np.mean([test.p_value <= 0.05 for test in tests])
    yield Row(table, "permutation test, lag 2", share, rate_error(0.05, count), 0.05)


def reproduce(effort: float) -> Iterator[Row]:
    count = runs(RUNS, effort)
    yield from levels(runs(1000, effort))
    yield from case(1, autoregressions.nonlinear, CASE_1, count)
    yield from lag_of_case_1(count)
    yield from case(2, autoregressions.linear, CASE_2, count)
    yield from case(3, autoregressions.exponential, CASE_3, count)

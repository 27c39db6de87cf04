"""Bias corrections on the card shuffle (Example 24), and the test of fit (Examples 28 and 29)."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.stats import Normal

from benchmarks.reproduce.row import Row, mean_and_error, rate_error, runs
from entrowatch import stats
from entrowatch.simulate.categorical import card_shuffle
from entrowatch.simulate.chains import autoregression

TITLE = "Seri and Martinoli 2021: the plug-in entropy under dependence"

MEANS = {None: 2.296466, "newey-west": 2.302135, "andrews": 2.302413, "markov": 2.302571}
VARIANCES = {None: 1.121541e-5, "newey-west": 1.143687e-5, "andrews": 1.128285e-5}
VARIANCES |= {"markov": 1.126361e-5}
# The example states no bandwidths. For Newey-West we take the customary 6 lags,
# floor(4 (N / 100)^(2/9)); our default is wider, and lands nearer the truth.
BANDWIDTHS = {"newey-west": 7}
KNOWN = {"newey-west": "the paper does not state its bandwidth"}

LENGTHS = (50, 100, 200, 400)
LEVEL = 0.05
# The paper draws the sizes as curves about the nominal level, and prints no number.
SIZE_SLACK = 0.01
# Nor does it give the coefficient of Example 29.
PHI = 0.5
SHORT = "above the nominal level, as these bandwidths are too narrow at φ = 0.5"


def reproduce(effort: float) -> Iterator[Row]:
    rng = np.random.default_rng(2021)
    yield from corrections(runs(40_000, effort), rng)
    yield from sizes(runs(4000, effort), rng)


def corrections(count, rng):
    samples = [card_shuffle(1000, cards=10, seed=rng) for _ in range(count)]
    values = {
        name: np.array(
            [stats.entropy(x, 1, name, bandwidth=BANDWIDTHS.get(name)).value for x in samples]
        )
        for name in MEANS
    }
    squares = {name: (draws - draws.mean()) ** 2 for name, draws in values.items()}
    for figure, draws, papers in (("mean", values, MEANS), ("variance", squares, VARIANCES)):
        for name, paper in papers.items():
            ours, error = mean_and_error(draws[name])
            known = KNOWN.get(name, "")
            yield Row(f"Example 24, {figure}", name or "plug-in", ours, error, paper, known=known)


def sizes(count, rng):
    def size(table, case, n, phi, known="", **options):
        normal = Normal()
        tests = [
            stats.goodness_of_fit(autoregression(n, phi, rng), normal, bins=4, **options)
            for _ in range(count)
        ]
        ours = float(np.mean([test.p_value < LEVEL for test in tests]))
        error = rate_error(LEVEL, count)
        return Row(table, f"N={n} {case}", ours, error, LEVEL, SIZE_SLACK, known)

    for n in LENGTHS:
        yield size("Example 28, size", "independent", n, 0.0, dependence="independent")
    for kernel, root in (("newey-west", 3), ("andrews", 5)):
        for n in LENGTHS:
            options = {"dependence": kernel, "bandwidth": math.ceil(n ** (1 / root))}
            yield size("Example 29, size with its bandwidths", kernel, n, PHI, SHORT, **options)
    for n in LENGTHS:
        yield size("Example 29, size with our defaults", "andrews", n, PHI)

"""Dispersion and κ: Table 1, and Tables A1 to A6 at n = 250."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.reproduce import weiss_tables as published
from benchmarks.reproduce.row import Row, mean_and_error, rate_error, runs
from entrowatch import stats
from entrowatch.simulate.categorical import markov_chain, ndarma, negative_markov_transitions
from entrowatch.stats.dispersion import KINDS as MEASURES
from entrowatch.stats.kappa import KINDS as KAPPAS

TITLE = "Weiß 2019: dispersion and serial dependence in categorical time series"

N = 250
RUNS = 2000
PAPER_RUNS = 10_000
ROUNDING = 0.00051
LAMBDAS = (1.0, 0.98, 0.96, 0.94, 0.92, 0.9)


@dataclass(frozen=True)
class Process:
    """A DAR(1) or DMA(1) process, or with neither weight an independent one."""

    name: str
    ar: float = 0.0
    ma: float = 0.0

    def draw(self, p, rng):
        return ndarma(N, p, ar=[self.ar], ma=[self.ma], seed=rng)

    def factor(self, symbols=None):
        """1 + 2 Σ κ(h): the true one, or as the paper estimates it from κ(1) of `symbols`."""
        if not (self.ar or self.ma):
            return 1.0
        first = self.ar + self.ma * (1 - self.ma) if symbols is None else stats.kappa(symbols).value
        return (1 + first) / (1 - first) if self.ar else 1 + 2 * first


PROCESSES = (Process("i.i.d."), Process("DMA(1)", ma=0.25), Process("DAR(1)", ar=0.4))


def reproduce(effort: float) -> Iterator[Row]:
    rng, count = np.random.default_rng(2019), runs(RUNS, effort)
    for table in (true_values, dispersion_laws, uniformity_tests, kappa_errors, kappa_tests):
        yield from sorted(table(count, rng), key=lambda row: row.table)


def exact_sample(p):
    """Symbols whose frequencies are exactly `p`."""
    return np.repeat(np.arange(len(p)), np.round(np.multiply(p, 80)).astype(int))


def true_values(count, rng):
    for (name, p), row in zip(published.MARGINALS.items(), published.TABLE_1, strict=False):
        for kind, paper in zip(MEASURES, row, strict=True):
            ours = stats.dispersion(exact_sample(p), kind).value
            yield Row("Table 1, dispersion", f"{name} {kind}", ours, 0.0, paper, ROUNDING)


def dispersion_laws(count, rng):
    means = published.TABLE_A1.reshape(6, 3, 3, 2)
    deviations = published.TABLE_A2.reshape(6, 3, 3, 2)
    coverages = published.TABLE_A3.reshape(6, 3, 3)
    for i, (name, p) in enumerate(list(published.MARGINALS.items())[:6]):
        for k, process in enumerate(PROCESSES):
            samples = [process.draw(p, rng) for _ in range(count)]
            factors = [process.factor(sample) for sample in samples]
            for j, kind in enumerate(MEASURES):
                case = f"{name} {process.name} {kind}"
                truth, mean, deviation = asymptotic_law(p, kind, process.factor())
                results = [
                    stats.dispersion(sample, kind, alphabet=4, dependence=factor)
                    for sample, factor in zip(samples, factors, strict=True)
                ]
                values = np.array([result.value for result in results])
                covered = [result.interval[0] <= truth <= result.interval[1] for result in results]
                paper = means[i, j, k]
                yield Row("Table A1, asymptotic mean", case, mean, 0.0, paper[0], ROUNDING)
                yield simulated("Table A1, simulated mean", case, *mean_and_error(values), paper[1])
                paper = deviations[i, j, k]
                yield Row("Table A2, asymptotic s.d.", case, deviation, 0.0, paper[0], ROUNDING)
                yield simulated("Table A2, simulated s.d.", case, *sd_and_error(values), paper[1])
                yield rate("Table A3, coverage", case, covered, coverages[i, j, k])


def asymptotic_law(p, kind, factor):
    """The true dispersion, and the mean and standard deviation of its estimate from N symbols."""
    # A long sample with the exact frequencies has the same law, but for the powers of its length.
    sample = np.tile(exact_sample(p), 100)
    result = stats.dispersion(sample, kind, dependence=factor)
    bias = (result.corrected - result.value) * sample.size / N
    return result.value, result.value - bias, result.std_error * math.sqrt(sample.size / N)


def uniformity_tests(count, rng):
    for process, row in zip(PROCESSES, published.TABLE_A4.reshape(3, 3, 6), strict=True):
        for column, share in enumerate(LAMBDAS):
            p = [1 - 0.75 * share] + [share / 4] * 3
            samples = [process.draw(p, rng) for _ in range(count)]
            factors = [process.factor(sample) for sample in samples]
            for kind, paper in zip(MEASURES, row[:, column], strict=True):
                rejected = [
                    stats.uniformity(sample, kind, alphabet=4, dependence=factor).p_value < 0.05
                    for sample, factor in zip(samples, factors, strict=True)
                ]
                case = f"{process.name} λ={share} {kind}"
                yield rate("Table A4, uniformity test", case, rejected, paper)


def kappa_errors(count, rng):
    for name, row in zip(("p5", "p6", "p7"), published.TABLE_A5.reshape(3, 3, 4), strict=True):
        p = published.MARGINALS[name]
        samples = [PROCESSES[0].draw(p, rng) for _ in range(count)]
        for kind, paper in zip(KAPPAS, row, strict=True):
            exact = exact_sample(p)
            ours = stats.kappa(exact, kind=kind).std_error * math.sqrt(exact.size / N)
            yield Row("Table A5, asymptotic s.d.", f"{name} {kind}", ours, 0.0, paper[0], ROUNDING)
            for lag in (1, 2, 3):
                values = np.array([stats.kappa(sample, lag, kind).value for sample in samples])
                case = f"{name} {kind} lag {lag}"
                yield simulated("Table A5, simulated s.d.", case, *sd_and_error(values), paper[lag])


def kappa_tests(count, rng):
    processes = (PROCESSES[0], Process("DMA(1)", ma=0.15), Process("DAR(1)", ar=0.15))
    for name, row in zip(("p5", "p6", "p7"), published.TABLE_A6.reshape(3, 4, 3), strict=True):
        p = published.MARGINALS[name]
        cases = {each.name: [each.draw(p, rng) for _ in range(count)] for each in processes}
        transitions = negative_markov_transitions(p, 0.75)
        cases["NegMarkov"] = [markov_chain(N, transitions, seed=rng) for _ in range(count)]
        for (process, samples), papers in zip(cases.items(), row, strict=True):
            for kind, paper in zip(KAPPAS, papers, strict=True):
                rejected = [stats.kappa(sample, kind=kind).p_value < 0.05 for sample in samples]
                yield rate("Table A6, κ test", f"{name} {process} {kind}", rejected, paper)


def sd_and_error(values):
    variance, error = mean_and_error((values - values.mean()) ** 2)
    return math.sqrt(variance), error / (2 * math.sqrt(variance))


def simulated(table, case, ours, error, paper):
    """A row whose error takes in the paper's own, as it would be at the full number of runs."""
    return Row(table, case, ours, error * math.sqrt(1 + RUNS / PAPER_RUNS), paper, ROUNDING)


def rate(table, case, outcomes, paper):
    error = rate_error(paper, len(outcomes), PAPER_RUNS)
    return Row(table, case, float(np.mean(outcomes)), error, paper, ROUNDING)

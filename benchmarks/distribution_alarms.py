"""False alarms and delays of the three detectors that watch a stream's distribution.

Run as `python -m benchmarks.distribution_alarms`. All input is simulated.
"""

import argparse
import functools

import numpy as np

from entrowatch.detectors import DifferentialEntropyChange, DispersionChange, GoodnessOfFit
from entrowatch.simulate import chains
from entrowatch.simulate.categorical import ndarma

UNIFORM, SKEWED = [0.25] * 4, [0.05, 0.1, 0.15, 0.7]
RARE = [0.99, 0.007, 0.0025, 0.0005]
ZIPF = list(1 / np.arange(1, 65) ** 1.5 / (1 / np.arange(1, 65) ** 1.5).sum())

# Each input's marginal probabilities, and a function of its length and a seed.
SYMBOLS = {
    "independent": (UNIFORM, lambda n, rng: chains.independent(n, UNIFORM, rng)),
    "skewed": (SKEWED, lambda n, rng: chains.independent(n, SKEWED, rng)),
    "binary": ([0.5, 0.5], lambda n, rng: chains.independent(n, [0.5, 0.5], rng)),
    "rare": (RARE, lambda n, rng: chains.independent(n, RARE, rng)),
    "repeat 0.5": (UNIFORM, lambda n, rng: chains.sticky(n, 0.5, seed=rng)),
    "repeat 0.97": (UNIFORM, lambda n, rng: chains.sticky(n, 0.97, seed=rng)),
    "skewed DAR 0.8": (SKEWED, lambda n, rng: ndarma(n, SKEWED, ar=[0.8], seed=rng)),
    "64 Zipf DAR 0.5": (ZIPF, lambda n, rng: ndarma(n, ZIPF, ar=[0.5], seed=rng)),
    "AR -0.7": (UNIFORM, lambda n, rng: chains.autoregression_quartiles(n, -0.7, rng)),
    "AR 0.9": (UNIFORM, lambda n, rng: chains.autoregression_quartiles(n, 0.9, rng)),
    "AR 0.98": (UNIFORM, lambda n, rng: chains.autoregression_quartiles(n, 0.98, rng)),
}
VALUES = {
    "normal": lambda n, rng: rng.standard_normal(n),
    "Cauchy": lambda n, rng: rng.standard_cauchy(n),
    "lognormal": lambda n, rng: rng.lognormal(0, 2, n),
    "rounded": lambda n, rng: rng.standard_normal(n).round(),
    "99% zeros": lambda n, rng: rng.standard_normal(n) * (rng.random(n) < 0.01),
    "AR 0.9": lambda n, rng: chains.autoregression(n, 0.9, rng),
    "AR 0.98": lambda n, rng: chains.autoregression(n, 0.98, rng),
    "clustered volatility": lambda n, rng: rng.normal(
        0, np.exp(chains.autoregression(n, 0.98, rng) / 2)
    ),
}


def symbol_detectors(p, **sizes):
    return {
        "dispersion": functools.partial(DispersionChange, len(p), **sizes),
        "fit, stated": functools.partial(GoodnessOfFit, reference=p, **sizes),
        "fit, learned": functools.partial(GoodnessOfFit, len(p), **sizes),
    }


def value_detectors(**sizes):
    return {
        "differential": functools.partial(DifferentialEntropyChange, **sizes),
        "fit, learned": functools.partial(GoodnessOfFit, **sizes),
    }


def spent(name, draw, detectors, options, rng):
    """Print each detector's false alarms as a multiple of its budget."""
    alarms, length = dict.fromkeys(detectors, 0), options.length * options.window
    for _ in range(options.streams):
        series = draw(length, rng)
        for title, make in detectors.items():
            alarms[title] += len(make().update_many(series))
    allowed = options.streams * (options.length - 2) / options.budget
    print(
        f"  {name:22}", "  ".join(f"{t} {n / allowed:4.2f}" for t, n in alarms.items()), flush=True
    )


def delays(name, before, after, detectors, window, rng):
    """Print how often a change after five windows is found within two, and the median delay."""
    results = []
    for title, make in detectors.items():
        found = []
        for _ in range(200):
            series = np.concatenate([before(5 * window, rng), after(2 * window, rng)])
            late = [alarm.index - 5 * window for alarm in make().update_many(series)]
            found += [delay for delay in late if delay >= 0][:1]
        results.append(f"{title} {len(found) / 200:.0%} in {np.median(found or [np.nan]):,.0f}")
    print(f"  {name:22}", "  ".join(results), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--window", type=int, default=2000)
    parser.add_argument("--budget", type=int, default=100, help="windows between false alarms")
    parser.add_argument("--length", type=int, default=500, help="windows in each stream")
    parser.add_argument("--streams", type=int, default=20)
    options, rng = parser.parse_args(), np.random.default_rng(6)
    sizes = {"window": options.window, "false_alarm_every": options.budget * options.window}

    allowed = options.streams * (options.length - 2) / options.budget
    print(f"False alarms over the budget (1.00 is {allowed:.0f} alarms), symbols")
    for name, (p, draw) in SYMBOLS.items():
        spent(name, draw, symbol_detectors(p, **sizes), options, rng)
    print("The same, real values")
    for name, draw in VALUES.items():
        spent(name, draw, value_detectors(**sizes), options, rng)

    print("Changes found, and the median delay in events")
    delays(
        "share 0.7 to 0.6",
        SYMBOLS["skewed"][1],
        lambda n, rng: chains.independent(n, [0.1, 0.1, 0.2, 0.6], rng),
        symbol_detectors(SKEWED, **sizes),
        options.window,
        rng,
    )
    wider = lambda n, rng: rng.normal(0, 1.2, n)  # noqa: E731
    delays(
        "spread 1 to 1.2", VALUES["normal"], wider, value_detectors(**sizes), options.window, rng
    )


if __name__ == "__main__":
    main()

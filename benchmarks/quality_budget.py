"""False alarms of PatternShift on simulated unchanging signals, as a share of each budget.

    python -m benchmarks.quality_budget [--samples N]

The last column counts the new streams that raise one in their first 2000 samples.
"""

import argparse
from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from entrowatch.arrays import Floats
from entrowatch.detectors import PatternShift
from entrowatch.simulate.chains import autoregression

BUDGETS = (10_000, 50_000, 200_000, 1_000_000)
START, STARTS = 2000, 500


def unchanging(n: int, seed: int) -> Iterator[tuple[str, Floats]]:
    """Signals whose law never changes, from the easy to the awkward."""
    rng, t = np.random.default_rng(seed), np.arange(n)
    yield "white noise", rng.standard_normal(n)
    for phi in (0.9, 0.98, -0.9):
        yield f"AR(1), φ = {phi}", autoregression(n, phi, rng)
    for period, noise in ((50, 0.3), (200, 0.1), (1000, 0.1)):
        sine = np.sin(2 * np.pi * t / period) + noise * rng.standard_normal(n)
        yield f"sine of period {period}, noise {noise}", sine
    yield "random walk", rng.standard_normal(n).cumsum()
    yield "Student's t, 2 degrees", rng.standard_t(2, n)
    yield "AR(1), φ = 0.98, rounded to its SD", np.round(autoregression(n, 0.98, rng))
    yield "rare spikes", (rng.random(n) < 0.005).astype(float)
    yield "smooth noise", lfilter([1], np.poly([0.98] * 3), rng.standard_normal(n))
    yield "narrow-band noise", lfilter([1], [1, -1.9, 0.98], rng.standard_normal(n))
    yield "clustered volatility", rng.standard_normal(n) * np.exp(autoregression(n, 0.98, rng) / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=10_000_000)
    samples = max(parser.parse_args().samples, START * STARTS)
    print("| Input |", *(f"{budget:,} |" for budget in BUDGETS), "New streams |")
    print("|---" * (len(BUDGETS) + 2) + "|")
    for name, values in unchanging(samples, seed=7):
        shares = [len(PatternShift(b).update_many(values)) * b / samples for b in BUDGETS]
        starts = values[: START * STARTS].reshape(STARTS, START)
        early = sum(bool(PatternShift().update_many(start)) for start in starts) / STARTS
        print(f"| {name} |", *(f"{share:.2f} |" for share in shares), f"{early:.1%} |", flush=True)


if __name__ == "__main__":
    main()

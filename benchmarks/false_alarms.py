"""False alarms on unchanging, dependent input, and delay at a matched rate: ours beside river's.

    python -m benchmarks.false_alarms [--effort 0.2]

All input is simulated. Every detector sees the same symbols, 0 to 3; those that take real values
see the series behind them where there is one.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from river import drift

from entrowatch import detectors
from entrowatch.arrays import Array
from entrowatch.detectors.base import Detector
from entrowatch.simulate.chains import autoregression, independent, sticky

BUDGET = 200_000
#: Matching needs many false alarms from slow peers, so it uses a looser budget.
MATCHED = 20_000
QUARTILES = [-0.6745, 0, 0.6745]


def dithered(symbols: Array, seed: int) -> tuple[Array, Array]:
    """Symbols, and real values that carry the same dependence."""
    return symbols, symbols + np.random.default_rng([seed, 1]).random(symbols.size)


def quartiles(values: Array) -> tuple[Array, Array]:
    return np.searchsorted(QUARTILES, values), values


UNCHANGING: dict[str, Callable[[int, int], tuple[Array, Array]]] = {
    "uniform": lambda n, seed: dithered(independent(n, seed=seed), seed),
    "skewed": lambda n, seed: dithered(independent(n, (0.05, 0.1, 0.15, 0.7), seed), seed),
    "repeats 0.5": lambda n, seed: dithered(sticky(n, 0.5, seed=seed), seed),
    "repeats 0.97": lambda n, seed: dithered(sticky(n, 0.97, seed=seed), seed),
    "AR 0.9": lambda n, seed: quartiles(autoregression(n, 0.9, seed)),
    "AR 0.98": lambda n, seed: quartiles(autoregression(n, 0.98, seed)),
    "AR -0.7": lambda n, seed: quartiles(autoregression(n, -0.7, seed)),
}


@dataclass(frozen=True)
class Entrant:
    """A detector with one knob. `make(None)` gives it as shipped; a larger knob is stricter."""

    name: str
    make: Callable[[float | None], object]
    #: Millions of events on which its rate is measured: what it gets through in a few seconds.
    millions: float
    knobs: tuple[float, float] = (2.0, 40.0)

    def alarms(self, series: tuple[Array, Array], knob: float | None = None) -> list[int]:
        detector = self.make(knob)
        if isinstance(detector, Detector):
            values = series[0 if getattr(detector, "alphabet", None) else 1]
            return [alarm.index for alarm in detector.update_many(values)]
        found = []
        for index, value in enumerate(series[1].tolist()):
            detector.update(value)
            if detector.drift_detected:
                found.append(index)
        return found


def ours(name: str, millions: float, kind: str | None = None, **arguments: object) -> Entrant:
    def make(knob: float | None) -> object:
        budget = BUDGET if knob is None else 10**knob
        return getattr(detectors, kind or name)(false_alarm_every=budget, **arguments)

    return Entrant(name, make, millions, (2.0, 12.0))


ENTRANTS = [
    ours("EntropyChange", 20),
    ours("SerialDependence, against previous", 20, "SerialDependence", against="previous"),
    ours("DispersionChange", 20),
    ours("GoodnessOfFit", 10, alphabet=4),
    ours("DifferentialEntropyChange", 10),
    ours("PatternShift", 5),
    ours("RelativeEntropyCusum", 4),
    ours("Published z-test", 2, "EntropyChange", variance="multinomial"),
    Entrant("ADWIN", lambda k: drift.ADWIN(delta=0.002 if k is None else 10**-k), 2, (0.01, 60)),
    Entrant(
        "Page-Hinkley",
        lambda k: drift.PageHinkley(threshold=50 if k is None else 10**k),
        1,
        (1, 4),
    ),
    Entrant(
        "KSWIN", lambda k: drift.KSWIN(alpha=0.005 if k is None else 10**-k, seed=0), 0.02, (1, 17)
    ),
]


def false_alarm_table(effort: float) -> None:
    print(f"False alarms for each {BUDGET:,} events; ours are set to 1. In brackets, the count.\n")
    print("| Detector | " + " | ".join(UNCHANGING) + " |\n|---|" + "---|" * len(UNCHANGING))
    for entrant in ENTRANTS:
        n = int(entrant.millions * 1e6 * effort)
        counts = [len(entrant.alarms(make(n, 1))) for make in UNCHANGING.values()]
        cells = [
            f"{count * BUDGET / n:,.{1 if count * BUDGET < 20 * n else 0}f} ({count:,})"
            for count in counts
        ]
        print(f"| {entrant.name} | {' | '.join(cells)} |", flush=True)


def matched_knob(entrant: Entrant, calm: tuple[Array, Array]) -> float | None:
    """The loosest setting that raises at most one false alarm in `MATCHED` events, if any does."""
    low, high = entrant.knobs
    allowed = calm[0].size / MATCHED
    if len(entrant.alarms(calm, high)) > allowed:
        return None
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (middle, high) if len(entrant.alarms(calm, middle)) > allowed else (low, middle)
    return high


def delay_table(effort: float) -> None:
    before, after = 24_000, 4000
    changes = {
        "φ 0.5 to 0.7": lambda seed: autoregression(after, 0.7, seed),
        "spread × 1.3": lambda seed: 1.3 * autoregression(after, 0.5, seed),
        "mean + 0.5": lambda seed: 0.5 + autoregression(after, 0.5, seed),
    }
    print(
        f"\nMedian delay after a change in AR(1) with φ = 0.5, at one false alarm in {MATCHED:,}."
    )
    print(f"In brackets, the share found within {after:,} events; chance alone finds about 18%.\n")
    print("| Detector | " + " | ".join(changes) + " |\n|---|" + "---|" * len(changes))
    for entrant in ENTRANTS:
        slow = entrant.millions < 0.1
        n = int((60_000 if slow else 800_000) * effort)
        knob = matched_knob(entrant, quartiles(autoregression(n, 0.5, 0)))
        # KSWIN remembers only 100 events, so it is spared the long lead-in.
        lead, cells = (200 if slow else before), []
        for change in changes.values() if knob is not None else ():
            delays = []
            for seed in range(max(int((15 if slow else 60) * effort), 3)):
                values = np.concatenate([autoregression(lead, 0.5, [seed, 1]), change([seed, 2])])
                late = [i - lead for i in entrant.alarms(quartiles(values), knob) if i >= lead]
                delays.append(late[0] if late else math.inf)
            median = np.median(delays)
            shown = f"{median:,.0f}" if math.isfinite(median) else "missed"
            cells.append(f"{shown} ({np.isfinite(delays).mean():.0%})")
        print(f"| {entrant.name} | {' | '.join(cells or ['cannot be matched'] * 3)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=1.0, help="scales the simulated lengths")
    effort = parser.parse_args().effort
    false_alarm_table(effort)
    delay_table(effort)

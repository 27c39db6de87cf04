"""CPU time of each kind of work beside its peer, in the same run. All input is simulated.

    python -m benchmarks.speed [NAME ...]

It exits with 1 if a ratio is under its floor.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from river import drift

from benchmarks.timing import cpu_seconds, hardware
from entrowatch import Monitor
from entrowatch.detectors import EntropyChange, PatternShift
from entrowatch.simulate import chains, machines, markets
from entrowatch.stats import relative_entropy

#: For short work, so that the rounds outlast a busy spell of a shared host.
MANY_ROUNDS = 50


class Row(NamedTuple):
    """Our CPU seconds and the peer's for one unit of work, and the least ratio that passes."""

    work: str
    peer: str
    ours: float
    theirs: float
    floor: float | None


def looped(make: Callable[[], object], values: list[float]) -> Callable[[], None]:
    def work() -> None:
        detector = make()
        for value in values:
            detector.update(value)

    return work


def entropy() -> Iterator[Row]:
    symbols = chains.independent(4_000_000, seed=0)
    few = symbols[:200_000].tolist()
    many, single, adwin, hinkley = cpu_seconds(
        lambda: EntropyChange(4, 4, 2000).update_many(symbols),
        looped(EntropyChange, few),
        looped(drift.ADWIN, few),
        looped(drift.PageHinkley, few),
        rounds=MANY_ROUNDS,
    )
    n = len(few)
    yield Row("`EntropyChange.update_many`", "ADWIN", many / symbols.size, adwin / n, 20)
    yield Row("`EntropyChange.update`", "Page-Hinkley", single / n, hinkley / n, 2)
    yield Row("`EntropyChange.update`", "ADWIN", single / n, adwin / n, None)


def market() -> Iterator[Row]:
    prices, times, _ = markets.prices(1_000_000, volatility=3e-4)
    returns = np.diff(np.log(prices[:200_001])).tolist()
    ours, adwin = cpu_seconds(
        lambda: Monitor("market").update_many(prices, times),
        looped(drift.ADWIN, returns),
        rounds=MANY_ROUNDS,
    )
    yield Row("`market` Monitor on arrays", "ADWIN", ours / prices.size, adwin / len(returns), 3)


def segment() -> Iterator[Row]:
    import antropy

    noise = np.random.default_rng(0).standard_normal(5000)
    ours, theirs = cpu_seconds(
        lambda: relative_entropy(noise, lag=2, bandwidth=0.1),
        lambda: antropy.app_entropy(noise),
        rounds=MANY_ROUNDS,
    )
    yield Row("Relative entropy of 5000 samples", "antropy's `app_entropy`", ours, theirs, 3)


def patterns() -> Iterator[Row]:
    values = chains.autoregression(500_000, 0.5, seed=0)
    ours, kswin, adwin = cpu_seconds(
        lambda: PatternShift().update_many(values),
        looped(lambda: drift.KSWIN(seed=0), values[:2000].tolist()),
        looped(drift.ADWIN, values[:200_000].tolist()),
    )
    yield Row("`PatternShift.update_many`", "KSWIN", ours / values.size, kswin / 2000, 300)
    yield Row("`PatternShift.update_many`", "ADWIN", ours / values.size, adwin / 200_000, None)


def vibration() -> Iterator[Row]:
    values = machines.machine(80, rate=25_600)
    ours, adwin = cpu_seconds(
        lambda: Monitor("vibration", rate=25_600).update_many(values),
        looped(drift.ADWIN, values[:200_000].tolist()),
    )
    yield Row("`vibration` Monitor on arrays", "ADWIN", ours / values.size, adwin / 200_000, 8)


def replay() -> Iterator[Row]:
    import pyarrow as pa
    from pyarrow import csv

    from tests.cli.running import entrowatch

    rows = 10_000_000
    prices, times, _ = markets.prices(rows, volatility=1e-4)
    stamps = pa.array(
        np.linspace(times[0], times[0] + 60 * (rows - 1), rows).round().astype("M8[s]")
    )

    def replayed() -> None:
        result = entrowatch("replay", path, "--preset", "market", "--format", "jsonl")
        assert f"{rows:,}" in result.err, result.err

    def parsed() -> None:
        assert sum(batch.num_rows for batch in csv.open_csv(path)) == rows

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bars.csv"
        csv.write_csv(pa.table({"time": stamps, "close": prices.round(2)}), path)
        ours, theirs = cpu_seconds(replayed, parsed, rounds=2)
    work = "`replay` of 10 million rows of time and price"
    yield Row(work, "only parsing them with pyarrow", ours / rows, theirs / rows, 0.3)


BENCHMARKS = {f.__name__: f for f in (entropy, market, segment, patterns, vibration, replay)}


def shown(seconds: float) -> str:
    for unit, size in (("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    print(
        f"{hardware()}\n\n| Work | Beside | Ours | Theirs | Our speed | Floor |\n"
        + "|---" * 6
        + "|"
    )
    missed = False
    for row in (row for name in names for row in BENCHMARKS[name]()):
        ratio = row.theirs / row.ours
        floor = f"{row.floor:g}×" if row.floor else ""
        speed = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2g}×"
        cells = (row.work, row.peer, shown(row.ours), shown(row.theirs), speed, floor)
        print(f"| {' | '.join(cells)} |", flush=True)
        missed |= ratio < (row.floor or 0)
    sys.exit(missed)


if __name__ == "__main__":
    main()

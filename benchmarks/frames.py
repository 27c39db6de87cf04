"""`scan` beside bare Monitors, and Spark's rate with one executor and two, on simulated bars.

`python -m benchmarks.frames` runs both, and `scan` or `spark` as an argument runs one. It fails if
`scan` takes more than its ceiling.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import entrowatch
from benchmarks.timing import hardware
from entrowatch import Monitor
from entrowatch.simulate.markets import prices
from tests.servers.spark import cluster

STREAMS, BARS = 1000, 10_000
CEILING = 1.5
COLUMNS = {"key": "symbol", "value": "close", "time": "ts"}
#: Spark gets a part of the streams, so that both clusters fit in a few minutes.
SPARK_STREAMS = 300


def long_frame(closes, times):
    """In time order, so that each stream's rows lie far apart."""
    names = pd.array([f"S{number:04}" for number in range(len(closes))], "str")
    return pd.DataFrame(
        {
            "ts": pd.to_datetime(times.astype(np.int64), unit="s", utc=True).repeat(len(closes)),
            "symbol": names.take(np.tile(np.arange(len(closes)), BARS)),
            "close": closes.T.ravel(),
        }
    )


def timed(work):
    """Its result, the CPU time of this process and its workers, and the time on the clock."""
    before, start = sum(os.times()[:4]), time.perf_counter()
    result = work()
    return result, sum(os.times()[:4]) - before, time.perf_counter() - start


def measure_scan(closes, times):
    def bare(count=STREAMS):
        monitors = (Monitor("market", stream=f"S{n:04}") for n in range(count))
        found = (m.update_many(close, times) for m, close in zip(monitors, closes, strict=False))
        return [alert.id for alerts in found for alert in alerts]

    def loop():
        groups = frame.groupby("symbol")
        found = (Monitor("market", stream=n).update_many(g["close"], g["ts"]) for n, g in groups)
        return [alert.id for alerts in found for alert in alerts]

    def scan(workers=None):
        result = entrowatch.scan(frame, "market", **COLUMNS, workers=workers, progress=False)
        return result.alerts["id"].tolist()

    frame = long_frame(closes, times)
    bare(2), entrowatch.scan(long_frame(closes[:2], times), "market")  # to import and compile
    works = {
        "Bare Monitors, on ready arrays": bare,
        "A loop of Monitors over the frame's `groupby`": loop,
        "`scan`, with one worker": lambda: scan(1),
        "`scan`": scan,
    }
    rounds = [[timed(work) for work in works.values()] for _ in range(3)]
    assert all(found == rounds[0][0][0] for each in rounds for found, *_ in each)
    least = np.min([[seconds for _, *seconds in each] for each in rounds], axis=0)
    print(f"| {STREAMS:,} streams of {BARS:,} bars | CPU | Against bare | On the clock |")
    print("|---|---|---|---|")
    for name, (cpu, clock) in zip(works, least, strict=True):
        print(f"| {name} | {cpu:.1f} s | {cpu / least[0, 0]:.2f}× | {clock:.1f} s |")
    print()
    return least[-1, 0] <= CEILING * least[0, 0]


def spark_seconds(folder, files, executors):
    """One batch job, after a short one that starts the Python workers."""

    def job(paths):
        frame = session.read.parquet(*map(str, paths))
        return entrowatch.spark.watch(frame, "market", **COLUMNS).count()

    folder.mkdir()
    settings = {"spark.sql.shuffle.partitions": 4, "spark.sql.adaptive.enabled": "false"}
    with cluster(folder, executors, settings=settings) as session:
        job(files[:2])
        alerts, _, seconds = timed(lambda: job(files))
    return alerts, seconds


def measure_spark(closes, times):
    frame = long_frame(closes[:SPARK_STREAMS], times)
    expected = len(entrowatch.scan(frame, "market", **COLUMNS, progress=False).alerts)
    print(f"| Executors | {len(frame):,} bars in a batch | Bars a second |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, f"{number}.parquet") for number in range(20)]
        for number, path in enumerate(files):
            frame[number :: len(files)].to_parquet(path, coerce_timestamps="us")
        for executors in (1, 2):
            alerts, seconds = spark_seconds(Path(name, f"spark{executors}"), files, executors)
            assert alerts == expected
            print(f"| {executors} | {seconds:.1f} s | {len(frame) / seconds:,.0f} |", flush=True)


def main(parts):
    print(f"{hardware()}\n")
    closes = np.array([prices(BARS, seed=seed)[0] for seed in range(STREAMS)])
    times = prices(BARS)[1]
    held = "scan" not in parts or measure_scan(closes, times)
    if "spark" in parts:
        measure_spark(closes, times)
    if not held:
        sys.exit(f"scan took more than {CEILING} times the CPU of bare Monitors.")


if __name__ == "__main__":
    main(sys.argv[1:] or ["scan", "spark"])

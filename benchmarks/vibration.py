"""The `vibration` preset on bearings run to failure, and on signals where it should stay silent.

python -m benchmarks.vibration
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks import quality_data
from entrowatch import Alert, Monitor
from entrowatch.arrays import Floats
from entrowatch.engine.quality import budgeted
from entrowatch.simulate.machines import machine

#: FEMTO's rig took a burst of so many samples, at this rate, every so many seconds.
BURST, RATE, EVERY = 2560, 25_600, 10
#: The RMS rule: so many bursts in a row have twice the median RMS of the first so many.
IN_A_ROW, FIRST = 3, 50
IMBALANCE = (5, 6, 7, 8, 9)
CAVITATION = (12, 13)


class Life(NamedTuple):
    """Minutes that a bearing ran, and from each sign to its failure; None if it never came."""

    minutes: float
    warning: float | None
    critical: float | None
    rms_rule: float | None
    rms_once: float | None
    episodes: int


def bearings(data: Path) -> Iterator[tuple[str, Floats]]:
    for path in sorted((data / "sensors" / "femto").glob("*.parquet")):
        yield path.stem, pd.read_parquet(path).iloc[:, 0].to_numpy(float)


def life(values: Floats) -> Life:
    """Our lead is that of the episode which is open at the end."""
    bursts = values.size // BURST
    at = np.arange(values.size)
    monitor = Monitor("vibration", rate=RATE)
    alerts = monitor.update_many(values, at // BURST * EVERY + at % BURST / RATE)
    opened = {alert.severity: alert.index // BURST for alert in monitor.status().firing}
    rms = values[: bursts * BURST].reshape(bursts, BURST).std(axis=1)
    doubled = rms > 2 * np.median(rms[:FIRST])

    def rule(in_a_row: int) -> int | None:
        found = np.flatnonzero(np.convolve(doubled, np.ones(in_a_row))[:bursts] == in_a_row)
        return int(found[0]) if found.size else None

    signs = opened.get("warning"), opened.get("critical"), rule(IN_A_ROW), rule(1)
    leads = [None if burst is None else (bursts - 1 - burst) * EVERY / 60 for burst in signs]
    return Life(bursts * EVERY / 60, *leads, sum(alert.state == "firing" for alert in alerts))


def healthy_day(rate: float, seed: int) -> list[Alert]:
    """A simulated day with ±2 dB of drift and four stops, of which one is at its start."""
    stops = [(0, 900), (20_000, 21_000), (45_000, 45_060), (70_000, 77_000)]
    values = machine(86_400, rate, stops=stops, drift_db=2, seed=seed)
    return Monitor("vibration", rate=rate).update_many(values)


def pump(data: Path, run: str) -> Iterator[tuple[str, list[Alert]]]:
    """The alerts of each accelerometer of the SKAB pump, which gives an RMS value a second."""
    frame = quality_data.skab(data, run)
    for name in ("Accelerometer1RMS", "Accelerometer2RMS"):
        yield name, Monitor("vibration", rate=1).update_many(frame[name])


def main() -> None:
    data = quality_data.folder()
    print("Minutes before the failure:\n")
    print("| Bearing | Life | Warning | Critical | RMS doubled | In one burst | Episodes |")
    print("|---" * 7 + "|")
    for name, values in bearings(data):
        *minutes, episodes = life(values)
        cells = ["never" if lead is None else f"{lead:.1f}" for lead in minutes]
        print(f"| {name} | {' | '.join(cells)} | {episodes} |", flush=True)
    print("\n| Pump run | Labelled fault, in seconds | Episodes of each accelerometer |")
    print("|---" * 3 + "|")
    for run in ["anomaly-free", *(f"other-{n}" for n in IMBALANCE + CAVITATION)]:
        fault = np.flatnonzero(quality_data.skab(data, run).get("anomaly", []))
        label = f"{fault[0]} to {fault[-1]}" if fault.size else "none"
        found = [" to ".join(str(a.index) for a in some) or "none" for _, some in pump(data, run)]
        print(f"| {run} | {label} | {'; '.join(found)} |")
    alerts = sum(len(budgeted(healthy_day(100, seed))) for seed in range(5))
    print(f"\nFive simulated healthy days at 100 Hz: {alerts} alerts.")


if __name__ == "__main__":
    main()

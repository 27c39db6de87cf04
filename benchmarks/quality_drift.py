"""The `sensor` preset's alerts on real signals with no labelled change, beside its budget.

    python -m benchmarks.quality_drift

Real signals drift and hold artefacts, so these alerts are not all false. They are what a user gets.
"""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import quality_data
from entrowatch import Monitor
from entrowatch.arrays import Floats
from entrowatch.engine.quality import budgeted
from entrowatch.presets.sensor import SensorSettings

MIN_SIZES = (0.0, 0.3, 0.6)
#: A bearing counts as healthy from its 50th burst to its 150th: after running in, and in the first
#: third of the shortest life.
BURST = 2560
HEALTHY = slice(50 * BURST, 150 * BURST)


def collections(data: Path) -> dict[str, list[Floats]]:
    """Each signal is watched as a new stream."""
    pump = quality_data.skab(data, "anomaly-free")
    bearings = sorted((data / "sensors" / "femto").glob("*.parquet"))
    return {
        "SKAB's pump without faults": list(pump.to_numpy(float).T),
        "TSSB's segments": [
            segment
            for series in quality_data.tssb(data)
            for segment in np.split(series.values, series.changes)
        ],
        "Young FEMTO bearings": [pd.read_parquet(p).to_numpy()[HEALTHY, 0] for p in bearings],
        "EEG": quality_data.eeg(data),
    }


def row(name: str, signals: list[Floats]) -> str:
    samples = sum(signal.size for signal in signals)
    allowed = samples / SensorSettings().budget()
    cells = [name, f"{len(signals)}", f"{samples:,}"]
    for size in MIN_SIZES:
        count = sum(len(budgeted(Monitor("sensor", min_size=size).update_many(s))) for s in signals)
        cells.append(f"{count / allowed:.1f} ({count})")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    found = collections(quality_data.folder())
    print("| Recordings | Streams | Samples |", *(f"`min_size` {size:g} |" for size in MIN_SIZES))
    print("|---" * (len(MIN_SIZES) + 3) + "|")
    for name, signals in (found | {"All": [*itertools.chain(*found.values())]}).items():
        print(row(name, signals), flush=True)


if __name__ == "__main__":
    main()

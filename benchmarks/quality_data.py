"""The labelled recordings of the quality benchmark, read from the folder in ENTROWATCH_DATA."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from entrowatch.arrays import Floats


class Series(NamedTuple):
    """A signal and the positions at which it changes."""

    name: str
    values: Floats
    changes: list[int]


def folder() -> Path:
    """Where the recordings are."""
    path = Path(os.environ.get("ENTROWATCH_DATA", ""))
    if not (path / "sensors").is_dir():
        sys.exit("Set ENTROWATCH_DATA to the folder that holds sensors/, muscle/ and exports/.")
    return path


def tssb(data: Path) -> list[Series]:
    """The Time Series Segmentation Benchmark, without its window hints."""
    root = data / "sensors" / "tssb"
    rows = [line.split(",") for line in (root / "desc.txt").read_text().split()]
    return [
        Series(name, np.loadtxt(root / f"{name}.txt"), [int(change) for change in changes])
        for name, _, *changes in rows
    ]


def skab(data: Path, run: str) -> pd.DataFrame:
    """One run of the SKAB pump: eight channels, and its authors' labels if it has a fault."""
    return pd.read_csv(data / "sensors" / "skab" / f"{run}.csv.gz", sep=";", index_col=0)


def _hold(data: Path, person: int) -> Floats:
    """Biceps EMG at 2 kHz, from a third of the way into a hold."""
    path = data / "muscle" / "biceps" / f"hold-{person:02}.txt.gz"
    values = pd.read_csv(path, sep="\t", skiprows=5, header=None)[1].to_numpy()
    return values[values.size // 3 :]


def _breathing(data: Path) -> list[Floats]:
    """Air flow and pressure at 100 Hz, six blocks end to end."""
    rows = pd.read_csv(data / "exports" / "labchart.txt.gz", sep="\t", names=range(12), dtype=str)
    samples = rows[rows[0].str.match(r"\d")]
    return [samples[column].to_numpy(float) for column in (2, 4)]


def _torque(data: Path) -> Floats:
    """Contractions of 5000 samples, one a row."""
    return np.loadtxt(data / "muscle" / "torque-52-contractions.csv.gz", delimiter=",").T


def eeg(data: Path) -> list[Floats]:
    """Four channels of an EEG at 250 Hz."""
    rows = pd.read_csv(data / "exports" / "openbci.txt.gz", comment="%", header=None)
    return [rows[channel].to_numpy(float) for channel in (1, 2, 3, 4)]


def steady(data: Path) -> list[Series]:
    """Long real signals with no labelled change. They do drift, as real signals do."""
    flow, pressure = _breathing(data)
    signals = {
        **{f"EMG {person}": _hold(data, person)[:30_000] for person in range(1, 11)},
        **{f"EEG {channel}": values for channel, values in enumerate(eeg(data), 1)},
        **{f"pump {name}": column for name, column in skab(data, "anomaly-free").items()},
        "air flow": flow,
        "air pressure": pressure,
        "torque": _torque(data)[:10].ravel(),
    }
    return [Series(name, np.array(values, float), []) for name, values in signals.items()]


def _splice(name: str, parts: list[Floats]) -> Series:
    """Parts end to end, each standardised so that neither level nor gain gives the joint away."""
    values = np.concatenate([(part - part.mean()) / part.std() for part in parts])
    return Series(name, values, np.cumsum([part.size for part in parts[:-1]]).tolist())


def splices(data: Path) -> list[Series]:
    """Long real signals joined at known places, into segments of 3000 to 12,000 samples."""
    rng = np.random.default_rng(0)
    holds = [_hold(data, person) for person in range(1, 11)]
    pump, torque = skab(data, "anomaly-free").to_numpy().T, _torque(data)

    def pieces(signals: list[Floats], longest: int) -> list[Floats]:
        return [signals[i][: rng.integers(3000, longest)] for i in rng.permutation(len(signals))]

    def paced(values: Floats, pace: float) -> Floats:
        return np.interp(np.arange(0, values.size - 1, pace), np.arange(values.size), values)

    found = [
        _splice("EMG of ten people, 2 kHz", pieces(holds, 12_000)),
        _splice("EMG of ten people, 1 kHz", pieces([hold[::2] for hold in holds], 12_000)),
        _splice("EMG of ten people, 500 Hz", pieces([hold[::4] for hold in holds], 8000)),
        _splice("pump channels", pieces(list(pump), 9000)),
        _splice("fresh and tired torque", [torque[:10].ravel()[::5], torque[-10:].ravel()[::5]]),
    ]
    for name, values in zip(("air flow", "air pressure"), _breathing(data), strict=True):
        thirds = zip(np.array_split(values, 3), (1, 1.3, 1), strict=True)
        found.append(_splice(f"{name} at two paces", [paced(*third) for third in thirds]))
    return found

"""The demo's simulated feeds: for each use, a steady stream and one with a planted change."""

from dataclasses import dataclass

from entrowatch.arrays import Floats
from entrowatch.simulate.machines import machine
from entrowatch.simulate.markets import prices
from entrowatch.simulate.muscle import emg
from entrowatch.simulate.sensors import pump

EMG_SECONDS = 120


@dataclass(frozen=True)
class Feed:
    """One simulated stream. `story` says what happens at `change`, if anything does."""

    stream: str
    preset: str
    values: Floats
    change: int | None
    story: str = "no change"
    times: Floats | None = None
    rate: float | None = None


def feeds(seed: int = 0) -> list[Feed]:
    """Two stocks, two muscles, two pumps, and a fan that stops once and then wears out."""
    steady, times, _ = prices(14_000, seed=[seed, 0])
    trending, _, turn = prices(14_000, change=7000, seed=[seed, 1])
    fresh, _ = emg(EMG_SECONDS, onset=None, seed=[seed, 2])
    tiring, onset = emg(EMG_SECONDS, onset=72, seed=[seed, 3])
    sound, _ = pump(20_000, change=20_000, seed=[seed, 4])
    worn, fault = pump(20_000, change=14_000, seed=[seed, 5])
    fan = machine(140, wear=([108, 130], [0, 1]), stops=[(78, 84)], ramp=4, seed=[seed, 6])
    return [
        Feed("stock-a", "market", steady, None, times=times),
        Feed("stock-b", "market", trending, turn, "momentum sets in", times=times),
        Feed("left-biceps", "emg", fresh, None, rate=1000),
        Feed("right-biceps", "emg", tiring, onset, "the muscle tires", rate=1000),
        Feed("pump-1", "sensor", sound, None),
        Feed("pump-2", "sensor", worn, fault, "a bearing rattles"),
        Feed("fan-1", "vibration", fan, 108 * 2000, "a bearing wears out", rate=2000),
    ]

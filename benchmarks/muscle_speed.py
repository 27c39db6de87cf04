"""How many EMG channels a core keeps up with, and what more cores add."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.timing import cpu_seconds, hardware
from entrowatch import Monitor
from entrowatch.simulate.muscle import emg

RATE, SECONDS = 2000, 300


def _channel(batch: int) -> None:
    monitor = Monitor("emg", rate=RATE)
    for start in range(0, len(_HOLD), batch):
        monitor.update_many(_HOLD[start : start + batch])


def channels_a_core(batch: int) -> float:
    """For the whole preset on a sustained hold, where every second is measured."""
    (taken,) = cpu_seconds(lambda: _channel(batch), rounds=3)
    return SECONDS / taken


def gain_from_threads(threads: int) -> float:
    """In wall time, and so only meaningful on an idle machine."""

    def wall(workers: int) -> float:
        start = time.perf_counter()
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(_channel, [len(_HOLD)] * 2 * threads))
        return time.perf_counter() - start

    return min(wall(1) for _ in range(3)) / min(wall(threads) for _ in range(3))


_HOLD, _ = emg(SECONDS, RATE, onset=None, contraction=None)


def main() -> None:
    cores = os.cpu_count() or 1
    print(hardware())
    for batch in (len(_HOLD), RATE // 10):
        print(f"2 kHz channels a core, {batch:,} samples a call: {channels_a_core(batch):,.0f}")
    print(f"{cores} threads: {gain_from_threads(cores):.2f} times as fast as one")


if __name__ == "__main__":
    main()

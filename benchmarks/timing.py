"""CPU time, measured the same way in every benchmark."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path


def cpu_seconds(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least CPU time of each work, run in turns so that all meet the same load.

    A first round is left out, since it may compile or import.
    """
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, taken in zip(works, times, strict=True):
            start = time.process_time()
            work()
            taken.append(time.process_time() - start)
    return [min(taken[1:]) for taken in times]


def hardware() -> str:
    """The processor and the Python that the figures belong to."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"

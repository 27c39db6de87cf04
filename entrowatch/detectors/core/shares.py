"""Naming the categories behind an alarm."""

from typing import Any

import numpy as np

from entrowatch.arrays import Floats

SHOWN = 5


def largest_shifts(observed: Floats, expected: Floats) -> list[dict[str, Any]]:
    """The symbols whose shares moved most against their noise, as an alarm's `patterns`."""
    shifts = np.abs(np.sqrt(observed) - np.sqrt(expected))
    return [
        {"pattern": [int(i)], "observed": float(observed[i]), "expected": float(expected[i])}
        for i in np.argsort(-shifts, kind="stable")[:SHOWN]
        if shifts[i] > 0
    ]

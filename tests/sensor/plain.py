"""Patterns computed straight from their definition."""

import numpy as np


def plain_codes(values, unit):
    """One row for each scale. Before its start, the signal is taken to hold its first value."""
    padded, rows = np.concatenate([np.full(31, values[0]), values]), []
    for scale in (1, 2, 4, 8):
        sums = np.convolve(padded, np.ones(scale))[: padded.size]
        points = [sums[31 - back * scale : padded.size - back * scale] for back in (3, 2, 1, 0)]
        steps = np.diff(points, axis=0)
        largest = np.abs(steps).max(axis=0)
        flat = largest < 1e-12
        largest[flat] = 1
        grades = np.digitize(steps / largest, [-0.60137, -0.20137, 0.20137, 0.60137])
        octaves = np.floor(np.log2(largest / (1.10137 * unit))).astype(int)
        rows.append(np.where(flat, 62, [25, 5, 1] @ grades + 125 * octaves))
    return np.array(rows)

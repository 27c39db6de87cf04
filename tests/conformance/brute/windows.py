"""The two-window t statistic, written the slow and obvious way."""

import math

import numpy as np


def _deviations(scores):
    n = len(scores)
    batches = [scores[b * n // 16 : (b + 1) * n // 16] for b in range(16)]
    return np.array([(np.mean(b) - np.mean(scores)) * math.sqrt(len(b)) for b in batches])


def two_window_t(scores_at, seen, window, first_look):
    """`scores_at(end)` gives a score for each of the 2·window events before `end`."""
    stride, correlation, weight = window // 16, 0.0, 6
    for end in range(0, seen + 1, 16 * stride):
        if end >= first_look:
            older = _deviations(scores_at(end)[:window])
            weight = min(weight + 1, 128)
            correlation += (
                older[1:] @ older[:-1] / (older @ older) + 1 / 16 - correlation
            ) / weight
    r = min(max(1.5 * correlation, 0), 0.9)
    older, newer = np.split(np.array(scores_at(seen)), 2)
    variance = (np.sum(_deviations(older) ** 2) + np.sum(_deviations(newer) ** 2)) / 30
    return (newer.mean() - older.mean()) / math.sqrt(2 * variance / window * (1 + r) / (1 - r))

import math

import numpy as np
from scipy.spatial.distance import cdist

from tests.sensor.plain import plain_codes


def brute_force(detector, values):
    """From the raw values since the last change. The detector only says where that change was."""
    alarms = detector.update_many(values)
    start = math.ceil((alarms[-1].change_index + 5) / 24) * 24 if alarms else 24
    edges = latest_batches(start, values.size)
    if alarms and edges[-1] <= alarms[-1].index + 1:
        return alarms[-1].statistic if alarms[-1].index == values.size - 1 else 0.0
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    codes = plain_codes(values, unit=steps[0])[:, edges[0] : edges[-1]] % 256
    counts = [
        np.concatenate([np.bincount(row, minlength=256) for row in batch])
        for batch in np.split(codes, len(edges) - 1, axis=1)
    ]
    batches = values[edges[0] : edges[-1]].reshape(len(counts), -1)
    roots, means = np.rint(16 * np.sqrt(counts)) / 16, batches.mean(axis=1, keepdims=True)
    memory = 1 / discount(lag_one_correlation(means, best_split(roots), 0)) - 1
    of_patterns = evidence(roots, 0.25, batches.size) / math.sqrt(1 + 3 * memory / len(means))
    if of_patterns > detector.reading().threshold:
        sizes = np.abs(np.diff(values[edges[0] - 1 : edges[-1]])).reshape(batches.shape).sum(axis=1)
        split, size = best_split(roots), batches.shape[1]
        wander = min(wandering(np.log2(a), split, size) for a in (batches.std(axis=1), sizes))
        of_patterns /= math.sqrt(1 + 35_000 * wander / batches.size)
    noise = 0.02 * batches.var(axis=1).mean() + 0.25 * steps.min() ** 2
    return max(of_patterns, evidence(means, noise, batches.size) / 1.5)


def wandering(octaves, split, size):
    sides = octaves[: split - 1], octaves[split + 1 :]
    step = abs(sides[1].mean() - sides[0].mean())
    variance = np.clip(scatter(sides) / (octaves.size - 4) - 1.5 / size, 0, 0.15)
    return variance * min(1, (step / 0.7) ** 2, (2 / step) ** 6)


def latest_batches(start, end):
    """The edges of the batches at the last look."""
    size = next(size for size in (24, 48, 96, 192) if size == 192 or end - start < 33 * size)
    if size > 24 and end - start < 17 * size:
        size //= 2
        end = start + 32 * size
    return np.arange(start, end + 1, size)[-49:]


def scatter(sides):
    return sum(((side - side.mean(axis=0)) ** 2).sum() for side in sides)


def best_split(points):
    return min(range(6, len(points) - 1), key=lambda k: scatter(np.split(points, [k])))


def lag_one_correlation(points, split, gap):
    sides = points[: split - 1], points[split + 1 :]
    successive = sum((np.diff(side, axis=0) ** 2).sum() for side in sides)
    return (2 * scatter(sides) - successive) / (2 * scatter(sides) + 0.005 * gap * len(points))


def evidence(points, noise, length):
    count, split = len(points), best_split(points)
    if count - split < 4:
        return 0.0
    distances = cdist(points, points, "sqeuclidean")
    np.fill_diagonal(distances, np.nan)
    scores = np.nanmean(distances[:, :split], axis=1) - np.nanmean(distances[:, split:], axis=1)
    before, after = scores[:split], scores[split:]
    gap = after.mean() - before.mean()
    if gap <= 0:
        return 0.0
    residuals = np.concatenate([before - before.mean(), after - after.mean()])
    variance = (residuals @ residuals / (count - 2) + 2 * noise * gap) * (1 + 200 / length)
    t = gap / math.sqrt(variance * (1 / before.size + 1 / after.size))
    t *= discount(lag_one_correlation(points, split, gap)) ** (1 + 1000 / length)
    return t * discount(residuals[1:] @ residuals[:-1] / (residuals @ residuals)) ** 0.5


def discount(correlation):
    correlation = np.clip(correlation, 0, 0.95)
    return (1 - correlation) / (1 + correlation)

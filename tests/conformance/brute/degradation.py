import itertools
import math

import numpy as np
from scipy import signal


def brute_force(detector, values):
    """For a machine that never stops, with no wait for a coast-down."""
    size = detector.segment
    segments = values.reshape(-1, size)
    _, spectra = signal.periodogram(segments, fs=size, window=np.hanning(size))
    spectra[:, -1] *= 2
    edges = np.geomspace(4, size // 2 + 1, 15).round().astype(int)

    def powers(edges):
        bands = [spectra[:, low:high].sum(axis=1) for low, high in itertools.pairwise(edges)]
        return np.column_stack([segments.var(axis=1), *bands])

    shift = np.ceil(0.04 * edges).astype(int)
    learned = [powers(edges + way * shift)[: detector.baseline] for way in (0, -1, 1)]
    mask = np.maximum(np.median(learned[0], axis=0), np.quantile(learned, 0.9, axis=1).max(0) / 2)
    ratios = np.maximum(powers(edges)[detector.baseline :] / mask, 1)
    entropies = (ratios - 1 - np.log(ratios)) / 2
    bands = np.average(entropies[:, 1:], axis=1, weights=1.1 ** np.arange(14))
    rise = 10 ** (detector.warning_db / 10)
    level = (rise - 1 - math.log(rise)) / 2
    threshold = max(math.log(detector.false_alarm_every / size) / 4, 4)
    statistic, firing = 0, False
    for distance in np.maximum(bands, entropies[:, 0]):
        step = math.log(max(distance, 1e-9) / (level / 2 if firing else level))
        statistic = np.clip(statistic + np.clip(step, -1.5, 1.5), 0, 4 * threshold)
        firing = statistic > (0 if firing else threshold)
    return statistic

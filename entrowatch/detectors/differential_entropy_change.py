"""A change in the differential entropy of real values, between two adjacent windows."""

import functools
import math

import numpy as np

from entrowatch.arrays import Array, Floats
from entrowatch.detectors.alarm import Alarm, Reading, Resolution
from entrowatch.detectors.base import Detector
from entrowatch.detectors.core.episodes import Episode
from entrowatch.detectors.core.thresholds import t_threshold
from entrowatch.detectors.core.two_windows import (
    LONG_MEMORY,
    events_since_change,
    new_memory,
    t_statistic,
)
from entrowatch.detectors.core.windowed import LONGEST_WINDOW, SHORTEST_WINDOW, long_memory
from entrowatch.errors import require_positive, require_whole
from entrowatch.jit import kernel
from entrowatch.stats.batch_means import BATCHES
from entrowatch.stats.samples import spread_ties

#: A flat batch has no finite entropy. It counts as this many nats below the lowest one that has.
FLAT_DEFICIT = 1.0
#: The standard error is at least this over √window, about 40% of that of Gaussian noise. A clean
#: tone beats slowly against the batches, and would pass for a tiny change measured without error.
LEAST_ERROR = 0.4

# To the shared test, each batch is one event in a cell of its own, which scores its entropy.
_RING = np.arange(2 * BATCHES, dtype=np.uint16)
_COUNTS = np.repeat(np.eye(2, dtype=np.int32), BATCHES, axis=1)


@functools.lru_cache(maxsize=8)
def _spacing_rule(size: int) -> tuple[int, float]:
    """How far spacings reach in a batch of this size, and the constant that centres their logs.

    With it the estimate is unbiased for uniform values, however small the batch.
    """
    from scipy import special

    reach, ranks = max(round(math.sqrt(size) / 2), 1), np.arange(size)
    spans = np.minimum(ranks + reach, size - 1) - np.maximum(ranks - reach, 0)
    return reach, float(special.digamma(size + 1) - special.digamma(spans).mean())


@kernel
def _mean_log_spacings(batches: Floats, reach: int) -> Floats:
    """Vasicek's sum for each sorted row, or NaN for a flat one."""
    size = batches.shape[1]
    means = np.empty(len(batches))
    for row in range(len(batches)):
        ordered = batches[row]
        total = 0.0 if spread_ties(ordered) else math.nan
        for i in range(size):
            total += math.log(ordered[min(i + reach, size - 1)] - ordered[max(i - reach, 0)])
        means[row] = total / size if math.isfinite(total) else math.nan
    return means


@kernel
def _fill_flat(entropies: Floats, scores: Floats) -> None:
    lowest = math.inf
    for value in entropies:
        if value < lowest:
            lowest = value
    for i in range(scores.size):
        if not math.isnan(entropies[i]):
            scores[i] = entropies[i]
        else:
            scores[i] = lowest - FLAT_DEFICIT if lowest < math.inf else 0.0


@kernel
def _compare(
    entropies: Floats, first: int, ring: Array, counts: Array, memory: Floats, least_error: float
) -> Floats:
    """The t statistic over each run of 32 batches. The earliest run ends with batch `first`."""
    statistics, scores = np.zeros(entropies.size - ring.size + 1), np.empty(ring.size)
    for look in range(statistics.size):
        if first + look >= ring.size:
            _fill_flat(entropies[look : look + ring.size], scores)
            learn = (first + look) % BATCHES == 0
            t = t_statistic(ring, counts, memory, 0, scores, 0.0, learn)
            change = 0.0
            for batch in range(BATCHES):
                change += (scores[BATCHES + batch] - scores[batch]) / BATCHES
            statistics[look] = math.copysign(min(abs(t), abs(change) / least_error), t)
    return statistics


class DifferentialEntropyChange(Detector):
    """Detects real values becoming more widely spread, or more concentrated.

    Each sixteenth of a window gives one spacing estimate of the entropy, and the newest 16 are
    compared with the 16 before. `up` means that entropy rose. Units, offsets, ties and heavy tails
    do not matter, and a step in level is no change in entropy.

    Parameters
    ----------
    window
        The values in each of the two windows, rounded down to a multiple of 16.
    false_alarm_every
        The mean number of values between false alarms.

    Examples
    --------
    >>> noise = np.random.default_rng(1).standard_normal(16_000) * np.repeat([1, 1.3], 8000)
    >>> [alarm] = DifferentialEntropyChange().update_many(noise)
    >>> alarm.direction, 8000 < alarm.index < 10_000
    ('up', True)

    References
    ----------
    Vasicek (1976), as given by Al-Labadi, Patel, Vakiloroayaei and Wan. A Bayesian nonparametric
    estimation to entropy.
    """

    name = "differential_entropy"
    _saved = ("_entropies", "_memory", "_statistic", "_episode")

    def __init__(self, window: int = 2000, false_alarm_every: float = 200_000) -> None:
        require_whole("window", window, SHORTEST_WINDOW, LONGEST_WINDOW)
        require_positive("false_alarm_every", false_alarm_every)
        self.window, self.false_alarm_every = int(window), false_alarm_every
        self._stride = self.resolution = self.window // BATCHES
        self.warmup = self.lookback = 2 * BATCHES * self._stride
        self._threshold = t_threshold(false_alarm_every, BATCHES * self._stride, self._stride)
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self._entropies = np.full(2 * BATCHES, np.nan)
        self._memory = new_memory(1)[0]
        self._statistic = 0.0
        self._episode = Episode(BATCHES * self._stride)

    @property
    def doubt(self) -> str | None:
        return long_memory(self.window) if self._memory[0] >= LONG_MEMORY else None

    def reading(self) -> Reading | None:
        if self._seen < self.warmup:
            return None
        newer = _mean_entropy(self._entropies[BATCHES:])
        measures = {} if newer is None else {"differential_entropy_nats": newer}
        return Reading(self._seen - 1, abs(self._statistic), self._threshold, measures)

    def _scan(self, values: Array) -> list[Alarm | Resolution]:
        reach, centre = _spacing_rule(self._stride)
        batches = np.sort(values.reshape(-1, self._stride).astype(np.float64, copy=False), axis=1)
        fresh = _mean_log_spacings(batches, reach) + centre
        entropies = np.concatenate([self._entropies[1:], fresh])
        first = self._seen // self._stride + 1
        least_error = LEAST_ERROR / math.sqrt(self.window)
        statistics = _compare(entropies, first, _RING, _COUNTS, self._memory, least_error)
        self._entropies, self._statistic = entropies[-2 * BATCHES :].copy(), float(statistics[-1])
        reports: list[Alarm | Resolution] = []
        threshold = self._threshold
        if self._episode.sign or np.abs(statistics).max() > threshold:
            for look, statistic in enumerate(statistics.tolist()):
                seen = (first + look) * self._stride
                ended, began = self._episode.judge(seen, [statistic], threshold, threshold)
                reports += ended
                if began:
                    both = entropies[look : look + 2 * BATCHES]
                    reports.append(self._alarm(seen, abs(statistic), both))
        return reports

    def _alarm(self, seen: int, statistic: float, entropies: Floats) -> Alarm:
        direction, scores = self._episode.direction, np.empty(2 * BATCHES)
        _fill_flat(entropies, scores)
        since = events_since_change(scores, direction)
        before, after = _mean_entropy(entropies[:-since]), _mean_entropy(entropies[-since:])
        if before is None or after is None:
            summary = "The signal went flat." if after is None else "A flat signal began to vary."
        else:
            verb, word = ("rose", "spread out") if direction == "up" else ("fell", "concentrated")
            summary = (
                f"Differential entropy {verb} from {before:.3f} to {after:.3f} nats: "
                f"the values became more {word}."
            )
        details = {"entropy_before": before, "entropy_after": after}
        change = seen - since * self._stride
        return Alarm(seen - 1, change, direction, statistic, self._threshold, summary, details)


def _mean_entropy(entropies: Floats) -> float | None:
    """The mean over the batches that are not flat, or None if all are."""
    finite = entropies[~np.isnan(entropies)]
    return float(finite.mean()) if finite.size else None

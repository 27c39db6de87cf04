"""Entropy, dispersion and κ over a sliding window, as river statistics.

They take any hashable labels and pass over missing ones. An update costs O(1), and `get` is linear
in the number of distinct labels or blocks in the window.
"""

from collections import Counter, deque
from collections.abc import Hashable
from typing import Any

import numpy as np
from river import stats as river_stats

from entrowatch.arrays import Floats
from entrowatch.errors import require_choice, require_whole
from entrowatch.stats.blocks import is_missing, plug_in_entropy
from entrowatch.stats.dispersion import KINDS as MEASURES
from entrowatch.stats.dispersion import greatest_spread, spread
from entrowatch.stats.entropy import CORRECTIONS, entropy
from entrowatch.stats.kappa import KINDS as KAPPAS
from entrowatch.stats.kappa import kappa_moments, kappa_weights

_LONGEST_WINDOW = 10**8


class _RollingCounts:
    """Counts of the last `size` items."""

    def __init__(self, size: int) -> None:
        self.items: deque[Hashable] = deque(maxlen=size)
        self.counts: Counter[Hashable] = Counter()

    def add(self, item: Hashable) -> None:
        self.counts[item] += 1
        if len(self.items) == self.items.maxlen:
            oldest = self.items[0]
            self.counts[oldest] -= 1
            if not self.counts[oldest]:
                del self.counts[oldest]
        self.items.append(item)

    def shares(self) -> Floats:
        return np.fromiter(self.counts.values(), np.float64) / len(self.items)


class _Rolling(river_stats.base.RollingUnivariate):
    def __init__(self, window_size: int) -> None:
        require_whole("window_size", window_size, 2, _LONGEST_WINDOW)
        self._window_size = window_size

    @property
    def window_size(self) -> int:
        """How many of the latest labels count."""
        return self._window_size


class RollingEntropy(_Rolling):
    """`stats.entropy` of the last `window_size` labels, or None before the first block.

    With a `correction`, `get` goes over the whole window.

    Examples
    --------
    >>> statistic = RollingEntropy(window_size=4)
    >>> for label in "aaaaabab":
    ...     statistic.update(label)
    >>> round(statistic.get(), 4)
    0.6931
    """

    def __init__(
        self, window_size: int = 1000, block: int = 1, correction: str | None = None
    ) -> None:
        super().__init__(window_size)
        require_whole("block", block, 1, window_size)
        if correction is not None:
            require_choice("correction", correction, CORRECTIONS)
        self.block, self.correction = block, correction
        self._recent: deque[Hashable] = deque(maxlen=block)
        self._blocks = _RollingCounts(window_size - block + 1)

    def update(self, x: Any) -> None:
        if not is_missing(x):
            self._recent.append(x)
            if len(self._recent) == self.block:
                self._blocks.add(tuple(self._recent))

    def get(self) -> float | None:
        if not self._blocks.items:
            return None
        if self.correction is None:
            return plug_in_entropy(self._blocks.shares())
        codes = {block: code for code, block in enumerate(self._blocks.counts)}
        return entropy([codes[block] for block in self._blocks.items], 1, self.correction).value


class RollingDispersion(_Rolling):
    """`stats.dispersion` of the last `window_size` labels, or None before the first.

    It is normalised over `alphabet` categories, or over those in the window if they are more.

    Examples
    --------
    >>> statistic = RollingDispersion(window_size=4)
    >>> for label in "bbbaaab":
    ...     statistic.update(label)
    >>> statistic.get()
    0.75
    """

    def __init__(self, window_size: int = 1000, kind: str = "gini", alphabet: int = 2) -> None:
        super().__init__(window_size)
        require_choice("kind", kind, MEASURES)
        require_whole("alphabet", alphabet, 2, _LONGEST_WINDOW)
        self.kind, self.alphabet = kind, alphabet
        self._labels = _RollingCounts(window_size)

    def update(self, x: Any) -> None:
        if not is_missing(x):
            self._labels.add(x)

    def get(self) -> float | None:
        if not self._labels.items:
            return None
        p = self._labels.shares()
        return spread(p, self.kind) / greatest_spread(max(self.alphabet, p.size), self.kind)


class RollingKappa(_Rolling):
    """`stats.kappa` of the last `window_size` labels, or None while they are too few or all equal.

    Examples
    --------
    >>> statistic = RollingKappa(window_size=6)
    >>> for label in "aaaababab":
    ...     statistic.update(label)
    >>> statistic.get()
    -1.0
    """

    def __init__(self, window_size: int = 1000, lag: int = 1, kind: str = "cohen") -> None:
        super().__init__(window_size)
        require_whole("lag", lag, 1, window_size - 1)
        require_choice("kind", kind, KAPPAS)
        self.lag, self.kind = lag, kind
        self._labels = _RollingCounts(window_size)
        # Each pair is its label if that repeats, and otherwise None, which no label can be.
        self._pairs = _RollingCounts(window_size - lag)

    def update(self, x: Any) -> None:
        if is_missing(x):
            return
        if len(self._labels.items) >= self.lag:
            self._pairs.add(x if x == self._labels.items[-self.lag] else None)
        self._labels.add(x)

    def get(self) -> float | None:
        if not self._pairs.items or len(self._labels.counts) < 2:
            return None
        p, weights = self._labels.shares(), np.empty(len(self._labels.counts))
        repeats = np.array([self._pairs.counts[label] for label in self._labels.counts])
        kappa_weights(p, KAPPAS.index(self.kind), weights)
        return kappa_moments(p, repeats / len(self._pairs.items), weights)[0]

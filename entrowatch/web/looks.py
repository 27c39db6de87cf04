"""One detector's looks in bounded memory."""

import math
from array import array

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.engine.alert import Look

_OWN_COLUMNS = ("index", "time", "statistic", "threshold")


class Looks:
    """A row for each look or, once thinned, for the strongest of each `width` looks."""

    def __init__(self) -> None:
        self.width = 1
        self._count = 0
        self._columns = {name: array("d") for name in _OWN_COLUMNS}
        #: The position of the first look that could have raised an alert.
        self.ready: int | None = None
        self.latest = -1

    def __len__(self) -> int:
        return len(self._columns["index"])

    def __getitem__(self, name: str) -> Floats:
        return np.array(self._columns[name])

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    @property
    def measures(self) -> list[str]:
        return list(self._columns)[len(_OWN_COLUMNS) :]

    def add(self, look: Look) -> None:
        """Take the next look."""
        columns = self._columns
        self.latest = look.index
        if self.ready is None and not math.isnan(look.statistic):
            self.ready = look.index
        self._count += 1
        if (self._count - 1) % self.width:
            kept = _strength(columns["statistic"][-1], columns["threshold"][-1])
            if _strength(look.statistic, look.threshold) <= kept:
                return
            for column in columns.values():
                column.pop()
        for name in look.measures:
            if name not in columns:
                columns[name] = array("d", [math.nan]) * len(self)
        own = look.index, look.time, look.statistic, look.threshold
        row = look.measures | dict(zip(_OWN_COLUMNS, own, strict=True))
        for name, column in columns.items():
            value = row.get(name)
            column.append(math.nan if value is None else value)

    def strengths(self) -> Floats:
        """Each row's statistic as a share of its threshold; -1 where there is none."""
        pairs = map(_strength, self._columns["statistic"], self._columns["threshold"])
        return np.fromiter(pairs, np.float64, len(self))

    def thin(self, limit: int) -> None:
        """Keep the stronger of each two rows until `limit` remain, so that no crossing is lost."""
        while len(self) > limit:
            pairs = np.append(self.strengths(), [-np.inf] * (len(self) % 2)).reshape(-1, 2)
            kept = 2 * np.arange(len(pairs)) + pairs.argmax(axis=1)
            self._columns = {name: array("d", self[name][kept].tobytes()) for name in self._columns}
            self.width *= 2

    def keep_latest(self, limit: int) -> None:
        """Forget all but the latest `limit` rows."""
        if len(self) > limit:
            for column in self._columns.values():
                del column[:-limit]


def _strength(statistic: float, threshold: float) -> float:
    share = statistic / threshold if threshold > 0 else math.nan
    return share if math.isfinite(share) else -1.0

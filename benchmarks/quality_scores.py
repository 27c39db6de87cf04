"""How well a detector's alarms segment a labelled series."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple


class Found(NamedTuple):
    """An alarm: where it was raised, and where it puts the change."""

    index: int
    change_index: int


def covering(changes: Sequence[int], predicted: Sequence[int], length: int) -> float:
    """Each true segment's best Jaccard overlap with a predicted one, weighted by its length."""
    guesses = list(pairwise(sorted({0, *predicted, length})))
    total = 0.0
    for start, stop in pairwise([0, *changes, length]):
        overlaps = (
            (min(stop, b) - max(start, a)) / (max(stop, b) - min(start, a)) for a, b in guesses
        )
        total += (stop - start) * max(overlaps)
    return total / length


def delays(changes: Sequence[int], alarms: Sequence[Found], margin: float) -> list[int]:
    """The delay of each change that an alarm places within `margin`. An alarm serves only once."""
    unused, found = list(alarms), []
    for change in changes:
        near = [a for a in unused if a.index >= change and abs(a.change_index - change) <= margin]
        if near:
            unused.remove(near[0])
            found.append(near[0].index - change)
    return found

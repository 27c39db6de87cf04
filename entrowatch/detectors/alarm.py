"""What a detector reports. Positions count its inputs from 0."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Direction: TypeAlias = Literal["up", "down"]


@dataclass(frozen=True)
class Alarm:
    """The start of an episode.

    `statistic` is the size of the evidence, never negative, and exceeds `threshold`; `direction`
    carries the sign. `change_index` estimates where the change began. A `critical` episode is a
    second one, which opens and ends while the first is open.
    """

    index: int
    change_index: int
    direction: Direction
    statistic: float
    threshold: float
    summary: str = ""
    details: dict[str, Any] = field(default_factory=dict, hash=False, repr=False)
    critical: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Resolution:
    """The end of the episode that the last alarm began, or the last alarm in `direction`."""

    index: int
    statistic: float
    threshold: float
    direction: Direction | None = None
    critical: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Reading:
    """What a detector saw at one look. `measures` are named as metrics, such as `entropy_nats`."""

    index: int
    statistic: float
    threshold: float
    measures: dict[str, float] = field(default_factory=dict, hash=False)


def split_measure(name: str) -> tuple[str, str, str]:
    """A measure's family, label and label value: `kappa_2` has a lag, `rise_50-75` a band in Hz."""
    family, _, last = name.rpartition("_")
    if last.isdigit():
        return family, "lag", last
    return (family, "band", last) if re.fullmatch(r"[\d.]+-[\d.]+", last) else (name, "", "")


Report: TypeAlias = Alarm | Resolution | Reading

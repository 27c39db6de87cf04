"""The result of a study, in one form that prints as text, JSON or HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

Cell: TypeAlias = str | int | float | None


@dataclass(frozen=True)
class Curve:
    """One set of points in a chart. A `limit` is drawn as a dashed reference line."""

    name: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "points", "bars", "limit"] = "line"


@dataclass(frozen=True)
class Chart:
    """Curves on shared axes. Only the HTML report draws them."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]


@dataclass(frozen=True)
class Section:
    """One part of a study: a table, what it means in plain sentences, and its charts.

    `name` and the keys of each row are snake_case, since they are the JSON field names.
    """

    name: str
    title: str
    rows: Sequence[dict[str, Cell]] = field(default_factory=tuple)
    notes: Sequence[str] = field(default_factory=tuple)
    charts: Sequence[Chart] = field(default_factory=tuple)

"""The shape that every tabular format is brought to: named columns, read in batches."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from entrowatch.arrays import Floats, Ints
from entrowatch.connectors.numbers import is_blank, is_number, parse_number
from entrowatch.connectors.times import parse_stamp

SAMPLE_ROWS = 2000
BATCH_ROWS = 2**17

Kind: TypeAlias = Literal["number", "time", "text", "empty"]
Cells: TypeAlias = Any
"""A pyarrow array."""


def kind_of_cell(cell: str) -> Kind:
    if is_number(cell):
        return "number"
    if is_blank(cell):
        return "empty"
    dated = any(parse_stamp(cell, order) for order in ("dmy", "mdy", "ymd"))
    return "time" if dated else "text"


def kind_of_cells(cells: list[str]) -> Kind:
    """What most of the filled cells are, judged on some from each part of the list."""
    filled = [cell for cell in cells if cell]
    kinds = [kind_of_cell(cell) for cell in filled[:: len(filled) // 40 + 1]]
    known: list[Kind] = [kind for kind in kinds if kind != "empty"]
    return max(sorted(set(known)), key=known.count) if known else "empty"


@dataclass(eq=False)
class Column:
    """A column, with its first cells as text, from which all else is inferred."""

    index: int
    name: str
    """Empty in a file without a header."""
    sample: list[str]
    parts: tuple[str, ...] = ()
    """Its cell in each row of a header of several rows."""
    rate: float | None = None
    """The sampling rate, if the file states it."""
    is_channel: bool = False
    """Whether the file itself calls it a signal."""
    decimal: str = "."

    @property
    def label(self) -> str:
        return self.name or str(self.index + 1)

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.index + 1}"

    def narrow(self, keep: list[bool]) -> None:
        """Judge the column by only some rows of its sample."""
        self.sample = list(compress(self.sample, keep))
        for judged in ("kind", "numbers"):
            self.__dict__.pop(judged, None)

    @cached_property
    def kind(self) -> Kind:
        return kind_of_cells(self.sample)

    @cached_property
    def numbers(self) -> Floats:
        """The finite numbers of the sample."""
        numbers: Floats = np.array([parse_number(cell, self.decimal) for cell in self.sample])
        return numbers[np.isfinite(numbers)]


class RowBatch(NamedTuple):
    """Some rows: the line of each, and the cells of each column that was asked for."""

    lines: Ints
    cells: dict[int, Cells]


class Batches(Protocol):
    def __call__(
        self, columns: list[Column], as_text: list[Column], scale: int
    ) -> Iterator[RowBatch]:
        """All rows, from the start, in batches of `scale` times the usual size.

        Columns `as_text` keep their spelling; a reader may convert the others.
        """


@dataclass
class Table:
    columns: list[Column]
    batches: Batches
    repeatable: bool = True
    """Whether `batches` can be called more than once."""
    start: float | None = None
    """The time of the first sample, in a format that has no column of times."""
    null_means: str = "no value"

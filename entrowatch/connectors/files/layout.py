"""Where the table lies in a text file: below titles and a header, among comments."""

import re
from collections import Counter
from dataclasses import dataclass

from entrowatch.connectors.files import preambles
from entrowatch.connectors.files.dialect import find_separator, is_comment, split
from entrowatch.connectors.files.header import KNOWN_NAMES, name_columns
from entrowatch.connectors.files.selection import Selection
from entrowatch.connectors.files.table import SAMPLE_ROWS, Kind, kind_of_cell, kind_of_cells
from entrowatch.connectors.names import plain
from entrowatch.errors import InputError

_MOST_HEADER_ROWS = 4

Rows = dict[int, list[str]]
"""The cells of each line that is neither blank nor a comment, by its place from 0."""


@dataclass(frozen=True)
class Layout:
    separator: str
    above: list[str]
    """The lines before the first row of data."""
    names: list[tuple[str, tuple[str, ...]]]
    fields: int
    """How many cells a row usually has."""
    least: int
    """A row with fewer cells has lost some, so that the others may be out of place."""


def find_layout(lines: list[str], selection: Selection, separator: str | None) -> Layout:
    """Judge a file by its first lines."""
    lines = lines[: SAMPLE_ROWS + 200]
    if not any(line.strip() for line in lines):
        raise InputError("The file is empty.")
    separator = separator or selection.separator_mark or find_separator(lines)
    rows = {
        place: cells
        for place, line in enumerate(lines)
        if not is_comment(line) and any(cells := split(line, separator))
    }
    if not rows:
        raise InputError("The file has only comments, and no rows of data.")
    body = list(rows.values())[len(rows) // 2 :]
    fields = Counter(map(len, body)).most_common(1)[0][0]
    columns = list(zip(*(cells for cells in body if len(cells) == fields), strict=True))
    kinds = [kind_of_cells(list(cells)) for cells in columns]
    filled = [place for place, cells in enumerate(columns) if all(cells)]
    least = filled[-1] + 1 if filled else 1
    start = _first_data(rows, kinds, least, selection)
    header = _header(lines[:start], rows, separator, fields, least)
    width = max([fields, *map(len, header)])
    names = name_columns([_padded(row, width) for row in header]) if header else [("", ())] * width
    return Layout(separator, lines[:start], names, fields, least)


def _first_data(rows: Rows, kinds: list[Kind], least: int, selection: Selection) -> int:
    typed = [place for place, kind in enumerate(kinds) if kind in ("number", "time")]
    wide = [place for place, cells in rows.items() if len(cells) >= least]
    if not typed:
        return _first_label(rows, wide, selection)
    start = next((place for place in wide if _is_data(rows[place], typed)), wide[0])
    earlier = [place for place in wide if place < start]
    if _numbers_its_columns(rows[start], [rows[place] for place in wide if place > start][:20]):
        return start + 1
    # A first row with a missing or spoilt cell is still a row, if there is a header above it.
    while earlier:
        found = _kinds(rows[earlier[-1]], typed)
        spoilt = len(earlier) > 1 and found["text"] <= found.total() / 2 and found["text"] < 3
        if found["text"] and not (spoilt and _is_titled(rows[earlier[-2]], typed)):
            break
        if found["empty"] == found.total() and rows[earlier[-1]][0].lower() in KNOWN_NAMES:
            break
        if found["text"] and not found["number"] + found["time"]:
            break
        start = earlier.pop()
    return start


def _kinds(cells: list[str], typed: list[int]) -> Counter[Kind]:
    return Counter(kind_of_cell(cells[place]) for place in typed[:60] if place < len(cells))


def _is_data(cells: list[str], typed: list[int]) -> bool:
    found = _kinds(cells, typed)
    return not found["text"] and found["empty"] < found.total()


def _is_titled(cells: list[str], typed: list[int]) -> bool:
    found = _kinds(cells, typed)
    return found["text"] > 0 and not found["number"] + found["time"]


def _numbers_its_columns(first: list[str], below: list[list[str]]) -> bool:
    """Whether this is the header 0,1,2 that pandas gives to columns without names."""
    names = first[1:] if first[0] == "" else first
    counts = len(first) > 1 and names == [str(number) for number in range(len(names))]
    fractions = all(any("." in cell for cell in cells[-len(names) :][:1]) for cells in below)
    return counts and bool(below) and (first[0] == "" or fractions)


def _first_label(rows: Rows, wide: list[int], selection: Selection) -> int:
    """In a table of text alone, a header is a first row whose words do not come again."""
    first, below = rows[wide[0]], [rows[place] for place in wide[1:]]
    known = KNOWN_NAMES | {plain(name) for name in (*selection.value, selection.key or "") if name}
    words = {cell for cells in below for cell in cells}
    named = any(plain(cell) in known and len(cell) > 1 for cell in first)
    few = len(words) * 5 <= len(below) and {len(cell) for cell in first} != set(map(len, words))
    return wide[0] + ((named or few or not below) and words.isdisjoint(first))


def _header(
    above: list[str], rows: Rows, separator: str, fields: int, least: int
) -> list[list[str]]:
    """The rows that name the columns: none, one, or several with units or tickers."""
    if stated := preambles.stated_names(above, separator):
        return [["Time", *stated] if len(stated) == fields - 1 and "=" in above[0] else stated]
    header: list[list[str]] = []
    for place in reversed(range(len(above))):
        cells = rows.get(place)
        if cells is None and not header:
            continue
        if cells is None or len(header) == _MOST_HEADER_ROWS:
            break
        if len(cells) == least - 1 >= 1 + (separator == " ") and not header:
            # R and pandas leave out the name of the first column.
            cells = ["", *cells] if len(cells) > 1 or " " not in cells[0] else cells
        if len(cells) < least or (separator == " " and len(cells) > fields):
            break
        header.insert(0, cells)
        if fields == 1:
            break
    return header or _commented_header(above, separator, fields)


def _commented_header(above: list[str], separator: str, fields: int) -> list[list[str]]:
    """NumPy and gnuplot put the header in the last comment."""
    last = next((line for line in reversed(above) if line.strip()), "")
    cells = split(last.lstrip("#%/ "), separator)
    wordy = any(re.search(r"[=:] ?\S| \S+ \S+ ", cell) for cell in cells)
    fits = is_comment(last) and len(cells) == fields and all(cells) and not wordy
    return [cells] if fits and not last.startswith("```") else []


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))

"""What the numbers in a time column count."""

import re

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.connectors.files.table import Column
from entrowatch.connectors.names import plain, split_unit
from entrowatch.connectors.times import DAY, epoch_unit, parse_stamp, to_seconds

UNIT_NAMES = {
    "s": "seconds",
    "ms": "milliseconds",
    "us": "microseconds",
    "ns": "nanoseconds",
    "min": "minutes",
    "h": "hours",
    "excel": "spreadsheet days",
}

_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"[uμ]s|[uμ]secs?|micros|microseconds?",
    "ns": r"ns|nanos|nanoseconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
}
_EPOCH_YEARS = (3.2e8, 4.2e9)  # 1980 to 2103
_SPREADSHEET_YEARS = (10_000, 73_000)  # 1927 to 2099


def is_epoch(numbers: Floats) -> bool:
    """Whether these are plausible as times since 1970, in some unit."""
    if not numbers.size:
        return False
    typical = float(np.median(numbers))
    return _EPOCH_YEARS[0] < abs(to_seconds(typical, epoch_unit(typical))) < _EPOCH_YEARS[1]


def is_packed_date(column: Column) -> bool:
    """Whether the numbers spell dates, as 20240131 and 20240131093000 do."""
    cells = [cell for cell in column.sample[:50] if cell]
    packed = r"(?:19|20)\d{6}(?:\d{4}|\d{6})?"
    return bool(cells) and all(re.fullmatch(packed, c) and parse_stamp(c) for c in cells)


def named_unit(column: Column) -> str | None:
    """The unit in a name such as `Time (ms)` or `time_ms`, or in a row of units."""
    ending = re.sub(r"^(?:timestamp|time|elapsed|ts?(?=..))", "", plain(column.name))
    last_word = plain(re.split(r"[\s_]", column.name)[-1])
    words = [split_unit(column.name)[1], last_word, ending, *map(plain, column.parts)]
    for word in words:
        for unit, spelling in _SPELLINGS.items():
            if re.fullmatch(spelling, word):
                return unit
    return None


def guess_unit(column: Column, prices: bool) -> str:
    """The unit of numbers that are not an epoch, when nothing names it."""
    numbers = column.numbers
    if not numbers.size:
        return "s"
    whole = bool(np.all(numbers % 1 == 0))
    if _SPREADSHEET_YEARS[0] < numbers.min() and numbers.max() < _SPREADSHEET_YEARS[1]:
        seconds = numbers * DAY
        on_the_second = bool(np.all(np.abs(seconds - np.round(seconds)) < 0.05))
        steps = np.abs(np.diff(numbers))
        daily = whole and prices and steps.size > 0 and steps.min() >= 1 and steps.max() <= 31
        fine = on_the_second and bool(
            np.any(np.abs(numbers * 1e3 - np.round(numbers * 1e3)) > 1e-3)
        )
        if re.search("dat[eu]|day", plain(column.name)) or daily or fine:
            return "excel"
    # Tick files count from midnight, and a day has too few seconds for these.
    return "ms" if prices and whole and numbers.min() > 10 * DAY >= numbers.max() / 100 else "s"

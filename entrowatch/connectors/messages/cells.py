"""What one field of a message means as a number, a label, a key or a time."""

import math
import re
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

import numpy as np

from entrowatch.arrays import Array
from entrowatch.connectors import times
from entrowatch.connectors.messages.fields import Fields
from entrowatch.connectors.messages.rejected import Rejected, brief
from entrowatch.connectors.names import MISSING, tidy

_PACKED_DATE = re.compile(r"(?:19|20)\d{6}(?:\d{6})?")
_NUMBERS = frozenset({int, float})
_NUMBER_LIKE = _NUMBERS | {str, Decimal}


def as_number(cell: Any) -> float:
    """A finite number, also from text; NaN for anything else, `true` included."""
    try:
        number = float(cell) if type(cell) in _NUMBER_LIKE else math.nan
    except (ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def as_label(cell: Any) -> str | float:
    """Text or a number; NaN for anything else."""
    if type(cell) is str:
        label = tidy(cell)
        return math.nan if label.lower() in MISSING else label
    return str(cell).lower() if type(cell) is bool else as_number(cell)


def as_text(cell: Any) -> str:
    """How a key or a filter sees a field, so that 7, 7.0 and "7" agree. Empty if it has no text."""
    if type(cell) is str:
        return tidy(cell)
    if type(cell) is float and cell.is_integer():
        return str(int(cell))
    return "" if cell is None or type(cell) in (dict, list, object) else str(cell).lower()


def as_samples(cells: list[Any], labels: bool) -> Array:
    """An array of values, with NaN in the place of each bad one."""
    if _NUMBERS.issuperset(map(type, cells)):
        try:
            samples = np.array(cells, dtype=np.float64)
        except OverflowError:
            pass
        else:
            samples[np.isinf(samples)] = math.nan
            return samples
    if labels:
        return np.array([as_label(cell) for cell in cells], dtype=object)
    return np.array([as_number(cell) for cell in cells])


def is_missing(cell: Any) -> bool:
    """Whether a field says that there is no value, rather than holding a wrong one."""
    if type(cell) is str:
        return cell.strip().lower() in MISSING
    return cell is None or type(cell) is float


class TimeField:
    """Reads a message's time. It keeps no state, so a restart cannot change a time."""

    def __init__(self, fields: Fields) -> None:
        times.check_time_options(fields.time_unit, fields.date_order)
        self._unit = fields.time_unit
        self._order = fields.date_order
        self._pattern = fields.time_format
        self._zone = times.find_zone(fields.time_zone)

    def seconds(self, cell: Any) -> float:
        """Epoch seconds, or Rejected."""
        if type(cell) is float and self._unit is None:  # by far the most common, so it goes first
            if 0 <= cell < 1e11:
                return cell
            if 1e11 <= cell < 1e14:
                return cell / 1e3
        stamp = self._stamp(cell)
        if stamp is None or not times.EARLIEST < stamp.seconds < times.LATEST:
            raise Rejected("bad_time", f"{brief(cell)} is not a time")
        if stamp.kind == "local" and self._zone is not UTC:
            return stamp.seconds - times.zone_offsets(stamp.seconds, self._zone)[0]
        return stamp.seconds

    def _stamp(self, cell: Any) -> times.Stamp | None:
        if isinstance(cell, datetime):
            return times.stamp_of(cell)
        if isinstance(cell, date) or (self._pattern and type(cell) is int):
            cell = str(cell)
        number = as_number(cell)
        if type(cell) is str and (
            self._pattern or math.isnan(number) or _PACKED_DATE.fullmatch(cell)
        ):
            return times.parse_stamp(cell, self._order, self._pattern)
        seconds = times.to_seconds(number, self._unit or times.epoch_unit(number))
        return times.Stamp(seconds, "local" if self._unit == "excel" else "utc")

"""The times that a caller passes to a Monitor, as epoch seconds."""

import math
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.errors import InputError
from entrowatch.stats.blocks import is_missing
from entrowatch.stream.values import as_numbers, as_series

#: Smaller times count from the start of a recording, and are no dates. This is in 1973.
FIRST_DATE = 1e8
#: Epoch seconds reach this in the year 5138, and epoch milliseconds reached it in 1973.
LATEST = 1e11


def doubts_about(time: float) -> list[str]:
    """A warning if `time` cannot be epoch seconds. One stray time must not stop a stream."""
    if LATEST < time < math.inf:
        return [f"Times are epoch seconds, but the latest is {time:.0f}. Are they milliseconds?"]
    return []


def as_time(time: Any) -> float:
    """Epoch seconds, a date, ISO text or a datetime (UTC unless it has a zone); NaN if missing."""
    if is_missing(time):
        return math.nan
    if isinstance(time, np.datetime64):
        return float(as_times(np.array([time]), 1)[0])
    try:
        if isinstance(time, date | str) and not isinstance(time, datetime):
            time = datetime.fromisoformat(str(time))
        if isinstance(time, datetime):
            return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
        return float(time)
    except (TypeError, ValueError):
        raise InputError(f"A time is epoch seconds or a datetime, not {time!r:.60}.") from None


def as_times(times: Any, count: int) -> Floats:
    """One time for each of `count` values."""
    if times is None:
        return np.full(count, np.nan)
    if getattr(getattr(times, "dtype", None), "tz", None):
        # Left alone, pandas makes an object of each, which takes longer than watching its event.
        times = np.asarray(times, "datetime64[us]")
    series = as_series(times, "times")
    if series.size != count:
        raise InputError(f"There are {count:,} values but {series.size:,} times.")
    if series.dtype.kind == "M":
        since = series.astype("datetime64[us]") - np.datetime64(0, "us")
        return np.asarray(since / np.timedelta64(1, "s"), np.float64)
    if series.dtype.kind in "iuf":
        return as_numbers(series)
    return np.fromiter(map(as_time, series.tolist()), np.float64, count)

"""A time zone as a table that a kernel can read."""

import bisect
import difflib
import functools
from datetime import datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.errors import InputError

DAY = 86_400
_WEEK = 7 * DAY
_YEAR_2100 = 4_102_444_800


@functools.lru_cache(maxsize=32)
def clock_changes(name: str) -> Floats:
    """Two rows: epoch seconds from -inf to inf, and the zone's offset from each until the next.

    Before 1970 and after 2100 the offset stays as it was then.
    """
    zone = _zone(name)

    def offset(time: int) -> float:
        shift = datetime.fromtimestamp(time, zone).utcoffset()
        return shift.total_seconds() if shift else 0.0

    changes = [(-np.inf, offset(0))]
    for start in range(0, 0 if name == "UTC" else _YEAR_2100, _WEEK):
        if (then := offset(start + _WEEK)) != changes[-1][1]:
            week = range(start, start + _WEEK + 1)
            changes.append(
                (week[bisect.bisect(week, False, key=lambda t: offset(t) == then)], then)
            )
    return np.array([*changes, (np.inf, 0.0)]).T.copy()


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        cities = {zone.rpartition("/")[2].lower(): zone for zone in sorted(available_timezones())}
        city = name.rpartition("/")[2].lower().replace(" ", "_")
        near = difflib.get_close_matches(city, cities, n=1)
        hint = f" Did you mean {cities[near[0]]!r}?" if near else ""
        raise InputError(
            f"exchange_zone must be a time zone such as 'America/New_York', not {name!r}.{hint}"
        ) from None

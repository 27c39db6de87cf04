"""The commonest kind of message, a flat JSON object, read with no dict and many at a time."""

import struct
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np

from entrowatch.arrays import Floats
from entrowatch.connectors.messages.fields import Fields
from entrowatch.connectors.names import OWN_KEY_NAMES, OWN_TIME_NAMES, VALUE_NAMES, Expects
from entrowatch.connectors.times import TimeReader


class Columns(NamedTuple):
    """One event for each record."""

    streams: list[str]
    values: Floats
    times: Floats


def flat_parser(fields: Fields, expects: Expects) -> Callable[[bytes], Any] | None:
    """A parser that reads only the fields in use, if they all lie at the top of a JSON object.

    A role has up to three fields, of which the first that is there counts: `time0` to `time2`.
    """
    kinds = {"value": float, "time": int | float | str, "key": str}
    usual = {"value": VALUE_NAMES[expects][:3], "time": OWN_TIME_NAMES, "key": OWN_KEY_NAMES}
    given: dict[str, Any] = {
        "value": "".join(fields.values),
        "time": fields.time,
        "key": fields.key,
    }
    roles = {r: [given[r]] if given[r] else () if fields.values else usual[r] for r in kinds}
    paths = {f"{role}{n}": path for role in roles for n, path in enumerate(roles[role])}
    if (
        fields.format != "json"
        or fields.filter
        or expects == "labels"
        or len(fields.values) > 1
        or len(set(paths.values())) < len(paths)
        or not all(map(str.isidentifier, paths.values()))
    ):
        return None
    members = [(n, kinds[n[:-1]], msgspec.NODEFAULT if given[n[:-1]] else None) for n in paths]
    unused = dict.fromkeys({f"{role}{n}" for role in roles for n in range(3)} - paths.keys())
    struct = msgspec.defstruct(
        "Flat", members, namespace=unused, rename=paths, kw_only=True, gc=False
    )
    return msgspec.json.Decoder(struct, strict=False).decode


def times_of(rows: list[Any], timestamps: Sequence[int], reader: TimeReader) -> Floats:
    """The rows' own times, or else their records'. Raises ValueError if only some have one."""
    if not (cells := cells_of(rows, "time")):
        stamps = floats(timestamps)
        return np.where(stamps < 0, np.nan, stamps / 1e3)
    if type(cells[0]) is not str and not (reader.pattern or reader.unit == "excel"):
        seconds = reader.numbers(floats(cells))
        # From 1977 to 2570, no epoch in any unit has digits that spell a date.
        if seconds.min() > 2.1e8 and seconds.max() < 1.9e10:
            return seconds
    if np.isnan(seconds := floats(list(map(reader.seconds, cells)))).any():
        raise ValueError("Some records have no time.")
    return seconds


def cells_of(rows: list[Any], role: str) -> list[Any]:
    """The first of a role's fields that any row has; nothing if they have none."""
    for name in (name for name in rows[0].__struct_fields__ if name.startswith(role)):
        cells = list(map(attrgetter(name), rows))
        if cells[0] is not None or cells.count(None) < len(cells):
            return cells
    return []


def floats(cells: Sequence[Any]) -> Floats:
    """This is faster than NumPy's own conversion, and unlike it refuses None and text."""
    return np.frombuffer(struct.pack(f"{len(cells)}d", *cells))

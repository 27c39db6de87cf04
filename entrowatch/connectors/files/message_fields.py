"""Which fields of a file of messages hold the values, the times and the keys."""

import math
from collections.abc import Iterable
from typing import Any

from entrowatch.connectors.files.date_order import find_date_order
from entrowatch.connectors.files.series import Job
from entrowatch.connectors.messages import Fields, Rejected
from entrowatch.connectors.messages.cells import TimeField, as_number, as_text
from entrowatch.connectors.messages.paths import ABSENT, Each, FieldPath, leaves
from entrowatch.connectors.names import (
    KEY_NAMES,
    POSSIBLE_KEY_NAMES,
    TIME_NAMES,
    VALUE_NAMES,
    plain,
)
from entrowatch.errors import InputError

_MOST_LISTED = 40
_KIND_NAMES = ("type", "e", "event", "kind")

Found = dict[str, list[Any]]
"""The contents of each field in the first messages."""


def infer_fields(messages: list[Any], lines: Iterable[list[str]], job: Job) -> Fields:
    """Take the fields that the user named, infer the others by their names and say so.

    The file's `lines` are read only if a later date must settle the order of day and month.
    """
    selection = job.selection
    found = _gather(messages)
    conditions = {_spelled(path, found): kept for path, kept in selection.conditions.items()}
    kept = [m for m in messages if all(_holds(m, *item) for item in conditions.items())] or messages
    values = [_spelled(path.strip(), found) for text in selection.value for path in text.split(",")]
    everything = values == ["all"] and "all" not in found
    if everything or not values:
        values = [] if everything else _by_name(VALUE_NAMES[job.expects], _usable(kept, job))[:1]
    kept = _having(values, kept) or kept
    found = _gather(kept)
    time = _time(found, values, job)
    key = _key(found, values, time, job)
    if not values and list(found) != [""]:
        free = [path for path in _usable(kept, job) if path not in (time, key)]
        if not free or (len(free) > 1 and not everything):
            raise InputError(
                f"Which field holds the values? Give --value. The fields: {listing(messages)}."
            )
        values = free
    if values and (everything or not selection.value):
        job.note(f"Values: {', '.join(map(repr, values))} (--value).")
    if not conditions:
        _note_kinds(found, values, job)
    spelled = [cell for cell in found.get(time or "", ()) if type(cell) is str]
    return Fields(
        key=key,
        value=values or None,
        time=time,
        filter={path: list(kept) for path, kept in conditions.items()},
        time_unit=selection.time_unit,
        time_zone=selection.time_zone,
        time_format=selection.time_format,
        date_order=find_date_order(spelled, lines, job),
    )


def listing(messages: list[Any]) -> str:
    """The fields of these messages, the most frequent first."""
    found = _gather(messages)
    paths = sorted(found, key=lambda path: -len(found[path]))
    return ", ".join(paths[:_MOST_LISTED]) + (", ..." if len(paths) > _MOST_LISTED else "")


def _gather(messages: list[Any]) -> Found:
    found: Found = {}
    for message in messages:
        for path, content in leaves(message):
            found.setdefault(path, []).append(content)
    return found


def _having(paths: list[str], messages: list[Any]) -> list[Any]:
    fields = [FieldPath(path) for path in paths]
    return [m for m in messages if any(field.find(m) is not ABSENT for field in fields)]


def _holds(message: Any, path: str, kept: list[str]) -> bool:
    content = FieldPath(path).find(message)
    return any(as_text(one) in kept for one in (content if type(content) is Each else [content]))


def _last_name(path: str) -> str:
    return plain(path.rpartition(".")[2])


def _spelled(path: str, found: Found) -> str:
    """The field as the file spells it, if only its letter case or its parents were left out."""
    if path in found or not path[:1].isalpha() or "[" in path:
        return path
    for alike in (
        [other for other in found if other.rpartition(".")[2] == path],
        [other for other in found if plain(other) == plain(path)],
    ):
        if len(alike) == 1:
            return alike[0]
    return path


def _by_name(names: tuple[str, ...], found: Found) -> list[str]:
    paths = [path for path in found if _last_name(path) in names]
    return sorted(paths, key=lambda path: (path.count("."), names.index(_last_name(path)), path))


def _time(found: Found, taken: list[str], job: Job) -> str | None:
    if given := job.selection.time:
        return None if given.lower() == "none" else _spelled(given, found)
    for path in _by_name(TIME_NAMES, found):
        if path not in taken and any(map(_is_time, found[path][:20])):
            job.note(f"Times: {path!r} (--time).")
            return path
    return None


def _is_time(cell: Any) -> bool:
    for order in ("dmy", "mdy"):
        try:
            TimeField(Fields(date_order=order)).seconds(
                cell[0] if type(cell) is list and cell else cell
            )
        except Rejected:
            continue
        return True
    return False


def _key(found: Found, values: list[str], time: str | None, job: Job) -> str | None:
    if given := job.selection.key:
        return None if given.lower() == "none" else _spelled(given, found)
    names = (*KEY_NAMES[:-1], "s", KEY_NAMES[-1], *POSSIBLE_KEY_NAMES)
    others = [path for path in found if path not in (*values, time)]
    for path in _by_name(names, found) if len(others) > 1 or values else ():
        keys = [as_text(cell) for cell in found[path]]
        worded = _last_name(path) not in POSSIBLE_KEY_NAMES and not _is_numeric(found[path])
        if path in others and any(keys) and (worded or len(set(keys)) * 2 <= len(keys)):
            job.note(f"Keys, one stream for each: {path!r} (--key).")
            return path
    return None


def _usable(messages: list[Any], job: Job) -> Found:
    found = _gather(messages)
    return {p: cells for p, cells in found.items() if job.expects == "labels" or _is_numeric(cells)}


def _is_numeric(cells: list[Any]) -> bool:
    flat = [one for cell in cells[:50] for one in (cell[:5] if type(cell) is list else [cell])]
    return sum(not math.isnan(as_number(cell)) for cell in flat) * 4 > len(flat)


def _note_kinds(found: Found, values: list[str], job: Job) -> None:
    """An exchange may report one trade in two kinds of message."""
    for path in _by_name(_KIND_NAMES, found):
        kinds = dict.fromkeys(cell for cell in found[path] if type(cell) is str)
        if 1 < len(kinds) <= 8 and path not in values:
            job.note(
                f"Messages of several kinds hold a value: {', '.join(kinds)}. "
                f"To keep one, give --filter {path}=KIND."
            )

"""Which fields of a file of messages hold what: they are judged as the columns of a table are."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from entrowatch.connectors.cells import as_text
from entrowatch.connectors.files import guesses
from entrowatch.connectors.files.lookup import named
from entrowatch.connectors.files.series import Job
from entrowatch.connectors.files.table import Column
from entrowatch.connectors.files.time_column import TimeColumn
from entrowatch.connectors.messages import Fields
from entrowatch.connectors.messages.events import EventFinder
from entrowatch.connectors.messages.paths import ABSENT, FieldPath, leaves
from entrowatch.connectors.names import KEY_NAMES, VALUE_NAMES
from entrowatch.connectors.times import TIME_OPTIONS
from entrowatch.errors import InputError

_MOST_FIELDS, _MOST_LISTED = 1000, 40
_KEY_NAMES = (*KEY_NAMES, "s")  # as exchanges abbreviate it
_KIND_NAMES = ("type", "e", "event", "kind")


def infer_fields(messages: list[Any], lines: Iterable[list[str]], job: Job) -> Fields:
    """Take the fields that the user named, infer the others and say so.

    The file's `lines` are read only if a later date must settle the order of day and month.
    """
    selection, columns = job.selection, columns_of(messages)
    conditions: Any = {_spelled(path, columns): kept for path, kept in selection.conditions.items()}
    kept = list(filter(EventFinder(Fields(filter=conditions), job.expects, None).keeps, messages))
    paths = [_spelled(p.strip(), columns) for text in selection.value for p in text.split(",")]
    everything = paths == ["all"] and not named(columns, "all")
    if everything or not paths:
        usable = [c for c in columns_of(kept) if c.numbers.size or job.expects == "labels"]
        found = [c.name for name in VALUE_NAMES[job.expects] for c in named(usable, name)]
        paths = [] if everything else sorted(found, key=lambda path: path.count("."))[:1]
    # Heartbeats and acknowledgements have fields of their own, which must decide nothing.
    wanted = list(map(FieldPath, paths))
    kept = [m for m in kept if any(p.find(m) is not ABSENT for p in wanted)] or kept or messages
    free = [column for column in columns_of(kept) if column.name not in paths]
    options = {name: getattr(selection, name) for name in TIME_OPTIONS}
    clock = _given(selection.time, columns, kept)
    if selection.time is None and (clocks := guesses.clocks(free, bool(paths), job)):
        clock = clocks[0][-1:]
    if clock:
        time = TimeColumn(clock, lines, job)
        if selection.time or np.isfinite(time.sample()).any():
            options |= time.fields
            job.note(f"Times: {clock[0]} (--time), {time.meaning}.")
    free = [column for column in free if column.name != options.get("time")]
    key = next(iter(_given(selection.key, columns, kept)), None)
    if selection.key is None and (key := guesses.key(free, clock, bool(paths), job, _KEY_NAMES)):
        job.note(f"Keys, one stream for each: {key} (--key).")
    if not paths and any(column.name for column in columns):
        free = [c for c in free if c.name and c.name != (key and key.name) and c.kind != "empty"]
        try:
            paths = [column.name for column in guesses.values(columns, free, everything, job)]
        except InputError:
            question = "Which field holds the values? Give --value."
            raise InputError(f"{question} {listing(columns)}") from None
    if paths and (everything or not selection.value):
        job.note(f"Values: {', '.join(map(repr, paths))} (--value).")
    for column in () if conditions else (c for c in free if c.name not in paths):
        _note_kinds(column, job)
    return Fields(key=key.name if key else None, value=paths or None, filter=conditions, **options)


def columns_of(messages: list[Any]) -> list[Column]:
    """A column for each field, the most frequent first. An array is known by its first element."""
    rows = [dict(leaves(message)) for message in messages]
    paths = Counter(path for row in rows for path in row).most_common(_MOST_FIELDS)
    return [
        Column(index, path, [_text(row.get(path)) for row in rows])
        for index, (path, _) in enumerate(paths)
    ]


def listing(columns: list[Column]) -> str:
    names = [column.name for column in columns[:_MOST_LISTED]]
    return f"The fields: {', '.join(names)}{', ...' if columns[_MOST_LISTED:] else '.'}"


def _text(content: Any) -> str:
    while isinstance(content, list):
        content = next((one for one in content if one is not None), None)
    return repr(content) if type(content) is float else as_text(content)


def _given(path: str | None, columns: list[Column], messages: list[Any]) -> tuple[Column, ...]:
    if not path or path.lower() == "none":
        return ()
    field = FieldPath(_spelled(path, columns))
    return (Column(0, field.text, [_text(field.find(message)) for message in messages] or [""]),)


def _spelled(path: str, columns: list[Column]) -> str:
    """The field as the file spells it, if only its letter case or its parents were left out."""
    alike = named(columns, path) if path[:1].isalpha() and "[" not in path else []
    alike = [c for c in alike if path in (c.name, c.name.rpartition(".")[2])] or alike
    return alike[0].name if len(alike) == 1 else path


def _note_kinds(column: Column, job: Job) -> None:
    """An exchange may report one trade in two kinds of message."""
    kinds = dict.fromkeys(filter(None, column.sample))
    if column.name.rpartition(".")[2] in _KIND_NAMES and 1 < len(kinds) <= 8:
        job.note(
            f"Messages of several kinds hold a value: {', '.join(kinds)}. "
            f"To keep one, give --filter {column.name}=KIND."
        )

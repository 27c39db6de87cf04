"""Which columns hold the values, the times and the keys."""

from dataclasses import dataclass

from entrowatch.connectors.files import guesses
from entrowatch.connectors.files.lookup import find_all, find_one, listing
from entrowatch.connectors.files.series import Job
from entrowatch.connectors.files.table import Column, Table
from entrowatch.connectors.names import plain, tidy
from entrowatch.errors import InputError

Times = tuple[Column, ...]
"""No column, one, or a date and a time of day."""


@dataclass(frozen=True)
class Roles:
    values: dict[str, Column]
    """The column of each channel."""
    times: dict[Column, Times]
    """The times of each column of values, which need not be the same for all."""
    key: Column | None
    filters: dict[Column, set[str]]
    """The words that keep a row, in lower case."""


def assign_roles(table: Table, job: Job) -> Roles:
    """Take what the user named, infer the rest and say so."""
    selection, columns = job.selection, table.columns
    everything = _is_word(selection.value, "all", columns)
    wanted = () if everything else selection.value
    values = list(dict.fromkeys(c for text in wanted for c in find_all(columns, text, "--value")))
    filters = _filters(columns, job)
    key = None
    if selection.key and not _is_word((selection.key,), "none", columns):
        key = find_one(columns, selection.key, "--key")

    free = [column for column in columns if column not in values and column is not key]
    clocks = _clocks(table, free, job)
    free = [column for column in free if not any(column in clock for clock in clocks)]
    if selection.key is None:
        key = guesses.key(free, clocks[0] if clocks else (), value_is_known=bool(values), job=job)
        free = [column for column in free if column is not key]
        if key is not None:
            job.note(f"Keys, one stream for each: {key} (--key).")
    if not values:
        values = guesses.values(columns, [c for c in free if c not in filters], everything, job)
        job.note(f"Values: {_series(values)} (--value).")
    _require_numbers(values, columns, job)

    times = {value: _nearest(clocks, value) for value in values}
    return Roles(_channels(values), times, key, filters)


def _filters(columns: list[Column], job: Job) -> dict[Column, set[str]]:
    """Also narrows the sample, so that rows which are passed over decide nothing."""
    filters = {}
    for name, kept in job.selection.conditions.items():
        column = find_one(columns, name, "--filter")
        filters[column] = {tidy(word).casefold() for word in kept}
        if any(keep := [tidy(cell).casefold() in filters[column] for cell in column.sample]):
            for other in columns:
                other.narrow(keep)
    return filters


def _is_word(given: tuple[str, ...], word: str, columns: list[Column]) -> bool:
    return [text.lower() for text in given] == [word] and all(c.name != word for c in columns)


def _clocks(table: Table, free: list[Column], job: Job) -> list[Times]:
    text = job.selection.time
    if text is None:
        stated = table.start is not None or any(column.is_channel for column in table.columns)
        return [] if stated else guesses.clocks(free, bool(job.selection.value), job)
    if _is_word((text,), "none", table.columns):
        return []
    found = find_all(table.columns, text, "--time")
    if len({column.name for column in found}) == 1 and "," not in text:
        return [guesses.with_time_of_day(column, free) for column in found]
    if len(found) > 2:
        raise InputError(f"--time takes one column, or a date and a time, not {listing(found)}.")
    return [tuple(found)]


def _nearest(clocks: list[Times], value: Column) -> Times:
    """Where each channel has a time column of its own, it stands to the channel's left."""
    before = [clock for clock in clocks if clock[0].index < value.index]
    return before[-1] if before else clocks[0] if clocks else ()


def _require_numbers(values: list[Column], columns: list[Column], job: Job) -> None:
    for column in values:
        if column.kind in ("text", "time") and job.expects != "labels" and not column.numbers.size:
            example = next(cell for cell in column.sample if cell)
            raise InputError(
                f"{column} holds text such as {example[:40]!r}, not numbers. Choose another with "
                f"--value, or use --preset categorical. The columns: {listing(columns)}."
            )


def _channels(values: list[Column]) -> dict[str, Column]:
    """Name each channel by what tells it from the others: Close AAPL and Close MSFT by ticker."""
    shared = set.intersection(*(set(column.parts) for column in values)) if values[1:] else set()
    names = [
        " ".join(part for part in column.parts if part not in shared)
        if any(plain(column.name).startswith(plain(part)) for part in shared)
        else column.label
        for column in values
    ]
    return {
        name if name and names.count(name) == 1 else f"{name} {column.index + 1}".strip(): column
        for name, column in zip(names, values, strict=True)
    }


def _series(columns: list[Column]) -> str:
    if len(columns) > 8:
        return f"{len(columns)} columns, from {columns[0]} to {columns[-1]}"
    return ", ".join(map(str, columns))

"""Whether 01/02/2024 is in January or in February."""

import re
from collections.abc import Iterable

from entrowatch.connectors.files.series import Job
from entrowatch.connectors.times import DATE_ORDERS, parse_stamp
from entrowatch.errors import InputError

_NUMERIC_DATE = re.compile(r"(?<![\d:./-])\d\d?([./-])\d\d?\1(\d{4}|\d\d)(?!\d)")
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def find_date_order(first: list[str], later: Iterable[list[str]], job: Job) -> str | None:
    """The order that fits the dates; None if they need none.

    `later` is read only while the `first` cells leave the question open.
    """
    dates = _dates(first)
    if job.selection.date_order or job.selection.time_format or not dates:
        return job.selection.date_order
    example = next(iter(dates))
    orders = _best(dates, _usual_orders(example))
    for cells in later if len(orders) > 1 else ():
        known = len(dates)
        dates |= _dates(cells)
        if len(dates) > known and len(orders := _best(dates, orders)) == 1:
            break
    if len({tuple(parse_stamp(date, order) for date in dates) for order in orders}) > 1:
        choices = " or ".join(f"--date-order {order} ({_WORDS[order]})" for order in orders)
        raise InputError(
            f"Dates such as {example} can be read in more than one way. Give {choices}."
        )
    job.note(f"Dates such as {example} are read {_WORDS[orders[0]]} (--date-order).")
    return orders[0]


def _dates(cells: list[str]) -> dict[str, None]:
    return dict.fromkeys(match[0] for cell in cells if (match := _NUMERIC_DATE.search(cell)))


def _usual_orders(date: str) -> list[str]:
    if re.fullmatch(r"\d\d-\d\d-\d\d", date):
        return list(DATE_ORDERS)
    return ["dmy"] if "." in date else ["dmy", "mdy"]


def _best(dates: dict[str, None], orders: list[str]) -> list[str]:
    """The orders under which the most dates exist."""
    valid = {order: sum(parse_stamp(date, order) is not None for date in dates) for order in orders}
    return [order for order in orders if valid[order] == max(valid.values())]

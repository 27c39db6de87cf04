"""The names that people give to columns and fields, and how two spellings are matched."""

import re
import unicodedata
from typing import Literal, TypeAlias

Expects: TypeAlias = Literal["prices", "signal", "numbers", "labels"]
"""What a monitor takes. Only a `signal` keeps the place of a missing sample, as NaN."""

_PRICES = ("close", "price", "value", "closelast", "closeprice", "closingprice", "adjclose")
_QUOTES = ("last", "lastprice", "tradeprice", "mid", "midprice", "c", "p")
_PLAIN = ("value", "close", "price", "samples", "values", "signal", "reading")

VALUE_NAMES: dict[Expects, tuple[str, ...]] = {
    "prices": (*_PRICES, *_QUOTES, "prices", "values", "samples"),
    "signal": _PLAIN,
    "numbers": _PLAIN,
    "labels": ("value", "label", "state", "category", "status", "event", "class", *_PLAIN[1:]),
}
"""Names that say "this is the value", the most telling first, in the form that `plain` gives."""

TIME_NAMES = (
    *("timestamp", "datetime", "time", "ts", "date", "t", "eventtime", "opentime", "epoch"),
    *("unix", "unixtime", "elapsed", "elapsedtime", "seconds", "secs", "sec", "millis", "ms"),
    *("zeit", "datum", "temps", "tiempo", "fecha"),
)
KEY_NAMES = ("symbol", "ticker", "sym", "instrument", "productid", "pair", "key", "stream")
POSSIBLE_KEY_NAMES = ("sensor", "sensorid", "device", "deviceid", "channel", "id", "name")
"""These name the stream only if their values repeat."""

OWN_TIME_NAMES = ("time", "timestamp", "ts")
OWN_KEY_NAMES = ("symbol", "ticker", "instrument")
"""The fields that a message is trusted with on their name alone, with no others to judge by."""

MISSING = frozenset({"", "nan", "null", "n/a", "#n/a"})
"""Spellings of "no value", in lower case."""

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*$")


def plain(name: str) -> str:
    """`name` without case, spacing or punctuation: ` Adj_Close` becomes `adjclose`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(name: str) -> tuple[str, str]:
    """The plain name and the unit in its closing brackets: `Time (ms):` gives `time`, `ms`."""
    match = _UNIT.search(name)
    if match is None or not match.start():
        return plain(name), ""
    return plain(name[: match.start()]), plain(match[1])


def tidy(text: str) -> str:
    """A key or label without its padding, with each accent in one form."""
    text = text.strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text)

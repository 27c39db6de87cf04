"""One line of what `entrowatch check` says."""

from typing import Literal, NamedTuple


class Verdict(NamedTuple):
    """`failed` is a service's fault, and `wrong` the config's."""

    grade: Literal["ok", "warning", "failed", "wrong"]
    text: str


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

"""Paths to a field inside a message: `price`, `data.p`, `bids[0][0]`, `trades[*].price`."""

import re
from collections.abc import Iterator
from typing import Any, Final

from entrowatch.errors import InputError

ABSENT: Final = object()

_STEP = re.compile(r"\[(-?\d+|\*)\]|\.?([^.\[\]]+)")
_POSITION = re.compile(r"-?\d+")
_WIDEST_ROW = 12
_ELEMENTS_SHOWN = 50


class Each(list[Any]):
    """What a path with `*` found: one item for each element, unlike an array that is one value."""


class FieldPath:
    """A parsed path. Positions count from 0, but a number alone is a column and counts from 1."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._steps = _parse(text)
        self.stars = self._steps.count(("*", None))

    @property
    def starts_with_name(self) -> bool:
        """Whether this can only lead into an object."""
        name, position = self._steps[0]
        return position is None and name != "*"

    def find(self, message: Any) -> Any:
        """What the path leads to, or ABSENT. A field named with the whole path comes first."""
        if type(message) is dict and self.text in message:
            return message[self.text]
        return _follow(message, self._steps)

    def shared_steps(self, other: "FieldPath") -> int:
        """How many steps lead to the innermost array whose elements both paths go into."""
        shared = 0
        for depth, (mine, theirs) in enumerate(zip(self._steps, other._steps, strict=False), 1):
            if mine != theirs:
                break
            shared = depth if mine[0] == "*" else shared
        return shared

    def beside(self, lead: "FieldPath", message: Any) -> list[Any] | None:
        """What this finds for each item that `lead` finds; None if they share no array."""
        cut = self.shared_steps(lead)
        if not cut or type(elements := _follow(message, self._steps[:cut])) is not Each:
            return None
        steps, deeper = self._steps[cut:], lead._steps[cut:]
        if ("*", None) not in deeper:
            return [_follow(element, steps) for element in elements]
        found: list[Any] = []
        for element in elements:
            own, led = _follow(element, steps), _follow(element, deeper)
            count = len(led) if type(led) is Each else 1
            found += own if type(own) is Each and len(own) == count else [own] * count
        return found


def _parse(text: str) -> list[tuple[str, int | None]]:
    if text.isdecimal() and int(text) > 0:
        return [(text, int(text) - 1)]
    path = text.removeprefix("$.")
    if not path or text == "0":
        raise InputError(
            f"{text!r} is not a field. Give a name, a number from 1, or a path such as "
            "data.price, bids[0][0] or trades[*].price."
        )
    if _STEP.sub("", path):  # not a path, but it may be a name such as "force[N]"
        return [(text, None)]
    steps = [position or name for position, name in _STEP.findall(path)]
    return [(step, int(step) if _POSITION.fullmatch(step) else None) for step in steps]


def _follow(node: Any, steps: list[tuple[str, int | None]]) -> Any:
    for depth, (name, position) in enumerate(steps):
        if type(node) is dict:
            node = node.get(name, ABSENT)
        elif type(node) is not list:
            return ABSENT
        elif name == "*":
            return _follow_each(node, steps[depth + 1 :])
        elif position is not None and -len(node) <= position < len(node):
            node = node[position]
        else:
            return ABSENT
    return node


def _follow_each(elements: list[Any], steps: list[tuple[str, int | None]]) -> Each:
    found = Each()
    for element in elements:
        item = _follow(element, steps)
        found.extend(item if type(item) is Each else [item])
    return found


def leaves(node: Any, path: str = "", depth: int = 7) -> Iterator[str]:
    """The path of each field of a message, for judging them and telling a user what is there."""
    if type(node) is dict and depth:
        for name, child in node.items():
            yield from leaves(child, f"{path}.{name}" if path else str(name), depth - 1)
    elif type(node) is list and node and depth and (is_row(node) or not _is_samples(node)):
        if len({type(child) for child in node}) == 1 and type(node[0]) in (dict, list):
            for child in node[:_ELEMENTS_SHOWN]:
                yield from leaves(child, f"{path}[*]", depth - 1)
        elif len(node) > _WIDEST_ROW and {*map(type, node)} <= {str, type(None)}:
            yield path
        else:
            for position, child in enumerate(node[:_WIDEST_ROW]):
                yield from leaves(child, f"{path}[{position}]", depth - 1)
    else:
        yield path


def is_row(elements: list[Any]) -> bool:
    """Whether a short array has an epoch at one end, as [time, price] has, and so is no series."""
    if not 2 <= len(elements) <= _WIDEST_ROW or not _is_samples(elements):
        return False
    small, large = sorted((abs(elements[0] or 0), abs(elements[-1] or 0)))
    return bool(large >= 10**9 and min(small, abs(elements[1] or 0)) * 100 < large)


def _is_samples(elements: list[Any]) -> bool:
    return all(type(element) in (int, float) or element is None for element in elements)

"""Paths to a field inside a message: `price`, `data.p`, `bids[0][0]`, `trades[*].price`."""

import re
from collections.abc import Iterator
from typing import Any, Final

from entrowatch.errors import InputError

ABSENT: Final = object()

_STEP = re.compile(r"\[(-?\d+|\*)\]|\.?([^.\[\]]+)")
_POSITION = re.compile(r"-?\d+")


class Each(list[Any]):
    """What a path with `*` found: one item for each element, unlike an array that is one value."""


class FieldPath:
    """A parsed path. Positions count from 0, but a number alone is a column and counts from 1."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._steps = _parse(text)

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


def leaves(node: Any, path: str = "", depth: int = 4) -> Iterator[tuple[str, Any]]:
    """The path and content of each field of a message, for telling a user what is there."""
    if type(node) is dict and depth:
        for name, child in node.items():
            yield from leaves(child, f"{path}.{name}" if path else str(name), depth - 1)
    elif type(node) is list and node and depth and not _is_samples(node):
        if len({type(child) for child in node}) == 1 and type(node[0]) in (dict, list):
            yield from leaves(node[0], f"{path}[*]", depth - 1)
        else:
            for position, child in enumerate(node[:8]):
                yield from leaves(child, f"{path}[{position}]", depth - 1)
    else:
        yield path, node


def _is_samples(elements: list[Any]) -> bool:
    return all(type(element) in (int, float) or element is None for element in elements)

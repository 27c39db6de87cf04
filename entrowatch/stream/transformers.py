"""The symbolisers as river Transformers. Each feature gets a symboliser of its own."""

import abc
import copy
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
from river import base

from entrowatch.stream import symbolisers
from entrowatch.stream.values import as_number

Features: TypeAlias = dict[Hashable, Any]


class _Symbols(base.Transformer):
    """Replaces each feature by its symbol, and leaves out those that have none as yet."""

    def __init__(self) -> None:
        self._new()  # so that bad arguments are refused at once
        self._symbolisers: dict[Hashable, Any] = {}
        self._latest: tuple[Features | None, Features, Features] = (None, {}, {})

    def __getstate__(self) -> dict[str, Any]:
        # The latest sample is held only to know it again, which a copy of it would not allow.
        return vars(self) | {"_latest": (None, {}, {})}

    @abc.abstractmethod
    def _new(self) -> Any:
        """A symboliser that has seen nothing."""

    def _symbol(self, symboliser: Any, value: Any) -> int:
        return int(symboliser.transform(np.array([as_number(value)]))[0])

    def learn_one(self, x: Features) -> None:
        """Advance each feature's symboliser by its value."""
        for name in x.keys() - self._symbolisers.keys():
            self._symbolisers[name] = self._new()
        self._latest = (x, dict(x), self._symbols(x, self._symbolisers))

    def transform_one(self, x: Features) -> Features:
        """The symbols of `x`, whether it is yet to be learned or is the sample just learned."""
        sample, values, symbols = self._latest
        # A pipeline predicts before it learns, but learns before it transforms. Without this, a
        # pattern would hold the same value twice in training and once in prediction.
        if x is sample and x == values:
            return dict(symbols)
        return self._symbols(x, {name: self._spare(name) for name in x})

    def _spare(self, name: Hashable) -> Any:
        """A copy that may be advanced: symbolisers replace their arrays, never write to them."""
        return copy.copy(self._symbolisers[name]) if name in self._symbolisers else self._new()

    def _symbols(self, x: Features, by_name: dict[Hashable, Any]) -> Features:
        found = {name: self._symbol(by_name[name], value) for name, value in x.items()}
        return {name: symbol for name, symbol in found.items() if symbol != symbolisers.NO_SYMBOL}


class SignSymbols(_Symbols):
    """0 for a negative value and 1 for a positive one. Zero has no symbol.

    Examples
    --------
    >>> SignSymbols().transform_one({"a": -2.5, "b": 0.0, "c": 7})
    {'a': 0, 'c': 1}
    """

    def _new(self) -> symbolisers.Signs:
        return symbolisers.Signs()


class EdgeSymbols(_Symbols):
    """The number of `edges` that a value lies above.

    Examples
    --------
    >>> EdgeSymbols([10, 20]).transform_one({"vix": 17.2})
    {'vix': 1}
    """

    def __init__(self, edges: Sequence[float] = (0.0,)) -> None:
        self.edges = edges
        super().__init__()

    def _new(self) -> symbolisers.FixedEdges:
        return symbolisers.FixedEdges(self.edges)


class QuantileSymbols(_Symbols):
    """Bins of equal frequency, learned from the first `warmup` values and then frozen.

    Examples
    --------
    >>> quartiles = QuantileSymbols(alphabet=4, warmup=100)
    >>> for value in range(100):
    ...     quartiles.learn_one({"x": value})
    >>> quartiles.transform_one({"x": 60})
    {'x': 2}
    """

    def __init__(self, alphabet: int = 4, warmup: int = 500) -> None:
        self.alphabet, self.warmup = alphabet, warmup
        super().__init__()

    def _new(self) -> symbolisers.Quantiles:
        return symbolisers.Quantiles(self.alphabet, self.warmup)


class OrdinalSymbols(_Symbols):
    """The order of the last `order` values, `delay` apart, as a number below `order` factorial.

    Examples
    --------
    >>> patterns = OrdinalSymbols(order=3)
    >>> for value in (9, 5):
    ...     patterns.learn_one({"x": value})
    >>> patterns.transform_one({"x": 1})  # falling, the last of six patterns
    {'x': 5}
    """

    def __init__(self, order: int = 3, delay: int = 1) -> None:
        self.order, self.delay = order, delay
        super().__init__()

    def _new(self) -> symbolisers.OrdinalPatterns:
        return symbolisers.OrdinalPatterns(self.order, self.delay)


class LabelSymbols(_Symbols):
    """Numbers categories as they are learned. Past `alphabet`, the rest share the last symbol.

    Examples
    --------
    >>> labels = LabelSymbols()
    >>> for level in ("info", "warning"):
    ...     labels.learn_one({"level": level})
    >>> labels.transform_one({"level": "warning"})
    {'level': 1}
    """

    def __init__(self, alphabet: int = 32) -> None:
        self.alphabet = alphabet
        super().__init__()

    def _new(self) -> symbolisers.Labels:
        return symbolisers.Labels(self.alphabet)

    def _symbol(self, symboliser: Any, value: Any) -> int:
        return int(symboliser.symbol(value))

    def _spare(self, name: Hashable) -> Any:
        spare = super()._spare(name)
        spare.names = dict(spare.names)
        return spare

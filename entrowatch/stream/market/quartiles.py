"""Quartiles of returns whose entropy responds to direction alone."""

import numpy as np

from entrowatch.arrays import Array, Floats
from entrowatch.jit import kernel
from entrowatch.stream.state import Stateful

#: The factor by which a size moves its edge.
STEP = 1.06


@kernel
def _classify(returns: Floats, edges: Floats, context: int, symbols: Array) -> int:
    for i in range(returns.size):
        size = abs(returns[i])
        edge = edges[context] if edges[context] else size
        large = int(size > edge)
        edges[context] = edge * (STEP if large else 1 / STEP)
        context = (2 * context + large) & (edges.size - 1)
        symbols[i] = 2 + large if returns[i] > 0 else 1 - large
    return context


class BalancedQuartiles(Stateful):
    """0 to 3 for a large fall, a small fall, a small rise and a large rise.

    The middle edge is zero. The outer ones are ± a running median of the size, kept apart for each
    run of large and small among the `block - 1` moves before. A large move raises its edge and a
    small one lowers it, so after every such run the two stay equally common, whatever the sizes do.
    Blocks of sizes are then uniform in every window, and only directions can lower the entropy.
    """

    _saved = ("_edges", "_context")

    def __init__(self, block: int) -> None:
        self._edges = np.zeros(2 ** (block - 1))
        self._context = 0

    def transform(self, returns: Floats) -> Array:
        """The symbols of the next returns."""
        symbols = np.empty(returns.size, np.uint8)
        self._context = _classify(returns, self._edges, self._context, symbols)
        return symbols

"""Quartiles of returns whose entropy responds to direction alone."""

from typing import Any

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.jit import kernel
from entrowatch.stream.state import Stateful

# Positive floats are ordered as their bits are, and the bits grow like a logarithm. Working on
# them as integers takes a third of the time.
_SIZE_BITS = 2**63 - 1
#: A size moves its edge by about a twelfth of a doubling.
STEP = 2**52 // 12


@kernel
def _classify(returns: Ints, edges: Ints, context: int, symbols: Array) -> int:
    mask = edges.size - 1
    for i in range(returns.size):
        size, run = returns[i] & _SIZE_BITS, np.uint64(context & mask)
        if not edges[run]:
            edges[run] = size
        large = int(size > edges[run])
        if size:
            edges[run] += (2 * large - 1) * STEP
        context = 2 * (context & mask) + large
        symbols[i] = 1 - large + (returns[i] > 0) * (1 + 2 * large)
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
        self._edges = np.zeros(2 ** (block - 1), np.int64)
        self._context = 0

    def set_state(self, state: dict[str, Any]) -> None:
        # A detector that comes or goes may bring its own block. The edges are soon learned again.
        if len(state["edges"]) == self._edges.size:
            super().set_state(state)

    def transform(self, returns: Floats) -> Array:
        """The symbols of the next returns."""
        symbols = np.empty(returns.size, np.uint8)
        self._context = _classify(returns.view(np.int64), self._edges, self._context, symbols)
        return symbols

"""Undoing the reversals that rounding to a tick causes.

A price that has just ticked up is still near the edge it crossed, so it is more likely to tick back
than on. For a rounded random walk, the κ of successive moves is close to -z³, with z the share of
unchanged prices. No linear filter removes that, as it leaves the sign of a one-tick move alone.
"""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel
from entrowatch.stream.state import Stateful

#: The multiple of z³ is fitted, from 0 up to this. Trades that are missing raise z but not κ.
MOST_GAIN = 2.0
#: The fit starts from a multiple of 1 with this weight, and forgets over this many moves.
PRIOR_WEIGHT, MEMORY = 10.0, 800
#: The log-likelihood ratio for rounding starts at the first, and is held between the two.
LEAST_EVIDENCE, MOST_EVIDENCE = -1.5, 8.0

_STRONGEST = 0.98
# The generator of Numerical Recipes. Its state is small enough to be exact in a float.
_MULTIPLIER, _INCREMENT, _MODULUS = 1_664_525, 1_013_904_223, 2**32


@kernel
def _turn_reversals(returns: Floats, staleness: Floats, state: Floats) -> None:
    last, cube, observed, expected, evidence = state[0], state[1], state[2], state[3], state[4]
    draw = int(state[5])
    for i in range(returns.size):
        if returns[i] == 0:
            continue
        sign = math.copysign(1.0, returns[i])
        reversal = -sign * last
        # Only earlier moves enter `excess` and `evidence`: a move cannot decide its own fate.
        gain = (observed + PRIOR_WEIGHT) / (expected + PRIOR_WEIGHT)
        excess = min(min(max(gain, 0.0), MOST_GAIN) * cube, _STRONGEST)
        if evidence > 0:
            draw = (draw * _MULTIPLIER + _INCREMENT) & (_MODULUS - 1)
            chance = draw * (1 / _MODULUS)
            # Of reversals, at (1 + excess) / 2, a share excess / (1 + excess) turns. Half remain.
            returns[i] *= math.copysign(1.0, chance - (reversal - chance) * excess)
        evidence += excess * (reversal - excess / 2)
        evidence = min(max(evidence, LEAST_EVIDENCE), MOST_EVIDENCE)
        observed = observed * (1 - 1 / MEMORY) + reversal
        expected = expected * (1 - 1 / MEMORY) + cube
        last, cube = sign, staleness[i] * staleness[i] * staleness[i]
    state[0], state[1], state[2], state[3], state[4] = last, cube, observed, expected, evidence
    state[5] = draw


class Rounding(Stateful):
    """Turns as many reversals into continuations as rounding explains, picked pseudo-randomly.

    It acts only while rounding explains the stream better than a fair coin does. Prices that stand
    still for want of trades have no such reversals, and pass all but unchanged.
    """

    _saved = ("_state",)

    def __init__(self) -> None:
        self._state = np.array([0, 0, 0, 0, LEAST_EVIDENCE, 1])

    @property
    def active(self) -> bool:
        """Whether reversals are being turned at present."""
        return bool(self._state[4] > 0)

    def apply(self, returns: Floats, staleness: Floats) -> None:
        """Correct the next returns in place."""
        _turn_reversals(returns, staleness, self._state)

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

#: The multiple of z³ that is put down to rounding lies between these, and follows the stream.
LEAST_GAIN, MOST_GAIN = 0.5, 2.0
#: The log-likelihood ratio for rounding starts at the first, and is held within ± the second.
PRIOR_EVIDENCE, MOST_EVIDENCE = -1.5, 6.0

_STRONGEST = 0.98
_GAIN_STEP = 0.01
# The generator of Numerical Recipes. Its state is small enough to be exact in a float.
_MULTIPLIER, _INCREMENT, _MODULUS = 1_664_525, 1_013_904_223, 2**32


@kernel
def _turn_reversals(returns: Floats, staleness: Floats, state: Floats) -> None:
    last, expected, gain, evidence, draw = state[0], state[1], state[2], state[3], int(state[4])
    for i in range(returns.size):
        if returns[i] == 0:
            continue
        sign = math.copysign(1.0, returns[i])
        # Only earlier moves enter `excess` and `evidence`: a move cannot decide its own fate.
        reversal, excess = -sign * last, expected
        expected = min(gain * (staleness[i] * staleness[i] * staleness[i]), _STRONGEST)
        if evidence > 0:
            draw = (draw * _MULTIPLIER + _INCREMENT) & (_MODULUS - 1)
            chance = draw * (1 / _MODULUS)
            # Of reversals, at (1 + excess) / 2, a share excess / (1 + excess) turns. Half remain.
            returns[i] *= math.copysign(1.0, chance - (reversal - chance) * excess)
            gain = min(max(gain + _GAIN_STEP * (reversal - excess), LEAST_GAIN), MOST_GAIN)
        evidence += excess * (reversal - excess / 2)
        last, evidence = sign, min(max(evidence, -MOST_EVIDENCE), MOST_EVIDENCE)
    state[0], state[1], state[2], state[3], state[4] = last, expected, gain, evidence, draw


class Rounding(Stateful):
    """Turns as many reversals into continuations as rounding explains, picked pseudo-randomly.

    It acts only while rounding explains the stream better than a fair coin does. Prices that stand
    still for want of trades have no such reversals, and pass unchanged.
    """

    _saved = ("_state",)

    def __init__(self) -> None:
        self._state = np.array([0, 0, 1.2, PRIOR_EVIDENCE, 1])

    @property
    def active(self) -> bool:
        """Whether reversals are being turned at present."""
        return bool(self._state[3] > 0)

    def apply(self, returns: Floats, staleness: Floats) -> None:
        """Correct the next returns in place."""
        _turn_reversals(returns, staleness, self._state)

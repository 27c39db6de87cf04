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
    last, gain, evidence, draw = state[0], state[1], state[2], int(state[3])
    for i in range(returns.size):
        if returns[i] == 0:
            continue
        sign = math.copysign(1.0, returns[i])
        excess = min(gain * staleness[i] * staleness[i] * staleness[i], _STRONGEST)
        reversal = -sign * last
        # Evidence comes from earlier moves only, so that a move cannot decide its own fate.
        if evidence > 0:
            draw = (draw * _MULTIPLIER + _INCREMENT) & (_MODULUS - 1)
            # Reversals have probability (1 + excess) / 2. Turning this share leaves one half.
            turn = 1.0 - 2 * (draw * (1 + excess) < reversal * excess * _MODULUS)
            returns[i] *= turn
            gain = min(max(gain + _GAIN_STEP * turn * reversal, LEAST_GAIN), MOST_GAIN)
        evidence += excess * (reversal - excess / 2)
        evidence = min(max(evidence, -MOST_EVIDENCE), MOST_EVIDENCE)
        last = sign
    state[0], state[1], state[2], state[3] = last, gain, evidence, draw


class Rounding(Stateful):
    """Turns as many reversals into continuations as rounding explains, picked pseudo-randomly.

    It acts only while rounding explains the stream better than a fair coin does. Prices that stand
    still for want of trades have no such reversals, and pass unchanged.
    """

    _saved = ("_state",)

    def __init__(self) -> None:
        self._state = np.array([0, 1.2, PRIOR_EVIDENCE, 1])

    @property
    def active(self) -> bool:
        """Whether reversals are being turned at present."""
        return bool(self._state[2] > 0)

    def apply(self, returns: Floats, staleness: Floats) -> None:
        """Correct the next returns in place."""
        _turn_reversals(returns, staleness, self._state)

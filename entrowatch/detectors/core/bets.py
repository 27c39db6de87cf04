"""The wealth of a Shiryaev-Roberts mixture of bets: one for each side, stake and score."""

import math

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.detectors.core import sign_scores
from entrowatch.detectors.core.sign_scores import BLOCK, LAGS, SCORES
from entrowatch.jit import kernel

#: A stake is the correlation at which a bet gains fastest: 0.2 suits repeats of 0.6.
STAKES = (0.065, 0.115, 0.21, 0.4)
#: What each bet is given for each move, by side, stake and score. It adds up to 1, and so fair
#: signs add at most 1 a move to the expected wealth. Chosen with `python -m benchmarks.market`.
WEIGHTS = np.einsum(
    "i,j,k->ijk",
    (0.7, 0.3),
    (0.2, 0.3, 0.27, 0.23),
    (0.36, *[0.2 / (LAGS - 1)] * (LAGS - 1), 0.36, 0.08),
)
#: The next look is when a side would pass the threshold if each bet's log gained this many times
#: its stake a move. That is more than any gains on average at the dependence that suits it.
PACE = 0.25
#: The most values between two looks, and the most while a side is firing.
LONGEST_WAIT, FIRING_WAIT = 256, 64

# The rows of `bets`: each one's wealth, its CUSUM, and the position at which that was last zero.
WEALTH, CUSUM, START = range(3)
_BETS = WEIGHTS.size
_FLAT_WEIGHTS = WEIGHTS.ravel()


@kernel
def _exp(x: float) -> float:
    """Never above exp(x), and within 1e-5 of it up to |x| = 8. Unlike `math.exp`, it vectorises."""
    t = max(x, -100.0) * (1 / 256)
    y = 1 + t * (1 + t * (1 / 2 + t * (1 / 6)))
    for _ in range(8):
        y *= y
    return y


@kernel
def _settle(net: Floats, squares: Floats, moves: int, now: int, bets: Floats, logs: Floats) -> None:
    """Multiply each bet by exp(λ·Σu - λ²·Σu²/2), whose mean is at most 1 if signs are fair."""
    for side in range(2):
        for k in range(len(STAKES)):
            stake, first = STAKES[k], (side * len(STAKES) + k) * SCORES
            for score in range(SCORES):
                logs[first + score] = stake * (net[side, score] - stake / 2 * squares[score])
    for i in range(logs.size):
        bets[i] = (bets[i] + moves * _FLAT_WEIGHTS[i]) * _exp(logs[i])
    for i in range(logs.size):
        cusum, start = bets[CUSUM * _BETS + i], bets[START * _BETS + i]
        bets[START * _BETS + i] = start if cusum > 0 else now
        bets[CUSUM * _BETS + i] = max(cusum, 0.0) + logs[i]


@kernel
def _look(wealth: Floats, firing: bool, threshold: float, ceiling: float) -> tuple[float, float]:
    """One side's wealth, held under the ceiling, and the values until it needs another look."""
    total, wait = 0.0, float(FIRING_WAIT if firing else LONGEST_WAIT)
    for k in range(len(STAKES)):
        held = 0.0
        for score in range(SCORES):
            held += wealth[k, score]
        total += held
        if not firing:
            wait = min(wait, math.log(threshold / (1 + held)) / (PACE * STAKES[k]))
    if total > ceiling:
        # All shrink alike, so the bet that has done best stays ahead, and decides when it is over.
        for k in range(len(STAKES)):
            for score in range(SCORES):
                wealth[k, score] *= ceiling / total
    return min(total, ceiling), wait


@kernel
def advance(
    values: Floats,
    start: int,
    seen: int,
    rules: tuple[bool, bool, float, float, float],
    state: Floats,
    bets: Floats,
    totals: Floats,
    firing: Array,
    next_look: Ints,
) -> tuple[int, bool]:
    """Bet on `values[start:]`, but halt after a look at which an episode may begin or end.

    Returns where it got to, and whether it halted. `seen` values came before `values`.
    """
    bounce, rounding, threshold, release, ceiling = rules
    sums, squares, net = np.empty(SCORES), np.empty(SCORES), np.empty((2, SCORES))
    logs, flat = np.empty(_BETS), bets.reshape(bets.size)
    for at in range(start, values.size, BLOCK):
        moves = sign_scores.score_block(values, at, state, sums, squares)
        # Reversal that is winning its bets is news, and must not be learned as usual.
        usual = sign_scores.usual_reversal(state, sums, moves, totals[1] < release)
        ticks = sign_scores.rounding_reversal(state, moves)
        sign_scores.net_scores(state, sums, moves, max(bounce * usual, rounding * ticks, 0.0), net)
        _settle(net, squares, moves, seen + at, flat, logs)
        if seen + at + BLOCK < next_look[0]:
            continue
        wait, notable = float(LONGEST_WAIT), False
        for side in range(2):
            totals[side], own = _look(bets[WEALTH, side], firing[side], threshold, ceiling)
            wait = min(wait, own)
            notable |= totals[side] < release if firing[side] else totals[side] >= threshold
        next_look[0] = seen + at + BLOCK * (1 + max(int(wait / BLOCK), 1))
        if notable:
            return at + BLOCK, True
    return values.size, False

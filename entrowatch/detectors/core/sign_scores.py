"""Scores of a block of returns that have mean 0 if signs are fair, and what is deducted from them.

Side 0 is momentum, and side 1 reversal. A deduction is never negative, so it cannot cause an alarm.
"""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel

#: The values that are scored together.
BLOCK = 16
#: Score k - 1 is the product of two signs k moves apart. SIZE is that of two successive moves with
#: their sizes, and TREND that of a move and the weighted sum of those before it.
LAGS = 10
SIZE, TREND, SCORES = LAGS, LAGS + 1, LAGS + 2

#: The weight of the newest move in the usual size, and the most usual sizes that it counts as.
SMOOTHING, LARGEST = 0.05, 10.0
#: A move is scored as at most this many usual sizes. On real returns no other limit kept more of
#: the evidence, and this one gives a mean square near 1, as a sign has.
LIMIT = 1.5
TREND_MEMORY = 0.9
#: The moves over which drift and recent reversal are measured.
RECENT = 256
#: The moves over which the usual reversal is learned, and the standard errors added to it.
USUAL, DOUBT = 20_000, 0.6
#: Microstructure is allowed this multiple of its estimate, as it swells in quiet hours.
SWELL = 2.0
#: What a correlation of 1 between signs adds to a score with sizes, for normal returns.
SIZE_PER_SIGN = 1.4

_TREND_GAIN = math.sqrt(1 - TREND_MEMORY**2)
_NEVER_DENORMAL = 1e-12

# The state. It ends with the recent mean of each score of signs.
_USUAL_SIZE, _LAST, _TREND, _SIGNS, _MOVES, _DRIFT, _STALE, _LEARNED, _BY_SIGN, _BY_SIZE = range(10)
_MEANS = 10
STATE = _MEANS + LAGS


@kernel
def _ones(bits: int) -> int:
    """The bits that are set, of 16."""
    bits -= (bits >> 1) & 0x5555
    bits = (bits & 0x3333) + ((bits >> 2) & 0x3333)
    bits = (bits + (bits >> 4)) & 0x0F0F
    return (bits + (bits >> 8)) & 0x1F


@kernel
def score_block(values: Floats, start: int, state: Floats, sums: Floats, squares: Floats) -> int:
    """Add up each score and its square over one block, and say how many moves that held."""
    usual, last, trend, signs = state[_USUAL_SIZE], state[_LAST], state[_TREND], int(state[_SIGNS])
    by_size = by_trend = size_square = trend_square = 0.0
    moves = 0
    for i in range(start, start + BLOCK):
        value = values[np.uint64(i)]
        if value == 0:
            continue
        size = abs(value)
        if size > LARGEST * usual:
            usual = usual if usual else size
            size = min(size, LARGEST * usual)
        x = math.copysign(min(size / usual, LIMIT), value)
        by_size, size_square = by_size + x * last, size_square + (x * last) ** 2
        by_trend, trend_square = by_trend + x * trend, trend_square + (x * trend) ** 2
        usual = (1 - SMOOTHING) * usual + SMOOTHING * size
        last, trend = x, TREND_MEMORY * trend + _TREND_GAIN * x
        signs, moves = 2 * signs + (value > 0), moves + 1
    total = int(state[_MOVES]) + moves
    rate = 1 / min(max(total, 1), RECENT)
    for score in range(LAGS):
        pairs = max(min(moves, total - score - 1), 0)
        turns = _ones((signs ^ (signs >> (score + 1))) & ((1 << pairs) - 1))
        sums[score], squares[score] = pairs - 2 * turns, pairs
        state[_MEANS + score] += (sums[score] - moves * state[_MEANS + score]) * rate
    sums[SIZE], squares[SIZE] = by_size, size_square
    sums[TREND], squares[TREND] = by_trend, trend_square
    rises = _ones(signs & ((1 << moves) - 1))
    state[_DRIFT] += (2 * rises - moves - moves * state[_DRIFT]) * rate
    state[_USUAL_SIZE], state[_LAST], state[_TREND] = usual, last, trend
    state[_SIGNS], state[_MOVES] = signs & ((1 << LAGS) - 1), total
    return moves


@kernel
def usual_reversal(state: Floats, sums: Floats, moves: int, learning: bool) -> float:
    """A high estimate of how much successive signs have reversed so far, as in a bid-ask bounce."""
    if learning and moves:
        learned = state[_LEARNED] = min(state[_LEARNED] + moves, USUAL)
        state[_BY_SIGN] -= (sums[0] + moves * state[_BY_SIGN]) / learned
        state[_BY_SIZE] -= (sums[SIZE] / SIZE_PER_SIGN + moves * state[_BY_SIZE]) / learned
    usual: float = max(state[_BY_SIGN], state[_BY_SIZE])
    return usual + DOUBT / math.sqrt(max(state[_LEARNED], 1.0))


@kernel
def rounding_reversal(state: Floats, moves: int) -> float:
    """How much a rounded random walk reverses: the cube of the recent share of unchanged prices."""
    stale: float = max((state[_STALE] + 1 - moves / BLOCK) / 2, _NEVER_DENORMAL)
    state[_STALE] = stale
    return stale * stale * stale


@kernel
def net_scores(state: Floats, sums: Floats, moves: int, microstructure: float, net: Floats) -> None:
    """Each side's scores, less what is neither momentum nor reversal."""
    # Signs that lean one way repeat at every lag, and two reversals look like one repeat.
    drift, allowed = moves * state[_DRIFT] ** 2, moves * SWELL * microstructure
    for score in range(LAGS):
        reversal = min(state[_MEANS], state[_MEANS + score // 2], 0.0) * (score % 2)
        net[0, score] = sums[score] - drift - moves * SWELL * reversal**2
        net[1, score] = -sums[score] - allowed
    net[0, SIZE] = sums[SIZE] - drift
    net[0, TREND] = sums[TREND] - drift * _TREND_GAIN / (1 - TREND_MEMORY)
    net[1, SIZE] = -sums[SIZE] - SIZE_PER_SIGN * allowed
    net[1, TREND] = -sums[TREND] - SIZE_PER_SIGN * allowed

"""Measures of what can be wrong with a piece of raw signal. None depends on units or offset."""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel
from entrowatch.stream.filters import LARGEST

_BESIDE = (-7.0, -5.0, -3.0, 3.0, 5.0, 7.0)  # in bins: the background of a spectral line


@kernel
def _piled_up(x: Floats, sign: float, extreme: float, span: float) -> int:
    """How many samples lie at the extreme, if they are many more than lie just inside it."""
    band = 0.002 * span
    at, inside = 0, -np.inf
    for value in x:
        if sign * value >= extreme - band:
            at += 1
        elif sign * value > inside:
            inside = sign * value
    near = 0
    for value in x:
        near += inside - band <= sign * value <= inside
    # A signal of a few converter steps piles up on every one of them.
    return at if at > 2 * near and extreme - inside < span / 6 else 0


@kernel
def clipped_share(x: Floats) -> float:
    """The share of samples that sit at the rails. Some amplifiers' rails ripple a little."""
    low, high = np.inf, -np.inf
    for value in x:
        if abs(value) < LARGEST:
            low, high = min(low, value), max(high, value)
    if not high > low:
        return 0.0
    return (_piled_up(x, 1.0, high, high - low) + _piled_up(x, -1.0, -low, high - low)) / len(x)


@kernel
def held_share(x: Floats) -> float:
    """The share of samples that repeat the one before, unless a coarse converter explains them.

    A converter's steps are then mostly its smallest, while a held signal jumps.
    """
    repeats, moves, smallest, distance = 0, 0, np.inf, 0.0
    for i in range(1, len(x)):
        step = abs(x[i] - x[i - 1])
        if step == 0:
            repeats += 1
        elif step > 0:
            moves, smallest, distance = moves + 1, min(smallest, step), distance + step
    return repeats / len(x) if distance > 2 * smallest * moves else 0.0


@kernel
def lost_share(x: Floats, flat: int) -> tuple[float, int]:
    """The share of samples missing or in a flat run of at least `flat`, and the longest loss."""
    lost = longest = run = missing = 0
    for i in range(len(x)):
        missing = 0 if abs(x[i]) < LARGEST else missing + 1
        run = run + 1 if i and x[i] == x[i - 1] else 1
        lost += 1 if missing or run > flat else flat if run == flat else 0
        longest = max(longest, missing, run)
    return lost / len(x), longest


@kernel
def spike_size(raw: Floats, filtered: Floats) -> float:
    """The largest filtered value, in typical swings of the input. Ringing counts too."""
    mean = peak = distance = 0.0
    for value in filtered:
        mean += value / len(filtered)
    for value in filtered:
        peak = max(peak, abs(value - mean))
    apart = len(raw) // 50 + 1
    for i in range(apart, len(raw)):
        step = abs(raw[i] - raw[i - apart])
        distance += step if step < LARGEST else 0.0
    return peak / distance * len(raw) if distance else 0.0


@kernel
def line_power(x: Floats, frequency: float) -> tuple[float, float]:
    """The power of a sinusoid of `frequency` cycles a sample in `x`, and the mean power beside it.

    These are Goertzel's recursions, on differences so that drift does not leak in.
    """
    n, lines = len(x), len(_BESIDE) + 1
    factor, s1, s2 = np.empty(lines), np.zeros(lines), np.zeros(lines)
    for k in range(lines):
        factor[k] = 2 * math.cos(2 * math.pi * (frequency + (_BESIDE[k - 1] / n if k else 0)))
    for i in range(1, n):
        step = x[i] - x[i - 1]
        step = step if abs(step) < LARGEST else 0.0
        for k in range(lines):
            s1[k], s2[k] = step + factor[k] * s1[k] - s2[k], s1[k]
    line = beside = 0.0
    for k in range(lines):
        power = s1[k] * s1[k] + s2[k] * s2[k] - factor[k] * s1[k] * s2[k]
        power *= 2 / (2 - factor[k]) / n / n
        line, beside = (line, beside + power / (lines - 1)) if k else (power, beside)
    return line, beside

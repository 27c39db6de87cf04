"""Telling a step in amplitude from an envelope that wanders, as that of narrow-band noise does."""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel

# These were chosen on simulated narrow-band noise and steps in amplitude, with TSSB's scores known.
# Amplitudes are in octaves.
#: The variance of the statistic grows by this, times the amplitude's variance, over the samples.
_WEIGHT = 35_000
#: Independent samples give a batch's amplitude at most this variance, over the batch's size.
_SAMPLING = 1.5
#: The most variance that counts, so that spikes and silences do not hide every change.
_MOST_VARIANCE = 0.15
#: A smaller step in amplitude is not what the evidence rests on, and no wandering makes a larger.
_LEAST_STEP, _MOST_STEP = 0.7, 2.0


@kernel
def _wandering(amplitudes: Floats, split: int, size: int) -> float:
    """The variance of the amplitudes within the sides, as far as it could explain their step."""
    count = amplitudes.size
    before = after = squares = 0.0
    # The two batches at the split are left out, as the change may lie inside either.
    for i in range(split - 1):
        before += amplitudes[i] / (split - 1)
    for i in range(split + 1, count):
        after += amplitudes[i] / (count - split - 1)
    for i in range(count):
        if i < split - 1 or i > split:
            squares += (amplitudes[i] - (before if i < split else after)) ** 2
    variance, step = squares / (count - 4) - _SAMPLING / size, abs(after - before)
    if not (variance > 0 and step > 0):  # A flat batch or an overflow gives NaN.
        return 0.0
    relevance = min(1.0, (step / _LEAST_STEP) ** 2, (_MOST_STEP / step) ** 6)
    return min(variance, _MOST_VARIANCE) * relevance


@kernel
def envelope_discount(values: Floats, variances: Floats, split: int) -> float:
    """What is left of the evidence, from the batches' values, with one before them, and variances.

    Both the values and their steps must wander in size. Any dependent signal does so in the first,
    and one of sharp pulses in the second.
    """
    count, size = variances.size, values.size // variances.size
    of_values, of_steps = np.empty(count), np.empty(count)
    for batch in range(count):
        total = 0.0
        for i in range(batch * size, (batch + 1) * size):
            total += abs(values[i + 1] - values[i])
        of_values[batch], of_steps[batch] = np.log2(variances[batch]) / 2, np.log2(total)
    wandering = min(_wandering(of_values, split, size), _wandering(of_steps, split, size))
    return 1 / math.sqrt(1 + _WEIGHT * wandering / (count * size))

"""The far tail of κ under independence, where the normal law fails if some symbols are rare.

n·κ is close to a sum of n terms g(a, b) = Σ wᵢ (1[a = i] - pᵢ)(1[b = i] - pᵢ), one for each pair.
Its generating function has a closed form, so the tail follows by a saddlepoint approximation.
"""

import math

from entrowatch.arrays import Floats
from entrowatch.jit import kernel

#: A score is at most this many times the z it corrects. A Poisson count of zero gives √2.
MOST_GAIN = 1.5


@kernel
def _cumulant_function(theta: float, p: Floats, weights: Floats) -> float:
    """ln E exp(θ g)."""
    chance, single, repeated = 0.0, 0.0, 0.0
    for i in range(p.size):
        tilted = p[i] * math.exp(-theta * weights[i] * p[i])
        chance += weights[i] * p[i] * p[i]
        single += tilted
        repeated += tilted * tilted * math.expm1(theta * weights[i])
    return theta * chance + math.log(single * single + repeated)


@kernel
def tail_score(z: float, n: int, variance: float, p: Floats, weights: Floats) -> float:
    """A normal score for the κ test's `z`: the signed root of its Chernoff exponent."""
    if abs(z) < 1e-3:
        return z
    mean = z * math.sqrt(variance / n)
    largest = 0.0
    for weight in weights:
        largest = max(largest, weight)
    # θ·mean - K(θ) is concave. Seek its peak up to 4 times the normal law's, short of overflow.
    low, high = 0.0, math.copysign(min(4 * abs(mean) / variance, 100 / largest), z)
    exponent = 0.0
    for _ in range(26):
        left, right = low + (high - low) * 0.45, low + (high - low) * 0.55
        at_left = left * mean - _cumulant_function(left, p, weights)
        at_right = right * mean - _cumulant_function(right, p, weights)
        if at_right > at_left:
            low, exponent = left, at_right
        else:
            high, exponent = right, at_left
    return math.copysign(min(math.sqrt(2 * n * max(exponent, 0.0)), MOST_GAIN * abs(z)), z)

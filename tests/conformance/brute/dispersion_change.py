import math
from collections import Counter

from tests.conformance.brute.windows import two_window_t

SLOPES = {
    "gini": lambda p: -2 * p,
    "entropy": lambda p: -math.log(p),
    "extropy": lambda p: math.log(1 - p),
}


def brute_force(detector, values):
    n, symbols, slope = detector.window, values.tolist(), SLOPES[detector.kind]

    def slopes(end):
        both = symbols[end - 2 * n : end]
        counts = Counter(both)
        return [slope(counts[symbol] / (2 * n)) for symbol in both]

    return two_window_t(slopes, len(symbols), n, 2 * n)

import math
from collections import Counter

from entrowatch.stats import entropy_difference
from tests.conformance.brute.windows import two_window_t


def brute_force(detector, values):
    n, k, symbols = detector.window, detector.block, values.tolist()
    if detector.variance == "multinomial":
        older, newer = symbols[-2 * n - k + 1 : -n], symbols[-n - k + 1 :]
        return entropy_difference(older, newer, k, "multinomial").statistic

    def surprisals(end):
        blocks = [tuple(symbols[i - k + 1 : i + 1]) for i in range(end - 2 * n, end)]
        counts = Counter(blocks)
        return [-math.log(counts[block] / (2 * n)) for block in blocks]

    return two_window_t(surprisals, len(symbols), n, 2 * n + k - 1)

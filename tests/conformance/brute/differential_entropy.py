import math

from scipy.stats import differential_entropy

from tests.conformance.brute.windows import two_window_t


def brute_force(detector, values):
    """From SciPy's estimate for each batch, which differs from the detector's by a constant."""
    size = detector.window // 16
    batches = values.reshape(-1, size)
    reach = round(math.sqrt(size) / 2)
    entropies = differential_entropy(batches, window_length=reach, method="vasicek", axis=1)
    t = two_window_t(lambda end: entropies[end - 32 : end], len(batches), 16, 32)
    change = entropies[-16:].mean() - entropies[-32:-16].mean()
    return min(abs(t), abs(change) * math.sqrt(detector.window) / 0.4)

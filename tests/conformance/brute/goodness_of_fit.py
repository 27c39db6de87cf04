import numpy as np
from scipy import stats


def brute_force(detector, values):
    """SciPy's G test of the last window, against the stated or the learned frequencies."""
    n, cells = detector.window, detector.alphabet or detector.bins
    symbols = values
    if detector.alphabet is None:
        edges = np.quantile(values[:n], np.arange(1, cells) / cells, method="lower")
        symbols = (values[:, None] > edges).sum(axis=1)
    latest = np.bincount(symbols[-n:], minlength=cells)
    if detector.reference == "uniform":
        return stats.power_divergence(latest, lambda_="log-likelihood").statistic

    # A window joins the reference one window after its end, unless an episode is then open.
    reports, learned = detector.scan(values), np.zeros(cells)
    for end in range(2 * n, max(values.size, 2 * n + 1), n):
        if end == 2 * n or sum(report.index < end for report in reports) % 2 == 0:
            learned += np.bincount(symbols[end - 2 * n : end - n], minlength=cells)
    table = np.array([learned, latest])
    return stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic

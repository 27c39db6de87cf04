"""The established measures of a muscle signal, reported beside relative entropy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import require_positive, require_whole
from entrowatch.jit import kernel
from entrowatch.stats.neighbours import COUNT, neighbour_sums
from entrowatch.stats.result import Estimate
from entrowatch.stats.unit_interval import MAX_LAG, as_segment, standardized


@kernel
def _log_matches(others: Floats) -> float:
    """Φ of the short vectors less Φ of the long ones. Each vector matches itself."""
    n = others.shape[1] - 1
    short, long = math.log((others[0, n] + 1) / (n + 1)), 0.0
    for i in range(n):
        short += math.log((others[0, i] + 1) / (n + 1))
        long += math.log((others[1, i] + 1) / n)
    return float(short / (n + 1) - long / n)


def _approximate_entropy(z: Floats, lag: int, tolerance: float) -> float:
    # The last vector has no successor, yet counts among the short ones: give it a remote one.
    padded = np.concatenate([z, [1e100]])
    return _log_matches(neighbour_sums(padded, padded.argsort(), lag, tolerance, COUNT))


def approximate_entropy(x: ArrayLike, lag: int = 2, tolerance: float = 0.2) -> Estimate:
    """Pincus's ApEn, with `tolerance` in standard deviations of `x`. Low means regular.

    Examples
    --------
    >>> abs(approximate_entropy([1, 2, 3] * 100).value) < 1e-4
    True
    """
    require_whole("lag", lag, 1, MAX_LAG)
    require_positive("tolerance", tolerance)
    z = standardized(as_segment(x, lag + 2))
    return Estimate(_approximate_entropy(z, int(lag), float(tolerance)))


@kernel
def _half_power_bin(spectrum: Floats) -> float:
    """Where the power is halved, in bins. `spectrum` alternates real and imaginary parts."""
    total = 0.0
    for part in spectrum[2:]:
        total += part * part
    below = 0.0
    for k in range(1, len(spectrum) // 2):
        power = spectrum[2 * k] * spectrum[2 * k] + spectrum[2 * k + 1] * spectrum[2 * k + 1]
        if power > 0 and below + power >= total / 2:
            return float(k - 0.5 + (total / 2 - below) / power)
        below += power
    return 0.0


def median_frequency(x: ArrayLike, rate: float) -> Estimate:
    """The frequency in Hz that halves the periodogram of `x`, sampled `rate` times a second.

    Examples
    --------
    >>> round(median_frequency(np.sin(2 * np.pi * 80 * np.arange(1000) / 1000), 1000).value)
    80
    """
    require_positive("rate", rate)
    z = standardized(as_segment(x, 4))
    return Estimate(_half_power_bin(np.fft.rfft(z).view(np.float64)) * rate / len(z))


def established_measures(pieces: Floats, rate: float) -> dict[str, float]:
    """Median and mean frequency, RMS about the mean and ApEn, averaged over finite `pieces`."""
    standard = np.array([standardized(piece) for piece in pieces])
    count, n = pieces.shape
    spectra = np.fft.rfft(standard)
    bins = sum(map(_half_power_bin, spectra.view(np.float64)))
    power = spectra.real**2 + spectra.imag**2
    centres = [(row * np.arange(len(row))).sum() / (row.sum() or 1.0) for row in power]
    regularity = sum(_approximate_entropy(z, 2, 0.2) for z in standard)
    return {
        "median_frequency_hz": bins * rate / n / count,
        "mean_frequency_hz": float(sum(centres)) * rate / n / count,
        "rms": float(np.vdot(pieces, standard)) / n / count,  # the mean of x·z is the spread of x
        "approximate_entropy": regularity / count,
    }

"""Simulated EMG and force with a planted onset of fatigue.

Both are coloured noise whose spectrum moves down at the onset, as a tiring muscle's does. They
serve for demonstrations and tests, and are no model of motor units.
"""

from collections.abc import Callable, Sequence

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.simulate.chains import Seed

Spectrum = Callable[[Floats], Floats]


def _coloured(n: int, rate: float, power: Spectrum, rng: np.random.Generator) -> Floats:
    """Gaussian noise of unit variance with the given power at each frequency."""
    size = 1 << n.bit_length()
    gain = np.sqrt(power(np.arange(size // 2 + 1.0) * rate / size))
    spectrum = np.fft.rfft(rng.standard_normal(size)) * gain / np.sqrt(np.mean(gain**2))
    return np.fft.irfft(spectrum)[:n]


def _tiring(
    n: int,
    rate: float,
    onset: float | None,
    spectra: tuple[Spectrum, Spectrum],
    rng: np.random.Generator,
) -> tuple[Floats, int | None]:
    """Noise with the first spectrum before the onset, and the second from then on."""
    values = _coloured(n, rate, spectra[0], rng)
    if onset is None or onset * rate >= n:
        return values, None
    change = round(onset * rate)
    values[change:] = _coloured(n - change, rate, spectra[1], rng)
    return values, change


def _effort(n: int, rate: float, contraction: float | None, rest: float, ramp: float) -> Floats:
    """1 in a contraction and 0 at rest. Rest comes first."""
    seconds = np.arange(n) / rate
    if contraction is None:
        return np.clip((seconds - rest) / ramp, 0, 1) if rest else np.ones(n)
    since = seconds % (contraction + rest) - rest
    return np.clip(np.minimum(since, contraction - since) / ramp, 0, 1)


def _emg_spectrum(speed: float) -> Spectrum:
    """The spectrum of EMG, with every frequency multiplied by `speed`."""
    low, high = 60 * speed, 120 * speed
    return lambda f: f**2 / ((f**2 + low**2) * (f**2 + high**2) ** 2)


def emg(
    seconds: float = 120,
    rate: float = 1000,
    onset: float | None = 60,
    contraction: float | None = 3.0,
    rest: float = 1.0,
    seed: Seed = 0,
    slowing: float = 0.25,
) -> tuple[Floats, int | None]:
    """Surface EMG in millivolts, and the sample at which fatigue sets in.

    Times are in seconds. `onset=None` never tires, and `contraction=None` is one sustained hold.
    At the onset every frequency falls by the share `slowing`.
    """
    rng, n = np.random.default_rng(seed), round(seconds * rate)
    spectra = _emg_spectrum(1), _emg_spectrum(1 - slowing)
    activity, change = _tiring(n, rate, onset, spectra, rng)
    values = 0.5 * activity * _effort(n, rate, contraction, rest, ramp=0.15)
    return values + rng.normal(0, 0.01, n), change


def emg_steps(
    efforts: Sequence[float],
    seconds: float = 20,
    rate: float = 1000,
    coupling: float = 0.2,
    seed: Seed = 0,
) -> Floats:
    """Surface EMG that never tires: 2 s of rest, then each of `efforts` held for `seconds`.

    An effort of 1 is that of `emg`. Frequencies go with the effort to the power `coupling`.
    """
    rng, n = np.random.default_rng(seed), round(seconds * rate)
    holds = [0.5 * x * _coloured(n, rate, _emg_spectrum(x**coupling), rng) for x in efforts]
    values = np.concatenate([np.zeros(round(2 * rate)), *holds])
    return values + rng.normal(0, 0.01, values.size)


def force(
    seconds: float = 400,
    rate: float = 1000,
    onset: float | None = 200,
    contraction: float | None = 6.0,
    rest: float = 4.0,
    seed: Seed = 0,
) -> tuple[Floats, int | None]:
    """Isometric torque in newton metres, and the sample at which its fluctuations slow down.

    The arguments are those of `emg`.
    """

    def shape(corner: float) -> Spectrum:
        return lambda f: 1 / (1 + (f / corner) ** 4)

    rng, n = np.random.default_rng(seed), round(seconds * rate)
    tremor, change = _tiring(n, rate, onset, (shape(8), shape(3)), rng)
    values = (100 + 2 * tremor) * _effort(n, rate, contraction, rest, ramp=0.4)
    return values + rng.normal(0, 0.05, n), change

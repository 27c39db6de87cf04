"""The simulated vibration of a rotating machine that drifts, stops, and wears."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from entrowatch.arrays import Floats
from entrowatch.errors import require_positive
from entrowatch.simulate.chains import Seed

#: Turns of the shaft in a sample: 1,500 a minute at 2,000 samples a second.
_SHAFT = 0.0125
#: The amplitude of each multiple of the shaft's speed: imbalance, misalignment, vanes and a gear.
_TONES = {1: 1.0, 2: 0.4, 7: 0.5, 17: 0.3}
#: A damaged bearing knocks so many times a turn, and rings at this share of the rate.
_KNOCKS, RINGING = 3.58, 0.35
#: The amplitudes of the flow's noise and of the sensor's own.
_FLOW, _SENSOR = 0.15, 0.01


def machine(
    seconds: float,
    rate: float = 2000,
    wear: tuple[Sequence[float], Sequence[float]] = ((0,), (0,)),
    stops: Sequence[tuple[float, float]] = (),
    ramp: float = 8.0,
    drift_db: float = 0.0,
    seed: Seed = 0,
) -> Floats:
    """Tones of the shaft over the noise of a flow, with an RMS of about 0.9.

    `wear` is some times and the RMS of a bearing's knocks at each, with straight lines between.
    The machine stands still from the start to the end of each of `stops`, and takes `ramp` seconds
    to coast down before and to run up after. Its level swings by ±`drift_db` three times.
    """
    require_positive("seconds", seconds)
    require_positive("rate", rate)
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds * rate)) / rate
    speed = 1 + 0.01 * np.sin(times / 20 + rng.uniform(0, 7))
    for start, end in stops:
        speed *= np.interp(times, [start - ramp, start, end, end + ramp], [1, 0, 0, 1])
    turns = np.cumsum(_SHAFT * speed)
    values = signal.lfilter([_FLOW], [1, -0.7], rng.standard_normal(times.size))
    for order, amplitude in _TONES.items():
        values += amplitude * np.sin(2 * np.pi * (order * turns + rng.random()))
    knocks = np.diff(np.floor(_KNOCKS * turns), prepend=0)
    ring = np.exp(-np.arange(40) / 4) * np.sin(2 * np.pi * RINGING * np.arange(40))
    ring /= np.sqrt(np.sum(ring**2) * _KNOCKS * _SHAFT)
    values += signal.lfilter(ring, [1], knocks) * np.interp(times, *wear)
    drift = 10 ** (drift_db / 20 * np.sin(6 * np.pi * times / seconds + rng.uniform(0, 7)))
    return np.asarray(values * speed * drift + _SENSOR * rng.standard_normal(times.size))

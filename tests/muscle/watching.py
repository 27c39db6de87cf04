import numpy as np

from entrowatch import Monitor

#: So rare that a test which expects no false alert does not rest on its seed.
STRICT = "1000h"


def firing(values, preset="emg", rate=1000, times=None, **settings):
    """Each episode's kind of fault or direction, and the second at which it began."""
    monitor = Monitor(preset, rate=rate, **{"false_alarm_every": STRICT} | settings)
    alerts = [a for a in monitor.update_many(values, times) if a.state == "firing"]
    return [(a.details.get("kind", a.direction), a.index / rate) for a in alerts]


def kinds(values, preset="emg", rate=1000, **settings):
    return [kind for kind, _ in firing(values, preset, rate, **settings)]


def quiet(seconds, seed=9):
    """The rest of the simulated EMG, at 1 kHz."""
    return np.random.default_rng(seed).normal(0, 0.01, seconds * 1000)

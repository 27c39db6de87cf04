import numpy as np

from entrowatch import Monitor

#: So rare that a test which expects no false alert does not rest on its seed.
STRICT = "1000h"


def firing(values, preset="emg", rate=1000, times=None, **settings):
    """What each episode is, with "up" for a warning of fatigue, and the second it began at."""
    monitor = Monitor(preset, rate=rate, **{"false_alarm_every": STRICT} | settings)
    alerts = [a for a in monitor.update_many(values, times) if a.state == "firing"]
    return [(_name(alert), alert.index / rate) for alert in alerts]


def _name(alert):
    if alert.detector == "quality":
        return alert.details["kind"]
    if alert.direction == "down":
        return "down"
    names = {
        ("fatigue", "warning"): "up",
        ("fatigue", "critical"): "critical",
        ("task", "info"): "task",
    }
    return names[alert.details["cause"], alert.severity]


def kinds(values, preset="emg", rate=1000, **settings):
    return [kind for kind, _ in firing(values, preset, rate, **settings)]


def quiet(seconds, seed=9):
    """The rest of the simulated EMG, at 1 kHz."""
    return np.random.default_rng(seed).normal(0, 0.01, seconds * 1000)

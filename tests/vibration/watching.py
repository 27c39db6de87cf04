import numpy as np

from entrowatch import Monitor

RATE = 2000


def watch(values, times=None, rate=RATE, **settings):
    monitor = Monitor("vibration", rate=rate, **settings)
    return monitor.update_many(values, times), monitor.status()


def story(alerts):
    return [(alert.details.get("kind", alert.severity), alert.state) for alert in alerts]


def noise(size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)

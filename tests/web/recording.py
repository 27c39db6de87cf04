"""Simulated streams through the real engine, and reading back what a page has drawn."""

import base64
import re

import numpy as np

from entrowatch import Monitor
from entrowatch.simulate.chains import sticky

MARKUP = '</script><img src=x onerror="alert(1)"><a href="#b">$title</a> &amp; <!--'
START = 1_700_000_000.0


def changing(stream="bars", **settings):
    """A monitor, and symbols a minute apart that start to repeat after the 3000th."""
    symbols = np.concatenate([sticky(3000, 0.25, seed=1), sticky(3000, 0.6, seed=2)])
    settings = {"window": 1000, "detectors": ["entropy_change"]} | settings
    return Monitor("categorical", stream=stream, **settings), symbols, START + 60 * np.arange(6000)


def record(recorder, monitor, values, times=None):
    """Feed the monitor as replay does, and return its looks and alerts."""
    looks = []
    monitor.observe(looks.append)
    alerts = monitor.update_many(values, times)
    recorder.signal(monitor, values, times)
    for look in looks:
        recorder.look(monitor, look)
    for alert in alerts:
        recorder.alert(alert)
    return looks, alerts


def unpacked(array):
    ((kind, text),) = array.items()
    return np.frombuffer(base64.b64decode(text), f"<{kind}")


def drawn(page, part, within="#timeline"):
    """The `data` or the `layout` that Plotly has drawn."""
    return page.locator(f"{within} .js-plotly-plot").first.evaluate(f"plot => plot.{part}")


def shaded(page, axis):
    """The spans that are shaded in a panel."""
    shapes = [s for s in drawn(page, "layout")["shapes"] if s["yref"] == f"{axis} domain"]
    boxes = re.findall(r"M([\d.]+),0H([\d.]+)", "".join(shape["path"] for shape in shapes))
    return [(float(start), float(end)) for start, end in boxes]

"""Causal filtering and resampling of a regularly sampled signal."""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel
from entrowatch.stream.state import Stateful

Biquad = tuple[float, float, float, float, float]  # b0, b1, b2, a1, a2

#: A larger sample counts as missing. Its square would overflow, and it would ring for minutes.
LARGEST = 1e100
NOTCH_WIDTH = 2.0  # Hz; mains frequency wanders by about 0.1


def butterworth(order: int, corner: float, rate: float, high_pass: bool = False) -> list[Biquad]:
    """The sections of a Butterworth filter of even order, by the bilinear transform."""
    k = math.tan(math.pi * corner / rate)
    sections = []
    for pair in range(order // 2):
        damping = 2 * math.sin(math.pi * (2 * pair + 1) / (2 * order))
        a0 = 1 + damping * k + k * k
        b0 = (1 if high_pass else k * k) / a0
        b1 = -2 * b0 if high_pass else 2 * b0
        sections.append((b0, b1, b0, 2 * (k * k - 1) / a0, (1 - damping * k + k * k) / a0))
    return sections


def notch(frequency: float, width: float, rate: float) -> Biquad:
    """A section that removes one frequency. `width` lies between its half-power points."""
    gain = 1 / (1 + math.tan(math.pi * width / rate))
    b1 = -2 * gain * math.cos(2 * math.pi * frequency / rate)
    return gain, b1, gain, b1, 2 * gain - 1


@kernel
def _filter(x: Floats, up: int, down: int, sections: Floats, z: Floats, held: Floats) -> Floats:
    """`held` is the first usable sample and the latest. `z` has two delays for each section."""
    out = np.empty(len(x) * up // down)
    origin, latest, phase, written = held[0], held[1], 0, 0
    for sample in x:
        if abs(sample) < LARGEST:
            origin = sample if math.isnan(origin) else origin
            latest = sample - origin
        for _ in range(up):
            value = latest
            for s in range(len(sections)):
                y = sections[s, 0] * value + z[s, 0]
                z[s, 0] = sections[s, 1] * value - sections[s, 3] * y + z[s, 1]
                z[s, 1] = sections[s, 2] * value - sections[s, 4] * y
                value = y
            phase += 1
            if phase == down:
                out[written], written, phase = value, written + 1, 0
    held[0], held[1] = origin, latest
    for s in range(len(sections)):
        # On a flat line the delays would decay into subnormal numbers, which are very slow.
        if abs(z[s, 0]) + abs(z[s, 1]) < 1e-150:
            z[s, 0] = z[s, 1] = 0.0
    return out


class Conditioner(Stateful):
    """Keeps the band from `low` to `high` Hz, and resamples by a whole factor to about `target`.

    The output is relative to the first sample, so that an offset leaves no transient. A missing
    sample is replaced by the one before it. `low` may be 0, and `notches` are frequencies.
    """

    _saved = ("_delays", "_held")

    def __init__(
        self, rate: float, target: float, low: float, high: float, notches: list[float]
    ) -> None:
        self.up, self.down = max(round(target / rate), 1), max(round(rate / target), 1)
        #: Output samples a second.
        self.rate = rate * self.up / self.down
        inner = rate * self.up
        high = min(high, 0.45 * min(rate, self.rate))
        # Repeating samples leaves images just above the band, and so needs a steeper edge.
        sections = butterworth(8 if self.up > 1 else 4, high, inner)
        sections += butterworth(4, low, inner, high_pass=True) if low else []
        sections += [notch(f, NOTCH_WIDTH, inner) for f in notches if f < min(3 * high, rate / 2)]
        self._sections = np.array(sections)
        self.restart()

    def restart(self) -> None:
        """Treat the next sample as the first."""
        self._delays = np.zeros((len(self._sections), 2))
        self._held = np.array([np.nan, 0.0])

    def process(self, samples: Floats) -> Floats:
        """Filter the next samples, whose number is a multiple of `down`."""
        return _filter(samples, self.up, self.down, self._sections, self._delays, self._held)

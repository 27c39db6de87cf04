"""Notices about the signal itself that several presets share. They are outside the budget."""

import math

import numpy as np

from entrowatch.arrays import Array, Floats
from entrowatch.detectors.alarm import Alarm, Resolution
from entrowatch.engine.alert import Alert
from entrowatch.engine.watch import Finding
from entrowatch.jit import kernel
from entrowatch.stream.events import Events
from entrowatch.stream.state import Stateful

QUALITY = "quality"


def notice(
    kind: str,
    summary: str,
    now: tuple[int, float],
    since: tuple[int, float],
    statistic: float,
    threshold: float,
) -> Finding:
    """The start of a quality episode. `now` and `since` are each a raw position and its time."""
    alarm = Alarm(now[0], since[0], "up", statistic, threshold, summary, {"kind": kind})
    return Finding(QUALITY, alarm, now[1], since[1], kind=kind)


def all_clear(kind: str, now: tuple[int, float], statistic: float, threshold: float) -> Finding:
    """The end of a quality episode."""
    return Finding(QUALITY, Resolution(now[0], statistic, threshold), now[1], kind=kind)


def budgeted(alerts: list[Alert]) -> list[Alert]:
    """The alerts that count against the budget: those that begin an episode, and no notices."""
    return [alert for alert in alerts if alert.state == "firing" and alert.detector != QUALITY]


def _at(events: Events, i: int) -> tuple[int, float]:
    return int(events.positions[i]), float(events.times[i])


@kernel
def _follow_run(
    values: Floats, times: Floats, first: int, start: int, run: Floats, length: int, tick: int
) -> int:
    """Follow the current run to where it reaches `length` or, given a `tick`, is seen to be over.

    `run` holds its value, its length, and the position and time at which it began.
    """
    level, count, began = run[0], int(run[1]), -1
    found = values.size
    for i in range(start, values.size):
        if math.isfinite(values[i]):
            # No branch on equality: rounded prices repeat at random, and it would be mispredicted.
            fresh = int(values[i] != level)
            level, count = values[i], (count & (fresh - 1)) + 1
            began += (i - began) & -fresh
        if ((first + i + 1) % tick == 0 and count < length) if tick else count >= length:
            found = i
            break
    run[0], run[1] = level, count
    if began >= 0:
        run[2], run[3] = first + began, times[began]
    return found


class FlatLine(Stateful):
    """Notices `length` equal values in a row. Its end is noticed at the next multiple of `tick`."""

    _saved = ("_run", "firing", "_seen")

    def __init__(self, length: int, tick: int) -> None:
        self.length, self.tick = length, tick
        self._run = np.array([np.nan, 0, 0, np.nan])
        self.firing = False
        self._seen = 0

    def due(self) -> int:
        """As `Pipeline.due`."""
        if self.firing:
            return self.tick - self._seen % self.tick
        return self.length - int(self._run[1])

    def process(self, events: Events) -> list[Finding]:
        """Take all of the next raw events."""
        values = events.values.astype(np.float64, copy=False)
        i = self._skip_ahead(values) - 1
        findings: list[Finding] = []
        while True:
            tick = self.tick if self.firing else 0
            i = _follow_run(values, events.times, self._seen, i + 1, self._run, self.length, tick)
            if i == values.size:
                self._seen += values.size
                return findings
            self.firing = not self.firing
            evidence = (float(self._run[1]), float(self.length))
            if self.firing:
                summary = f"The signal is flat: the last {self.length:,} values are all the same."
                since = (int(self._run[2]), float(self._run[3]))
                findings.append(notice("flat_line", summary, _at(events, i), since, *evidence))
            else:
                findings.append(all_clear("flat_line", _at(events, i), *evidence))

    def _skip_ahead(self, values: Floats) -> int:
        """Where to start. A run of `length` holds two values that are half that length apart."""
        step = self.length // 2
        if self.firing or values.size < 4 * self.length:
            return 0
        probes = np.append(self._run[0], values[::step])
        if not np.isfinite(probes).all() or (probes[1:] == probes[:-1]).any():
            return 0
        self._run[0] = np.nan
        return (probes.size - 3) * step


# What `_follow_gaps` keeps between calls.
_LAST_TIME, _STEP, _STEPS, _MISSING, _LATEST, _SIZE, _BEGAN, _BEGAN_TIME, _UNEVEN = range(9)
# And of a pause that the next time must bear out: its size, and where and when it began.
_PAUSE, _PAUSE_AT, _PAUSE_TIME, _TIME_BEFORE = range(4)
_STEPS_LEARNED = 32
# Times that repeat, step back or vary widely are those of arrival, not of sampling. For this many
# events after such a step, a pause must be far longer than a network's delay to count as a gap.
_UNEVEN_EVENTS, _UNEVEN_SECONDS, _UNEVEN_FACTOR = 10_000, 5.0, 3.0


@kernel
def _samples_lost(step: float, length: int, state: Floats) -> float:
    """Learn from one step in time, and say how many samples fit in it if it is a gap."""
    usual, lost = state[_STEP], 0.0
    state[_UNEVEN] = max(state[_UNEVEN] - 1, 0)
    if step > 0 and state[_STEPS] >= _STEPS_LEARNED:
        pause = (length + 1) * usual
        if state[_UNEVEN]:
            pause = max(_UNEVEN_FACTOR * pause, _UNEVEN_SECONDS)
        if step >= pause:
            lost, step = step / usual - 1, length * usual
    if step <= 0 or (usual and not lost and (step < usual / 3 or step > 3.5 * usual)):
        state[_UNEVEN] = _UNEVEN_EVENTS
    if step > 0:
        state[_STEPS] = min(state[_STEPS] + 1, 8 * _STEPS_LEARNED)
        state[_STEP] += (step - usual) / state[_STEPS]
    return lost


@kernel
def _note_gap(size: float, began: float, began_time: float, now: float, state: Floats) -> None:
    state[_LATEST] = max(state[_LATEST], now)
    if state[_SIZE] == 0:
        state[_SIZE], state[_BEGAN], state[_BEGAN_TIME] = size, began, began_time


@kernel
def _follow_gaps(
    values: Array, times: Floats, first: int, length: int, state: Floats, pause: Floats
) -> None:
    """Note the last gap, and the size and start of the first that has not been reported."""
    for i in range(values.size):
        state[_MISSING] = 0 if math.isfinite(values[i]) else state[_MISSING] + 1
        missing, now, last = state[_MISSING], times[i], state[_LAST_TIME]
        if math.isfinite(now):
            # One wrong stamp is no pause: the times on either side of it are close together.
            if pause[_PAUSE] and now > (pause[_PAUSE_TIME] + last) / 2:
                at = pause[_PAUSE_AT]
                _note_gap(pause[_PAUSE], at, pause[_PAUSE_TIME], at, state)
            lost, pause[_PAUSE] = _samples_lost(now - last, length, state), 0.0
            if lost >= length and pause[_TIME_BEFORE] < (last + now) / 2:
                pause[_PAUSE], pause[_PAUSE_AT], pause[_PAUSE_TIME] = lost, first + i, last
            pause[_TIME_BEFORE], state[_LAST_TIME] = last, now
        if missing >= length:
            _note_gap(missing, first + i + 1 - missing, now, float(first + i), state)


class Gaps(Stateful):
    """Notices `length` samples missing in a row, or a pause as long against the usual time step.

    It reports at multiples of `tick`, and an episode ends after `quiet` events without a gap.
    """

    _saved = ("_state", "firing", "_seen")
    _added = ("_pause",)

    def __init__(self, length: int, tick: int, quiet: int) -> None:
        self.length, self.tick, self.quiet = length, tick, quiet
        self._state = np.zeros(9)
        self._state[_LAST_TIME] = np.nan
        self._pause = np.array([0, 0, 0, -np.inf])
        self.firing = False
        self._seen = 0

    def due(self) -> int:
        """As `Pipeline.due`."""
        return self.tick - self._seen % self.tick

    def process(self, events: Events) -> list[Finding]:
        """Take all of the next raw events."""
        trial, pause = self._state.copy(), self._pause.copy()
        _follow_gaps(events.values, events.times, self._seen, self.length, trial, pause)
        if not self.firing and not trial[_SIZE]:
            self._state, self._pause = trial, pause
            self._seen += events.values.size
            return []
        findings, start = [], 0
        while start < events.values.size:
            piece = slice(start, start + self.due())
            values, times = events.values[piece], events.times[piece]
            _follow_gaps(values, times, self._seen, self.length, self._state, self._pause)
            self._seen += values.size
            start += values.size
            if self._seen % self.tick == 0:
                findings += self._judge(_at(events, start - 1))
        return findings

    def _judge(self, now: tuple[int, float]) -> list[Finding]:
        size, self._state[_SIZE] = float(self._state[_SIZE]), 0
        if size and not self.firing:
            self.firing = True
            since = (int(self._state[_BEGAN]), float(self._state[_BEGAN_TIME]))
            summary = f"The signal has a gap: at least {size:,.0f} samples in a row are missing."
            return [notice("gap", summary, now, since, size, float(self.length))]
        if self.firing and now[0] - self._state[_LATEST] >= self.quiet:
            self.firing = False
            return [all_clear("gap", now, 0.0, float(self.length))]
        return []

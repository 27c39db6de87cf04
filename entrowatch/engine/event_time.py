"""What a Monitor does about the order of its events: it counts, warns and, with `grace`, sorts."""

import dataclasses
import math
from typing import Any

from entrowatch.arrays import Floats
from entrowatch.detectors.alarm import Alarm
from entrowatch.engine.watch import Finding
from entrowatch.stream.disorder import Disorder, too_many
from entrowatch.stream.reordering import Event, ReorderBuffer

_BACKWARD = (
    "Events come out of time order or twice, which can raise false alerts. "
    "The setting grace puts them in order."
)
_LATE = "Many events came too late, and were dropped. A longer grace would wait for them."
_STUCK = (
    "All of the latest events are too late, and are dropped. "
    "If the stream's clock was set back, reset the stream."
)
_UNTIMED = "The latest event has no time, and grace cannot put such events in order."


class EventTime:
    """One stream's counts of disorder, and its buffer if it has a `grace`."""

    def __init__(self, grace: float | None, labels: bool) -> None:
        self._grace, self._labels = grace, labels
        self.counts = Disorder()
        #: If `grace` was taken away, a restored buffer lasts until the next event.
        self.buffer = None if grace is None else ReorderBuffer(grace, self.counts, labels)

    def ordered(self, values: list[Any], times: list[float]) -> list[Event]:
        """Take the next arrivals, and return the events whose turn has come."""
        if self.buffer is not None and self._grace is not None:
            return self.buffer.push(values, times)
        return [*self.flush(), *zip(values, times, strict=True)]

    def flush(self) -> list[Event]:
        """All events that are held."""
        released = [] if self.buffer is None else self.buffer.flush()
        if self._grace is None:
            self.buffer = None
        return released

    def count(self, times: Floats, first: int, found: list[Finding], hint: bool) -> list[Finding]:
        """Count the steps back among the events from position `first` on.

        With `hint`, each alarm that was `found` among them says if disorder may be its cause.
        """
        done = 0
        for i, finding in enumerate(found if hint else ()):
            if isinstance(alarm := finding.report, Alarm):
                end = max(alarm.index + 1 - first, done)
                self.counts.count(times[done:end], first + done)
                done = end
                if self.counts.lately(alarm.index):
                    found[i] = finding._replace(report=_with_hint(alarm))
        self.counts.count(times[done:] if done else times, first + done)
        return found

    def doubts(self, events: int, time: float, late_in_preset: int | None) -> list[str]:
        """Warnings about a stream of so many events, whose latest has this time."""
        counts = self.counts
        backward = counts.lately(events) or too_many(counts.backward, events)
        doubts = {
            _BACKWARD: backward and self._grace is None and late_in_preset is None,
            _LATE: too_many(counts.late + (late_in_preset or 0), events),
            _STUCK: self.buffer is not None and self.buffer.stuck,
            _UNTIMED: self._grace is not None and events and not math.isfinite(time),
        }
        return [doubt for doubt, holds in doubts.items() if holds]

    def get_state(self) -> dict[str, Any]:
        """The counts and the buffer as plain data."""
        buffer = None if self.buffer is None else self.buffer.get_state()
        return {"counts": self.counts.get_state(), "buffer": buffer}

    def set_state(self, state: dict[str, Any]) -> None:
        """Take over a state, which may have been saved under another `grace` or under none."""
        self.counts.set_state(state["counts"])
        if state["buffer"] is not None:
            self.buffer = ReorderBuffer(self._grace or 0.0, self.counts, self._labels)
            self.buffer.set_state(state["buffer"])


def _with_hint(alarm: Alarm) -> Alarm:
    details = alarm.details | {"out_of_order": True}
    return dataclasses.replace(alarm, summary=f"{alarm.summary} {_BACKWARD}", details=details)

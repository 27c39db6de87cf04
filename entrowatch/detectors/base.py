"""What every detector shares: buffering until the next look, and missing or invalid input."""

import abc
import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from river import base

from entrowatch.arrays import Array
from entrowatch.detectors.alarm import Alarm, Reading, Report, Resolution
from entrowatch.errors import InputError
from entrowatch.stream.state import Stateful
from entrowatch.stream.values import Skips, as_number, as_numbers, as_series, floats_of

#: Long arrays are worked through in pieces of about this size, which stay in the CPU's cache.
PIECE = 32_768
# Joining this many values to the pending ones costs more than scanning the two apart.
_WORTH_A_CALL = 8192


class Detector(Stateful, base.DriftDetector, base.Estimator, abc.ABC):
    """A detector of real values that looks once every `_stride` of them.

    Subclasses only ever see whole strides of usable values, so that results cannot depend on how
    the input was batched. They store their arguments, set the four sizes below, and call `_reset`.
    """

    #: The name of its entry point.
    name: ClassVar[str] = ""
    _saved: ClassVar[tuple[str, ...]] = ("_seen", "_skips", "_drift_detected")

    #: Values from one look to the next.
    _stride: int
    #: Values before the first look that can raise an alarm.
    warmup: int
    #: The most by which `change_index` lies before `index`.
    lookback: int
    #: To within how many values a Monitor must be able to place `change_index`.
    resolution: int = 1
    #: Whether `up` and `down` can be open at once. Each `Resolution` then names its direction.
    episode_per_direction: ClassVar[bool] = False
    #: A preset's own check of an alarm. A detector that heeds it tries again at its next look.
    confirm: Callable[[Alarm], object] | None = None

    def _reset(self) -> None:
        super()._reset()
        self._pending: list[Any] = []
        self._seen = 0
        self._skips = Skips()
        #: The latest alarm, for callers of `update`.
        self.alarm: Alarm | None = None

    @abc.abstractmethod
    def _scan(self, values: Array) -> list[Alarm | Resolution]:
        """Take whole strides. `_seen` is the position of the first value, and is advanced after."""

    @abc.abstractmethod
    def reading(self) -> Reading | None:
        """What the latest look saw, or None before the first."""

    #: The names under which `lookback` and `resolution` were first released.
    reach = property(lambda self: self.lookback)
    grain = property(lambda self: self.resolution)

    @property
    def needed(self) -> int:
        """How many more values it takes before an alarm is possible; 0 once warm."""
        return max(self.warmup - self._seen - len(self._pending), 0)

    @property
    def due(self) -> int:
        """How many more values it takes to reach the next look."""
        return self._until_look() - len(self._pending)

    @property
    def skipped(self) -> int:
        """How many missing values (NaN, infinity or None) have been passed over."""
        return self._skips.total

    @property
    def doubt(self) -> str | None:
        """Why the false-alarm rate may not hold on this stream, if there is a reason."""
        return None

    def update(self, x: int | float) -> None:
        """Take one value. `drift_detected` then says whether it raised an alarm."""
        if x.__class__ is not float or not math.isfinite(x):
            x = as_number(x)
            if not math.isfinite(x):
                self.update_many([x])
                return
        self._pending.append(x)
        self._drift_detected = len(self._pending) == self._stride and self._look()

    def update_many(self, values: ArrayLike) -> list[Alarm]:
        """Take a series, and return one alarm for each episode that begins in it.

        The result is the same as from `update` on each value. If a value is invalid, none is taken.
        """
        series = self._checked(values)
        if not series.size:
            return []
        taken = self._seen + len(self._pending)
        given = taken + self._skips.total + series.size
        if series.dtype.kind == "f" and not (usable := np.isfinite(series)).all():
            missing = np.flatnonzero(~usable)
            self._skips.add(taken + missing - np.arange(missing.size))
            series = series[usable]
        alarms = self._alarms(self.scan(series))
        self._drift_detected = bool(alarms) and alarms[-1].index == given - 1
        return alarms

    def scan(self, values: Array, readings: bool = False) -> list[Report]:
        """Take values known to be usable, and return all reports, with each look's if asked."""
        if values.size + len(self._pending) < self._stride:
            self._pending += values.tolist()
            return []
        if self._pending and values.size > _WORTH_A_CALL + self._stride:
            head, rest = np.split(values, [self._stride - len(self._pending)])
            return self.scan(head, readings) + self.scan(rest, readings)
        if self._pending:
            values = np.concatenate([floats_of(self._pending), values])
        whole = values.size - values.size % self._stride
        self._pending = values[whole:].tolist()
        reports: list[Report] = []
        values = values[:whole]
        while values.size:
            step = self._until_look() if readings else max(PIECE // self._stride, 1) * self._stride
            piece, values = values[:step], values[step:]
            reports += self._scan(piece)
            self._seen += piece.size
            if readings and piece.size == step and (reading := self.reading()):
                reports.append(reading)
        return reports

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"pending": np.array(self._pending, np.float64)}

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        self._pending = state["pending"].tolist()

    def _until_look(self) -> int:
        """The values from `_seen` to the next look. A detector may pass over whole strides."""
        return self._stride

    def _confirmed(self, alarm: Alarm) -> bool:
        return self.confirm is None or bool(self.confirm(alarm))

    def _checked(self, values: ArrayLike) -> Array:
        return as_numbers(values)

    def _look(self) -> bool:
        """`scan` for exactly one pending stride. Says whether it raised an alarm."""
        values, self._pending = floats_of(self._pending), []
        reports = self._scan(values)
        self._seen += self._stride
        return bool((reports or self._skips.total) and self._alarms(reports))

    def _alarms(self, reports: Sequence[Report]) -> list[Alarm]:
        """The alarms among `reports`, placed in the caller's input, missing values included."""
        alarms = [report for report in reports if isinstance(report, Alarm)]
        if self._skips.total:
            place = self._skips.position
            alarms = [
                dataclasses.replace(a, index=place(a.index), change_index=place(a.change_index))
                for a in alarms
            ]
            self._skips.forget_before(self._seen - self.lookback)
        if alarms:
            self.alarm = alarms[-1]
        return alarms


@functools.cache
def _symbols_of(alphabet: int) -> frozenset[float]:
    return frozenset(range(alphabet))


class SymbolDetector(Detector):
    """A detector of symbols 0..alphabet-1. `_scan` gets them as integers or as floats."""

    alphabet: int

    def _reset(self) -> None:
        super()._reset()
        self._symbols = _symbols_of(self.alphabet)

    def update(self, x: int | float) -> None:
        """Take one symbol. `drift_detected` then says whether it raised an alarm."""
        try:
            usual = x in self._symbols
        except TypeError:
            usual = False
        if usual:
            pending = self._pending
            pending.append(x)
            self._drift_detected = len(pending) == self._stride and self._look()
        else:
            self.update_many([as_number(x)])

    def _checked(self, values: ArrayLike) -> Array:
        series = as_series(values)
        if series.dtype.kind in "iu":
            # Read as unsigned, a negative number is a large one, so one pass finds both faults.
            fits = self.alphabet <= np.iinfo(series.dtype).max
            unsigned = series.view(series.dtype.str.replace("i", "u"))
            if fits and unsigned.max(initial=0) < self.alphabet:
                return series
        else:
            series = as_numbers(series)
        outside = (series < 0) | (series >= self.alphabet) | (series != np.floor(series))
        if (wrong := np.flatnonzero(outside & np.isfinite(series))).size:
            position = self._seen + len(self._pending) + self.skipped + wrong[0]
            raise InputError(
                f"{type(self).__name__} takes whole symbols from 0 to {self.alphabet - 1}, "
                f"not {series[wrong[0]]:g} (at position {position})."
            )
        return series

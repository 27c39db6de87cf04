"""What the `emg` and `force` presets share: cut, inspect, measure and judge each segment."""

import abc
import dataclasses
import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple, cast

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.detectors.alarm import Alarm, Reading, Resolution
from entrowatch.detectors.core.cusum import LOOKBACK
from entrowatch.detectors.relative_entropy_cusum import RelativeEntropyCusum
from entrowatch.engine.pipeline import Pipeline
from entrowatch.engine.quality import FlatLine, Gaps
from entrowatch.engine.settings import seconds
from entrowatch.engine.watch import Finding
from entrowatch.errors import InputError
from entrowatch.presets.muscle.contractions import Break, Stretch
from entrowatch.presets.muscle.cutter import Cutter, Signal
from entrowatch.presets.muscle.effort import SECOND
from entrowatch.presets.muscle.quality import Fault, Inspector
from entrowatch.presets.muscle.settings import MuscleSettings
from entrowatch.stats.segment_measures import established_measures
from entrowatch.stream.events import Events, PositionIndex

NAME = RelativeEntropyCusum.name
Place = tuple[int, float]  # a raw position, and its time


class Segment(NamedTuple):
    """A contraction or epoch as studies see it. A spoiled one has a `fault`, and no pieces."""

    start: int
    stop: int
    pieces: Floats
    measures: dict[str, float]
    fault: str | None


class MusclePipeline(Pipeline[MuscleSettings]):
    """A subclass describes its `signal`, and says which pieces of a contraction to measure."""

    signal: ClassVar[Signal]
    releases_gil = True
    _saved: ClassVar[tuple[str, ...]] = (
        *("_cutter", "_inspector", "_flat", "_gaps", "_clock", "_starts", "_times"),
        *("_bout", "_fresh_hz", "_latest", "_measures"),
    )

    def __init__(self, settings: MuscleSettings) -> None:
        super().__init__(settings)
        if settings.objects:
            raise InputError(
                f"This preset judges whole segments with {NAME}, and takes no detector objects. "
                "The sensor preset gives them each sample."
            )
        if settings.detectors != (NAME,):
            raise InputError(f"This preset has only {NAME}, not {list(settings.detectors)}.")
        if "segment" in settings.arguments.get(NAME, {}):
            raise InputError(f"Give segment in seconds, as a setting of the preset, not of {NAME}.")
        rate, limits = settings.events_per_second(), self.signal.limits
        self.takes_segments = settings.segments == "given"
        self._rate, self._rest = rate, seconds("rest", settings.rest)
        self._cutter = cutter = Cutter(settings, self.signal)
        watch = self._watch(
            NAME,
            segment=cutter.piece * cutter.filtered_frame,
            lag=settings.chosen_lag(),
            bandwidth=settings.bandwidth,
            baseline=settings.baseline,
        )
        self.detector = cast(RelativeEntropyCusum, watch.detector)
        mains = settings.mains_frequencies() if settings.band[1] > 50 else ()
        self._inspector = Inspector(limits, rate, cutter.filtered_rate, mains)
        self._flat = FlatLine(round(limits.flat_line * rate), tick=10 * cutter.look)
        self._gaps = Gaps(max(round(0.1 * rate), 5), cutter.look, quiet=5 * cutter.look)
        self._clock = PositionIndex(cutter.lookback * cutter.frame, cutter.frame)
        self._starts = PositionIndex(LOOKBACK)
        self._times = [math.nan, math.nan]  # of the last two looks
        self._bout = [0, 0]  # where its first segment started, and how many it has had
        self._fresh_hz = 0.0  # the median frequency of its baseline
        self._latest = 0
        self._measures: dict[str, float] = {}
        #: Told of every segment and every break, for studies of a finished recording.
        self.listener: Callable[[Segment | Break], None] = lambda seen: None

    @abc.abstractmethod
    def _pieces(self, work: Stretch, length: int) -> list[Stretch] | None:
        """The parts of `work` to measure, of `length` frames each; None if it is too short."""

    def due(self) -> int:
        return min(self._cutter.due(), self._flat.due())

    def warmup(self) -> tuple[int, int]:
        piece, baseline = self._cutter.piece * self._cutter.frame, self.detector.baseline
        return self.detector.segments_needed * piece, baseline * piece

    def readings(self) -> dict[str, Reading]:
        if (reading := self.detector.reading()) is None:
            return {}
        return {NAME: Reading(self._latest, reading.statistic, reading.threshold, self._measures)}

    def process(self, events: Events) -> list[Finding]:
        findings = self._flat.process(events)
        if self.takes_segments:
            return findings + self._given(events)
        findings += self._gaps.process(events)
        self._clock.extend(events)
        taken = 0
        while taken < events.values.size:
            due = self._cutter.due()
            found = self._cutter.process(events.values[taken : taken + due])
            taken += due
            if taken <= events.values.size:
                now = (int(events.positions[taken - 1]), float(events.times[taken - 1]))
                findings += self._look(found, now)
        self._clock.trim()
        return findings

    def _look(self, found: list[Stretch | Break], now: Place) -> list[Finding]:
        findings = self._break("rest", now) if self._paused(now[1]) else []
        if not found and (faults := self._inspector.at_rest(self._cutter.latest.raw.ravel())):
            since = self._clock.origin(now[0] + 1 - self._cutter.look, now[0])
            findings += self._inspector.report(faults, now, since)
        for item in found:
            if isinstance(item, str):
                findings += self._break(item, now)
            else:
                since = self._clock.origin(item.first * self._cutter.frame, now[0])
                findings += self._take(item, since, now)
        return findings

    def _given(self, events: Events) -> list[Finding]:
        since, now = ((int(events.positions[i]), float(events.times[i])) for i in (0, -1))
        findings = self._break("rest", now) if since[1] - self._times[1] > self._rest else []
        self._times[1] = now[1]
        return findings + self._take(self._cutter.whole(events.values), since, now)

    def _paused(self, time: float) -> bool:
        """Whether the stream stopped for a long rest. One stray time does not make it so."""
        (earlier, last), self._times = self._times, [self._times[1], time]
        return last - earlier > self._rest + 1 and 0 <= time - last <= self._rest

    def _break(self, why: Break, now: Place) -> list[Finding]:
        self.listener(why)
        self._bout = [0, 0]
        return [self._finding(ended, now) for ended in self.detector.restart()]

    def _take(self, work: Stretch, since: Place, now: Place) -> list[Finding]:
        """Inspect one contraction or epoch, and judge it if it is sound."""
        pieces = self._pieces(work, self._cutter.piece)
        if pieces is None:
            lengths = len(work.raw) / SECOND, self._cutter.piece / SECOND
            pieces, faults = [], [Fault("short_contraction", *lengths)]
        elif pieces:
            inspect = self._inspector.faults
            faults = [f for p in pieces for f in inspect(p.raw.ravel(), p.filtered.ravel())]
        else:
            return []
        findings = self._inspector.report(faults, now, since)
        span = since[0], since[0] + work.raw.size
        if spoiled := [fault.kind for fault in faults if fault.spoils]:
            self.listener(Segment(*span, np.empty(0), {}, spoiled[0]))
            return findings
        rows = np.array([piece.filtered.ravel() for piece in pieces])
        findings += self._judge(rows, since, work.raw.size, now)
        self.listener(Segment(*span, rows, self._measures, None))
        return findings

    def _judge(self, rows: Floats, since: Place, size: int, now: Place) -> list[Finding]:
        first, count = self._bout if self._bout[1] else (since[0], 0)
        self._bout = [first, count + 1]
        self._starts.extend(Events(np.zeros(1), np.array(since[:1]), np.array(since[1:])))
        self._starts.trim()
        reports = self.detector.judge(rows, max((since[0] - first) / count, 1) if count else size)
        measures = established_measures(rows, self._cutter.filtered_rate)
        if count < self.detector.baseline:
            self._fresh_hz += (measures["median_frequency_hz"] - self._fresh_hz) / (count + 1)
        reading = cast(Reading, self.detector.reading())
        self._latest, self._measures = now[0], reading.measures | measures
        findings = [self._finding(report, now) for report in reports]
        if self.watches[0].observed:
            span = {"segment_start": since[0], "segment_end": since[0] + size}
            statistic = reading.statistic if count >= self.detector.baseline else math.nan
            look = Reading(now[0], statistic, reading.threshold, self._measures | span)
            findings.append(Finding(NAME, look, now[1]))
        return findings

    def _finding(self, report: Alarm | Resolution, now: Place) -> Finding:
        """A report that counts segments, placed in the raw input and put in a lab's words."""
        if isinstance(report, Resolution):
            return Finding(NAME, dataclasses.replace(report, index=now[0]), now[1])
        change, change_time = self._starts.origin(report.change_index, report.index)
        fresh, latest = self._fresh_hz, self._measures["median_frequency_hz"]
        tired = report.direction == "up"
        summary = (
            f"{'Likely fatigue' if tired else 'The signal gained complexity'}: relative entropy "
            f"went from {report.details['before_nats']:.2f} to {report.details['after_nats']:.2f} "
            f"nats, and median frequency from {fresh:.3g} to {latest:.3g} Hz."
        )
        details = report.details | {"baseline_median_frequency_hz": fresh} | self._measures
        alarm = dataclasses.replace(
            report, index=now[0], change_index=change, summary=summary, details=details
        )
        return Finding(NAME, alarm, now[1], change_time, "warning" if tired else "info")

"""One stream under watch."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Array, Floats
from entrowatch.detectors.alarm import Reading
from entrowatch.detectors.base import PIECE
from entrowatch.engine import snapshot as snapshots
from entrowatch.engine.alert import Alert, Level, Look
from entrowatch.engine.compatibility import descriptions, kept_detectors, settings_to_restore
from entrowatch.engine.episodes import Episodes, known
from entrowatch.engine.registry import PRESETS
from entrowatch.engine.settings import parse_settings
from entrowatch.engine.times import as_time, as_times, doubts_about
from entrowatch.errors import InputError, SnapshotError
from entrowatch.stream.events import Events
from entrowatch.stream.quotes import as_price_or_quote, as_prices_or_quotes, joined, mids, stacked
from entrowatch.stream.values import as_number, as_numbers, as_segments, as_series, floats_of


@dataclasses.dataclass(frozen=True)
class Status:
    """Where a stream stands. Until `needed` is 0, the absence of alerts means nothing."""

    events: int
    #: Missing values, which are among `events`.
    skipped: int
    #: At least this many more events must come before all detectors can alert.
    needed: int
    #: The share of the warm-up that is done, from 0 to 1.
    warmup: float
    #: The latest look of each detector that has had one.
    readings: dict[str, Reading]
    firing: list[Alert]
    #: The time of the latest event, and of the latest alert of each detector and direction.
    time: float | None
    last_fired: dict[tuple[str, str], float | None]
    #: Reasons why the false-alarm budget may not hold on this stream.
    doubts: list[str]
    #: The stream's condition, if its preset measures one.
    level: Level | None = None

    def __str__(self) -> str:
        if self.needed:
            state = f"still warming up, needs at least {self.needed:,} more"
        else:
            state = f"{len(self.firing)} firing" if self.firing else "nothing firing"
        return f"{self.events:,} events, {state}"


class Monitor:
    """Watches one stream with a preset's preparation and detectors, under one false-alarm budget.

    Parameters
    ----------
    preset
        "market", "emg", "force", "sensor" or "categorical", or one that another package offers.
    name, stream
        What alerts carry as `monitor` and `stream`. The name defaults to the preset.
    settings
        The preset's settings. A detector's name takes a dict of that detector's own arguments.
        `detectors` lists names, which share the budget, and objects such as river's, which do not.

    Examples
    --------
    >>> from entrowatch.simulate.chains import sticky
    >>> monitor = Monitor("categorical", window=1000, detectors=["entropy_change"])
    >>> labels = np.array(["idle", "read", "write", "wait"])
    >>> monitor.update_many(labels[sticky(3000, 0.25, seed=1)])
    []
    >>> [(a.state, a.direction) for a in monitor.update_many(labels[sticky(1000, 0.6, seed=2)])]
    [('firing', 'down')]
    """

    def __init__(
        self, preset: str, *, name: str | None = None, stream: str = "default", **settings: Any
    ) -> None:
        self._kind = PRESETS[preset]
        self._settings = parse_settings(self._kind.settings_type, settings)
        self.preset, self.name, self.stream = preset, name or preset, stream
        self._observer: Callable[[Look], None] | None = None
        self._pipeline = self._kind(self._settings)
        self._episodes = Episodes(self.name, self.stream)
        self._events = self._skipped = 0
        self._time = math.nan
        # Raw input waits here until the pipeline could have something to say.
        self._values: list[Any] = []
        self._times: list[float] = []
        self._due = self._pipeline.due()

    def __repr__(self) -> str:
        settings = "".join(f", {name}={value!r}" for name, value in self.settings.items())
        return f"Monitor({self.preset!r}{settings})"

    @property
    def settings(self) -> dict[str, Any]:
        """All settings, defaults included, in the form that `Monitor` takes."""
        return self._settings.as_given()

    def update(self, value: Any, time: Any = None) -> list[Alert]:
        """Take one event, and return the alerts that it raises or resolves."""
        pipeline = self._pipeline
        if pipeline.labels is not None:
            value = pipeline.labels.symbol(value)
        elif pipeline.takes_segments:
            raise InputError("This monitor takes whole segments: give each to update_many.")
        elif value.__class__ is not float:
            value = as_price_or_quote(value) if pipeline.takes_quotes else as_number(value)
        if time.__class__ is not float:
            time = math.nan if time is None else as_time(time)
        values = self._values
        values.append(value)
        self._times.append(time)
        return self._process_waiting() if len(values) >= self._due else []

    def update_many(self, values: ArrayLike, times: ArrayLike | None = None) -> list[Alert]:
        """Take a series of events. The alerts are the same as from `update` on each.

        Times are epoch seconds or datetimes. If the input is invalid, none of it is taken.
        """
        if self._pipeline.takes_segments and (segments := as_segments(values)):
            if times is not None:
                raise InputError("Several segments in one call take no times. Give them singly.")
            return [alert for segment in segments for alert in self.update_many(segment)]
        labels = self._pipeline.labels
        read = as_prices_or_quotes if self._pipeline.takes_quotes else as_numbers
        series = read(values) if labels is None else as_series(values)
        stamps = as_times(times, len(series))
        if labels is not None:
            series = labels.transform(series)
        if self._pipeline.takes_segments:
            return self._process(series, stamps)
        if len(self._values) + len(series) < self._due:
            self._values += series.tolist()
            self._times += stamps.tolist()
            return []
        if self._values:
            series = joined(self._buffered(), series)
            stamps = np.concatenate([self._times, stamps])
            self._values, self._times = [], []
        alerts = []
        for start in range(0, len(series), PIECE):
            alerts += self._process(series[start : start + PIECE], stamps[start : start + PIECE])
        return alerts

    def flush(self) -> list[Alert]:
        """Process every event that is still held, as at the end of the input."""
        return self._process_waiting()

    def observe(self, observer: Callable[[Look], None] | None) -> None:
        """Call `observer` with what each detector sees at each look. It costs speed."""
        self._observer = observer
        for watch in self._pipeline.watches:
            watch.observed = observer is not None

    def status(self) -> Status:
        """The stream's counts, warm-up, latest readings and open episodes."""
        self._settle()
        needed, total = self._pipeline.warmup()
        return Status(
            events=self._events,
            skipped=self._skipped,
            needed=needed,
            warmup=max(1 - needed / total, 0.0) if needed else 1.0,
            readings=self._pipeline.readings(),
            firing=list(self._episodes.open.values()),
            time=known(self._time),
            last_fired={
                (detector, direction): time
                for detector, times in self._episodes.latest.items()
                for direction, time in times.items()
            },
            doubts=self._pipeline.doubts() + doubts_about(self._time),
            level=self._pipeline.level(),
        )

    def snapshot(self) -> bytes:
        """Everything needed to carry on from here with the same alerts."""
        self._settle()
        return snapshots.pack(
            {
                "preset": self.preset,
                "name": self.name,
                "stream": self.stream,
                "settings": self._settings.as_data(),
                "objects": descriptions(self._settings),
                "events": self._events,
                "skipped": self._skipped,
                "time": self._time,
                "episodes": self._episodes.get_state(),
                "pipeline": self._pipeline.get_state(),
            }
        )

    @classmethod
    def restore(cls, snapshot: bytes, **settings: Any) -> "Monitor":
        """The monitor that made `snapshot`. The budget, `fleet` and `detectors` may be changed.

        A snapshot holds no code, so detector objects must be given again in `detectors`.
        """
        content = snapshots.unpack(snapshot)
        try:
            names = {"name": content["name"], "stream": content["stream"]}
            monitor = cls(content["preset"], **(names | settings_to_restore(content, settings)))
        except (KeyError, TypeError) as error:
            raise SnapshotError(f"The snapshot is not that of a Monitor: {error!r}.") from None
        monitor._take_over(content)
        return monitor

    def load(self, snapshot: bytes) -> None:
        """Take over a snapshot's state. The monitor keeps its own names, budget and detectors.

        On a `SnapshotError`, as when any other setting differs, the monitor is left as it was.
        """
        self._take_over(snapshots.unpack(snapshot))

    def _take_over(self, content: dict[str, Any]) -> None:
        pipeline, episodes = self._kind(self._settings), Episodes(self.name, self.stream)
        try:
            if content["preset"] != self.preset:
                raise SnapshotError(
                    f"The snapshot is of the {content['preset']} preset, not of {self.preset}."
                )
            gone = set(content["settings"]["detectors"]) - kept_detectors(content, self._settings)
            episodes.set_state(content["episodes"])
            for name in sorted(gone):
                content["pipeline"]["watches"].pop(name, None)
                episodes.abandon(name)
            pipeline.set_state(content["pipeline"])
            counts = int(content["events"]), int(content["skipped"]), float(content["time"])
        except SnapshotError:
            raise
        except (InputError, KeyError, TypeError, AttributeError) as error:
            raise SnapshotError(f"The snapshot does not fit this Monitor: {error}") from None
        self._pipeline, self._episodes = pipeline, episodes
        self._due = 1 if episodes.orphans else pipeline.due()
        self._events, self._skipped, self._time = counts
        self._values, self._times = [], []
        self.observe(self._observer)

    def _settle(self) -> None:
        """Bring the pipeline up to date. Fewer events than were due cannot raise an alert."""
        if self._process_waiting():
            raise AssertionError(f"The {self.preset} preset found something before it was due.")

    def _process_waiting(self) -> list[Alert]:
        if not self._values:
            return []
        values, times = self._buffered(), floats_of(self._times)
        self._values, self._times = [], []
        return self._process(values, times)

    def _buffered(self) -> Array:
        values = stacked(self._values)
        return values if self._pipeline.labels is None else values.astype(np.int64)

    def _process(self, values: Array, times: Floats) -> list[Alert]:
        if not values.size:
            return []
        positions = np.arange(self._events, self._events + times.size)
        usable = np.isfinite(mids(values)) if self._pipeline.labels is None else values >= 0
        self._events += times.size
        self._time = float(times[-1])
        self._skipped += times.size - int(np.count_nonzero(usable))
        findings = self._pipeline.process(Events(values, positions, times))
        self._due = self._pipeline.due()
        alerts = []
        if self._episodes.orphans:
            alerts = self._episodes.resolve_orphans(int(positions[0]), times[0])
        for finding in sorted(findings, key=lambda finding: finding.report.index):
            report = finding.report
            if not isinstance(report, Reading):
                alerts += self._episodes.alerts(finding)
            elif self._observer:
                seen = (report.statistic, report.threshold, report.measures)
                self._observer(Look(finding.detector, report.index, known(finding.time), *seen))
        return alerts

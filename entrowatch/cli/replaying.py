"""Feeding recordings to their monitors, and handing on what comes out."""

import contextlib
import dataclasses
import functools
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from rich.progress import Progress

from entrowatch.cli.inputs import Setup
from entrowatch.cli.options import Format
from entrowatch.cli.output import alert_line, terminal, write_json
from entrowatch.connectors.files import Chunk, Recording
from entrowatch.connectors.files.recording import joined
from entrowatch.connectors.logs import printable
from entrowatch.connectors.stream_names import stream_name
from entrowatch.engine.alert import Alert, Look
from entrowatch.engine.monitor import Monitor
from entrowatch.engine.router import Router
from entrowatch.engine.section import Section

if TYPE_CHECKING:
    from entrowatch.connectors.look_table import LookTable
    from entrowatch.web.recorder import Recorder

#: These presets spend their time in kernels that release the GIL, so channels can share the cores.
THREADED = ("emg", "force")


class Replay:
    """One run of `replay`. A stream with a key or channel name goes on from file to file."""

    def __init__(self, setup: Setup, form: Format, stream: str | None, keep: bool) -> None:
        self._setup, self._form, self._stream = setup, form, stream
        self._preset = setup.require_preset()
        self._routers: list[tuple[dict[str, Any], Router]] = []
        self._files: dict[str, str] = {}
        self._held: list[Alert] = []
        #: Each stream's whole input, if a study is to follow.
        self._kept: defaultdict[Monitor, list[Chunk]] | None = defaultdict(list) if keep else None
        self._console = terminal()
        self.recorder: Recorder | None = None
        self.table: LookTable | None = None
        #: Firing alerts by monitor.
        self.fired: Counter[Monitor] = Counter()
        self.notes: list[str] = []
        self.interrupted = False

    def monitors(self) -> list[Monitor]:
        """Every stream's monitor, in order of appearance."""
        return [m for _, router in self._routers for m in router.streams.values()]

    def play(self, path: str) -> None:
        """Feed one file."""
        with self._setup.open(path) as recording, contextlib.ExitStack() as stack:
            router = self._router(self._setup.settings_for(recording))
            bar = stack.enter_context(_progress_bar())
            task = bar.add_task(printable(recording.name), total=recording.size)
            chunks = self._named(path, recording, router)
            mapper: Any = map
            width = 1
            if self._preset in THREADED and len(recording.channels) > 1:
                width = len(recording.channels)
                mapper = stack.enter_context(ThreadPoolExecutor(os.cpu_count())).map
            for turn in _turns(chunks, width):
                work = [(router.monitor(chunk.stream), chunk) for chunk in turn]
                for (monitor, chunk), found in zip(work, mapper(self._feed, work), strict=True):
                    self._record(monitor, chunk, *found)
                    with _paused(bar) if found[0] else contextlib.nullcontext():
                        self._print(found[0], recording, router.settings["rate"])
                bar.update(task, completed=recording.position)
        self.notes += [*recording.notes, *recording.skipped.describe()]

    def finish(self) -> None:
        """Print what could not be printed as it arose."""
        if self._form is Format.json:
            write_json([alert.to_dict() for alert in self._held])

    def trading_check(self, cost: float) -> list[Section]:
        """The trading check of each stream that was kept."""
        from entrowatch.presets.market.trading import trading_check

        sections = []
        for monitor, chunks in (self._kept or {}).items():
            _, prices, times = joined(chunks)
            for part in trading_check(prices, times, cost, **monitor.settings):
                sections.append(dataclasses.replace(part, title=f"{monitor.stream}: {part.title}"))
        return sections

    def _router(self, settings: dict[str, Any]) -> Router:
        """Files that differ in their sampling rate need monitors of their own."""
        for known, router in self._routers:
            if known == settings:
                return router
        self._routers.append((settings, Router(self._preset, settings, self._setup.name)))
        return self._routers[-1][1]

    def _named(self, path: str, recording: Recording, router: Router) -> Iterator[Chunk]:
        own = self._stream or stream_name(path, "")
        if not self._stream and self._files.setdefault(own, path) != path:
            own = path
        if router.settings.get("segments") == "given":
            return (chunk._replace(stream=own) for chunk in recording.by_column())
        return (chunk._replace(stream=chunk.stream or own) for chunk in recording)

    def _feed(self, work: tuple[Monitor, Chunk]) -> tuple[list[Alert], list[Look]]:
        monitor, chunk = work
        looks: list[Look] = []
        if self.recorder or self.table:
            monitor.observe(looks.append)
        return monitor.update_many(chunk.values, chunk.times), looks

    def _record(
        self, monitor: Monitor, chunk: Chunk, alerts: list[Alert], looks: list[Look]
    ) -> None:
        self.fired[monitor] += sum(alert.state == "firing" for alert in alerts)
        if self._kept is not None:
            self._kept[monitor].append(chunk)
        if self.recorder:
            self.recorder.signal(monitor, chunk.values, chunk.times)
            for look in looks:
                self.recorder.look(monitor, look)
            for alert in alerts:
                self.recorder.alert(alert)
        if self.table:
            for look in looks:
                self.table.add(monitor, look)

    def _print(self, alerts: list[Alert], recording: Recording, rate: float | None) -> None:
        line = functools.partial(alert_line, elapsed=recording.clock == "elapsed", rate=rate)
        for alert in alerts:
            if self._form is Format.text:
                self._console.print(line(alert), soft_wrap=True)
            elif self._form is Format.jsonl:
                write_json(alert.to_dict())
            else:
                self._held.append(alert)


def _turns(chunks: Iterable[Chunk], width: int) -> Iterator[list[Chunk]]:
    """Runs of up to `width` chunks, no two of one stream, which may be fed at the same time."""
    turn: dict[str, Chunk] = {}
    for chunk in chunks:
        if chunk.stream in turn:
            yield list(turn.values())
            turn = {}
        turn[chunk.stream] = chunk
        if len(turn) == width:
            yield list(turn.values())
            turn = {}
    if turn:
        yield list(turn.values())


def _progress_bar() -> Progress:
    from rich.progress import BarColumn, DownloadColumn, TextColumn, TimeRemainingColumn

    console = terminal(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        DownloadColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )


@contextlib.contextmanager
def _paused(bar: Progress) -> Iterator[None]:
    """Take the bar off the screen, so that lines on stdout do not run into it."""
    bar.stop()
    yield
    bar.start()

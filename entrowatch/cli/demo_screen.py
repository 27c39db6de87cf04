"""The demo on a terminal: a table of the streams, and each alert as it comes."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path

from rich.live import Live
from rich.table import Table
from rich.text import Text

from entrowatch.cli.demo_feeds import Slice
from entrowatch.cli.output import alert_line, plain_table, terminal
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.engine.alert import Alert
from entrowatch.engine.monitor import Monitor, Status
from entrowatch.errors import InputError
from entrowatch.simulate.feeds import Feed
from entrowatch.web.live import LivePage
from entrowatch.web.recorder import Recorder
from entrowatch.web.report import Report
from entrowatch.web.server import HttpServer

_BAR = 8


class _Stream:
    """A feed's monitor, and how it has done against the planted change."""

    def __init__(self, feed: Feed, metrics: Metrics, recorder: Recorder) -> None:
        self.feed, self._metrics, self._recorder = feed, metrics, recorder
        self.monitor = Monitor(feed.preset, stream=feed.stream, rate=feed.rate)
        self.monitor.observe(functools.partial(recorder.look, self.monitor))
        self._status = self.monitor.status()
        self._change: int | None = None
        self._delay: int | None = None

    def take(self, part: Slice) -> list[Alert]:
        if part.start == 0 and part.feed.change is not None:
            self._change, self._delay = self._status.events + part.feed.change, None
        self._recorder.signal(self.monitor, part.values, part.times)
        alerts = self.monitor.update_many(part.values, part.times)
        for alert in alerts:
            self._recorder.alert(alert)
            self._metrics.record(alert)
            raised = alert.state == "firing" and alert.detector != "quality"
            if raised and self._delay is None and self._change and alert.index >= self._change:
                self._delay = alert.index - self._change
        self._metrics.add("events_total", part.values.size, monitor=self.monitor.name)
        self._status = self._metrics.publish(self.monitor).status
        return alerts

    def row(self) -> tuple[Text | str, ...]:
        events = f"{self._status.events:,}"
        return self.feed.stream, self.feed.story, events, _evidence(self._status), self._outcome()

    def _outcome(self) -> Text:
        if self._delay is not None:
            rate = self.feed.rate
            delay = f"{self._delay / rate:.0f} s" if rate else f"{self._delay:,} events"
            return Text(f"caught after {delay}", "bold red")
        if self._status.firing:
            return Text("firing", "red")
        if self._status.needed:
            return Text(f"warming up, {self._status.warmup:.0%}", "dim")
        if self._change and self._status.events > self._change:
            return Text("changed, not yet seen", "yellow")
        return Text("quiet", "green")


def _evidence(status: Status) -> Text:
    """The strongest statistic as a bar, which is full at its threshold."""
    shares = [r.statistic / r.threshold for r in status.readings.values() if r.statistic > 0]
    filled = min(int(_BAR * max(shares, default=0)), _BAR)
    return Text.assemble(
        ("█" * filled, "red" if filled == _BAR else "cyan"), ("·" * (_BAR - filled), "dim")
    )


def _table(streams: dict[str, _Stream]) -> Table:
    table = plain_table("stream", "planted", "events", "evidence", "state", numeric=["events"])
    for stream in streams.values():
        table.add_row(*stream.row())
    return table


def _server(listen: str | None, metrics: Metrics, page: LivePage) -> HttpServer:
    if listen is None:
        with contextlib.suppress(InputError):
            return HttpServer("127.0.0.1:9464", metrics, page.routes)
    return HttpServer(listen or "127.0.0.1:0", metrics, page.routes)


def show(ticks: Iterator[list[Slice]], listen: str | None, report: Path | None) -> None:
    """Run the feeds through monitors with their default settings, until they end or Ctrl-C."""
    console, metrics, recorder = terminal(), Metrics(), Recorder()
    written = Report(report) if report else None
    streams: dict[str, _Stream] = {}
    with LivePage(metrics, recorder) as page, _server(listen, metrics, page) as server:
        console.print(
            "Simulated feeds through the real engine, with default settings.", style="bold"
        )
        console.print(f"Live page: {server.url}/   Metrics: {server.url}/metrics\n")
        live = Live(console=console, transient=True, auto_refresh=False)
        with contextlib.suppress(KeyboardInterrupt), live:
            for tick in ticks:
                for part in tick:
                    if part.feed.stream not in streams:
                        streams[part.feed.stream] = _Stream(part.feed, metrics, recorder)
                    for alert in streams[part.feed.stream].take(part):
                        line = alert_line(alert, rate=part.feed.rate)
                        console.print(line, soft_wrap=not console.is_terminal)
                live.update(_table(streams), refresh=True)
    console.print()
    console.print(_table(streams))
    if written:
        written.write("Simulated feeds", command="demo", recorder=recorder)
    console.print(
        "\nKeep the page and the metrics up:  entrowatch demo --keep-running"
        "\nTry a file of your own:            entrowatch replay FILE --preset market"
    )

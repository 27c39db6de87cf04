"""The closing summary of `replay`: how far each stream got, and what its silence means."""

from collections.abc import Mapping, Sequence

from rich.text import Text

from entrowatch.cli.output import print_line, terminal
from entrowatch.cli.tables import print_rows
from entrowatch.engine.monitor import Monitor
from entrowatch.engine.section import Cell
from entrowatch.engine.status import DISORDER, Status

MOST_ROWS = 30


def state_of(status: Status) -> str:
    """A stream's state in a few words."""
    firing = [
        f"{alert.details.get('kind', alert.detector)} {alert.direction}"
        + (" (critical)" if alert.severity == "critical" else "")
        for alert in status.firing
    ]
    parts = [f"firing: {', '.join(firing)}"] if firing else []
    if status.needed:
        parts.append(f"still warming up: at least {status.needed:,} more events needed")
    return "; ".join(parts) or "watching"


def print_summary(monitors: Sequence[Monitor], fired: Mapping[Monitor, int]) -> None:
    """A row for each stream, on stderr. Each monitor's are ranked by their level.

    Of many streams, those with the most alerts are shown, and then those with the worst level.
    """
    console = terminal(stderr=True)
    statuses = {monitor: monitor.status() for monitor in monitors}
    shown = sorted(monitors, key=lambda monitor: statuses[monitor].rank)
    if len(monitors) > MOST_ROWS:
        shown = sorted(shown, key=lambda monitor: -fired[monitor])[:MOST_ROWS]
    names = list(dict.fromkeys(monitor.name for monitor in monitors))
    shown.sort(key=lambda monitor: (names.index(monitor.name), statuses[monitor].rank))
    has_levels = any(status.level for status in statuses.values())
    disorder = [name for name in DISORDER if any(getattr(s, name) for s in statuses.values())]
    rows = []
    for monitor in shown:
        status = statuses[monitor]
        row: dict[str, Cell] = {"stream": monitor.stream, "events": status.events}
        row |= {"missing": status.skipped} | {name: getattr(status, name) for name in disorder}
        row["alerts"] = fired[monitor]
        if has_levels:
            row["level"] = status.level.words if status.level else "-"
        rows.append(row | {"state at the end": state_of(status)})
    console.print()
    print_rows(console, rows)
    if len(shown) < len(monitors):
        cold = sum(status.needed > 0 for status in statuses.values())
        console.print(
            f"{len(monitors) - len(shown):,} more streams are not shown. Of all {len(monitors):,}, "
            f"{cold:,} are still warming up, and they raised {sum(fired.values()):,} alerts."
        )
    for doubt in sorted({doubt for status in statuses.values() for doubt in status.doubts}):
        print_line(console, Text(doubt, "yellow"))

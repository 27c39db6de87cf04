"""A warm start: monitors that have already seen a file of past events."""

import glob
import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from entrowatch.connectors.config import History, MonitorConfig
from entrowatch.connectors.config.values import within
from entrowatch.connectors.files import open_recording
from entrowatch.connectors.resets import Reset
from entrowatch.connectors.stream_names import stream_name
from entrowatch.engine.limits import admit
from entrowatch.engine.monitor import Monitor
from entrowatch.errors import InputError

_log = logging.getLogger(__name__)


@dataclass
class Warmed:
    """A monitor that waits for its stream to appear in the topic without saved state."""

    monitor: Monitor
    rate: float | None
    #: The date and time of its last event, if the file has them.
    end: float | None = None


def warm_up(config: MonitorConfig) -> dict[str, Warmed]:
    """A monitor for each stream of the history. The alerts that it holds are published nowhere."""
    warmed: dict[str, Warmed] = {}
    if config.history is None:
        return warmed
    with within(f"The history of {config.name}"):
        for path in _paths(config.history.path):
            _read(path, config, config.history, warmed)
    for one in warmed.values():
        one.monitor.flush()
    names = ", ".join(list(warmed)[:5]) + (", …" if len(warmed) > 5 else "")
    ready = sum(not one.monitor.status().needed for one in warmed.values())
    _log.info(
        "%s has history for %s. Fully warm: %d of %d.",
        *(config.name, names, ready, len(warmed)),
    )
    return warmed


def _paths(pattern: str) -> list[str]:
    paths = [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern))  # noqa: PTH207
    if not paths:
        raise InputError(f"No file matches {pattern}.")
    return paths


def _read(path: str, config: MonitorConfig, history: History, warmed: dict[str, Warmed]) -> None:
    selection = config.selection(history.columns())
    with open_recording(path, selection, config.expects, config.preset) as recording:
        rate = recording.rate if config.expects == "signal" else None
        for item in recording.with_resets():
            if isinstance(item, Reset):
                for name in [name for name in warmed if config.is_named(name, item)]:
                    del warmed[name]
                continue
            key, values, times = item
            name = stream_name(path, key or history.stream or "")
            if name not in warmed:
                admit(name, len(warmed), config.max_streams)
                warmed[name] = Warmed(config.new_monitor(name, rate), rate)
            warmed[name].monitor.update_many(values, times)
            if recording.clock == "absolute" and times is not None and np.isfinite(times[-1]):
                warmed[name].end = float(times[-1])
        for note in [*recording.notes, *recording.skipped.describe()]:
            _log.info("%s: %s", recording.name, note)

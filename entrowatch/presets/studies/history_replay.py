"""`tune` for the presets that have nothing to fit: what each budget would have raised."""

from typing import Any

from numpy.typing import ArrayLike

from entrowatch.engine.monitor import Monitor
from entrowatch.engine.quality import budgeted
from entrowatch.engine.registry import PRESETS
from entrowatch.engine.section import Cell, Section
from entrowatch.engine.settings import parse_settings

#: The multiples of the budget that are tried.
FACTORS = (0.1, 1, 10, 100)


def tune(
    values: ArrayLike, times: ArrayLike | None, preset: str, **given: Any
) -> tuple[list[Section], dict[str, Any]]:
    """The alerts on a history at several budgets, and the given settings, unchanged."""
    parsed = parse_settings(PRESETS[preset].settings_type, given)
    rows: list[dict[str, Cell]] = []
    for factor in FACTORS:
        budget = max(round(parsed.budget() / parsed.fleet * factor), 1)
        settings: dict[str, Any] = given | {"false_alarm_every": budget}
        monitor = Monitor(preset, **settings)
        count = len(budgeted(monitor.update_many(values, times) + monitor.flush()))
        status = monitor.status()
        allowed = status.events / (budget * parsed.fleet)
        rows.append({"false_alarm_every": budget, "alerts": count, "budgeted": allowed})
    notes = [
        f"The {preset} preset learns from the stream itself, so no setting was chosen. "
        "Nor is there a copy of such data on which every alert is false: only if this history is "
        "free of changes do these counts audit the budget.",
        *status.doubts,
    ]
    if status.needed:
        notes.insert(0, f"The history is too short to judge: {status}.")
    section = Section("history", "Alerts on the history, by budget", rows, notes)
    return [section], {"false_alarm_every": parsed.false_alarm_every} | given

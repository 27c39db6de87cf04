"""The graded result of a finished recording: a table of its measures, and one across muscles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.engine.section import Cell, Chart, Curve, Section
from entrowatch.presets.muscle.grades import GRADED, Grade, grade
from entrowatch.presets.muscle.recording import SegmentedRecording

#: The name of the section whose rows, from all muscles of a recording, make one table.
ACROSS = "fatigue"
_COLUMNS = ("baseline", "end", "percent", "slope", "slope_lower", "slope_upper")


class _GradedTask(NamedTuple):
    bout: int
    seconds: Floats
    values: Floats
    grades: dict[str, Grade]
    #: The second of the first alert of each severity.
    alerts: dict[str, int]


def graded(recording: SegmentedRecording, entropies: Floats, stream: str) -> list[Section]:
    """Each bout's grades in full, and in one row. `entropies` are those of the sound segments."""
    tasks, count = list(_tasks(recording, entropies)), recording.detector.baseline
    rows: list[dict[str, Cell]] = [
        {"bout": task.bout, "measure": GRADED[name], **dict(zip(_COLUMNS, found, strict=True))}
        for task in tasks
        for name, found in task.grades.items()
    ]
    note = (
        f"The baseline and the end are means of {count} segments. Slopes are in percent of the "
        "baseline a minute, with 95% intervals."
    )
    curves = [
        Curve(name.replace("_", " "), task.seconds.tolist(), (100 * row / found.baseline).tolist())
        for task in tasks[:1]
        for (name, found), row in zip(task.grades.items(), task.values, strict=True)
        if found.baseline > 0
    ]
    charts = [Chart("The first bout against its baseline", "seconds", "%", curves)] * bool(curves)
    overview = [_overview(task, recording.settings.maximal_rms(stream)) for task in tasks]
    scope = (
        "Percentages compare the end with the baseline, and the slope is that of median frequency "
        "in percent a minute. Where the task changed, a bout's row is for the task in which "
        "fatigue was found, or else the longest."
    )
    if not tasks:
        note = scope = f"Grading takes {2 * count} sound segments of one task."
        overview = [{"fatigue": "too few segments"}]
    return [
        Section("grades", "Against the baseline", rows, [note], charts),
        Section(ACROSS, "Fatigue", overview, [scope]),
    ]


def _overview(task: _GradedTask, maximal: float | None) -> dict[str, Cell]:
    hertz, verdict = task.grades["median_frequency"], "not found"
    if task.alerts:
        verdict = "marked" if "critical" in task.alerts else "likely"
        verdict = verdict if hertz.percent < 100 else "not lasting"
    row: dict[str, Cell] = {
        "bout": task.bout,
        "from_s": round(float(task.seconds[0])),
        "fatigue": verdict,
        "warning_s": task.alerts.get("warning"),
        **{f"{name}_percent": round(found.percent, 1) for name, found in task.grades.items()},
        **dict(zip(_COLUMNS[3:], hertz[3:], strict=True)),
    }
    if maximal:
        row["rms_percent_of_mvc"] = 100 * task.grades["rms"].latest / maximal
    return row


def _tasks(recording: SegmentedRecording, entropies: Floats) -> Iterator[_GradedTask]:
    """Of each bout, the task in which fatigue was first found, or else the longest."""
    rate, count, remaining = recording.rate, recording.detector.baseline, iter(entropies.tolist())
    for number, bout in enumerate(recording.bouts, 1):
        if not (sound := [segment for segment in bout if not segment.fault]):
            continue
        measures = [s.measures | {"relative_entropy_nats": next(remaining)} for s in sound]
        values = np.array([[each[name] for each in measures] for name in GRADED.values()])
        seconds = np.array([segment.start / rate for segment in sound])
        began = np.unique([segment.task for segment in sound])
        tasks = np.searchsorted(began, seconds, "right")
        tired = [i for i, segment in enumerate(sound) if segment.severity]
        chosen = tasks == (tasks[tired[0]] if tired else np.bincount(tasks).argmax())
        if chosen.sum() < 2 * count and not tired:
            continue
        alerts = {
            sound[i].severity: round(sound[i].judged / rate) for i in reversed(tired) if chosen[i]
        }
        seconds, values = seconds[chosen], values[:, chosen]
        grades = grade(seconds, values, values[:, :count].mean(axis=1), count)
        yield _GradedTask(number, seconds, values, grades, alerts)

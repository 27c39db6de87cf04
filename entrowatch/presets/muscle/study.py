"""The retrospective study of a muscle recording: its segments, and where they change."""

from typing import Any, cast

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.detectors.alarm import Alarm
from entrowatch.engine.section import Cell, Chart, Curve, Section
from entrowatch.presets.muscle.grade_tables import graded
from entrowatch.presets.muscle.recording import Samples, SegmentedRecording, cut
from entrowatch.stats.change_points import change_points
from entrowatch.stats.relative_entropy import independence_test

_MEASURES = ("median_frequency_hz", "mean_frequency_hz", "rms", "approximate_entropy")
_FEWEST = 6  # segments in which to look for a change


def study(
    samples: Samples,
    preset: str,
    changes: int | None = None,
    times: Floats | None = None,
    stream: str = "default",
    **settings: Any,
) -> list[Section]:
    """Each segment's measures, their change points, a test of independence, and the grades."""
    recording = cut(samples, preset, times, **settings)
    lag, given = recording.detector.lag, recording.detector.bandwidth
    # One bandwidth for all bouts, where the live detector has one each, so that they compare.
    bandwidth = None if given == "each" else given or recording.bandwidth(lag)
    values = recording.values(lag, bandwidth)
    return [
        _segments(recording, values, bandwidth),
        changes_in(recording, values, changes),
        _independence(recording),
        *graded(recording, values, stream),
    ]


def _segments(recording: SegmentedRecording, values: Floats, bandwidth: float | None) -> Section:
    rows: list[dict[str, Cell]] = []
    entropies = iter(values.tolist())
    for bout, segments in enumerate(recording.bouts, 1):
        for segment in segments:
            rows.append(
                {
                    "segment": len(rows) + 1,
                    "bout": bout,
                    "start_s": segment.start / recording.rate,
                    "end_s": segment.stop / recording.rate,
                    "relative_entropy_nats": None if segment.fault else next(entropies),
                    **{name: segment.measures.get(name) for name in _MEASURES},
                    "left_out": segment.fault,
                }
            )
    width = f"bandwidth {bandwidth:g}" if bandwidth else "a bandwidth for each segment"
    notes = [
        f"{len(rows):,} contractions or epochs, of which {len(rows) - len(values):,} are left out. "
        f"Relative entropy has lag {recording.detector.lag} and {width}. It rises with fatigue."
    ]
    notes += [
        f"Live, there is an alert at {alarm.index / recording.rate:,.0f} s. {alarm.summary}"
        for alarm in (cast(Alarm, found.report) for found in recording.alarms)
    ]
    hertz = [segment.measures["median_frequency_hz"] for segment in recording.sound]
    curve = Curve("median frequency", _seconds(recording), hertz, "points")
    chart = Chart("Median frequency of each segment", "seconds", "Hz", [curve])
    return Section("segments", "Segments", rows, notes, [chart])


def changes_in(
    recording: SegmentedRecording, values: Floats, changes: int | None = None
) -> Section:
    """The groups into which the sound segments' relative entropies fall."""
    name, title = "change_points", "Change points of relative entropy"
    if len(values) < _FEWEST:
        note = f"Finding a change takes at least {_FEWEST} sound segments, not {len(values)}."
        return Section(name, title, notes=[note])
    found = change_points(values, changes, permutations=999 if len(values) <= 500 else 99)
    everything = (segment for bout in recording.bouts for segment in bout)
    numbers = [number for number, segment in enumerate(everything, 1) if not segment.fault]
    seconds, edges = _seconds(recording), [0, *found.value, len(values)]
    rows: list[dict[str, Cell]] = [
        {
            "group": group + 1,
            "first_segment": numbers[edges[group]],
            "start_s": seconds[edges[group]],
            "segments": edges[group + 1] - edges[group],
            "mean_nats": mean,
            "std_nats": float(values[edges[group] : edges[group + 1]].std(ddof=1)),
            "p_value": found.p_value if group else None,
        }
        for group, mean in enumerate(found.means)
    ]
    note = "PELT finds no change."
    if found.value:
        note = (
            f"The p-value of {found.p_value:.3g} is for no change at all. It comes from repeating "
            "the whole search on shuffled segments. A steady drift also splits into groups."
        )
    means = np.repeat(found.means, np.diff(edges)).tolist()
    curves = [Curve("segment", seconds, values.tolist(), "points"), Curve("group", seconds, means)]
    return Section(name, title, rows, [note], [Chart(title, "seconds", "nats", curves)])


def _seconds(recording: SegmentedRecording) -> list[float]:
    return [segment.start / recording.rate for segment in recording.sound]


def _independence(recording: SegmentedRecording) -> Section:
    rows: list[dict[str, Cell]] = []
    for which, segment in (("first", recording.sound[0]), ("last", recording.sound[-1])):
        test = independence_test(segment.pieces[0], recording.detector.lag)
        rows.append(
            {
                "which": which,
                "start_s": segment.start / recording.rate,
                "relative_entropy_nats": test.value,
                "bandwidth": test.bandwidth,
                "p_value": test.p_value,
            }
        )
    note = (
        "A permutation test that successive samples are independent; 0.005 is its smallest "
        "p-value. Filtering alone makes samples dependent, so a small one says nothing of fatigue."
    )
    return Section("independence", "Independence within a segment", rows, [note])

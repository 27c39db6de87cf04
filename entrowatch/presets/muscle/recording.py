"""A finished muscle recording, cut into the segments that the live preset would judge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.detectors.alarm import Alarm
from entrowatch.detectors.base import PIECE
from entrowatch.detectors.relative_entropy_cusum import RelativeEntropyCusum
from entrowatch.engine.registry import PRESETS
from entrowatch.engine.settings import parse_settings
from entrowatch.engine.watch import Finding
from entrowatch.errors import InputError, require_choice
from entrowatch.presets.muscle.contractions import Break
from entrowatch.presets.muscle.pipeline import NAME, MusclePipeline, Segment
from entrowatch.presets.muscle.settings import MuscleSettings
from entrowatch.stats.relative_entropy import BANDWIDTHS, choose_from, profile, relative_entropy
from entrowatch.stats.unit_interval import to_unit
from entrowatch.stream.events import Events
from entrowatch.stream.values import as_numbers

#: One signal, or a list of segments that were cut elsewhere.
Samples: TypeAlias = Floats | Sequence[Floats]


@dataclass(frozen=True)
class SegmentedRecording:
    """The segments of each bout, spoiled ones included, and the alarms raised along the way."""

    rate: float
    detector: RelativeEntropyCusum
    bouts: list[list[Segment]]
    alarms: list[Finding]
    settings: MuscleSettings

    @property
    def sound(self) -> list[Segment]:
        """The segments that are not spoiled."""
        return [segment for bout in self.bouts for segment in bout if not segment.fault]

    def bandwidth(self, lag: int) -> float:
        """The bandwidth that the baseline chooses at this lag."""
        profiles = [
            np.mean([profile(to_unit(piece, "standardize"), lag) for piece in segment.pieces], 0)
            for segment in self.sound[: self.detector.baseline]
        ]
        return BANDWIDTHS[choose_from(np.array(profiles))]

    def values(self, lag: int, bandwidth: float | None) -> Floats:
        """The relative entropy of each sound segment. None searches for each one's bandwidth."""
        return np.array(
            [
                np.mean([relative_entropy(piece, lag, bandwidth).value for piece in segment.pieces])
                for segment in self.sound
            ]
        )


def cut(
    samples: Samples, preset: str, times: Floats | None = None, **settings: Any
) -> SegmentedRecording:
    """Run a preset over a recording, and keep the segments. Raises if none is sound.

    The `times` of one signal's samples show where some were lost.
    """
    require_choice("muscle preset", preset, ["emg", "force"])
    if isinstance(samples, np.ndarray):
        whole = settings.get("segments") == "given"
        batches = [samples] if whole else np.split(samples, range(PIECE, len(samples), PIECE))
    else:
        batches, settings = list(samples), settings | {"segments": "given"}
    kind = PRESETS[preset]
    pipeline = cast(MusclePipeline, kind(parse_settings(kind.settings_type, settings)))
    bouts: list[list[Segment]] = [[]]

    def listen(seen: Segment | Break) -> None:
        if isinstance(seen, Segment):
            bouts[-1].append(seen)
        elif seen == "effort":
            bouts[-1].clear()  # that was rest, or not yet the task
        else:
            bouts.append([])

    pipeline.listener = listen
    alarms, taken = [], 0
    for batch in filter(len, map(as_numbers, batches)):
        positions = np.arange(taken, taken + len(batch))
        stamps = np.full(len(batch), math.nan) if times is None else times[positions]
        taken += len(batch)
        findings = pipeline.process(Events(batch, positions, stamps))
        alarms += [f for f in findings if f.detector == NAME and isinstance(f.report, Alarm)]
    rate = pipeline.settings.events_per_second()
    recording = SegmentedRecording(
        rate, pipeline.detector, list(filter(None, bouts)), alarms, pipeline.settings
    )
    if not recording.sound:
        faults = ", ".join(sorted({str(segment.fault) for bout in bouts for segment in bout}))
        advice = f"All were spoiled: {faults}." if faults else "Check the rate and the column."
        raise InputError(
            f"There is no usable contraction in these {taken / rate:,.1f} s of signal. {advice}"
        )
    return recording

"""The muscle presets on real recordings, and their false alarms on simulated ones.

Run `python -m benchmarks.muscle` with ENTROWATCH_DATA naming the folder of recordings.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy import signal

from entrowatch import Monitor
from entrowatch.arrays import Floats
from entrowatch.connectors.files import Selection, open_recording
from entrowatch.detectors.core.cusum import SelfStartingCusum
from entrowatch.presets.muscle.recording import cut
from entrowatch.simulate import muscle

RATE = 2000
SHUFFLES = 20


def read(path: Path) -> Floats:
    with open_recording(str(path), Selection(), expects="signal") as recording:
        (chunk,) = recording.read_all().values()
    return chunk.values


def holds(data: Path) -> list[Floats]:
    return [read(data / f"muscle/biceps/hold-{number:02}.txt.gz") for number in range(1, 11)]


def active_seconds(hold: Floats) -> tuple[Floats, int]:
    """The seconds with a quarter of the median amplitude or more, and when the last one ends."""
    seconds = hold[: len(hold) // RATE * RATE].reshape(-1, RATE)
    active = seconds.std(axis=1) > np.median(seconds.std(axis=1)) / 4
    return seconds[active], int(np.flatnonzero(active)[-1]) + 1


def fatigue(values: Floats | list[Floats], preset: str, **settings: object) -> int | None:
    """The sample at which the first alert of fatigue is raised."""
    alerts = Monitor(preset, **settings).update_many(values)
    found = (a for a in alerts if a.detector == "relative_entropy" and a.direction == "up")
    return next((alert.index for alert in found), None)


def falling_median_frequency(values: Floats, rate: int) -> int | None:
    """The same for median frequency: the same segments, CUSUM and budget."""
    recording = cut(values, "emg", rate=rate)
    detector, sound = recording.detector, recording.sound
    cusum = SelfStartingCusum(detector.baseline, detector.allowance)
    for count, segment in enumerate(sound):
        spacing = (segment.start - sound[0].start) / count if count else rate
        hertz = segment.measures["median_frequency_hz"]
        shift = cusum.update(hertz, detector.false_alarm_every / spacing)
        if shift and shift.direction == "down":
            return segment.stop
    return None


def joined(torque: Floats, rest: int, ramp: int, noise: float) -> tuple[Floats, int]:
    """The contractions (rows) with simulated ramps and rests, and the samples that each takes."""
    rng = np.random.default_rng(0)
    parts = [
        np.r_[
            np.linspace(0, c[0], ramp), c, np.linspace(c[-1], 0, ramp), rng.normal(0, noise, rest)
        ]
        for c in torque
    ]
    return np.concatenate(parts), len(parts[0])


def _second(sample: int | None, rate: int) -> str:
    return "none" if sample is None else f"{sample / rate:.0f}"


def time_of_alert(data: Path) -> None:
    print("recording, end of work (s), relative entropy (s), median frequency (s)")
    cases = [(f"hold {i}", x, RATE, active_seconds(x)[1]) for i, x in enumerate(holds(data), 1)]
    curls = read(data / "muscle/emg-30-curls.csv.gz")
    cases.append(("30 curls", curls, 1000, cut(curls, "emg", rate=1000).sound[-1].stop // 1000))
    for name, values, rate, end in cases:
        ours, theirs = fatigue(values, "emg", rate=rate), falling_median_frequency(values, rate)
        print(f"{name}, {end}, {_second(ours, rate)}, {_second(theirs, rate)}")


def shuffled_and_slowed(data: Path) -> None:
    recordings, rng = holds(data), np.random.default_rng(0)
    for name, skip in (("on the epochs", 0), ("half a second off", RATE // 2)):
        shuffled = (
            rng.permutation(active_seconds(x)[0]).ravel()[skip:]
            for x in recordings
            for _ in range(SHUFFLES)
        )
        alerted = [fatigue(x, "emg", rate=RATE) is not None for x in shuffled]
        print(f"shuffled seconds, {name}: fatigue in {sum(alerted)} of {len(alerted)}")
    for rate in (1000, 500, 250, 200):
        slowed = (signal.resample_poly(x, rate, RATE) for x in recordings)
        found = [fatigue(x, "emg", rate=rate) for x in slowed]
        ends = [active_seconds(x)[1] * rate for x in recordings]
        timely = sum(at is not None and at < end for at, end in zip(found, ends, strict=True))
        print(f"resampled to {rate} Hz: fatigue before the end in {timely} of {len(found)}")


def torque_alerts(data: Path) -> None:
    torque = np.loadtxt(data / "muscle/torque-52-contractions.csv.gz", delimiter=",").T
    forms = {
        "given as segments": (list(torque), 5000, {"segments": "given"}),
        "end to end": (*joined(torque, 0, 0, 0), {}),
        "with rests": (*joined(torque, 4000, 500, 0.2), {}),
    }
    for name, (values, each, settings) in forms.items():
        at = fatigue(values, "force", rate=1000, **settings)
        print(f"torque, {name}: contraction {'none' if at is None else at // each + 1}")


def false_alarms(budgets: int = 100) -> None:
    """Each signal lasts `budgets` times the budget."""
    cases = (("emg", 1000, None, 120), ("emg", 500, 3.0, 240), ("force", 200, 6.0, 600))
    for preset, rate, contraction, budget in cases:
        monitor, alerts = Monitor(preset, rate=rate, false_alarm_every=f"{budget}s"), []
        for seed in range(budgets // 10):
            shape = {"contraction": contraction} | ({} if contraction else {"rest": 0})
            values, _ = getattr(muscle, preset)(10 * budget, rate, None, seed=seed, **shape)
            alerts += monitor.update_many(values)
        count = sum(a.state == "firing" and a.detector != "quality" for a in alerts)
        work = "contractions" if contraction else "hold"
        print(f"simulated {preset} {work}, budget {budget} s: {count} alerts, {budgets} allowed")


def main() -> None:
    false_alarms()
    if "ENTROWATCH_DATA" not in os.environ:
        sys.exit("Set ENTROWATCH_DATA to the folder of real recordings for the rest.")
    for part in (time_of_alert, shuffled_and_slowed, torque_alerts):
        part(Path(os.environ["ENTROWATCH_DATA"]))


if __name__ == "__main__":
    main()

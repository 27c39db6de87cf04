import numpy as np
import pytest
from scipy import signal

from entrowatch import Monitor
from entrowatch.errors import InputError
from entrowatch.presets.muscle.recording import cut
from entrowatch.simulate.muscle import emg, force
from entrowatch.stream.filters import Conditioner
from tests.muscle.watching import STRICT, firing, kinds, quiet

NOT_YET = ("short_contraction", "unwatched")


def spans(values, preset="emg", rate=1000, **settings):
    sound = cut(values, preset, rate=rate, **settings).sound
    return np.array([(segment.start, segment.stop) for segment in sound]) / rate


def test_the_filters_are_scipys():
    x = np.random.default_rng(0).normal(size=4000)
    sections = [
        signal.butter(4, 450, fs=2000, output="sos"),
        signal.butter(4, 20, "high", fs=2000, output="sos"),
        np.concatenate(signal.iirnotch(50, 25, fs=2000)),
    ]
    expected = signal.sosfilt(np.vstack(sections), x - x[0])[1::2]
    filters = Conditioner(2000, 1000, 20, 450, [50.0])
    ours = np.concatenate([filters.process(part) for part in np.split(x, [2, 1500])])
    assert ours == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("rate", [200, 512, 1259, 1926, 4000])
def test_fatigue_is_found_at_any_rate(rate):
    values, _ = emg(70, rate, onset=40, contraction=None, slowing=0.4)
    (kind, second), *later = firing(values, rate=rate)
    assert kind == "up"
    assert [kind for kind, _ in later] in ([], ["critical"])  # a slow recording hides some fall
    assert 40 < second < 52


@pytest.mark.parametrize("lead", [0, 40])
def test_contractions_are_found_and_rest_and_twitches_are_not(lead):
    values = np.r_[quiet(lead), emg(48, onset=None, rest=3)[0], quiet(8)]
    for second in (lead + 7.5, lead + 50, lead + 53):
        values[int(second * 1000) :][:20] += 5 * np.hanning(20)
    expected = lead + np.arange(8)[:, None] * 6 + [3, 6]
    assert spans(values) == pytest.approx(expected, abs=0.2)


def test_a_hold_is_cut_into_epochs_and_bursts_are_joined():
    hold = spans(emg(30, onset=None, contraction=None, rest=5)[0])
    assert hold[0, 0] in (6, 7)
    assert hold.tolist() == [[second, second + 1] for second in range(int(hold[0, 0]), 30)]
    bursts, _ = emg(120, onset=60, contraction=0.4, rest=0.6, slowing=0.4)
    assert kinds(bursts) == ["up", "critical"]


def test_fixed_segments_take_rest_too():
    found = spans(emg(12, onset=None)[0], segments="fixed", epoch="3s")
    assert found.tolist() == [[0, 3], [3, 6], [6, 9], [9, 12]]


@pytest.mark.parametrize("pause", ["recorded", "in the times"])
def test_a_long_rest_resolves_the_alert_and_starts_a_new_baseline(pause):
    bouts = [emg(50, onset=30, contraction=None, seed=seed)[0] for seed in (1, 2)]
    values = np.concatenate([bouts[0], quiet(40 if pause == "recorded" else 2), bouts[1]])
    times = np.arange(values.size) / 1000
    times[51_000:] += 0 if pause == "recorded" else 300
    alerts = Monitor("emg", rate=1000, false_alarm_every=STRICT).update_many(values, times)
    told = [(a.state, a.direction) for a in alerts if a.detector != "quality"]
    assert told == [("firing", "up"), ("resolved", "up"), ("firing", "up")]


def test_one_stray_time_is_no_rest():
    values, _ = emg(50, onset=30, contraction=None)
    times = np.arange(values.size) / 1000
    times[29_999] += 7200
    assert "up" in kinds(values, times=times)


def test_a_hold_is_watched_after_a_much_stronger_contraction():
    strongest = 8 * emg(4, onset=None)[0]
    hold, _ = emg(80, onset=60, contraction=None)
    assert kinds(np.r_[quiet(5), strongest, quiet(10), hold]) == ["unwatched", "up"]


def protocol(preset, gains, onset=None):
    """A contraction of 6 s for each gain, after 4 s of rest, at 1 kHz."""
    simulate = {"emg": emg, "force": force}[preset]
    values, _ = simulate(10 * len(gains) + 2, 1000, onset=onset, contraction=6, rest=4)
    for i, gain in enumerate(gains):
        values[10_000 * i + 4000 :][:6000] *= gain
    return values


@pytest.mark.parametrize(
    ("preset", "gain"), [("force", 2.5), ("force", 3.3), ("force", 5), ("emg", 4), ("emg", 6)]
)
def test_fatigue_is_found_with_a_maximal_effort_every_sixth_contraction(preset, gain):
    gains = [1, 1, 1, 1, 1, gain] * 6
    ((kind, second),) = firing(protocol(preset, gains, onset=180), preset)
    assert kind == "up"
    assert second > 180
    assert kinds(protocol(preset, gains), preset) == []


@pytest.mark.parametrize("gain", [3.3, 5])
@pytest.mark.parametrize("tests", [1, 3])
def test_fatigue_is_found_in_force_that_begins_with_maximal_efforts(gain, tests):
    gains = [gain] * tests + [1, 1, 1, 1, 1, gain] * 6
    alerts = firing(protocol("force", gains, onset=220), "force")
    # Work right at the threshold of the maximal efforts is found in pieces at first, or missed.
    ((kind, second),) = [alert for alert in alerts if alert[0] not in NOT_YET]
    assert kind == "up"
    assert second > 220


@pytest.mark.parametrize("preset", ["emg", "force"])
@pytest.mark.parametrize(("warm_ups", "left_out"), [(1, 0), (4, 2)])
def test_a_stronger_effort_that_persists_starts_a_new_baseline(preset, warm_ups, left_out):
    monitor = Monitor(preset, rate=1000)
    seen = []
    monitor._pipeline.listener = seen.append
    monitor.update_many(protocol(preset, [1] * warm_ups + [8] * 6))
    after = seen[len(seen) - seen[::-1].index("effort") :]
    expected = list(range(warm_ups + left_out, warm_ups + 6))
    assert [segment.start // 10_000 for segment in after] == expected


def test_a_hold_that_weakens_is_watched_if_rest_came_first():
    hold, _ = emg(80, onset=60, contraction=None, rest=0)
    hold[25_000:] *= 0.35
    assert kinds(np.r_[quiet(2), hold]) == ["up"]


@pytest.mark.parametrize(
    ("preset", "simulate", "share"), [("emg", emg, 0.35), ("force", force, 0.6)]
)
def test_a_hold_that_weakens_with_no_rest_before_is_told_and_then_watched(preset, simulate, share):
    hold, _ = simulate(240, 1000, onset=200, contraction=None, rest=0)
    hold[25_000:] *= share
    (notice, told), (kind, found) = firing(hold, preset)[:2]
    assert (notice, kind) == ("unwatched", "up")
    assert 25 < told < 40
    assert found > 200


def test_repetitions_that_never_relax_are_cut_at_their_lulls():
    hold, _ = emg(60, onset=None, contraction=None, rest=0)
    phase = np.arange(hold.size) / 2500
    found = spans(np.r_[quiet(5), hold * (0.6 - 0.4 * np.cos(2 * np.pi * phase))])
    middles = found[found[:, 0] > 15].mean(axis=1)
    assert middles == pytest.approx(16.25 + 2.5 * np.arange(len(middles)), abs=0.3)
    assert len(middles) >= 19


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1e-6, 0), (-3, 2000)])
def test_force_is_cut_alike_in_any_units_and_ignores_twitches(gain, offset):
    values, _ = force(82, onset=None)
    for start in range(11_500, 80_000, 10_000):
        values[start : start + 300] += 60 * np.hanning(300)
    expected = np.arange(8)[:, None] * 10 + [4.1, 9.9]
    assert spans(gain * values + offset, "force") == pytest.approx(expected, abs=0.15)


def test_missing_stretches_separate_force_contractions():
    values, _ = force(82, onset=None)
    values[values < 90] = np.nan
    expected = np.arange(8)[:, None] * 10 + [4.35, 9.65]
    assert spans(values, "force") == pytest.approx(expected, abs=0.15)


def test_the_steadiest_part_of_a_force_contraction_is_measured():
    seconds = np.arange(6000) / 1000
    wobble = np.where((seconds > 2.9) & (seconds < 5.2), 1, 5) * np.sin(2 * np.pi * 4 * seconds)
    (segment,) = cut([100 + wobble], "force", rate=1000).sound
    assert segment.measures["rms"] == pytest.approx(0.5**0.5, rel=0.02)
    assert segment.measures["median_frequency_hz"] == pytest.approx(4, abs=0.05)


def test_given_segments_survive_a_restart_between_any_two():
    values, _ = force(150, 200, onset=100, contraction=None, rest=0)
    segments = np.split(values, 30)
    expected = Monitor("force", rate=200, segments="given").update_many(segments)
    monitor, alerts = Monitor("force", rate=200, segments="given"), []
    for segment in segments:
        monitor = Monitor.restore(monitor.snapshot())
        alerts += monitor.update_many(segment)
    assert alerts == expected
    assert "up" in [alert.direction for alert in alerts]


def test_the_state_does_not_grow_with_a_hold():
    monitor, sizes = Monitor("emg", rate=2000), []
    for minute in np.split(emg(240, 2000, onset=None, contraction=None)[0], 4):
        monitor.update_many(minute)
        sizes.append(len(monitor.snapshot()))
    assert sizes[-1] < sizes[0] + 5000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs its rate"),
        ({"false_alarm_every": 1e6}, "needs its rate"),
        ({"rate": 50}, "from 150 to"),
        ({"rate": 1000, "band": (400, 20)}, "band must run upwards"),
        ({"rate": 1000, "segment": 1000}, "segment must be from 0.25 to 60 s"),
        ({"rate": 1000, "mains": 55}, "mains cannot be 55"),
        ({"rate": 1000, "detectors": ["pattern_shift"]}, "only relative_entropy"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        Monitor("emg", **settings)

"""PatternShift on real recordings, scored as the quality benchmark scores it."""

import statistics

import pytest

from benchmarks import quality_data
from benchmarks.quality import ours
from benchmarks.quality_scores import Found, covering, delays
from entrowatch import Monitor


def mean_covering(collection, method=ours):
    return statistics.mean(
        covering(changes, [alarm.change_index for alarm in method(values)], values.size)
        for _, values, changes in collection
    )


def test_covering_by_hand():
    assert covering([40], [50], 100) == pytest.approx(0.4 * 40 / 50 + 0.6 * 50 / 60)


def test_an_alarm_serves_one_change_and_cannot_precede_it():
    assert delays([100, 120, 500], [Found(200, 110), Found(490, 490)], margin=50) == [100]


def test_never_alerting_scores_the_published_covering(data):
    assert mean_covering(quality_data.tssb(data), lambda _: []) == pytest.approx(0.401, abs=5e-4)


def test_the_segmentation_benchmark(data):
    assert mean_covering(quality_data.tssb(data)) >= 0.82


def test_long_recordings_are_not_cut_to_pieces(data):
    assert mean_covering(quality_data.splices(data)) > 0.85
    steady = quality_data.steady(data)
    alarms = sum(len(ours(series.values)) for series in steady)
    assert sum(series.values.size for series in steady) / alarms > 10_000


@pytest.mark.parametrize("run", [5, 6, 7, 9])
def test_rotor_imbalance_is_placed_where_its_label_begins(data, run):
    frame = quality_data.skab(data, f"other-{run}")
    first = Monitor("sensor").update_many(frame["Accelerometer1RMS"])[0]
    assert first.change_index == pytest.approx(frame["anomaly"].argmax(), abs=60)

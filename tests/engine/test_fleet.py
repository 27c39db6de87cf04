"""Many streams under one budget."""

import numpy as np
import pytest

from entrowatch import Monitor
from entrowatch.engine.quality import budgeted
from entrowatch.errors import InputError
from entrowatch.presets.studies.history_replay import tune
from entrowatch.simulate.chains import independent, sticky


def false_alerts(streams, events, **settings):
    count = 0
    for seed in range(streams):
        monitor = Monitor("categorical", window=500, **settings)
        count += len(budgeted(monitor.update_many(independent(events, [0.25] * 4, seed))))
    return count


def test_a_fleet_raises_as_many_false_alerts_as_one_stream_may():
    allowed = 100_000 / 10_000
    most = allowed + 3 * np.sqrt(allowed)
    assert false_alerts(20, 100_000, false_alarm_every=10_000, fleet=20) <= most
    assert false_alerts(20, 100_000, false_alarm_every=10_000) > 2 * most


def test_a_change_of_fleet_keeps_the_windows():
    labels = np.concatenate([sticky(2000, 0.25, seed=0), sticky(2000, 0.8, seed=1)])
    alone = Monitor("categorical", window=500)
    alone.update_many(labels[:2000])
    joined = Monitor.restore(alone.snapshot(), fleet=500)
    strict = Monitor("categorical", window=500, false_alarm_every=500 * 200_000)
    assert joined.update_many(labels[2000:]) == strict.update_many(labels) != []


def test_tune_counts_what_one_stream_of_the_fleet_may_raise():
    [section], _ = tune(independent(4000, [0.5, 0.5], 0), None, "categorical", fleet=10)
    row = section.rows[1]
    assert (row["false_alarm_every"], row["budgeted"]) == (200_000, 4000 / 2_000_000)


@pytest.mark.parametrize("fleet", [0, -3, 2.5, "many"])
def test_a_fleet_is_a_count(fleet):
    with pytest.raises(InputError, match="fleet"):
        Monitor("sensor", fleet=fleet)

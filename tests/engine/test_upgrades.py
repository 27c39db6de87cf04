"""Detectors, settings and saved attributes come and go, and the other windows are kept."""

import numpy as np
import pytest

from entrowatch import Monitor
from entrowatch.engine import snapshot
from entrowatch.errors import SnapshotError
from entrowatch.simulate.chains import independent, sticky
from entrowatch.simulate.markets import prices
from entrowatch.stream.state import Stateful

LABELS = np.concatenate([sticky(2000, 0.25, seed=0), sticky(2000, 0.8, seed=1)])


def watching(*detectors, events=2000, **settings):
    monitor = Monitor("categorical", window=500, detectors=detectors, **settings)
    monitor.update_many(LABELS[:events])
    return monitor


def test_a_detector_is_replaced_and_the_rest_reordered_and_their_alerts_are_unchanged():
    old = watching(
        "entropy_change",
        "dispersion_change",
        "serial_dependence",
        dispersion_change={"kind": "gini"},
    )
    detectors = ["serial_dependence", "goodness_of_fit", "entropy_change"]
    new = Monitor.restore(old.snapshot(), detectors=detectors)
    assert new.status().needed == watching("goodness_of_fit", events=0).status().needed
    later, expected = new.update_many(LABELS[2000:]), old.update_many(LABELS[2000:])
    for kept in ("serial_dependence", "entropy_change"):
        own = [alert for alert in later if alert.detector == kept]
        assert own == [alert for alert in expected if alert.detector == kept] != []


def test_a_removed_detectors_episode_resolves_at_the_next_event_even_after_another_restore():
    old = watching("entropy_change", "serial_dependence", events=2400)
    began = {alert.detector: alert for alert in old.status().firing}
    new = watching("serial_dependence", events=0)
    new.load(old.snapshot())
    new = Monitor.restore(new.snapshot())
    [ended] = new.update(0, 12.5)
    assert (ended.id, ended.state) == (began["entropy_change"].id, "resolved")
    assert (ended.index, ended.time) == (2400, 12.5)
    assert new.status().firing == [began["serial_dependence"]]


def test_a_detector_whose_package_is_gone_can_be_left_behind():
    content = snapshot.unpack(watching("entropy_change").snapshot())
    content["settings"] |= {"detectors": ["gone", "entropy_change"], "gone": {"limit": 1}}
    content["pipeline"]["watches"]["gone"] = {}
    monitor = watching("entropy_change", events=0)
    monitor.load(snapshot.pack(content))
    assert monitor.status().needed == 0


def test_a_kept_detectors_arguments_must_not_change():
    new = watching("entropy_change", "serial_dependence", entropy_change={"block": 1})
    with pytest.raises(SnapshotError, match="entropy_change was None"):
        new.load(watching("entropy_change").snapshot())


def test_a_reference_that_joins_a_stream_follows_its_labels():
    labels = np.array(["ok", "error"])[independent(6000, [0.9, 0.1], 0)]
    monitor = Monitor("categorical", window=500)
    monitor.update_many(["ok", *labels[:1000]])  # A reference alone would number "error" first.
    stated = {"reference": {"ok": 0.9, "error": 0.1}}
    monitor = Monitor.restore(
        monitor.snapshot(), detectors=["goodness_of_fit"], goodness_of_fit=stated
    )
    assert monitor.update_many(labels[1000:3000]) == []
    monitor = Monitor.restore(monitor.snapshot())
    assert monitor.update_many(labels[3000:]) == []
    assert monitor.update_many(["ok", "error"] * 500)


def test_the_market_keeps_kappa_when_entropy_leaves_with_its_block():
    old = Monitor("market", entropy_change={"block": 2})
    old.update_many(prices(9000)[0])
    new = Monitor.restore(old.snapshot(), detectors="serial_dependence")
    then, now = (m.status().readings["serial_dependence"] for m in (old, new))
    # The stream's level goes with the bets' reading, or with another once they have left.
    assert now.measures == then.measures | old.status().readings["predictability"].measures


def test_a_setting_that_a_snapshot_lacks_had_its_default():
    content = snapshot.unpack(watching("entropy_change").snapshot())
    del content["settings"]["alphabet"]
    older = snapshot.pack(content)
    assert Monitor.restore(older).status().needed == 0
    watching("entropy_change").load(older)
    with pytest.raises(SnapshotError, match="alphabet was 32 and is now 8"):
        watching("entropy_change", alphabet=8).load(older)


class Counter(Stateful):
    _saved, _added = ("count",), ("_peak",)
    count, _peak = 0, -1


def test_an_added_attribute_may_be_lacking_and_is_saved_from_then_on():
    counter = Counter()
    counter.set_state({"count": 3})
    assert counter.get_state() == {"count": 3, "peak": -1}
    counter.set_state({"count": 4, "peak": 9})
    assert counter.get_state() == {"count": 4, "peak": 9}


@pytest.mark.parametrize("state", [{"total": 3, "peak": 9}, {"count": 3, "highest": 9}])
def test_a_renamed_attribute_fails_loudly(state):
    with pytest.raises(SnapshotError, match="lacks Counter"):
        Counter().set_state(state)

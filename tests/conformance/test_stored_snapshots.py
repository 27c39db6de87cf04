"""Snapshots of every released format open whole, and carry on."""

import json

import numpy as np
import pytest

from entrowatch import Monitor
from entrowatch.engine.registry import PRESETS
from entrowatch.engine.snapshot import VERSION, unpack
from tests.conformance.recordings import recording
from tests.conformance.stored import FOLDER, facts

stored = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/*.snapshot")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)


def test_each_preset_has_a_stored_snapshot_of_this_version():
    assert {path.stem for path in FOLDER.glob(f"v{VERSION}/*.snapshot")} == set(PRESETS)


@stored
def test_it_opens_with_nothing_lost(path):
    monitor, then = (
        Monitor.restore(path.read_bytes()),
        json.loads(path.with_suffix(".json").read_bytes()),
    )
    now = facts(monitor)
    assert now.pop("statistics") == pytest.approx(then.pop("statistics"))
    assert now == then
    np.testing.assert_equal(
        unpack(monitor.snapshot())["pipeline"], unpack(path.read_bytes())["pipeline"]
    )


@stored
def test_it_carries_on_as_an_uninterrupted_monitor(path):
    monitor, given = Monitor.restore(path.read_bytes()), recording(path.stem)
    cut = monitor.status().events
    whole = Monitor(path.stem, **monitor.settings).update_many(given.values, given.times)
    later = monitor.update_many(given.values[cut:], given.times[cut:])
    assert [(a.id, a.state) for a in later] == [(a.id, a.state) for a in whole if a.index >= cut]
    assert later

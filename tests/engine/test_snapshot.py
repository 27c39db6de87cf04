"""Snapshots that cannot be used say why, and leave the monitor as it was."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch import Monitor
from entrowatch.engine import snapshot
from entrowatch.errors import SnapshotError
from entrowatch.simulate.chains import sticky


@pytest.fixture(scope="module")
def saved():
    monitor = Monitor("categorical", window=500)
    monitor.update_many(sticky(3000, 0.3, seed=0))
    return monitor.snapshot()


@given(where=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_any_flipped_bit_or_cut_is_refused(saved, where, bit):
    at, damaged = int(where * len(saved)), bytearray(saved)
    damaged[at] ^= 1 << bit
    for blob in (bytes(damaged), saved[:at]):
        with pytest.raises(SnapshotError, match=r"damaged|newer"):
            Monitor.restore(blob)


def test_a_newer_version_asks_for_an_upgrade(saved):
    newer = saved[:4] + (snapshot.VERSION + 1).to_bytes(2) + saved[6:]
    with pytest.raises(SnapshotError, match="Upgrade Entrowatch"):
        Monitor.restore(newer)


def test_an_older_version_goes_through_each_migration(monkeypatch):
    old = snapshot.pack({"steps": []})
    first = snapshot.VERSION
    steps = {v: lambda content, v=v: {"steps": [*content["steps"], v]} for v in (first, first + 1)}
    monkeypatch.setattr(snapshot, "VERSION", first + 2)
    monkeypatch.setattr(snapshot, "MIGRATIONS", steps)
    assert snapshot.unpack(old) == {"steps": [first, first + 1]}


@pytest.mark.parametrize("other", [b"", pickle.dumps({}), "text", snapshot.pack({"a": 1})])
def test_what_is_no_snapshot_is_refused(other):
    with pytest.raises(SnapshotError):
        Monitor.restore(other)


def test_other_settings_are_named_and_the_monitor_is_untouched(saved):
    monitor = Monitor("categorical", window=600)
    monitor.update_many([1, 2, 3])
    with pytest.raises(SnapshotError, match="window was 500 and is now 600"):
        monitor.load(saved)
    assert monitor.status().events == 3
    with pytest.raises(SnapshotError, match="categorical preset, not of market"):
        Monitor("market").load(saved)


def test_a_new_budget_keeps_the_windows(saved):
    before = Monitor.restore(saved).status()
    after = Monitor.restore(saved, false_alarm_every=1e9).status()
    assert (after.events, after.needed) == (3000, 0)
    then, now = before.readings["entropy_change"], after.readings["entropy_change"]
    assert now.statistic == then.statistic
    assert now.threshold > then.threshold


def test_an_array_of_the_wrong_size_never_reaches_a_kernel(saved):
    content = snapshot.unpack(saved)
    content["pipeline"]["watches"]["dispersion_change"]["detector"]["windows"]["ring"] = np.zeros(
        (1, 8), np.uint16
    )
    with pytest.raises(SnapshotError, match="ring does not fit"):
        Monitor.restore(snapshot.pack(content))

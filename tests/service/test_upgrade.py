"""An upgrade under the same config loses no window, no episode and no page."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.needs import missing, program
from tests.servers.service import Instance
from tests.service import stored_state
from tests.service.scene import Running, by_id, events, replayed
from tests.service.stored_state import EVENTS, LABELS, STOP

RELEASE = "aa5b56e"


@pytest.fixture
def released(tmp_path):
    """A folder with the released package, from the repository's history."""
    archive = subprocess.run(
        [program("git"), "archive", RELEASE, "entrowatch"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
    )
    if archive.returncode:
        missing(f"commit {RELEASE} in the repository's history")
    (folder := tmp_path / "released").mkdir()
    subprocess.run([program("tar"), "x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def test_the_released_service_is_stopped_and_this_one_carries_on(one_scene, released, tmp_path):
    given, cut = events(), 4500
    old = Instance(tmp_path / "old", one_scene.config())
    old.environment = os.environ | {"PYTHONPATH": str(released)}
    old.environment["PYTHONVERBOSE"] = "1"  # So that its output shows which package ran.
    one_scene.send(given[:cut])
    with old:
        old.wait_for(lambda: old.metric("events_total") == cut, "the events")
        assert old.metric("alert_firing")
        assert old.stop() == 0
    assert str(released / "entrowatch") in old.output()
    begun_before = {alert["id"] for alert in one_scene.alerts()}

    one_scene.send(given[cut:])
    with Instance(tmp_path / "new", one_scene.config()) as new:
        new.wait_for(lambda: new.metric("events_total") == len(given) - cut, "the other events")
        assert new.metric("state_discarded_total") == 0
        assert new.stop() == 0
    alerts, expected = one_scene.alerts(), replayed(given)
    assert len(alerts) == len(expected)
    for key, alert in by_id(alerts).items():
        if key[0] in begun_before:
            expected[key]["details"].pop("size", None)  # The release did not report it.
        assert alert.items() <= expected[key].items()


@pytest.mark.parametrize("path", sorted(stored_state.FOLDER.glob("*.json")), ids=lambda p: p.stem)
def test_it_carries_on_from_the_stored_records_of_a_state_topic(own_broker, webhook, path):
    delivered = stored_state.load(own_broker, path)
    before, whole = replayed(LABELS[:STOP]).keys(), replayed(LABELS).keys()
    still_open = {key for key in before if (key[0], "resolved") not in before}
    assert still_open & delivered, "The records must hold an open episode that has paged."
    assert before - delivered, "The records must hold an alert that has not been delivered."

    def pages():
        return sorted((a["id"], a["state"]) for a in webhook.bodies if a["monitor"] == "m")

    with Running(stored_state.config(own_broker, webhook)) as service:
        service.wait_until_seen(EVENTS)
        assert service.metric("alert_firing", monitor="m") == len(still_open)
        service.wait_for(lambda: len(pages()) >= len(before - delivered), "the waiting pages")
        service.wait_for_checkpoint()
        assert service.metric("state_discarded_total") == 0
        # Without its position, it would read the bad message again.
        assert service.metric("events_total") == service.metric("rejected_total") == 0

    # The topic now holds records of both versions.
    stored_state.send_labels(own_broker, LABELS[STOP:])
    with Running(stored_state.config(own_broker, webhook)) as service:
        service.wait_until_seen(EVENTS + len(LABELS) - STOP)
        service.wait_for(lambda: len(pages()) >= len(whole - delivered), "the later pages")
    assert pages() == sorted(whole - delivered)
    announced = by_id(json.loads(record.value) for record in own_broker.read("entrowatch.alerts"))
    assert announced.keys() == whole - before

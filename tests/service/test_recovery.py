"""Restarts, and a crash at each step of a checkpoint."""

import json
import time

import pytest

from entrowatch.connectors.kafka.client import BrokerError
from tests.servers.process import wait_for
from tests.service.faults import THOROUGH, Crash, Tampered
from tests.service.scene import CLIENTS, Scene, by_id, events, on_each_client, replayed

GIVEN = events()
OUTAGE = 60 if THOROUGH else 2


def step_of(record):
    """The step of a checkpoint that a record belongs to."""
    if not record.topic.endswith(".state"):
        return "alerts"
    if record.key.startswith(b"marker"):
        return "restore"
    if record.value is None:
        return "deletions"
    return "positions" if record.value == b"position" else "streams"


class Fault:
    """Once armed, raises at the second record of a step, so that the step is left half done."""

    def __init__(self, step, error):
        self.step, self.error = step, error
        self.countdown = None

    def arm(self):
        self.countdown = 1 if self.step == "commit" else 2

    def wrap(self, client):
        return Tampered(
            client,
            sending=lambda record: self._at(step_of(record)),
            committing=lambda _: self._at("commit"),
        )

    def _at(self, step):
        if step == self.step and self.countdown:
            self.countdown -= 1
            if not self.countdown:
                raise self.error


def test_the_input_holds_episodes_that_begin_and_end():
    assert sum(state == "resolved" for _, state in replayed(GIVEN)) >= 8


@pytest.mark.parametrize("first", CLIENTS)
def test_a_clean_restart_on_the_other_client_repeats_and_loses_nothing(broker, first):
    scene = Scene(broker, first)
    scene.send(GIVEN[:4321])
    with scene.service(kafka={"checkpoint_every": "1h"}) as service:
        service.wait_until_seen(4321)
    scene.client = next(client for client in CLIENTS if client != first)
    scene.send(GIVEN[4321:])
    with scene.service() as service:
        service.wait_until_seen(len(GIVEN))
        service.wait_for_checkpoint()
        assert service.metric("events_total") == len(GIVEN) - 4321
    alerts = scene.alerts()
    assert by_id(alerts) == replayed(GIVEN)
    assert len(alerts) == len(replayed(GIVEN))


@pytest.mark.parametrize("step", ["alerts", "streams", "positions", "commit", "deletions"])
def test_a_crash_at_each_step_changes_no_alert(broker, step):
    def trial(client):
        scene = Scene(broker, client)
        fault = Fault(step, Crash())
        scene.send(GIVEN[:2500])
        with pytest.raises(Crash), scene.service(fault.wrap) as service:
            service.wait_until_seen(2500)
            service.wait_for_checkpoint()
            fault.arm()
            scene.send(GIVEN[2500:7000], linger_ms=500, batch_size=500_000)
            service.wait_for(lambda: False, "the crash")
        scene.send(GIVEN[7000:])
        with scene.service() as service:
            service.wait_until_seen(len(GIVEN))
        assert by_id(scene.alerts()) == replayed(GIVEN)

    on_each_client(trial)


@pytest.mark.parametrize("step", ["alerts", "streams", "commit"])
def test_a_write_that_fails_is_made_good_without_a_restart(broker, step):
    scene, fault = Scene(broker, CLIENTS[-1]), Fault(step, BrokerError("Injected."))
    fault.arm()
    scene.send(GIVEN)
    with scene.service(fault.wrap) as service:
        service.wait_until_seen(len(GIVEN))
        service.wait_for_checkpoint()
        assert fault.countdown == 0
        assert service.metric("events_total") == len(GIVEN)
    assert by_id(scene.alerts()) == replayed(GIVEN)


def test_a_new_budget_keeps_the_windows_and_a_new_window_does_not(one_scene, caplog):
    given = GIVEN[:4400]
    one_scene.send(given)
    with one_scene.service() as service:
        service.wait_until_seen(len(given))
    changes = {"false_alarm_every": 5_000_000, "alerts": {"dead_letter_topic": "letters"}}
    with one_scene.service(**changes) as service:
        service.wait_until_seen(len(given))
        assert service.metric("last_alert_timestamp_seconds") > 0
    one_scene.send(GIVEN[4400:4440])
    with one_scene.service(window=512) as service:
        service.wait_until_seen(40)
        assert service.metric("state_discarded_total", reason="unusable") == 4
    assert "window was 256 and is now 512" in caplog.text
    states = [alert["state"] for alert in one_scene.alerts()]
    assert states.count("firing") == states.count("resolved") > 0


def test_a_damaged_snapshot_costs_only_its_own_stream(one_scene, caplog):
    one_scene.send(GIVEN[:400])
    with one_scene.service() as service:
        service.wait_until_seen(400)
    state = f"{one_scene.group}.state"
    saved = [r for r in one_scene.broker.read(state) if b'"s1"' in r.key and r.value][-1]
    damaged = saved.value[:-60] + bytes(20) + saved.value[-40:]
    junk = [(b"\xff", b"junk", saved.partition)]
    one_scene.broker.send(state, [(saved.key, damaged, saved.partition), *junk])
    with one_scene.service() as service:
        service.wait_until_seen(300)
    assert "m/s1 starts with empty windows" in caplog.text
    assert "damaged" in caplog.text


def test_history_warms_a_stream_and_its_overlap_with_the_topic_counts_once(one_scene, tmp_path):
    given = events(streams=2)
    path = tmp_path / "past.jsonl"
    rows = [{"stream": s, "value": label, "time": moment} for s, label, moment in given[:2200]]
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    one_scene.send(given[2000:3000])
    with one_scene.service(history=str(path)) as service:
        service.wait_until_seen(3000)
    one_scene.send(given[3000:])
    with one_scene.service(history=str(path)) as service:
        service.wait_until_seen(len(given))
    past = replayed(given[:2200])
    over = {id for id, state in past if state == "resolved"}
    assert len(past) > 2 * len(over), "an episode should be open when the history ends"
    expected = {key: alert for key, alert in replayed(given).items() if key[0] not in over}
    assert by_id(one_scene.alerts()) == expected


def test_a_broker_that_goes_away_is_waited_for(own_broker):
    scenes = [Scene(own_broker, client) for client in CLIENTS]
    for scene in scenes:
        scene.send(GIVEN[:4000])
    with scenes[0].service() as one, scenes[1].service() as other:
        services = one, other
        for service in services:
            service.wait_until_seen(4000)
        own_broker.stop()
        for service in services:
            service.wait_for(lambda s=service: s.metric("ready") == 0, "being not ready")
        time.sleep(OUTAGE)
        for service in services:
            assert service.service.why_not_ready() is not None
            assert service.service.why_unhealthy() is None
            assert service.seen() == 4000
        own_broker.start()
        wait_for(lambda: len(own_broker.read(scenes[1].topic)) == 4000, "the broker's data")
        for scene, service in zip(scenes, services, strict=True):
            scene.send(GIVEN[4000:])
            service.wait_until_seen(len(GIVEN))
            service.wait_until_ready()
    assert [by_id(scene.alerts()) for scene in scenes] == [replayed(GIVEN)] * 2

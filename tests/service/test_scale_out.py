"""Several instances in one group, and processes that are killed or stall."""

import random
import threading
import time

from tests.servers.service import Instance
from tests.service.faults import SHORT_TIMEOUTS, THOROUGH, Stall, Tampered
from tests.service.scene import Scene, by_id, events, on_each_client, replayed

GIVEN = events()


def test_partitions_move_with_their_state_as_instances_join_and_leave(broker):
    def trial(client):
        scene = Scene(broker, client)
        scene.send(GIVEN[:4400])
        with scene.service(kafka={"checkpoint_every": "1h"}) as first:
            first.wait_until_seen(4400)
            assert first.metric("alert_firing") > 0
            with scene.service() as second:
                second.wait_for(lambda: first.seen() == second.seen() == 2200, "a half each")
                assert first.metric("streams") == second.metric("streams") == 2
                scene.send(GIVEN[4400:7000])
                first.wait_until_seen(3500)
                first.stop()
                scene.send(GIVEN[7000:])
                second.wait_until_seen(len(GIVEN))
        alerts = scene.alerts()
        assert by_id(alerts) == replayed(GIVEN)
        assert len(alerts) == len(replayed(GIVEN))

    on_each_client(trial)


def test_a_second_instance_joins_while_the_first_restores(broker):
    def trial(client):
        scene = Scene(broker, client)
        scene.send(GIVEN[:4000])
        with scene.service() as service:
            service.wait_until_seen(4000)
        scene.send(GIVEN[4000:])
        restoring = threading.Event()

        def linger():
            if not restoring.is_set():
                restoring.set()
                time.sleep(2)

        with scene.service(lambda client: Tampered(client, restoring=linger)) as first:
            assert restoring.wait(30)
            with scene.service() as second:
                half = len(GIVEN) // 2
                second.wait_for(lambda: first.seen() == second.seen() == half, "a half each")
        assert by_id(scene.alerts()) == replayed(GIVEN)

    on_each_client(trial)


def _trickle(scene, given):
    """Publish in the background, over a second or two."""

    def slowly():
        for number, message in enumerate(scene.messages(given)):
            if number % (len(given) // 100) == 0:
                time.sleep(0.01)
            yield message

    def publish():
        scene.broker.send(scene.topic, slowly())

    thread = threading.Thread(target=publish, daemon=True)
    thread.start()
    return thread


def test_kills_at_random_points_change_no_alert(broker, tmp_path):
    kills = 20 if THOROUGH else 2
    given = events(phases=kills + 1)
    share = len(given) // (kills + 1)

    def trial(client):
        scene, chance = Scene(broker, client), random.Random(client)
        # The same instance_id takes its partitions back at once, without waiting to be evicted.
        kafka = {"instance_id": "only", "checkpoint_every": 0.1}
        instance = Instance(tmp_path / client, scene.config(kafka))
        for start in range(0, kills * share, share):
            with instance:
                sender = _trickle(scene, given[start : start + share])
                time.sleep(chance.uniform(0.1, 1.5))
            sender.join()
        scene.send(given[kills * share :])
        with scene.service(kafka=kafka) as service:
            service.wait_until_seen(len(given))
        assert by_id(scene.alerts()) == replayed(given)

    on_each_client(trial)


def test_the_survivor_takes_over_when_one_of_two_is_killed(real_broker, tmp_path):
    def trial(client):
        scene, kafka = Scene(real_broker, client), {"session_timeout": 6}
        scene.send(GIVEN[:3000])
        with (
            scene.service(kafka=kafka) as survivor,
            Instance(tmp_path / client, scene.config(kafka)) as victim,
        ):
            survivor.wait_for(
                lambda: survivor.metric("streams") == victim.metric("streams") == 2, "a half each"
            )
            sender = _trickle(scene, GIVEN[3000:])
            time.sleep(0.7)
            victim.kill()
            sender.join()
            survivor.wait_until_seen(len(GIVEN))
        assert by_id(scene.alerts()) == replayed(GIVEN)

    on_each_client(trial)


def test_an_instance_that_wakes_after_losing_its_partitions_undoes_nothing(broker):
    def trial(client):
        scene, stall = Scene(broker, client), Stall()
        scene.send(GIVEN[:2000])
        with scene.service(stall.wrap, kafka=SHORT_TIMEOUTS) as stalled:
            stalled.wait_until_seen(2000)
            stall.arm()
            scene.send(GIVEN[2000:2100])
            time.sleep(0.5)
            with scene.service(kafka=SHORT_TIMEOUTS) as successor:
                scene.send(GIVEN[2100:7000])
                successor.wait_until_seen(7000)
            stall.end()
            stalled.wait_for_checkpoint()
        scene.send(GIVEN[7000:])
        with scene.service() as last:
            last.wait_until_seen(len(GIVEN))
            last.wait_for_checkpoint()
            assert last.metric("events_total") == len(GIVEN) - 7000
        assert by_id(scene.alerts()) == replayed(GIVEN)

    on_each_client(trial)

"""What a topic may hold, and how a broker may behave, while the service reads."""

import itertools
import json
import time
from contextlib import closing

from kafka import KafkaProducer, TopicPartition

from entrowatch.connectors.messages import Decoder
from entrowatch.errors import ServiceError
from tests.servers.brokers import unique
from tests.servers.service import samples
from tests.service.faults import SHORT_TIMEOUTS, Stall
from tests.service.scene import Running, Scene, by_id, events, on_each_client, replayed


def test_bad_messages_are_counted_and_dead_lettered_and_the_good_one_is_read(scene):
    letters = unique("dead")
    bad = [(b"k", None), (None, b'{"value": '), (None, b"[]"), (b"k" * 300, b'"a"')]
    bad.append((None, b"[" * 100_000))
    scene.broker.send(scene.topic, [(*message, 0) for message in [*bad, (None, b'"a"')]])
    with scene.service(alerts={"dead_letter_topic": letters}) as service:
        service.wait_until_seen(1)
        service.wait_for_checkpoint()
        counts = {s.labels["reason"]: s.value for s in samples(service.text(), "rejected_total")}
        assert service.metric("warmup_ratio", stream="default") < 1
        assert service.metric("consumer_lag") == 0
    expected = {"empty": 2, "malformed": 1, "key_too_long": 1, "too_deep": 1}
    assert {reason: count for reason, count in counts.items() if count} == expected
    dead = scene.broker.read(letters)
    assert [(r.key, r.value or None) for r in dead] == bad
    notes = dict(dead[1].headers)
    assert (notes["reason"], notes["offset"]) == (b"malformed", b"1")
    assert notes["topic"].decode() == scene.topic


def test_a_message_that_its_monitor_cannot_take_is_rejected(one_scene):
    force = {"preset": "force", "topic": one_scene.topic}
    monitors = [
        force | {"name": "unrated"},
        force | {"name": "cut", "rate": 100, "segments": "given"},
    ]
    one_scene.broker.send(one_scene.topic, [(b"k", b"1.5"), (b"k", b"[1, 2, 3]")])
    with Running(one_scene.config() | {"monitor": monitors}) as service:
        service.wait_until_seen(3)
        assert service.metric("rejected_total", monitor="unrated", reason="bad_rate") == 2
        assert service.metric("rejected_total", monitor="cut", reason="bad_value") == 1


def test_a_registry_that_is_away_loses_and_repeats_nothing(one_scene, monkeypatch):
    given, decode, calls = events(streams=2), Decoder.decode, itertools.count()

    def failing_twice(decoder, *record):
        if next(calls) in (700, 3300):
            raise ServiceError("The schema registry did not answer.")
        return decode(decoder, *record)

    monkeypatch.setattr(Decoder, "decode", failing_twice)
    one_scene.send(given)
    config = one_scene.config()
    config["monitor"].append(config["monitor"][0] | {"name": "twin"})
    with Running(config) as service:
        service.wait_until_seen(2 * len(given))
        assert service.metric("kafka_errors_total") == 0
    assert by_id(a for a in one_scene.alerts() if a["monitor"] == "m") == replayed(given)


def test_every_compression_is_read(scene):
    given = events(streams=1)
    for index, codec in enumerate(["gzip", "snappy", "lz4", "zstd"]):
        # This producer frames snappy as Java's does.
        settings = {"bootstrap_servers": scene.broker.address, "linger_ms": 20, "batch_size": 65536}
        with closing(KafkaProducer(**settings, compression_type=codec)) as producer:
            for key, value, partition in scene.messages(given[index * 600 : (index + 1) * 600]):
                producer.send(scene.topic, value, key, partition=partition)
            producer.flush()
    with scene.service() as service:
        service.wait_until_seen(len(given))
    assert by_id(scene.alerts()) == replayed(given) != {}


def test_aborted_records_are_unseen_and_transaction_markers_leave_no_lag(scene):
    given = events(streams=1)
    settings = {"bootstrap_servers": scene.broker.address, "transactional_id": unique("writer")}
    with closing(KafkaProducer(**settings, linger_ms=20)) as producer:
        producer.init_transactions()
        for part, keep in [(given[:1000], True), (given[:300], False), (given[1000:], True)]:
            producer.begin_transaction()
            for key, value, partition in scene.messages(part):
                producer.send(scene.topic, value, key, partition=partition)
            producer.flush()
            (producer.commit_transaction if keep else producer.abort_transaction)()
    with scene.service() as service:
        service.wait_until_seen(len(given))
        service.wait_for(lambda: service.metric("consumer_lag") == 0, "no lag")
    assert by_id(scene.alerts()) == replayed(given)


def test_slow_work_and_then_an_idle_topic_count_nothing_twice(broker):
    given = events(streams=2)

    def trial(client):
        scene, stall = Scene(broker, client), Stall()
        scene.send(given[:3000])
        stall.arm(seconds=7)
        with scene.service(stall.wrap, kafka=SHORT_TIMEOUTS) as service:
            service.wait_until_seen(3000)
            time.sleep(7)
            scene.send(given[3000:])
            service.wait_until_seen(len(given))
            service.wait_for_checkpoint()
            assert service.metric("events_total") == len(given)
        assert len(scene.alerts()) == len(replayed(given))

    on_each_client(trial)


def test_records_deleted_before_they_were_read_are_a_gap(broker, caplog):
    def trial(client):
        scene = Scene(broker, client, partitions=1)
        given = events(streams=1, phases=4)
        before, after = given[:1100], given[1500:]
        scene.send(before)
        with scene.service() as service:
            service.wait_until_seen(len(before))
        scene.send(given[1100:])
        with broker.admin() as admin:
            admin.delete_records({TopicPartition(scene.topic, 0): 1500})
        with scene.service() as service:
            service.wait_until_seen(len(after))
            assert service.metric("input_gaps_total") == 1
        assert "There is a gap" in caplog.text
        alerts = by_id(scene.alerts())
        closed = {key for key, alert in alerts.items() if "gap in its input" in alert["summary"]}
        assert closed == {(id, "resolved") for id, _ in replayed(before)} != set()
        assert alerts.keys() - closed == replayed(before).keys() | replayed(after).keys()
        with scene.service() as service:
            service.wait_until_seen(len(after))
            assert service.metric("input_gaps_total") == 0

    on_each_client(trial)


def test_a_topic_made_anew_is_read_from_its_start(broker):
    def trial(client):
        scene = Scene(broker, client, partitions=1)
        given = events(streams=1)
        scene.send(given)
        with scene.service() as service:
            service.wait_until_seen(len(given))
        with broker.admin() as admin:
            admin.delete_topics([scene.topic])
            admin.create_topics({scene.topic: {"num_partitions": 1}})
        scene.send(given[:100])
        with scene.service() as service:
            service.wait_for(lambda: service.seen() == 100, "the new topic's events")
            assert service.metric("input_gaps_total") == 1

    on_each_client(trial)


def test_start_latest_applies_only_while_there_is_no_position(scene):
    given = events(streams=2)
    scene.send(given[:1000])
    with scene.service(kafka={"start": "latest"}) as service:
        service.wait_until_ready()
    scene.send(given[1000:1500])
    with scene.service(kafka={"start": "latest"}) as service:
        service.wait_until_seen(500)


def test_a_topic_that_appears_later_is_read_whole(scene, caplog):
    scene.topic = unique("later")
    with scene.service(kafka={"start": "latest"}) as service:
        service.wait_until_ready()
        assert service.metric("topic_missing") == 1
        assert f"{scene.topic} does not exist" in caplog.text
        with scene.broker.admin() as admin:
            admin.create_topics({scene.topic: {"num_partitions": 2}})
        scene.send(events()[:100])
        service.wait_until_seen(100)


def test_a_new_key_on_every_message_meets_a_visible_cap(one_scene):
    one_scene.send([(f"s{number}", "a", 1.0) for number in range(300)])
    with one_scene.service(max_streams=20) as service:
        service.wait_for(lambda: service.metric("rejected_total") == 280, "the refusals")
        service.wait_until_seen(20)
        assert service.metric("rejected_total", reason="too_many_streams") == 280
        assert service.metric("streams") == service.metric("streams_limit") == 20


def test_a_stream_on_two_partitions_is_reported_and_exported_once(one_scene, caplog):
    message = json.dumps({"value": "a", "who": "x"}).encode()
    one_scene.broker.send(one_scene.topic, [(None, message, 0), (None, message, 1)])
    with one_scene.service(key="who") as service:
        service.wait_for(lambda: service.metric("split_streams") == 1, "the report")
        service.wait_for_checkpoint()
        assert len(samples(service.text(), "warmup_ratio")) == 1
    assert "m/x arrive on several partitions" in caplog.text


def test_a_stream_that_goes_quiet_while_firing_is_stale_and_then_gone(one_scene):
    given = events(streams=1)[:1100]
    one_scene.send(given)
    with one_scene.service(stale_after=0.5, expire_after=3) as service:
        service.wait_for(lambda: service.metric("stream_stale") == 1, "staleness")
        assert service.metric("alert_firing") >= 1
        service.wait_for(lambda: service.metric("streams") == 0, "expiry")
        assert 'stream="s0"' not in service.text()
    states = [alert["state"] for alert in one_scene.alerts()]
    assert states.count("resolved") == states.count("firing") > 0
    with one_scene.service() as service:
        service.wait_for_checkpoint()
        assert service.metric("streams") == 0

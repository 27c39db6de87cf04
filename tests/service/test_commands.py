"""`feed`, `run` and `check`, as a user runs them."""

import json
import subprocess
import time

import numpy as np
import pytest

from entrowatch.connectors.messages import Decoder, Fields
from tests.cli.running import entrowatch
from tests.needs import program
from tests.servers.brokers import unique
from tests.servers.monitoring import Prometheus
from tests.servers.process import free_port, get
from tests.servers.service import Instance, toml
from tests.service.scene import Running, Scene, checked, events

PASSWORD = "correct-horse-battery"


def test_a_real_recording_gives_the_alerts_of_replay_and_metrics_in_prometheus(
    broker, data, tmp_path
):
    file, topic = data / "prices" / "gme-2021-1min.csv.gz", unique("bars")
    watching = ["--preset", "market", "--false-alarm-every", 2000]  # So that there are alerts.
    expected = entrowatch("replay", file, *watching, "--format", "jsonl").json
    assert expected
    assert entrowatch("feed", file, "--brokers", broker.address, "--topic", topic).code == 0
    bars, earlier = len(broker.read(topic)), len(broker.read("entrowatch.alerts"))
    options = ["--brokers", broker.address, "--topic", topic, *watching]
    service = Instance(tmp_path / "run", None, *options, "--log-format", "json")
    with Prometheus(tmp_path / "prometheus", [service.address]) as prometheus, service:

        def scraped(query):
            return [float(series["value"][1]) for series in prometheus.query(query)]

        prometheus.wait_for(lambda: scraped("entrowatch_events_total") == [bars], "all bars")
        prometheus.wait_for(lambda: scraped("entrowatch_warmup_ratio") == [1], "a warm stream")
        assert scraped('entrowatch_entropy_nats{monitor="market",stream="gme-2021-1min"}')[0] > 0
        assert scraped('entrowatch_threshold{detector="entropy_change"}')[0] > 1
        assert scraped("entrowatch_consumer_lag") == [0]
        assert scraped("sum(entrowatch_alerts_total)") == [len(expected)]
        assert [get(service.url + path)[0] for path in ("/", "/healthz", "/no")] == [200, 200, 404]
        text = get(f"{service.url}/metrics")[1]
        subprocess.run([program("promtool"), "check", "metrics"], input=text.encode(), check=True)
        assert service.stop() == 0
    published = broker.read("entrowatch.alerts")[earlier:]
    assert [json.loads(record.value) for record in published] == expected
    log = [json.loads(line) for line in service.output().splitlines()]
    assert [entry["alert"] for entry in log if "alert" in entry] == expected


@pytest.mark.parametrize(
    ("file", "preset", "options"),
    [
        ("muscle/emg-30-curls.csv.gz", "emg", ["--rate", 1000]),
        ("categorical/wood-pewee.txt", "categorical", []),
    ],
)
def test_feed_needs_no_preset_and_the_service_no_rate(broker, data, file, preset, options):
    scene, settings = Scene(broker, "auto"), {"window": 256} if preset == "categorical" else {}
    sets = [f"--set={name}={value}" for name, value in settings.items()]
    expected = entrowatch(
        "replay", data / file, "--preset", preset, "--format=jsonl", *options, *sets
    )
    assert expected.json
    entrowatch("feed", data / file, "--brokers", broker.address, "--topic", scene.topic, *options)
    monitor = {"name": preset, "preset": preset, "topic": scene.topic, **settings}
    with Running(scene.config() | {"monitor": [monitor]}) as service:
        service.wait_for(lambda: service.seen() and service.metric("consumer_lag") == 0, "the end")
    assert scene.alerts() == expected.json


def fed(broker, path, *options):
    topic = unique("fed")
    result = entrowatch("feed", path, "--brokers", broker.address, "--topic", topic, *options)
    assert result.code == 0, result.err
    return broker.read(topic)


def test_feed_keeps_a_missing_sample_in_its_place_and_times_exact(broker, tmp_path):
    path = tmp_path / "signal.csv"
    path.write_text(
        "time,emg\n" + "".join(f"{i / 1000},{'' if i == 7 else i}\n" for i in range(250))
    )
    decode = Decoder(Fields(), "signal").decode
    parts = [decode(r.key, r.value, r.timestamp)[0] for r in fed(broker, path)]
    values, times = (np.concatenate([part[i] for part in parts]) for i in (1, 2))
    np.testing.assert_array_equal(values, [np.nan if i == 7 else i for i in range(250)])
    np.testing.assert_array_equal(times, np.arange(250) / 1000)


def test_feed_paces_and_interleaves_streams_and_can_stamp_them_now(broker, tmp_path):
    path = tmp_path / "bars.csv"
    rows = (f"{1_600_000_000 + 60 * i},{name},{10 + i}\n" for i in range(6) for name in "AB")
    path.write_text("time,symbol,close\n" + "".join(rows))
    records = fed(broker, path, "--speed", 600, "--now")
    assert [record.key for record in records] == [b"A", b"B"] * 6
    assert records[-1].timestamp - records[0].timestamp >= 300
    ((_, _, moment),) = Decoder(Fields()).decode(None, records[0].value, records[0].timestamp)
    assert abs(moment - time.time()) < 600


def test_feed_writes_the_fields_that_a_config_reads(one_scene, tmp_path):
    path, config = tmp_path / "states.csv", tmp_path / "config.toml"
    path.write_text("at,unit,state\n1600000000,a,up\n1600000001,b,down\n")
    config.write_text(toml(one_scene.config(key="unit", value="state", time="at")))
    assert entrowatch("feed", path, "--config", config).code == 0
    result = entrowatch("check", config)
    assert result.code == 0
    assert "2 messages gave 2 events on 2 streams" in result.out
    assert one_scene.broker.read(f"{one_scene.group}.state") == []


def test_check_counts_each_sample_as_an_event(one_scene, tmp_path):
    path, config = tmp_path / "signal.csv", tmp_path / "config.toml"
    path.write_text("time,x\n" + "".join(f"{i / 1000},{i % 7}\n" for i in range(300)))
    table = one_scene.config()
    table["monitor"] = [{"name": "pump", "topic": one_scene.topic, "preset": "sensor"}]
    config.write_text(toml(table))
    assert entrowatch("feed", path, "--config", config).code == 0
    assert "3 messages gave 300 events" in entrowatch("check", config).out


def test_check_names_what_is_wrong(scene, tmp_path, alertmanager):
    scene.send(events()[:50])
    good = checked(tmp_path, scene.config(alerts={"alertmanager": alertmanager.url}))
    assert (good.code, "The sink alertmanager answers" in good.out) == (0, True)
    wrong = checked(tmp_path, scene.config(value="price"))
    assert (wrong.code, "no field 'price'" in wrong.out) == (2, True)
    closed = f"http://127.0.0.1:{free_port()}/{PASSWORD}"
    absent = checked(tmp_path, scene.config(topic="absent", alerts={"webhook": closed}))
    assert absent.code == 1
    assert "absent does not exist" in absent.out
    assert "did not answer" in absent.out
    assert PASSWORD not in absent.out + absent.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run"], "--brokers, --topic and --preset"),
        (["run", "--brokers=127.0.0.1:1", "--topic=t", "--preset=markets"], "'market'?"),
        (["run", "--brokers=127.0.0.1:1", "--topic=a b", "--preset=market"], "'a b'"),
        (["run", "--brokers=x:y", "--topic=t", "--preset=market"], "127.0.0.1:9092"),
        (["run", "config.toml", "--window=5"], "set window in its [[monitor]]"),
        (["run", "absent.toml"], "absent.toml"),
        (["feed", "absent.csv"], "--brokers and --topic"),
        (["feed", "absent.csv", "--brokers=127.0.0.1:1", "--topic=t"], "absent.csv"),
    ],
)
def test_bad_usage_is_named(arguments, said):
    result = entrowatch(*arguments)
    assert result.code == 2
    assert said in result.err

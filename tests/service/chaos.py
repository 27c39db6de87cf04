"""Random kills, stalls, joins and broker failures, while events flow to a group of instances."""

import itertools
import json
import random
import signal
import threading
import time
from collections import Counter
from contextlib import closing

from kafka import KafkaProducer

from entrowatch import Monitor
from entrowatch.simulate.markets import prices
from tests.servers.process import wait_for
from tests.servers.service import Instance
from tests.service.scene import CLIENTS, Running, Scene, by_id, events, replayed

_SESSION_SECONDS = 4
_STREAMS, _EVENTS_A_FAULT = 6, 120
# A small budget, so that the prices raise alerts all along.
_MARKET = {"window": 500, "false_alarm_every": 2000}
_PATIENCE_SECONDS = 300


class Chaos:
    """Three instances on both clients, the last a static member, with labels and with prices."""

    def __init__(self, cluster, folder, faults, seed=0):
        self.cluster, self.random = cluster, random.Random(seed)
        self.scene = Scene(cluster, "auto", partitions=3)
        self.prices_topic = cluster.topic("prices", 3)
        kinds = ["kill", "stall", "join", "broker", "kill", "stall", "join", "kill"]
        self.faults = list(itertools.islice(itertools.cycle(kinds), faults))
        self.random.shuffle(self.faults)
        self.labels = events(_STREAMS, phases=max(faults * _EVENTS_A_FAULT // 800, 3))
        length = len(self.labels) // _STREAMS
        self.bars = {f"p{n}": prices(length, change=length // 2, seed=n)[:2] for n in range(3)}
        members = [{"client": client} for client in CLIENTS]
        members.append({"client": CLIENTS[-1], "instance_id": "static"})
        self.instances = [
            Instance(folder / f"instance-{n}", self._config(kafka))
            for n, kafka in enumerate(members)
        ]
        self._stalls, self._down = {}, None

    def run(self):
        """Gives the alerts that were published, with repeats, and those of replay."""
        messages = self._messages()
        share = -(-len(messages) // len(self.faults))
        settings = {
            "bootstrap_servers": self.cluster.address.split(","),
            "delivery_timeout_ms": 600_000,
        }
        try:
            with closing(KafkaProducer(**settings, linger_ms=20)) as producer:
                for instance in self.instances:
                    instance.start(wait=False)
                sent = []
                for number, fault in enumerate(self.faults):
                    self._wait_for_a_reader()
                    part = messages[number * share : (number + 1) * share]
                    cut = self.random.randrange(len(part) + 1)
                    sent += [producer.send(*message) for message in part[:cut]]
                    time.sleep(self.random.uniform(0, 1))
                    getattr(self, f"_{fault}")()
                    sent += [producer.send(*message) for message in part[cut:]]
                    print(time.strftime("%X"), number + 1, fault, flush=True)  # noqa: T201
                self._mend_broker()
                for future in sent:
                    future.get(_PATIENCE_SECONDS)
            self._wait_for_a_reader()
        finally:
            if self._down:
                self._restart.join()  # Else a broker could start after the cluster has ended.
            for instance in self.instances:
                if instance.child:
                    instance.kill()
        # This one shows that every window holds each of its events once.
        with Running(self._config({})) as last:
            last.wait_for(lambda: last.seen() >= len(messages), "every event", _PATIENCE_SECONDS)
            last.wait_for_checkpoint()
            assert last.seen() == len(messages)
        return self.scene.alerts(), self._expected()

    def summary(self):
        return ", ".join(f"{count} {kind}" for kind, count in Counter(self.faults).items())

    def _config(self, kafka):
        config = self.scene.config({"session_timeout": _SESSION_SECONDS, **kafka})
        market = {"name": "bars", "topic": self.prices_topic, "preset": "market", **_MARKET}
        return config | {"monitor": [*config["monitor"], market]}

    def _messages(self):
        """The arguments of `send` for each."""
        labels, messages = iter(self.scene.messages(self.labels)), []
        for index in range(len(self.labels) // _STREAMS):
            for key, value, partition in itertools.islice(labels, _STREAMS):
                messages.append((self.scene.topic, value, key, None, partition))
            for name, (values, times) in self.bars.items():
                bar = json.dumps({"close": values[index], "time": times[index]}).encode()
                messages.append((self.prices_topic, bar, name.encode(), None, int(name[1:])))
        return messages

    def _expected(self):
        monitors = {
            name: Monitor("market", name="bars", stream=name, **_MARKET) for name in self.bars
        }
        alerts = [a for name, one in monitors.items() for a in one.update_many(*self.bars[name])]
        return replayed(self.labels) | by_id(json.loads(alert.to_json()) for alert in alerts)

    def _awake(self):
        stalled = {instance for instance, timer in self._stalls.items() if timer.is_alive()}
        return [one for one in self.instances if one not in stalled]

    def _wait_for_a_reader(self):
        """So that faults hit instances at work. None may have ended by itself."""

        def reading():
            for instance in self.instances:
                assert instance.child.poll() is None, instance.output()[-4000:]
            return [one for one in self._awake() if one.ready()]

        self._readers = wait_for(reading, "an instance to be ready", _PATIENCE_SECONDS)

    def _victim(self):
        """Mostly one that is reading, else perhaps one that is starting or restoring."""
        return self.random.choice(self._readers if self.random.random() < 0.8 else self._awake())

    def _kill(self):
        (victim := self._victim()).kill()
        victim.start(wait=False)

    def _stall(self):
        child = (victim := self._victim()).child
        child.send_signal(signal.SIGSTOP)
        seconds = self.random.uniform(0.5, 3) * _SESSION_SECONDS
        self._stalls[victim] = threading.Timer(seconds, child.send_signal, [signal.SIGCONT])
        self._stalls[victim].start()

    def _join(self):
        """One leaves in good order, and joins again."""
        (victim := self._victim()).stop()
        victim.start(wait=False)

    def _broker(self):
        """One stays down for some seconds, and through the next faults. The last comes back."""
        self._mend_broker()
        self._down = node = self.random.choice(self.cluster.nodes)
        self.random.choice([node.kill, node.kill, node.stop])()
        self._restart = threading.Timer(self.random.uniform(0, 10), node.start, [False])
        self._restart.start()

    def _mend_broker(self):
        if self._down:
            self._restart.join()
            self._down.wait_for(self._down.ready, "the broker", _PATIENCE_SECONDS)
            self.cluster.wait_until_whole()
            self._down = None

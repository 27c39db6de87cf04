"""Simulated one-minute bars in a topic, and a service that has already warmed up on them."""

import re
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from entrowatch.connectors.config import KafkaConfig
from entrowatch.connectors.kafka import client_for
from entrowatch.connectors.kafka.client import Record
from entrowatch.connectors.partitions import Partition
from tests.servers.brokers import Noida, unique
from tests.servers.process import get
from tests.servers.service import Instance

PARTITIONS = 4
HANDFUL = 100
WARM_BARS = 6000
FIRST_BAR = 1_600_000_000


@contextmanager
def broker():
    with tempfile.TemporaryDirectory() as folder, Noida(Path(folder)) as server:
        yield server


class Market:
    """Random walks, one for each stream, with each stream's looks at its own phase."""

    def __init__(self, server, streams):
        self.server, self.streams = server, streams
        self.topic, self.group = server.topic("bars", PARTITIONS), unique("bench")
        self.names = [f"S{number:05}" for number in range(streams)]
        self.random = np.random.default_rng(streams)
        self.prices = np.full(streams, 100.0)
        self.bar = 0

    def config(self, client, **settings):
        fields = {"key": "symbol", "value": "close", "time": "ts"}
        group = f"{self.group}-{client}"
        return {
            "kafka": {"brokers": self.server.address, "group": group, "client": client},
            "alerts": {"topic": f"{group}.alerts"},
            "monitor": [
                {"name": "bars", "topic": self.topic, "preset": "market", **fields, **settings}
            ],
        }

    def client(self):
        return client_for(KafkaConfig(brokers=self.server.address))

    def producer(self):
        return closing(self.client().producer())

    def warm(self, services):
        """Publish each stream's past as one message, no faster than the services read it."""
        total = 0
        with self.producer() as producer:
            for number, name in enumerate(self.names, 1):
                length = WARM_BARS + number % 499
                walk = np.exp(np.cumsum(self.random.normal(0, 1e-3, length)))
                times = FIRST_BAR + 60 * np.arange(-length, 0)
                closes = (100 * walk / walk[-1]).round(4)
                producer.send(self._record(name, closes.tolist(), times.tolist()))
                total += length
                if number % 250 == 0 or number == self.streams:
                    producer.flush()
                    while any(measured(service).events < total for service in services):
                        time.sleep(0.5)

    def next_bars(self):
        """One record for each stream."""
        self.prices *= np.exp(self.random.normal(0, 1e-3, self.streams))
        moment, self.bar = FIRST_BAR + 60 * self.bar, self.bar + 1
        closes = self.prices.round(4).tolist()
        return [self._record(*pair, moment) for pair in zip(self.names, closes, strict=True)]

    def publish(self, bars):
        with self.producer() as producer:
            for _ in range(bars):
                for record in self.next_bars():
                    producer.send(record)
            producer.flush()
        return bars * self.streams

    def publish_at(self, rate, seconds, sent):
        """Publish `rate` records a second. `sent` gets each handful's bar and first stream."""
        began, count = time.monotonic(), 0
        with self.producer() as producer:
            while time.monotonic() - began < seconds:
                records = self.next_bars()
                for start in range(0, len(records), HANDFUL):
                    time.sleep(max(began + count / rate - time.monotonic(), 0))
                    sent(self.bar - 1, start)
                    for record in records[start : start + HANDFUL]:
                        producer.send(record)
                        count += 1
            producer.flush()
        return count

    def _record(self, name, close, moment):
        body = {"symbol": name, "ts": moment, "close": close, "volume": 1200}
        return Record(self.topic, name.encode(), msgspec.json.encode(body))


class Measured(NamedTuple):
    events: float
    checkpoints: float
    cpu: float
    memory: float


_METRICS = [
    *("entrowatch_events_total", "entrowatch_checkpoints_total"),
    *("process_cpu_seconds_total", "process_resident_memory_bytes"),
]


def measured(service):
    """What a running service says of itself."""
    text = get(f"{service.url}/metrics")[1]
    return Measured(*(float(re.search(rf"\n{name}\S* (.*)", text)[1]) for name in _METRICS))


def wait_until_read(service, events):
    """Until it has read so many events, and then saved them."""
    while (now := measured(service)).events < events:
        time.sleep(2)
    while measured(service).checkpoints == now.checkpoints:
        time.sleep(2)


def warmed(market, clients, folder):
    """Leave warm state for each client's group, and give each partition's end offset."""
    with ExitStack() as stack:
        services = [Instance(folder / client, market.config(client)) for client in clients]
        market.warm([stack.enter_context(service) for service in services])
        assert not any(service.stop() for service in services)
    with closing(market.client().reader()) as reader:
        return [reader.bounds(Partition(market.topic, n))[1] for n in range(PARTITIONS)]

"""Kafka-protocol brokers, and plain ways to write to them and read them back."""

import importlib.util
import os
import uuid
import warnings
from contextlib import closing
from pathlib import Path

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError

from tests.needs import missing
from tests.servers import apache
from tests.servers.process import Process


def _binary(package, *path):
    # The packages' console scripts are wrappers, which would outlive or orphan the server.
    spec = importlib.util.find_spec(package)
    if spec is None:
        missing(f"the Python package {package}")
    return Path(spec.submodule_search_locations[0], *path)


def unique(prefix):
    """A name for a topic or group that no other test has."""
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


class Cluster:
    """Any cluster, through a client of the tests' own rather than the product's."""

    replicas = 1

    def __init__(self, address):
        self.address = address

    def admin(self):
        return closing(
            KafkaAdminClient(bootstrap_servers=self.address.split(","), bootstrap_timeout_ms=5000)
        )

    def topic(self, prefix="events", partitions=1, replicas=None, **configs):
        """Create a topic, and give its name."""
        name = unique(prefix)
        spec = {"num_partitions": partitions, "configs": configs}
        spec["replication_factor"] = replicas or self.replicas
        with self.admin() as admin:
            admin.create_topics({name: spec})
        return name

    def send(self, topic, messages, **settings):
        """Publish (key, value) or (key, value, partition) tuples of bytes."""
        settings = {"linger_ms": 20, "batch_size": 65536, **settings}
        with closing(
            KafkaProducer(bootstrap_servers=self.address.split(","), **settings)
        ) as producer:
            sent = [
                producer.send(topic, value, key, partition=where[0] if where else None)
                for key, value, *where in messages
            ]
            producer.flush()
            for future in sent:
                future.get()

    def read(self, topic):
        """Every record now in a topic, a partition after another."""
        with self.admin() as admin:
            if topic not in admin.list_topics():
                return []
        consumer = KafkaConsumer(bootstrap_servers=self.address.split(","), fetch_max_wait_ms=50)
        with closing(consumer):
            parts = [TopicPartition(topic, p) for p in sorted(consumer.partitions_for_topic(topic))]
            ends = consumer.end_offsets(parts)
            consumer.assign(parts)
            consumer.seek_to_beginning()
            records = []
            while True:
                batch = [r for part in consumer.poll(150, 100_000).values() for r in part]
                records += batch
                if all(consumer.position(part) >= ends[part] for part in parts):
                    return sorted(records, key=lambda record: (record.partition, record.offset))


class _Broker(Process, Cluster):
    def ready(self):
        if not super().ready():
            return False
        try:
            with self.admin() as admin:
                admin.list_topics()
        except KafkaError:
            return False
        return True


class Kafka(_Broker, apache.Node):
    """Apache Kafka."""

    def __init__(self, *arguments, **options):
        if what := apache.lacking():
            missing(f"{what}, to run Apache Kafka")
        super().__init__(*arguments, **options)


def best_broker(folder):
    """Apache Kafka, or with a warning a small broker, on a machine that cannot run it."""
    if (what := apache.lacking()) and not os.environ.get("ENTROWATCH_TEST_STRICT"):
        warnings.warn(f"Without {what}, noida-db stands in for Apache Kafka.", stacklevel=1)
        return Noida(folder)
    return Kafka(folder)


class Noida(_Broker):
    """Keeps its data across a restart, but never evicts a group member that was killed."""

    def command(self):
        place = ["--host", "127.0.0.1", "--kafka-port", self.port, "--data-dir", self.folder]
        return [_binary("noida_db", "noida-db"), "start", "--only", "kafka", *place]

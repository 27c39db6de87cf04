"""The client interface on confluent-kafka, which reads a record about ten times faster."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from operator import itemgetter
from typing import Any

import confluent_kafka
from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewTopic

from entrowatch.connectors.config import KafkaConfig
from entrowatch.connectors.kafka.client import (
    BATCH_BYTES,
    DELIVERY_SECONDS,
    FETCH_BYTES,
    FETCH_WAIT_SECONDS,
    METADATA_SECONDS,
    POLL_RECORDS,
    REQUEST_SECONDS,
    RESPONSE_BYTES,
    BrokerError,
    Member,
    OutOfRange,
    Record,
    Refused,
)
from entrowatch.connectors.partitions import MessageBatch, Partition
from entrowatch.errors import InputError

_log = logging.getLogger("kafka.librdkafka")

_REFUSALS = (
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.FENCED_INSTANCE_ID,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.INVALID_SESSION_TIMEOUT,
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.TOPIC_EXCEPTION,
)
# The library deals with these itself, by joining the group or fetching the metadata again.
_PASSING = (KafkaError._MAX_POLL_EXCEEDED, KafkaError.UNKNOWN_TOPIC_OR_PART)


@contextmanager
def _translated(doing: str) -> Iterator[None]:
    try:
        yield
    except KafkaException as raised:
        error = raised.args[0]
        fenced = error.code() == KafkaError._FATAL and "fenced" in error.str()
        kind = Refused if fenced or error.code() in _REFUSALS else BrokerError
        raise kind(f"Could not {doing}: {error.str().rstrip('.')}.") from raised


def _security(config: KafkaConfig) -> dict[str, Any]:
    settings: dict[str, Any] = {"security.protocol": config.security_protocol}
    if tls := config.tls:
        settings["ssl.ca.location"] = tls.ca_file
        settings["ssl.certificate.location"] = tls.cert_file
        settings["ssl.key.location"] = tls.key_file or tls.cert_file
        settings["ssl.key.password"] = tls.key_password
        settings["ssl.endpoint.identification.algorithm"] = (
            "https" if tls.verify_hostname else "none"
        )
    if sasl := config.sasl:
        settings["sasl.mechanism"] = sasl.mechanism
        settings["sasl.username"] = sasl.username
        settings["sasl.password"] = sasl.password
    return {name: value for name, value in settings.items() if value is not None}


class ConfluentClient:
    name = "confluent-kafka"

    def __init__(self, config: KafkaConfig) -> None:
        self._config = config
        self._shared = {
            "bootstrap.servers": ",".join(config.addresses),
            "client.id": "entrowatch",
            "allow.auto.create.topics": False,
            "reconnect.backoff.max.ms": 2000,
            "topic.metadata.refresh.interval.ms": int(METADATA_SECONDS * 1000),
            "logger": _log,
            **_security(config),
        }

    def consumer(self) -> "_Consumer":
        settings: dict[str, Any] = {
            "session.timeout.ms": int(self._config.session_timeout * 1000),
            "heartbeat.interval.ms": int(self._config.heartbeat * 1000),
            "max.poll.interval.ms": int(self._config.max_poll_interval * 1000),
        }
        if self._config.instance_id:
            settings["group.instance.id"] = self._config.instance_id
        return self._consumer(settings)

    def reader(self) -> "_Consumer":
        return self._consumer({})

    def _consumer(self, membership: dict[str, Any]) -> "_Consumer":
        settings = {
            "group.id": self._config.group,
            "enable.auto.commit": False,
            "enable.auto.offset.store": False,
            "auto.offset.reset": "error",
            "isolation.level": "read_committed",
            "fetch.wait.max.ms": int(FETCH_WAIT_SECONDS * 1000),
            "fetch.max.bytes": FETCH_BYTES,
            "receive.message.max.bytes": RESPONSE_BYTES,
            "fetch.queue.backoff.ms": 10,
            **membership,
        }
        return _Consumer(self._build(confluent_kafka.Consumer, settings))

    def producer(self) -> "_Producer":
        settings = {
            "enable.idempotence": True,
            "compression.type": "lz4",
            "partitioner": "murmur2_random",
            "linger.ms": 2,
            "batch.size": BATCH_BYTES,
            "queue.buffering.max.kbytes": 32 << 10,
            "message.timeout.ms": int(DELIVERY_SECONDS * 1000),
        }
        return _Producer(self._build(confluent_kafka.Producer, settings))

    def admin(self) -> "_Admin":
        return _Admin(self._build(AdminClient, {}), ", ".join(self._config.addresses))

    def _build(self, kind: Any, settings: dict[str, Any]) -> Any:
        try:
            return kind({**self._shared, **settings})
        except KafkaException as error:
            raise InputError(f"[kafka] cannot be used: {error.args[0].str()}") from error


class _Consumer:
    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer
        self._member: Member | None = None
        self._starts: dict[Partition, int] = {}

    def subscribe(self, topics: list[str], member: Member) -> None:
        self._member = member
        self._consumer.subscribe(
            topics,
            on_assign=self._assigned,
            on_revoke=lambda *_: self._revoked(lost=False),
            on_lost=lambda *_: self._revoked(lost=True),
        )

    def _assigned(self, _: Any, assigned: list[TopicPartition]) -> None:
        if self._member is not None:
            parts = sorted(Partition(part.topic, part.partition) for part in assigned)
            self.assign(self._member.assigned(parts))

    def _revoked(self, *, lost: bool) -> None:
        self._starts = {}
        if self._member is not None:
            self._member.revoked(lost=lost)

    def assign(self, positions: Mapping[Partition, int]) -> None:
        self._starts = dict(positions)
        self._consumer.assign([TopicPartition(*part, offset) for part, offset in positions.items()])

    def poll(self, timeout: float) -> list[MessageBatch]:
        before = self._starts
        with _translated("read"):
            # `consume` waits for a full batch, which would delay each alert by the whole timeout.
            messages = self._consumer.consume(POLL_RECORDS, 0)
            if messages and before and self._starts is not before:
                return self._read_again(messages)
            if not messages and (first := self._consumer.poll(timeout)) is not None:
                messages = [first]
            if any(map(Message.error, messages)):
                messages = _without_errors(messages)
        batches = _batches(messages)
        return [batch for batch in batches if batch.partition in self._starts]

    def _read_again(self, messages: list[Any]) -> list[MessageBatch]:
        """A rebalance fell among these records, and there is no telling which came before it."""
        for part in {(message.topic(), message.partition()) for message in messages}:
            if (start := self._starts.get(Partition(*part))) is not None:
                self._consumer.seek(TopicPartition(*part, start))
        return []

    def bounds(self, partition: Partition) -> tuple[int, int]:
        with _translated(f"find the offsets of {partition}"):
            found = self._consumer.get_watermark_offsets(
                TopicPartition(*partition), REQUEST_SECONDS
            )
        if found is None:
            raise BrokerError(f"Could not find the offsets of {partition}: timed out.")
        return found[0], found[1]

    def progress(self, partition: Partition) -> tuple[int, int] | None:
        if partition not in self._starts:
            return None
        part = TopicPartition(*partition)
        with _translated(f"find the position in {partition}"):
            _, end = self._consumer.get_watermark_offsets(part, cached=True)
            # The library's position is unknown until it has delivered a record.
            position = max(self._consumer.position([part])[0].offset, self._starts[partition])
        return None if end < 0 else (position, end)

    def committed(self, partitions: list[Partition]) -> dict[Partition, int]:
        with _translated("read the group's offsets"):
            found = self._consumer.committed(
                [TopicPartition(*part) for part in partitions], REQUEST_SECONDS
            )
            _raise_first(part.error for part in found)
        return {Partition(p.topic, p.partition): p.offset for p in found if p.offset >= 0}

    def commit(self, positions: Mapping[Partition, int]) -> None:
        offsets = [TopicPartition(*part, offset) for part, offset in positions.items()]
        with _translated("commit the group's offsets"):
            done = self._consumer.commit(offsets=offsets, asynchronous=False)
            _raise_first(part.error for part in done)

    def close(self) -> None:
        self._member = None
        with suppress(KafkaException):
            self._consumer.close()


def _raise_first(errors: Iterator[Any]) -> None:
    if error := next(filter(None, errors), None):
        raise KafkaException(error)


def _without_errors(messages: list[Any]) -> list[Any]:
    for message in messages:
        error = message.error()
        if error is not None and error.code() == KafkaError._AUTO_OFFSET_RESET:
            raise OutOfRange([Partition(message.topic(), message.partition())])
        if error is not None and error.code() not in _PASSING:
            raise KafkaException(error)
    return [message for message in messages if message.error() is None]


def _batches(messages: list[Any]) -> list[MessageBatch]:
    groups: dict[Partition, list[Any]] = defaultdict(list)
    for topic, of_topic in groupby(messages, Message.topic):
        for number, run in groupby(of_topic, Message.partition):
            groups[Partition(topic or "", number or 0)] += run
    return [
        MessageBatch(
            part,
            _Column(records, Message.offset),
            _Column(records, Message.key),
            list(map(Message.value, records)),
            _Column(_Column(records, Message.timestamp), itemgetter(1)),
        )
        for part, records in groups.items()
    ]


class _Column(Sequence[Any]):
    """One attribute of many records, fetched only if it is asked for."""

    def __init__(self, records: Sequence[Any], attribute: Callable[[Any], Any]) -> None:
        self._records = records
        self._attribute = attribute

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator[Any]:
        return map(self._attribute, self._records)

    def __getitem__(self, index: Any) -> Any:
        return self._attribute(self._records[index])


class _Producer:
    def __init__(self, producer: Any) -> None:
        self._producer = producer
        self._failure: tuple[str, KafkaError] | None = None

    def send(self, record: Record) -> None:
        topic, key, value, partition, headers = record
        partition = -1 if partition is None else partition
        with _translated(f"write to {topic}"):
            while True:
                try:
                    self._producer.produce(
                        topic, value, key, partition, self._delivered, headers=headers or []
                    )
                    return
                except BufferError:
                    self.flush()

    def _delivered(self, error: KafkaError | None, message: Any) -> None:
        if error is not None and self._failure is None:
            self._failure = message.topic(), error

    def flush(self) -> None:
        with _translated("write"):
            waiting = self._producer.flush(DELIVERY_SECONDS)
        if self._failure is not None:
            with _translated(f"write to {self._failure[0]}"):
                raise KafkaException(self._failure[1])
        if waiting:
            raise BrokerError(f"Could not write: {waiting} records were not acknowledged in time.")

    def close(self) -> None:
        with suppress(KafkaException):
            self._producer.purge()
            self._producer.flush(0)


class _Admin:
    def __init__(self, admin: Any, brokers: str) -> None:
        self._admin = admin
        self._brokers = brokers

    def partitions(self, topic: str) -> int:
        try:
            with _translated(f"reach Kafka at {self._brokers}"):
                found = self._admin.list_topics(topic, REQUEST_SECONDS / 2).topics[topic]
        finally:
            self._admin.poll(0)  # Hands over the library's log, which says why.
        if found.error and found.error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
            with _translated(f"look up the topic {topic}"):
                raise KafkaException(found.error)
        return len(found.partitions)

    def create(self, topic: str, partitions: int, configs: Mapping[str, str]) -> None:
        spec = NewTopic(topic, partitions, config=dict(configs))
        with _translated(f"create the topic {topic}"):
            try:
                self._admin.create_topics([spec], request_timeout=REQUEST_SECONDS)[topic].result()
            except KafkaException as error:
                if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise

    def configs(self, topic: str) -> dict[str, str]:
        resource = ConfigResource("topic", topic)
        try:
            asked = self._admin.describe_configs([resource], request_timeout=REQUEST_SECONDS)
            return {name: entry.value for name, entry in asked[resource].result().items()}
        except KafkaException:
            return {}

    def close(self) -> None:
        self._admin = None

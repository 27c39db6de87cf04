"""The client interface on kafka-python, which needs nothing compiled."""

import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from operator import attrgetter
from typing import Any

from kafka import (
    ConsumerRebalanceListener,
    KafkaAdminClient,
    KafkaConsumer,
    KafkaProducer,
    OffsetAndMetadata,
    TopicPartition,
    errors,
)
from kafka.admin import ConfigResource
from kafka.net.compat import KafkaNetClient

from entrowatch.connectors.config import KafkaConfig, TlsConfig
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

_REQUEST_MS = int(REQUEST_SECONDS * 1000)
_REFUSALS = (
    errors.AuthorizationError,
    errors.FencedInstanceIdError,
    errors.InvalidSessionTimeoutError,
    errors.InvalidTopicError,
    errors.MessageSizeTooLargeError,
    errors.PolicyViolationError,
)
_COLUMNS = [attrgetter(name) for name in ("offset", "key", "value", "timestamp")]
_MAX_UNACKNOWLEDGED_BYTES = 32 << 20


@contextmanager
def _translated(doing: str) -> Iterator[None]:
    try:
        yield
    except errors.OffsetOutOfRangeError as error:
        raise OutOfRange([Partition(*part) for part in error.args[0]]) from error
    except (errors.KafkaError, OSError) as error:
        kind = Refused if isinstance(error, _REFUSALS) else BrokerError
        raise kind(f"Could not {doing}: {str(error).rstrip('.')}.") from error


def _tls_context(tls: TlsConfig) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
        if tls.cert_file:
            context.load_cert_chain(tls.cert_file, tls.key_file, tls.key_password or "")
    except OSError as error:
        raise InputError(f"The files of [kafka.tls] cannot be used: {error}") from error
    context.check_hostname = tls.verify_hostname
    return context


class PureClient:
    name = "kafka-python"

    def __init__(self, config: KafkaConfig) -> None:
        self._config = config
        self._shared: dict[str, Any] = {
            "bootstrap_servers": list(config.addresses),
            "client_id": "entrowatch",
            "security_protocol": config.security_protocol,
            "bootstrap_timeout_ms": _REQUEST_MS // 2,
            "reconnect_backoff_max_ms": 2000,
            "metadata_max_age_ms": METADATA_SECONDS * 1000,
        }
        if config.tls:
            self._shared["ssl_context"] = _tls_context(config.tls)
        if config.sasl:
            self._shared["sasl_mechanism"] = config.sasl.mechanism
            self._shared["sasl_plain_username"] = config.sasl.username
            self._shared["sasl_plain_password"] = config.sasl.password

    def consumer(self) -> "_Consumer":
        return self._consumer(
            group_id=self._config.group,
            group_instance_id=self._config.instance_id,
            session_timeout_ms=int(self._config.session_timeout * 1000),
            heartbeat_interval_ms=int(self._config.heartbeat * 1000),
            max_poll_interval_ms=int(self._config.max_poll_interval * 1000),
        )

    def reader(self) -> "_Consumer":
        return self._consumer()

    def _consumer(self, **group: Any) -> "_Consumer":
        consumer = self._connect(
            KafkaConsumer,
            enable_auto_commit=False,
            auto_offset_reset="none",
            allow_auto_create_topics=False,
            isolation_level="read_committed",
            fetch_max_wait_ms=int(FETCH_WAIT_SECONDS * 1000),
            fetch_max_bytes=FETCH_BYTES,
            receive_message_max_bytes=RESPONSE_BYTES,
            max_poll_records=POLL_RECORDS,
            metrics_enabled=False,
            **group,
        )
        return _Consumer(consumer)

    def producer(self) -> "_Producer":
        producer = self._connect(
            KafkaProducer,
            compression_type="lz4",
            linger_ms=2,
            batch_size=BATCH_BYTES,
            request_timeout_ms=_REQUEST_MS,
            max_block_ms=_REQUEST_MS,
            delivery_timeout_ms=int(DELIVERY_SECONDS * 1000),
            allow_auto_create_topics=False,
            metrics_enabled=False,
        )
        return _Producer(producer)

    def admin(self) -> "_Admin":
        return _Admin(self._connect(KafkaAdminClient, request_timeout_ms=_REQUEST_MS))

    def _connect(self, kind: Any, **settings: Any) -> Any:
        networks = []

        def network(**configs: Any) -> Any:
            networks.append(KafkaNetClient(**configs))
            return networks[-1]

        try:
            with _translated(f"reach Kafka at {', '.join(self._config.addresses)}"):
                return kind(**self._shared, **settings, kafka_client=network)
        except BaseException:
            # A constructor that fails leaves its thread running: one for each try of an outage.
            for opened in networks:
                opened.close()
            raise


class _Consumer(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer
        self._member: Member | None = None
        self._arrived: list[Partition] | None = None
        self._joining = False

    def subscribe(self, topics: list[str], member: Member) -> None:
        self._member = member
        self._joining = True
        self._consumer.subscribe(topics, listener=self)

    def on_partitions_assigned(self, assigned: Any) -> None:
        # This thread also sends the heartbeats, so the slow work of restoring waits for `poll`.
        for part in assigned:
            self._consumer.pause(part)
            self._consumer.seek(part, 0)
        self._arrived = sorted(Partition(*part) for part in assigned)

    def on_partitions_revoked(self, revoked: Any, lost: bool = False) -> None:
        assert self._member is not None
        self._arrived, self._joining = None, True
        self._member.revoked(lost=lost)

    def on_partitions_lost(self, lost: Any) -> None:
        self.on_partitions_revoked(lost, lost=True)

    def assign(self, positions: Mapping[Partition, int]) -> None:
        self._consumer.assign([TopicPartition(*part) for part in positions])
        for part, offset in positions.items():
            self._consumer.seek(TopicPartition(*part), offset)

    def poll(self, timeout: float) -> list[MessageBatch]:
        # A join that completes between two polls is thrown away and begun again.
        timeout = max(timeout, 1.0) if self._joining else timeout
        with _translated("read"):
            fetched = self._consumer.poll(timeout * 1000)
        if self._arrived is not None and self._member is not None:
            arrived, self._arrived, self._joining = self._arrived, None, False
            for part, offset in self._member.assigned(arrived).items():
                self._consumer.seek(TopicPartition(*part), offset)
                self._consumer.resume(TopicPartition(*part))
        return [
            MessageBatch(Partition(*part), *(list(map(column, records)) for column in _COLUMNS))
            for part, records in fetched.items()
        ]

    def bounds(self, partition: Partition) -> tuple[int, int]:
        part = TopicPartition(*partition)
        with _translated(f"find the offsets of {partition}"):
            first = self._consumer.beginning_offsets([part], _REQUEST_MS)[part]
            return first, self._consumer.end_offsets([part], _REQUEST_MS)[part]

    def progress(self, partition: Partition) -> tuple[int, int] | None:
        part = TopicPartition(*partition)
        if self._joining or part not in self._consumer.assignment():
            return None
        with _translated(f"find the position in {partition}"):
            end, position = self._consumer.highwater(part), self._consumer.position(part, 10)
        return None if end is None or position is None else (position, end)

    def committed(self, partitions: list[Partition]) -> dict[Partition, int]:
        with _translated("read the group's offsets"):
            offsets = {
                part: self._consumer.committed(TopicPartition(*part), timeout_ms=_REQUEST_MS)
                for part in partitions
            }
        return {part: offset for part, offset in offsets.items() if offset is not None}

    def commit(self, positions: Mapping[Partition, int]) -> None:
        offsets = {
            TopicPartition(*part): OffsetAndMetadata(offset, "", -1)
            for part, offset in positions.items()
        }
        with _translated("commit the group's offsets"):
            self._consumer.commit(offsets, _REQUEST_MS)

    def close(self) -> None:
        with suppress(errors.KafkaError):
            self._consumer.close(autocommit=False, timeout_ms=2000)


class _Producer:
    def __init__(self, producer: Any) -> None:
        self._producer = producer
        self._sent: list[tuple[str, Any]] = []
        self._bytes = 0

    def send(self, record: Record) -> None:
        topic, key, value, partition, headers = record
        with _translated(f"write to {topic}"):
            self._sent.append((topic, self._producer.send(topic, value, key, headers, partition)))
        # The library puts no bound on what it buffers.
        self._bytes += len(value or b"") + 1000
        if self._bytes > _MAX_UNACKNOWLEDGED_BYTES:
            self.flush()

    def flush(self) -> None:
        sent, self._sent, self._bytes = self._sent, [], 0
        deadline = time.monotonic() + DELIVERY_SECONDS
        for topic, future in sent:
            if not future.succeeded():
                with _translated(f"write to {topic}"):
                    future.get(max(deadline - time.monotonic(), 0.001))

    def close(self) -> None:
        # `close` flushes first, and gives up before stopping its thread if that times out.
        self._producer.flush = lambda timeout: None
        self._producer.close(0)


class _Admin:
    def __init__(self, admin: Any) -> None:
        self._admin = admin

    def partitions(self, topic: str) -> int:
        with _translated(f"look up the topic {topic}"):
            (found,) = self._admin.describe_topics([topic])
            failure = errors.for_code(found["error_code"])
            if failure not in (errors.NoError, errors.UnknownTopicOrPartitionError):
                raise failure(topic)
        return len(found["partitions"])

    def create(self, topic: str, partitions: int, configs: Mapping[str, str]) -> None:
        spec = {"num_partitions": partitions, "configs": dict(configs)}
        with _translated(f"create the topic {topic}"), suppress(errors.TopicAlreadyExistsError):
            self._admin.create_topics({topic: spec})

    def configs(self, topic: str) -> dict[str, str]:
        try:
            found = self._admin.describe_configs([ConfigResource("topic", topic)], False, "all")
        except errors.KafkaError:
            return {}
        entries = found.get("topic", {}).get(topic, {})
        return {name: entry["value"] for name, entry in entries.items()}

    def close(self) -> None:
        self._admin.close()

"""Topics, with kafka-python."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from kafka import errors
from kafka.admin import ConfigResource

from entrowatch.connectors.kafka.pure.errors import translated


class PureAdmin:
    def __init__(self, admin: Any) -> None:
        self._admin = admin

    def brokers(self) -> int:
        with translated("count the brokers"):
            try:
                cluster = self._admin.describe_cluster()
            except KeyError:
                # The library fails so on a broker that has only version 0 of DescribeCluster.
                cluster = self._admin._manager.run(self._admin._get_cluster_metadata, [])
        return len(cluster["brokers"])

    def topics(self) -> list[str]:
        with translated("list the topics"):
            return sorted(self._admin.list_topics())

    def partitions(self, topic: str) -> int:
        return len(self._described(topic))

    def replicas(self, topic: str) -> int:
        return min((len(part["replica_nodes"]) for part in self._described(topic)), default=0)

    def _described(self, topic: str) -> list[Any]:
        with translated(f"look up the topic {topic}"):
            (found,) = self._admin.describe_topics([topic])
            failure = errors.for_code(found["error_code"])
            if failure not in (errors.NoError, errors.UnknownTopicOrPartitionError):
                raise failure(topic)
        return list(found["partitions"])

    def create(
        self, topic: str, partitions: int, configs: Mapping[str, str], replicas: int = -1
    ) -> None:
        spec = {
            "num_partitions": partitions,
            "replication_factor": replicas,
            "configs": dict(configs),
        }
        with translated(f"create the topic {topic}"), suppress(errors.TopicAlreadyExistsError):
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

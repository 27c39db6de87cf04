"""Topics that Entrowatch writes to, and creates when they are missing."""

import logging
import time
from collections.abc import Mapping

from entrowatch.connectors.kafka.client import REQUEST_SECONDS, Admin, BrokerError

_log = logging.getLogger(__name__)

_USUAL_MESSAGE_LIMIT = 1_000_000


def ensure_topic(
    admin: Admin, topic: str, partitions: int = 1, configs: Mapping[str, str] | None = None
) -> int:
    """Create a topic unless it exists, and give its number of partitions."""
    if found := admin.partitions(topic):
        return found
    admin.create(topic, partitions, configs or {})
    # Brokers learn of a new topic a moment after its creation is confirmed.
    deadline = time.monotonic() + REQUEST_SECONDS
    while not (found := admin.partitions(topic)):
        if time.monotonic() > deadline:
            raise BrokerError(f"The topic {topic} was created, but has not appeared.")
        time.sleep(0.05)
    _log.info("Created the topic %s.", topic)
    return found


def message_limit(configs: Mapping[str, str]) -> int:
    """The largest batch of records, in bytes, that both this topic and the producer take."""
    stated = int(configs.get("max.message.bytes") or _USUAL_MESSAGE_LIMIT)
    return min(stated, _USUAL_MESSAGE_LIMIT)

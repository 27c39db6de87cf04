"""A thread that keeps asking Kafka about the input topics, and so knows whether it is there."""

import logging
import threading
import time
from contextlib import closing

from entrowatch.connectors.kafka.client import METADATA_SECONDS, Admin, Client
from entrowatch.connectors.logs import LogRateLimiter
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.errors import InputError, ServiceError

_log = logging.getLogger(__name__)

_EVERY_SECONDS = 1.0
_PATIENCE_SECONDS = 6.0


class BrokerProbe:
    """A consumer cannot tell an idle topic from a broker that is gone."""

    def __init__(self, client: Client, topics: list[str], metrics: Metrics) -> None:
        self._client = client
        self._topics = topics
        self._metrics = metrics
        self._answered = -_PATIENCE_SECONDS
        self._log_limiter = LogRateLimiter()
        #: How many partitions each topic has, and had when it was first asked about.
        self.partitions: dict[str, int] = {}
        self.partitions_at_start: dict[str, int] = {}
        #: The settings of each topic that exists, as far as they may be read.
        self.configs: dict[str, dict[str, str]] = {}
        self._configs_read = time.monotonic()
        #: The topics that are written to, once they are known to exist, and one that has gone.
        self.outputs: list[str] = []
        self.deleted_output: str | None = None

    @property
    def reachable(self) -> bool:
        return time.monotonic() - self._answered < _PATIENCE_SECONDS

    def ask(self, admin: Admin) -> None:
        self.partitions = {topic: admin.partitions(topic) for topic in self._topics}
        self.partitions_at_start = self.partitions_at_start or self.partitions
        self._read_configs(admin)
        outputs = self.outputs
        deleted = next((topic for topic in outputs if not admin.partitions(topic)), None)
        if outputs is self.outputs:
            self.deleted_output = deleted
        self._answered = time.monotonic()
        for topic, count in self.partitions.items():
            self._metrics.set("topic_missing", not count, topic=topic)
            if not count and self._log_limiter.due(topic):
                _log.warning("The topic %s does not exist. Reading starts once it does.", topic)

    def _read_configs(self, admin: Admin) -> None:
        known = self.configs
        if time.monotonic() - self._configs_read > METADATA_SECONDS:
            known, self._configs_read = {}, time.monotonic()
        self.configs = {
            topic: known[topic] if topic in known else admin.configs(topic)
            for topic, count in self.partitions.items()
            if count
        }

    def start(self, stop: threading.Event) -> threading.Thread:
        thread = threading.Thread(target=self._work, args=(stop,), name="probe", daemon=True)
        thread.start()
        return thread

    def _work(self, stop: threading.Event) -> None:
        while not stop.wait(_EVERY_SECONDS):
            try:
                with closing(self._client.admin()) as admin:
                    self.ask(admin)
                    while not stop.wait(_EVERY_SECONDS):
                        self.ask(admin)
            except (ServiceError, InputError) as error:
                was_reachable, self._answered = self.reachable, -_PATIENCE_SECONDS
                if was_reachable or self._log_limiter.due(None):
                    _log.warning("%s", error)

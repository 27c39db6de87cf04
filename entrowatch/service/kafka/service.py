"""The service as a whole: its parts, its health, and connecting again whenever Kafka fails."""

import gc
import logging
import os
import signal
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack, closing

from entrowatch.connectors.config import ServiceConfig
from entrowatch.connectors.kafka.client import POLL_RECORDS, Client, OutOfRange, Refused
from entrowatch.connectors.logs import LogRateLimiter
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.connectors.sinks import sinks_for
from entrowatch.errors import ServiceError
from entrowatch.service.dispatcher import AlertDispatcher
from entrowatch.service.history import warm_up
from entrowatch.service.kafka.probe import BrokerProbe
from entrowatch.service.kafka.session import Parts, Session
from entrowatch.service.kafka.store import Store
from entrowatch.service.processor import Processor
from entrowatch.service.runtime import Runtime

_log = logging.getLogger(__name__)

_RECONNECT_SECONDS = 1.0
_SINK_CLOSING_SECONDS = 2.0
# Kubernetes kills a pod 30 seconds after asking it to stop.
_STOPPING_SECONDS = 25.0


class _Stopped(Exception):
    """Ends a restore that a stop has overtaken."""


class Service:
    """`run` takes one thread until `stop` is called. The other methods may be called from any."""

    def __init__(self, config: ServiceConfig, client: Client, metrics: Metrics) -> None:
        self._config = config
        self._client = client
        self._metrics = metrics
        self._sinks = sinks_for(config.alerts, metrics)
        self._lookout = BrokerProbe(client, config.topics, metrics)
        self._stop = threading.Event()
        self._session: Session | None = None
        self._beat: float | None = None
        self._log_limiter = LogRateLimiter()
        for counter in ("kafka_errors_total", "checkpoints_total"):
            metrics.add(counter, 0)
        for topic in config.topics:
            metrics.add("input_gaps_total", 0, topic=topic)
        metrics.set("partitions", 0)
        metrics.measure("ready", lambda: self.why_not_ready() is None)

    def run(self) -> None:
        parts = self._assemble()
        for sink in self._sinks:
            sink.start()
        lookout = self._lookout.start(self._stop)
        try:
            while not self._stop.is_set():
                self._connect_and_read(parts)
        finally:
            self._stop.set()
            lookout.join(1)

    def run_until_signalled(self) -> None:
        """Run until SIGTERM or SIGINT. A stop that Kafka holds up is cut short, which is safe."""
        outcome: Future[None] = Future()
        # Each poll makes thousands of short-lived records. At the usual threshold they set off
        # collections that walk every stream's state, which costs as much as decoding them.
        gc.set_threshold(10 * POLL_RECORDS)

        def work() -> None:
            try:
                self.run()
                outcome.set_result(None)
            except BaseException as error:
                outcome.set_exception(error)

        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self.stop())
        worker = threading.Thread(target=work, name="service", daemon=True)
        worker.start()
        while worker.is_alive() and not self._stop.is_set():
            worker.join(0.2)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        worker.join(_STOPPING_SECONDS)
        if worker.is_alive():
            _log.error("Could not stop cleanly. The next start goes on from the last checkpoint.")
            os._exit(1)  # A Kafka client that hangs would also hold up the interpreter's exit.
        outcome.result()

    def stop(self) -> None:
        self._stop.set()

    def why_not_ready(self) -> str | None:
        session = self._session
        if self._stop.is_set():
            return "stopping"
        if self._beat is None:
            return "starting"
        if session is None or not self._lookout.reachable:
            return "not connected to Kafka"
        return self.why_unhealthy() or (None if session.settled else "joining and restoring")

    def why_unhealthy(self) -> str | None:
        """Only a loop that hangs is unhealthy: a restart would not bring a broker back."""
        silent = 0.0 if self._beat is None else time.monotonic() - self._beat
        limit = max(self._config.kafka.max_poll_interval, 120)
        return f"no progress for {silent:.0f} s" if silent > limit else None

    def _assemble(self) -> Parts:
        metrics = self._metrics
        outlets = AlertDispatcher(self._config.alerts, self._sinks, metrics)
        intakes = [Processor(one, warm_up(one), outlets, metrics) for one in self._config.monitors]
        holdings = Runtime(intakes, outlets, metrics)
        return Parts(self._config.kafka, holdings, outlets, self._lookout, metrics, self._pulse)

    def _connect_and_read(self, parts: Parts) -> None:
        try:
            with ExitStack() as connections:
                self._session = self._connect(parts, connections)
                self._read(self._session)
        except _Stopped:
            pass
        except Refused:
            raise
        except ServiceError as error:
            self._session = None
            self._metrics.add("kafka_errors_total")
            if isinstance(error, OutOfRange):
                parts.out_of_range.update(error.partitions)
            if self._stop.is_set():
                _log.warning("%s The next start goes on from the last checkpoint.", error)
            elif self._log_limiter.due(str(error)):
                _log.warning("%s Trying again.", error)
            self._stop.wait(_RECONNECT_SECONDS)

    def _connect(self, parts: Parts, connections: ExitStack) -> Session:
        self._pulse()
        with closing(self._client.admin()) as admin:
            self._lookout.ask(admin)
            producer = connections.enter_context(closing(self._client.producer()))
            store = Store(self._client, admin, producer, self._config.kafka)
            parts.outlets.connect(producer, admin)
        return Session(parts, connections.enter_context(closing(self._client.consumer())), store)

    def _read(self, session: Session) -> None:
        while not self._stop.is_set():
            self._beat = time.monotonic()
            session.step()
        # What the sinks deliver now need not be saved as undelivered.
        for sink in self._sinks:
            sink.close(_SINK_CLOSING_SECONDS)
        if not self._lookout.reachable:
            raise ServiceError("Kafka cannot be reached.")
        session.finish()

    def _pulse(self) -> None:
        self._beat = time.monotonic()
        if self._stop.is_set():
            raise _Stopped

"""Where alerts page people: Alertmanager, a webhook, or the sink of another package."""

from collections.abc import Mapping, Sequence
from typing import Any

from entrowatch.connectors.config import AlertsConfig
from entrowatch.connectors.config.tables import SinkConfig
from entrowatch.connectors.config.values import within
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.connectors.sinks.queue import SinkQueue
from entrowatch.connectors.sinks.sink import DeliveryError, Sink
from entrowatch.engine.registry import Registry
from entrowatch.errors import InputError

__all__ = ["DeliveryError", "Sink"]

SINKS: Registry[Any] = Registry("sink")


def sinks_for(
    config: AlertsConfig,
    metrics: Metrics,
    others: Sequence[SinkConfig] = (),
    kept: Mapping[str, SinkQueue] | None = None,
) -> list[SinkQueue]:
    """A queue for each sink: a new one, unless one of its name is `kept`.

    A sink's class may name its own kind of queue, as `queue_type`.
    """
    queues: dict[str, SinkQueue] = {}
    for name, kind, options in [*config.sinks(), *others]:
        with within(f"sink {name!r}"):
            if name in queues:
                raise InputError("Another sink has this name. Give each a name of its own.")
            if kept and name in kept:
                queues[name] = kept[name]
                continue
            factory = SINKS[kind]
            try:
                sink = factory(**options)
            except (TypeError, ValueError, OSError) as error:
                raise InputError(str(error)) from None
        queue_type = getattr(sink, "queue_type", SinkQueue)
        queues[name] = queue_type(name, sink, config.max_queued, metrics)
    return list(queues.values())

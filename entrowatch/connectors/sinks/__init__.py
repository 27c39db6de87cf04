"""Where alerts page people: Alertmanager and a webhook."""

from entrowatch.connectors.config import AlertsConfig
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.connectors.sinks.alertmanager import AlertmanagerSink, alerts_endpoint
from entrowatch.connectors.sinks.endpoint import Endpoint
from entrowatch.connectors.sinks.sink import Sink
from entrowatch.connectors.sinks.webhook import WebhookSink


def sinks_for(config: AlertsConfig, metrics: Metrics) -> list[Sink]:
    """Each Alertmanager of a cluster is a sink of its own, as it is for Prometheus."""
    sinks: list[Sink] = [
        AlertmanagerSink(
            "alertmanager" if number == 1 else f"alertmanager_{number}",
            alerts_endpoint(url),
            config.max_queued,
            metrics,
            resend_every=config.resend_every,
            hold=config.hold_for,
        )
        for number, url in enumerate(config.alertmanagers, 1)
    ]
    if config.webhook:
        endpoint = Endpoint(config.webhook, config.webhook_headers)
        sinks.append(WebhookSink(endpoint, config.max_queued, metrics))
    return sinks

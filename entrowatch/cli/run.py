"""`entrowatch run`: the service."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from entrowatch.cli.options import Watching

if TYPE_CHECKING:
    from entrowatch.connectors.config import Config

_log = logging.getLogger(__name__)


class LogFormat(StrEnum):
    text = "text"
    json = "json"


class LogLevel(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


def _option(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Without a config")


def run(
    watching: Watching,
    config: Annotated[Path | None, typer.Argument(metavar="[CONFIG]", help="A TOML file.")] = None,
    brokers: Annotated[str | None, typer.Option(help="host:port, or several with commas.")] = None,
    group: Annotated[str | None, typer.Option(help="The consumer group.")] = None,
    listen: Annotated[str | None, typer.Option(help="host:port of /metrics and the page.")] = None,
    topic: Annotated[str | None, _option("The topic to watch.")] = None,
    value: Annotated[list[str] | None, _option("Field of the value, dotted if nested.")] = None,
    time: Annotated[str | None, _option("Field of the time.")] = None,
    key: Annotated[str | None, _option("Field that names the stream.")] = None,
    rate: Annotated[float | None, _option("Samples a second.")] = None,
    log_format: Annotated[LogFormat, typer.Option(help="Of the log on stderr.")] = LogFormat.text,
    log_level: Annotated[LogLevel, typer.Option(help="The least that is logged.")] = LogLevel.info,
) -> None:
    """Watch Kafka topics, publish alerts and serve metrics."""
    from entrowatch import __version__
    from entrowatch.cli.inputs import settings_from
    from entrowatch.connectors.kafka import client_for
    from entrowatch.connectors.logs import start_logging
    from entrowatch.connectors.prometheus.metrics import Metrics
    from entrowatch.service.kafka.service import Service
    from entrowatch.web.live import LivePage
    from entrowatch.web.server import HttpServer, probe

    monitor = _given(
        preset=watching.preset, topic=topic, value=value, time=time, key=key, rate=rate
    )
    settings = _config(config, brokers, monitor | settings_from(watching)).require_service(
        kafka=_given(brokers=brokers, group=group), http=_given(listen=listen)
    )
    start_logging(log_format, log_level, settings.secrets)
    client, metrics = client_for(settings.kafka), Metrics()
    service = Service(settings, client, metrics)
    probes = {"/healthz": probe(service.why_unhealthy), "/readyz": probe(service.why_not_ready)}
    with (
        LivePage(metrics) as page,
        HttpServer(settings.http.listen, metrics, page.routes | probes) as server,
    ):
        _log.info("Entrowatch %s on %s is serving %s.", __version__, client.name, server.url)
        service.run_until_signalled()
    _log.info("Stopped.")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _config(path: Path | None, brokers: str | None, monitor: dict[str, Any]) -> "Config":
    from entrowatch.connectors.config import load_config, parse_config
    from entrowatch.errors import InputError

    if path is not None and monitor:
        raise InputError(f"With a config, set {', '.join(monitor)} in its [[monitor]] table.")
    if path is not None:
        return load_config(path)
    if not (brokers and {"topic", "preset"} <= monitor.keys()):
        raise InputError("Give a config file, or all of --brokers, --topic and --preset.")
    return parse_config({"monitor": [{"name": monitor["preset"], **monitor}]}, "Options")

"""`entrowatch check`: whether a config will run."""

from pathlib import Path
from typing import Annotated

import typer

_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red", "wrong": "bold red"}


def check(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file.")],
    offline: Annotated[bool, typer.Option("--offline", help="Reach no service.")] = False,
) -> None:
    """Validate a config, reach its services and decode a few messages."""
    from rich.text import Text

    from entrowatch.cli.output import terminal
    from entrowatch.connectors.config import load_config
    from entrowatch.connectors.kafka import client_for
    from entrowatch.connectors.logs import printable, start_logging
    from entrowatch.service.checks import check_config, check_kafka, check_sinks

    loaded, console, grades = load_config(config), terminal(), set()
    service = loaded.require_service() if loaded.has_brokers or not offline else None
    start_logging("text", "warning", service.secrets if service else ())
    steps = [check_config(loaded)]
    if service and not offline:
        steps += [check_kafka(service, client_for(service.kafka)), check_sinks(service)]
    for grade, text in (verdict for step in steps for verdict in step):
        grades.add(grade)
        console.print(
            Text.assemble((f"{grade:<8}", _STYLES[grade]), printable(text)), soft_wrap=True
        )
    raise typer.Exit(2 if "wrong" in grades else 1 if "failed" in grades else 0)

"""`entrowatch demo`: simulated feeds through the real engine, into Kafka, or into files."""

import contextlib
import signal
from pathlib import Path
from typing import Annotated

import typer

from entrowatch.cli.options import ReportOption
from entrowatch.errors import InputError


def demo(
    keep_running: Annotated[
        bool, typer.Option("--keep-running", help="Go on with new feeds until Ctrl-C.")
    ] = False,
    seconds: Annotated[
        float | None,
        typer.Option(
            min=0, help="How long one run of the feeds takes. Default: 10, or 120 to Kafka."
        ),
    ] = None,
    listen: Annotated[
        str | None, typer.Option(help="host:port of the live page. Default: 127.0.0.1:9464.")
    ] = None,
    brokers: Annotated[
        str | None,
        typer.Option(help="Only publish the feeds, to the topics entrowatch.demo.PRESET."),
    ] = None,
    write: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Only write the feeds, as a CSV file for each stream."),
    ] = None,
    report: ReportOption = None,
) -> None:
    """Show the engine catching changes planted in simulated feeds. It needs no server."""
    from entrowatch.cli.demo_feeds import publish, slices, write_files
    from entrowatch.simulate.feeds import EMG_SECONDS

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if write:
        if keep_running or seconds is not None or listen or brokers or report:
            raise InputError("--write only writes files, and takes no other option.")
        write_files(write)
    elif brokers:
        with contextlib.suppress(KeyboardInterrupt):
            publish(slices(EMG_SECONDS if seconds is None else seconds, keep_running), brokers)
    else:
        from entrowatch.cli.demo_screen import show

        show(10 if seconds is None else seconds, keep_running, listen, report)

"""The `entrowatch` command: its subcommands, and how their failures become exit codes."""

import logging
import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from entrowatch import __version__
from entrowatch.cli.options import with_option_groups
from entrowatch.connectors.logs import printable
from entrowatch.errors import InputError, ServiceError

#: Each is the function of that name in the module of that name, which imports the engine lazily.
COMMANDS = ("demo", "replay", "analyze", "tune", "run", "feed", "check")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name in COMMANDS:
    if find_spec(f"entrowatch.cli.{_name}"):
        app.command(_name)(
            with_option_groups(getattr(import_module(f"entrowatch.cli.{_name}"), _name))
        )


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"entrowatch {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def entrowatch(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Says when a live feed becomes more predictable or less complex."""


class _Stderr(logging.Handler):
    """Looks up stderr at each message, since a progress bar replaces it while it is shown."""

    def emit(self, record: logging.LogRecord) -> None:
        typer.echo(printable(record.getMessage()), file=sys.stderr)


def main() -> None:
    """Run the command line. A user's mistake exits with 2 and a failure with 1."""
    logging.basicConfig(level=logging.WARNING, handlers=[_Stderr()])
    logging.getLogger("entrowatch").setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        # A terminal that lacks κ should show a question mark, not a traceback.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        app(prog_name="entrowatch")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, ServiceError, OSError) as error:
        lines = str(error).split("\n")
        typer.echo("Error: " + "\n".join(map(printable, lines)), err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)

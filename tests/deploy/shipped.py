"""The files of deploy/, and the programs that check them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import yaml

from tests.needs import program

DEPLOY = Path(__file__).parents[2] / "deploy"


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def dashboards():
    files = sorted((DEPLOY / "grafana/dashboards").glob("*.json"))
    return {file.stem: json.loads(file.read_text()) for file in files}


def filled(expression, chosen):
    """A dashboard's query as Grafana sends it, given the values chosen for each variable."""

    def as_regex(variable):
        escaped = (re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", one) for one in chosen[variable[1]])
        return f"({'|'.join(escaped)})"

    return re.sub(r"\$\{(\w+):regex\}", as_regex, expression).replace("$__rate_interval", "1m")


def run(name, *arguments, **options):
    """Run a program from this environment or from PATH, with both outputs in `stdout`."""
    command = [program(str(Path(sys.executable).parent / name), str(name)), *map(str, arguments)]
    return subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def passes(name, *arguments, **options):
    result = run(name, *arguments, **options)
    assert result.returncode == 0, result.stdout
    return result.stdout

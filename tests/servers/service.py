"""`entrowatch run` as a child process, and reading what a service exports."""

import json
import sys

from prometheus_client.parser import text_string_to_metric_families

from tests.servers.process import Process, get


def toml(config):
    """The text of a config, from a dict of its tables."""

    def value(item):
        if isinstance(item, list):
            return "[" + ", ".join(map(value, item)) + "]"
        if not isinstance(item, dict):
            return json.dumps(item)
        return "{" + ", ".join(f"{json.dumps(k)} = {value(v)}" for k, v in item.items()) + "}"

    lines = []
    for name, tables in config.items():
        for table in tables if isinstance(tables, list) else [tables]:
            lines.append(f"[[{name}]]" if isinstance(tables, list) else f"[{name}]")
            lines += [f"{key} = {value(item)}" for key, item in table.items()]
    return "\n".join(lines) + "\n"


def samples(text, name, **labels):
    """The exported samples of `entrowatch_<name>` that have these labels."""
    name = "entrowatch_" + name.removeprefix("entrowatch_")
    own = "".join(line + "\n" for line in text.split("\n") if line.startswith(name))
    return [
        sample
        for family in text_string_to_metric_families(own)
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    ]


def total(text, name, **labels):
    """The sum of those samples; None if there are none."""
    found = samples(text, name, **labels)
    return sum(sample.value for sample in found) if found else None


class Instance(Process):
    """Runs with `config` (a dict of tables) if there is one, and with `options`."""

    def __init__(self, folder, config=None, *options):
        super().__init__(folder)
        self.options = list(options)
        if config is not None:
            (folder / "config.toml").write_text(toml(config))
            self.options.append("config.toml")

    def command(self):
        program = [sys.executable, "-c", "from entrowatch.cli.main import main; main()"]
        return [*program, "run", "--listen", self.address, *self.options]

    def ready(self):
        return get(f"{self.url}/readyz")[0] == 200

    def metric(self, name, **labels):
        return total(get(f"{self.url}/metrics")[1], name, **labels)

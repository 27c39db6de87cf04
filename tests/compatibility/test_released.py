"""All that the release offered is still there. `released.json` never loses an entry."""

import json
import tomllib
from pathlib import Path

import pytest

from entrowatch.connectors.config import load_config
from tests.compatibility import surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released.json").read_bytes())


def lost(then, now):
    """The released words that are gone, by name. A word with no default may gain one."""
    found = {name: "all of it" for name in then if name not in now}
    for name in then.keys() & now.keys():
        offered = {*now[name], *(word.partition("=")[0] for word in now[name])}
        if gone := [word for word in then[name] if word not in offered]:
            found[name] = gone
    return found


def by_position(words):
    return [word.partition("=")[0] for word in words[: [*words, "*"].index("*")]]


def required(words):
    return {word for word in words if word.isidentifier()}


@pytest.mark.parametrize("section", ["names", "flags", "config_defaults", "settings", "results"])
def test_nothing_is_gone(section):
    assert lost(RELEASED[section], getattr(surface, section)()) == {}


def test_every_released_call_means_the_same():
    then, now = RELEASED["signatures"], surface.signatures()
    assert lost(then, {name: [*words, "*"] for name, words in now.items()}) == {}
    for name, words in then.items():
        positional = by_position(words)
        assert by_position(now[name])[: len(positional)] == positional, name
        assert required(now[name]) <= required(words), name


def test_every_route_metric_and_label_is_served(tmp_path):
    assert lost(RELEASED["served"], surface.served(tmp_path)) == {}


def test_every_config_key_is_taken():
    path = HERE / "released.toml"
    config, tables = load_config(path).require_service(), tomllib.loads(path.read_text())
    assert [monitor.name for monitor in config.monitors] == ["equities", "pumps"]
    for table in ("kafka", "http", "alerts"):
        for key in tables[table].keys() - {"tls", "sasl"}:
            assert getattr(getattr(config, table), key) == tables[table][key], key

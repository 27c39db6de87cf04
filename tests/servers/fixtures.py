"""Servers as fixtures. A folder's conftest.py imports those that its tests use."""

import os

import pytest

from tests.servers.brokers import Cluster, Noida, Tansu
from tests.servers.monitoring import Alertmanager, Webhook


def _broker(kind, folders):
    if address := os.environ.get("ENTROWATCH_TEST_BROKERS"):
        yield Cluster(address)
    else:
        with kind(folders.mktemp("broker")) as server:
            yield server


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """The shared broker. Tests keep apart by the names of their topics and groups."""
    yield from _broker(Noida, tmp_path_factory)


@pytest.fixture(scope="session")
def evicting_broker(tmp_path_factory):
    """A broker that hands a dead member's partitions to the others."""
    yield from _broker(Tansu, tmp_path_factory)


@pytest.fixture
def own_broker(tmp_path):
    """A broker that this test may stop and start."""
    with Noida(tmp_path / "broker") as server:
        yield server


@pytest.fixture
def webhook():
    with Webhook() as hook:
        yield hook


@pytest.fixture
def alertmanager(tmp_path, webhook):
    """An Alertmanager that notifies `webhook` at once."""
    with Alertmanager(tmp_path / "alertmanager", webhook.url) as server:
        yield server

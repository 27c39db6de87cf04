"""Servers as fixtures. A folder's conftest.py imports those that its tests use."""

import os

import pytest

from tests.needs import missing
from tests.servers.brokers import Cluster, Noida, best_broker
from tests.servers.monitoring import Alertmanager, Webhook


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """The shared broker. Tests keep apart by the names of their topics and groups."""
    if address := os.environ.get("ENTROWATCH_TEST_BROKERS"):
        yield Cluster(address)
    else:
        with best_broker(tmp_path_factory.mktemp("broker")) as server:
            yield server


@pytest.fixture
def real_broker(broker):
    """The shared broker, for a test of what only Apache Kafka does."""
    if isinstance(broker, Noida):
        missing("Apache Kafka")
    return broker


@pytest.fixture
def own_broker(tmp_path):
    """A broker that this test may stop and start."""
    with best_broker(tmp_path / "broker") as server:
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

"""Servers as fixtures. Only the top conftest.py imports them, as each import is a new fixture."""

import os

import pytest

from tests.needs import missing
from tests.servers.brokers import Cluster, best_broker, shared_broker
from tests.servers.monitoring import Alertmanager, Webhook


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """The broker that all workers share. Tests keep apart by the names of topics and groups."""
    if address := os.environ.get("ENTROWATCH_TEST_BROKERS"):
        yield Cluster(address)
    else:
        own = tmp_path_factory.getbasetemp()
        with shared_broker(own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) as cluster:
            yield cluster


@pytest.fixture
def real_broker(broker):
    """The shared broker, for a test of what only Apache Kafka does."""
    if broker.stands_in:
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

import pytest

from tests.servers.fixtures import (  # noqa: F401
    alertmanager,
    broker,
    own_broker,
    real_broker,
    webhook,
)
from tests.service.scene import CLIENTS, Scene


@pytest.fixture(params=CLIENTS)
def client(request):
    """Each Kafka client library in turn."""
    pytest.importorskip("confluent_kafka" if request.param == "confluent-kafka" else "kafka")
    return request.param


@pytest.fixture
def scene(broker, client):  # noqa: F811
    return Scene(broker, client)


@pytest.fixture
def one_scene(broker):  # noqa: F811
    """For behaviour that lies above the client library."""
    return Scene(broker, "auto")

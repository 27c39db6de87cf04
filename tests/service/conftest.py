import pytest

from tests.service.scene import CLIENTS, Scene


@pytest.fixture(params=CLIENTS)
def client(request):
    """Each Kafka client library in turn."""
    pytest.importorskip("confluent_kafka" if request.param == "confluent-kafka" else "kafka")
    return request.param


@pytest.fixture
def scene(broker, client):
    return Scene(broker, client)


@pytest.fixture
def one_scene(broker):
    """For behaviour that lies above the client library."""
    return Scene(broker, "auto")

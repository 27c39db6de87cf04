"""kafka-python's connections, made to say why a login failed."""

from typing import Any

from kafka import errors
from kafka.net.compat import KafkaNetClient
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector

from entrowatch.connectors.kafka.client import BrokerError

# Here a `BrokerError` can only be ours for an OAuth token that could not be had.
_OF_LOGIN = errors.SaslAuthenticationFailedError, errors.UnsupportedSaslMechanismError, BrokerError


class Network(KafkaNetClient):  # type: ignore[misc]
    def __init__(self, **configs: Any) -> None:
        net = NetworkSelector(**configs)
        super().__init__(net, _Connections(net, **configs))
        # The argument of this name never reaches the part that asks for metadata.
        self.cluster.config["allow_auto_create_topics"] = False

    @property
    def login_failure(self) -> str | None:
        """The library retries a login until its time is up, and then reports only that."""
        error = self._manager.login_failure
        if isinstance(error, errors.UnsupportedSaslMechanismError):
            return str(error.description)
        return None if error is None else str(error.args[0])


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    login_failure: Exception | None = None

    async def _connect(self, node: Any, conn: Any, **options: Any) -> None:
        await super()._connect(node, conn, **options)
        if isinstance(conn.init_future.exception, _OF_LOGIN):
            self.login_failure = conn.init_future.exception

    async def _build_transport(self, node: Any, **options: Any) -> Any:
        transport = await super()._build_transport(node, **options)
        receive = transport._sock_recv

        def receive_before_closing() -> tuple[bytes, Exception | None]:
            # A broker refuses a login and hangs up at once, and the library drops whatever it
            # reads together with the end of a connection. The next read meets that end again.
            data, error = receive()
            return data, None if data else error

        transport._sock_recv = receive_before_closing
        return transport

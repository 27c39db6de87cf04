"""A webhook: one POST of the alert's JSON for each firing and each resolution, in order."""

from entrowatch.connectors.sinks.endpoint import Endpoint
from entrowatch.engine.alert import Alert


class Webhook:
    def __init__(self, url: str, headers: dict[str, str] | None = None) -> None:
        self._endpoint = Endpoint(url, headers)

    def deliver(self, alert: Alert) -> None:
        self._endpoint.post(alert.to_json().encode())

    def check(self) -> str:
        # A webhook may refuse all but a POST, and a POST would page someone. So any answer will do.
        self._endpoint.reach("HEAD")
        return f"answers at {self._endpoint}"

"""A sink that writes to a file."""

from pathlib import Path

from entrowatch import Alert


class Logbook:
    """Appends each alert to `path`, as a line of JSON."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)

    def deliver(self, alert: Alert) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(alert.to_json() + "\n")

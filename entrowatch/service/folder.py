"""Saved state in a folder: one SQLite file, so that a crash leaves no save half done."""

import contextlib
import logging
import sqlite3
import time
from collections.abc import Container, Iterator
from pathlib import Path

from entrowatch.errors import InputError, ServiceError
from entrowatch.service.runtime import Runtime
from entrowatch.service.state import pack
from entrowatch.service.stream import PartitionState

_log = logging.getLogger(__name__)

_FILE = "state.sqlite"
_READING_TRIES = 20
# The lock lasts until the file is closed, which keeps a second process out.
_OPENING = """
PRAGMA locking_mode = EXCLUSIVE;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS streams (monitor, stream, state, PRIMARY KEY (monitor, stream));
COMMIT;
"""


def saved_in(folder: Path) -> list[tuple[str, str, bytes]]:
    """The monitor, name and state of each saved stream, even while a service holds the lock."""
    path, why = folder / _FILE, "it keeps changing"
    if not path.is_file():
        raise InputError(f"{folder} holds no saved state: there is no {_FILE} in it.")
    for _ in range(_READING_TRIES):
        written = path.stat().st_mtime_ns
        try:
            address = f"{path.resolve().as_uri()}?immutable=1"
            with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
                rows = database.execute("SELECT * FROM streams").fetchall()
            if path.stat().st_mtime_ns == written:
                return rows
        except sqlite3.Error as error:
            why = str(error)
        time.sleep(0.05)
    raise ServiceError(f"Could not read {path}: {why}.")


class StateFolder:
    def __init__(self, folder: Path, runtime: Runtime, state: PartitionState) -> None:
        self._path, self._runtime, self._state = folder / _FILE, runtime, state
        self._stored: set[tuple[str, str]] = set()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self._path, timeout=1, check_same_thread=False)
            self._database.executescript(_OPENING)
        except (OSError, sqlite3.Error) as error:
            busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            why = "another process is using it" if busy else getattr(error, "strerror", error)
            raise InputError(f"Cannot keep state in {self._path}: {why}.") from None

    def restore(self, idle: Container[str]) -> None:
        """Take up all streams but those of the `idle` monitors, which are left as they are."""
        with self._transaction():
            for monitor, name, payload in self._database.execute("SELECT * FROM streams"):
                if monitor not in idle:
                    self._stored.add((monitor, name))
                    self._runtime.restore(self._state, monitor, name, payload)
        _log.info("Streams with state in %s: %d.", self._path, len(self._state.all_streams()))

    def save(self, *, everything: bool) -> None:
        """Save the streams that have alerted, or all that have changed."""
        dispatcher, metrics = self._runtime.dispatcher, self._runtime.metrics
        held = {stream.name: stream for stream in self._state.all_streams()}
        undelivered, began = dispatcher.undelivered(), time.monotonic()
        due = [s for s in held.values() if s in dispatcher.alerted or (everything and s.unsaved)]
        with self._transaction():
            rows = (
                (*stream.name, pack(stream, undelivered.get(stream.name, {}))) for stream in due
            )
            self._database.executemany("REPLACE INTO streams VALUES (?, ?, ?)", rows)
            ended = self._stored - held.keys()
            self._database.executemany(
                "DELETE FROM streams WHERE (monitor, stream) = (?, ?)", ended
            )
        self._stored = set(held)
        for stream in due:
            # It is saved again once its alerts are delivered, or a restart would repeat them.
            stream.unsaved = stream.name in undelivered
        if everything:
            metrics.note_checkpoint(time.monotonic() - began)

    def close(self) -> None:
        self._database.close()

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._database:
                yield
        except sqlite3.Error as error:
            raise ServiceError(f"Could not use {self._path}: {error}.") from None

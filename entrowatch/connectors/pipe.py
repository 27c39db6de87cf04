"""A pipe, a FIFO or a serial port: one message a line, or else a table."""

import io
import logging
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from entrowatch.connectors.config import MonitorConfig
from entrowatch.connectors.files import Chunk, open_recording
from entrowatch.connectors.files.documents import parsed
from entrowatch.connectors.messages.formats import MAX_MESSAGE_BYTES
from entrowatch.connectors.names import VALUE_NAMES, plain
from entrowatch.connectors.partitions import MessageBatch, Partition
from entrowatch.connectors.stream_names import stream_name
from entrowatch.errors import InputError

_log = logging.getLogger(__name__)

_READ_BYTES = 1 << 16
#: `mosquitto_sub -v` and `kcat -K' '` put a key before each message.
_KEY = re.compile(rb'(?![-+.\d])(?:([^\s\[{",;]*/[^\s,;]*) |([^\s\[{",;]+) (?=[\[{]))')
_NO_TIMESTAMP = -1


class Rows(NamedTuple):
    """The next rows of a table, and its samples a second."""

    chunk: Chunk
    rate: float | None


class Pipe:
    """Iterate once, for whatever has arrived. `path` is `-` for standard input."""

    def __init__(self, path: str, monitors: Sequence[MonitorConfig]) -> None:
        self.name, self._path, self._monitors = stream_name(path, ""), path, monitors
        for monitor in monitors:
            if monitor.fields.format != "json":
                raise InputError(f"A pipe carries lines of text, not {monitor.fields.format}.")

    def __iter__(self) -> Iterator[MessageBatch | Rows]:
        try:
            # Not sys.stdin, whose lock a waiting thread would hold at the interpreter's exit.
            file = io.FileIO(0, closefd=False) if self._path == "-" else io.FileIO(self._path)
        except OSError as error:
            raise InputError(f"Cannot open {self._path}: {error.strerror}.") from None
        with file:
            head, holds_messages = b"", None
            while holds_messages is None:
                head += (piece := file.read(_READ_BYTES))
                ended = not piece or len(head) > MAX_MESSAGE_BYTES
                if ended or b"\n" in piece or b"\r" in piece:
                    holds_messages = self._holds_messages(head + b"\n" * ended, ended)
            whole = io.BufferedReader(_Resumed(self._path, head, file), _READ_BYTES)
            yield from self._messages(whole) if holds_messages else self._rows(whole)

    def _holds_messages(self, head: bytes, ended: bool) -> bool | None:
        """None until it can be told. A serial port is often opened in the middle of a line."""
        lines = [_keyed(line)[1] for line in re.split(rb"[\r\n]", head)[:-1] if line.strip()]
        for number, line in enumerate(lines[:2]):
            content = [] if line.startswith(b"[{") else parsed(line)
            if isinstance(content, dict | list) or (not number and content is not None):
                return True
            if not number and self._monitors[0].expects == "labels" and _is_label(line):
                return True
        return not lines if ended or len(lines) > 1 else None

    def _messages(self, file: "io.BufferedReader[Any]") -> Iterator[MessageBatch]:
        partial, count = b"", 0
        while (piece := file.read1()) or partial:
            *lines, rest = re.split(rb"\r\n?|\n", piece or b"\n")
            if lines:
                lines[0], partial = partial + lines[0], b""
            if len(partial) <= MAX_MESSAGE_BYTES:  # Enough of a longer line is kept to reject it.
                partial += rest
            numbered = enumerate(lines, count + 1)
            count += len(lines)
            if found := [(number, *_keyed(line)) for number, line in numbered if line.strip()]:
                numbers, keys, values = zip(*found, strict=True)
                stamps = [_NO_TIMESTAMP] * len(found)
                yield MessageBatch(Partition(self.name, 0), numbers, keys, values, stamps)

    def _rows(self, file: "io.BufferedReader[Any]") -> Iterator[Rows]:
        monitor, *others = self._monitors
        if others:
            raise InputError("The input is a table, which feeds one monitor: give --monitor.")
        if monitor.settings.get("segments") == "given":
            raise InputError("With given segments, each line must be a JSON array of samples.")
        _log.info("The input is a table. Its columns are judged from its first 50 lines.")
        with open_recording(file, monitor.selection(), monitor.expects, monitor.preset) as table:
            told = 0
            for chunk in table:
                for note in table.notes[told:]:
                    _log.info("%s", note)
                told = len(table.notes)
                rate = table.rate if monitor.expects == "signal" else None
                yield Rows(chunk._replace(stream=chunk.stream or self.name), rate)
            for note in table.skipped.describe():
                _log.warning("%s", note)


def _keyed(line: bytes) -> tuple[bytes | None, bytes]:
    key = _KEY.match(line)
    return (key[1] or key[2], line[key.end() :]) if key else (None, line)


def _is_label(line: bytes) -> bool:
    """Whether it is one label, and no header."""
    text = line.decode(errors="replace")
    return not re.search("[,;\t|\ufffd]", text) and plain(text) not in VALUE_NAMES["labels"]


class _Resumed(io.RawIOBase):
    """A pipe from its start, although its `head` has been read."""

    def __init__(self, name: str, head: bytes, rest: io.FileIO) -> None:
        self.name, self._head, self._rest = name, io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int | None:
        return self._head.readinto(buffer) or self._rest.readinto(buffer)

"""Avro messages in Confluent's framing: a zero byte, a schema id of four bytes, the record."""

import base64
import io
import json
import threading
from concurrent.futures import Future, wait
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from entrowatch.connectors.extras import import_extra
from entrowatch.connectors.messages.rejected import Rejected, brief
from entrowatch.errors import InputError, ServiceError

_HEADER_BYTES = 5
_TIMEOUT_SECONDS = 5
_SCHEMA_NOT_FOUND = 40403


class AvroReader:
    """Reads records, asking the registry once for each schema.

    A registry that cannot answer raises ServiceError, since the message itself may be good.
    """

    def __init__(self, registry: str) -> None:
        self._fastavro = import_extra("fastavro", "avro", "Avro")
        url = urlsplit(registry)
        if url.scheme not in ("http", "https") or not url.hostname:
            raise InputError("schema_registry must be a URL such as http://127.0.0.1:8081.")
        # The password goes in a header, so that no error message can show it.
        self._url = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl().rstrip("/")
        self._login = url.username and unquote(f"{url.username}:{url.password or ''}")
        self._schemas: dict[int, Any] = {}
        self._asking: dict[str, Future[Any]] = {}
        self._hangs = False

    def read(self, payload: bytes) -> Any:
        """The record in `payload`."""
        if len(payload) < _HEADER_BYTES or payload[0] != 0:
            raise Rejected("malformed", f"no schema id at the start of {brief(payload)}")
        schema = self._schema(int.from_bytes(payload[1:_HEADER_BYTES]))
        try:
            body = io.BytesIO(payload[_HEADER_BYTES:])
            return self._fastavro.schemaless_reader(body, schema)["content"]
        except RecursionError:
            raise
        except Exception as error:  # damaged bytes fail in many ways, none of them documented
            raise Rejected("malformed", f"does not fit its Avro schema: {error!r}") from None

    def _schema(self, number: int) -> Any:
        if number not in self._schemas:
            try:
                self._schemas[number] = self._load(f"/schemas/ids/{number}", {})
            except (ValueError, KeyError, self._fastavro.schema.SchemaParseException) as error:
                raise Rejected("unknown_schema", f"schema {number}: {error}") from None
        return self._schemas[number]

    def _load(self, path: str, named: dict[str, Any]) -> Any:
        entry = self._get(path)
        if entry.get("schemaType", "AVRO") != "AVRO":
            raise ValueError(f"it is {entry['schemaType']}, not Avro")
        for other in entry.get("references", ()):
            if other["name"] not in named:
                subject = quote(other["subject"], safe="")
                self._load(f"/subjects/{subject}/versions/{other['version']}", named)
        # fastavro refuses defaults that the registry accepts, and reading needs none of them.
        content = json.loads(entry["schema"], object_hook=_without_default)
        # It keeps references only with a record, and a record adds no bytes to its one field.
        fields = [{"name": "content", "type": content}]
        return self._fastavro.parse_schema({"type": "record", "name": "_", "fields": fields}, named)

    def _get(self, path: str) -> Any:
        """A registry that hangs is waited for only once, as that holds up every other monitor."""
        if path not in self._asking:
            self._asking[path] = Future()
            threading.Thread(target=self._ask, args=(path, self._asking[path]), daemon=True).start()
        if not wait([self._asking[path]], 0 if self._hangs else _TIMEOUT_SECONDS).done:
            self._hangs = True
            raise ServiceError(f"The schema registry at {self._url} does not answer.")
        entry = self._asking.pop(path).result()
        self._hangs = False
        return entry

    def _ask(self, path: str, answer: "Future[Any]") -> None:
        from http.client import HTTPException
        from urllib.request import Request, urlopen

        request = Request(self._url + path)
        if self._login:
            secret = base64.b64encode(self._login.encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {secret}")
        try:
            with urlopen(request, timeout=2 * _TIMEOUT_SECONDS) as response:
                entry = json.load(response)
            if not isinstance(entry, dict) or "schema" not in entry:
                raise ValueError("its answer holds no schema")
        except (OSError, HTTPException, ValueError) as error:
            if _error_code(error) == _SCHEMA_NOT_FOUND:
                answer.set_exception(ValueError(f"not in the registry at {self._url}"))
            else:
                said = f"The schema registry at {self._url} failed: {error}"
                answer.set_exception(ServiceError(said))
        else:
            answer.set_result(entry)


def _error_code(error: Any) -> Any:
    """The registry's own code, which the 404 of a proxy or of a wrong path does not have."""
    try:
        return json.load(error)["error_code"]
    except Exception:  # The error may have no body, or any.
        return None


def _without_default(part: dict[str, Any]) -> dict[str, Any]:
    return {name: content for name, content in part.items() if name != "default"}

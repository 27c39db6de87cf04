"""The bytes of a snapshot: a header with a version and a checksum, then compressed MessagePack.

It holds numbers, text and arrays alone, so reading one runs no code.
"""

import struct
import zlib
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np
import zstandard

from entrowatch.errors import SnapshotError

MAGIC = b"EWSN"
VERSION = 2
LARGEST = 1 << 30

_HEADER = struct.Struct(">4sHI")  # magic, version, CRC-32 of all that follows
_ARRAY = 1  # the MessagePack extension type of an array: [dtype, shape, bytes]


def _name_the_watches(content: dict[str, Any]) -> dict[str, Any]:
    """Version 1 knew no detector objects, and listed the detectors' states in their order."""
    pipeline = content["pipeline"]
    watches = dict(zip(content["settings"]["detectors"], pipeline["watches"], strict=True))
    return content | {
        "objects": {},
        "episodes": content["episodes"] | {"orphans": []},
        "pipeline": pipeline | {"watches": watches},
    }


#: `MIGRATIONS[v]` turns the content of a version-v snapshot into that of version v + 1.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: _name_the_watches}


def _encode_numpy(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        parts = (value.dtype.str, value.shape, value.tobytes())
        return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(parts))
    raise TypeError(f"Running state must be plain data, not {type(value).__name__}.")


def _decode_array(code: int, data: memoryview) -> Any:
    name, shape, raw = msgspec.msgpack.decode(data, type=tuple[str, list[int], bytes])
    dtype = np.dtype(name)
    if code != _ARRAY or dtype.kind not in "biuf":
        raise ValueError(f"it holds an array of {name}")
    return np.frombuffer(raw, dtype).reshape(shape).astype(dtype.newbyteorder("="))


def pack(content: dict[str, Any]) -> bytes:
    """Plain data as a snapshot."""
    body = zstandard.compress(msgspec.msgpack.encode(content, enc_hook=_encode_numpy), level=1)
    return _HEADER.pack(MAGIC, VERSION, zlib.crc32(body)) + body


def unpack(snapshot: bytes) -> dict[str, Any]:
    """The content of a snapshot of this or any earlier version, in today's form."""
    if not isinstance(snapshot, bytes | bytearray | memoryview):
        raise SnapshotError(f"A snapshot is bytes, not {type(snapshot).__name__}.")
    if len(snapshot) < _HEADER.size or snapshot[:4] != MAGIC:
        raise SnapshotError("This is not an Entrowatch snapshot, or its start is damaged.")
    _, version, checksum = _HEADER.unpack_from(snapshot)
    if version > VERSION:
        raise SnapshotError(
            f"The snapshot has format version {version}, which is newer than this Entrowatch "
            f"reads (up to {VERSION}). Upgrade Entrowatch."
        )
    body = snapshot[_HEADER.size :]
    if version < 1 or zlib.crc32(body) != checksum:
        raise SnapshotError("The snapshot is damaged or cut short: its checksum does not match.")
    try:
        if not 0 <= zstandard.frame_content_size(body) <= LARGEST:
            raise ValueError("its stated size is out of bounds")
        raw = zstandard.decompress(body)
        content = msgspec.msgpack.decode(raw, type=dict[str, Any], ext_hook=_decode_array)
        for step in range(version, VERSION):
            content = MIGRATIONS[step](content)
    except (ValueError, TypeError, KeyError, RecursionError, zstandard.ZstdError) as error:
        raise SnapshotError(f"The snapshot is damaged: {error}.") from None
    return content

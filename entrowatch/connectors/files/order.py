"""Rearranging rows: from newest first to oldest first, and into one chunk for each key."""

import tempfile
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.connectors.files.series import Chunk
from entrowatch.connectors.files.table import RowBatch

NEWEST_FIRST = "The newest row comes first, so the file is read from its end."


def backwards(batches: Iterable[RowBatch]) -> Iterator[RowBatch]:
    """The rows in reverse. They wait in a temporary file, so that memory stays bounded."""
    with tempfile.TemporaryFile() as spool:
        starts = []
        for batch in batches:
            starts.append(spool.tell())
            columns = {str(index): cells[::-1] for index, cells in batch.cells.items()}
            rows = pa.record_batch({"lines": batch.lines[::-1], **columns})
            with pa.ipc.new_stream(spool, rows.schema) as writer:
                writer.write_batch(rows)
        for start in reversed(starts):
            spool.seek(start)
            rows = pa.ipc.open_stream(spool).read_next_batch()
            cells = {int(name): rows[name] for name in rows.schema.names[1:]}
            yield RowBatch(rows["lines"].to_numpy(), cells)


def by_key(codes: Ints, keys: list[str], values: Array, times: Floats | None) -> Iterator[Chunk]:
    """One chunk for each key that has rows, each in the order of its rows."""
    if len(keys) > 1:
        # NumPy sorts 16-bit numbers by radix, several times faster.
        order = np.argsort(codes.astype(np.uint16) if len(keys) <= 2**16 else codes, kind="stable")
        values, times = values[order], None if times is None else times[order]
    start = 0
    for key, count in zip(keys, np.bincount(codes, minlength=len(keys)).tolist(), strict=True):
        if count:
            end = start + count
            yield Chunk(key, values[start:end], None if times is None else times[start:end])
            start = end

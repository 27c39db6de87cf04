"""From the caller's frame to Arrow, and back to the caller's library."""

import json
from collections.abc import Callable
from typing import Any

import narwhals.stable.v2 as nw
import pyarrow as pa

from entrowatch.errors import InputError

#: The column that a pandas index of times becomes, if it has no name.
_INDEX = "time"
_LEVELS = b"entrowatch.levels"


def to_arrow(frame: Any) -> tuple[pa.Table, Callable[[pa.Table], Any]]:
    """The frame as a table, and the function that makes a frame of its kind from a table."""
    if type(frame).__module__.startswith("pyspark."):
        raise InputError("scan works on this machine. For a Spark frame, use entrowatch.spark.")
    if isinstance(frame, pa.RecordBatch | pa.RecordBatchReader):
        frame = pa.table(frame)
    if nw.dependencies.is_pandas_series(frame):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if nw.dependencies.is_pandas_dataframe(frame):
        return _from_pandas(frame), pa.Table.to_pandas
    found = nw.from_native(frame, allow_series=True, pass_through=True)
    if isinstance(found, nw.Series):
        found = found.alias(found.name or "value").to_frame()
    elif isinstance(found, nw.LazyFrame):
        found = found.collect()
    if not isinstance(found, nw.DataFrame):
        raise InputError(
            f"scan takes a pandas, polars or Arrow frame, not {type(frame).__name__}. "
            "For a list or an array, use Monitor.update_many."
        )
    library: Any = found.implementation
    return found.to_arrow(), lambda table: nw.from_arrow(table, backend=library).to_native()


def column_name(label: Any) -> str:
    """A column's label as text. That of yfinance's ("Close", "AAPL") is "Close AAPL"."""
    return " ".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)


def column_levels(table: pa.Table) -> dict[str, list[str]]:
    """The parts of each label that had several in pandas, by the column's name."""
    return dict(json.loads((table.schema.metadata or {}).get(_LEVELS, "{}")))


def _from_pandas(frame: Any) -> pa.Table:
    """With its index as the first columns, unless that only numbers the rows."""
    columns = [(column_name(label), series) for label, series in frame.items()]
    taken = {name for name, _ in columns}
    for place, label in reversed(list(enumerate(frame.index.names))):
        level = frame.index.get_level_values(place)
        if label is not None or level.dtype.kind not in "iu":
            unnamed = f"level_{place}" if frame.index.nlevels > 1 else _INDEX
            if (name := unnamed if label is None else column_name(label)) not in taken:
                columns.insert(0, (name, level))
    labels = [label for label in frame.columns if isinstance(label, tuple)]
    levels = {column_name(label): [str(part) for part in label] for label in labels}
    arrays, names = [_cells(series) for _, series in columns], [name for name, _ in columns]
    return pa.table(arrays, names, metadata={_LEVELS: json.dumps(levels)})


def _cells(series: Any) -> Any:
    if str(series.dtype).startswith("period"):
        series = series.array.to_timestamp()
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        # Numbers among text, say, which are then read as the cells of a CSV file are.
        return pa.array([str(cell) for cell in series], mask=series.array.isna())

"""Reading a whole file in one call, and a small clean table to save in other ways."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np

from entrowatch.connectors.files import Selection, open_recording

ROWS = 120
MOMENTS = [datetime(2024, 1, 10, 9, 30) + timedelta(hours=5 * row) for row in range(ROWS)]
TIMES = [moment.replace(tzinfo=UTC).timestamp() for moment in MOMENTS]
PRICES = (999 + np.random.default_rng(1).normal(size=ROWS).cumsum()).round(2).tolist()


def table(separator=",", number=str, moment=str, header=("Time", "Close", "Volume")):
    rows = [(moment(at), number(price), "7") for at, price in zip(MOMENTS, PRICES, strict=True)]
    return "".join(separator.join(row) + "\n" for row in [*filter(None, [header]), *rows])


def read(path, expects="prices", **options):
    for name in {"value", "filter"} & set(options):
        options[name] = (options[name],)
    with open_recording(path, Selection(**options), expects) as recording:
        streams = recording.read_all()
    _, values, times = next(iter(streams.values()))
    return SimpleNamespace(
        streams={name: chunk.values.tolist() for name, chunk in streams.items()},
        chunks=streams,
        values=values.tolist(),
        times=None if times is None else times.tolist(),
        notes=" ".join(recording.notes),
        skipped=recording.skipped,
        rate=recording.rate,
        interval=recording.interval,
        clock=recording.clock,
    )


def assert_is_the_clean_table(result):
    assert result.values == PRICES
    assert result.times == TIMES
    assert result.clock == "absolute"

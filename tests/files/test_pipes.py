"""Standard input, and what any bytes at all may do."""

import gzip
import io
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from entrowatch.connectors.files import open_recording
from entrowatch.errors import InputError
from tests.files.reading import MOMENTS, PRICES, assert_is_the_clean_table, read, table


@contextmanager
def piped(monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as output, os.fdopen(writing, "wb", buffering=0) as pipe:
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=output))
        yield pipe


@pytest.mark.parametrize("line", ["{}\n", "{}\r", '{{"price": {}}}\n'])
def test_rows_of_a_pipe_are_handed_on_as_they_arrive(monkeypatch, line):
    # The pipe closes before the pool does, so that a reader that waits fails and does not hang.
    with ThreadPoolExecutor(1) as pool, piped(monkeypatch) as pipe:

        def chunks():
            with open_recording("-") as recording:
                yield from recording

        def next_values(source=chunks()):  # noqa: B008
            return pool.submit(next, source).result(timeout=60).values.tolist()

        pipe.write("".join(map(line.format, PRICES[:60])).encode())
        assert next_values() == PRICES[:60]
        for price in PRICES[60:63]:
            pipe.write(line.format(price).encode())
            assert next_values() == [price]


def parquet():
    content = io.BytesIO()
    pd.DataFrame({"time": MOMENTS, "close": PRICES}).to_parquet(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [table().encode("utf-16"), gzip.compress(table().encode()), parquet()],
    ids=["UTF-16", "gzip", "Parquet"],
)
def test_any_format_can_be_piped(monkeypatch, content):
    with piped(monkeypatch) as pipe:
        pipe.write(content)
        pipe.close()
        assert_is_the_clean_table(read("-"))


PIECES = [
    *(",", ";", "\t", " ", "\n", "\n", "\n", "\r", '"', "#", "-", ".", "{", "}", "[", "]", ":"),
    *("1", "2.5", "1,234", "1e999", "nan", "time", "close", "symbol", "é", "\0", "2024-01-05"),
    *("01/02/03", "12:30", "1700000000", "\n1,2\n3,4\n", '{"price":1,"time":', "null", "²"),
]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    st.sampled_from(["prices", "signal", "labels"]),
    st.sampled_from([{}, {"value": "all"}, {"value": "2", "time": "1"}, {"key": "1", "rate": 5}]),
)
def test_any_text_gives_values_or_an_input_error(saved, text, expects, options):
    with suppress(InputError):
        result = saved(text, expects, **options)
        assert result.values
        assert result.times is None or len(result.times) == len(result.values)

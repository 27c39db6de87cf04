"""Files of messages give the events that the same messages give live."""

import json

import numpy as np
import pandas as pd
import pytest

from entrowatch.connectors.messages import Decoder, Fields
from entrowatch.errors import InputError
from tests.files.reading import MOMENTS, PRICES, TIMES, assert_is_the_clean_table

MESSAGES = [
    {"ts": int(time * 1000), "Close": price, "volume": 7}
    for time, price in zip(TIMES, PRICES, strict=True)
]


def lines(messages):
    return "".join(json.dumps(message) + "\n" for message in messages)


SAVED_AS = {
    "lines": lines(MESSAGES),
    "Windows": lines(MESSAGES).replace("\n", "\r\n\r\n").encode("utf-16"),
    "comment": "// prices\n" + lines(MESSAGES),
    "newest first": lines(MESSAGES[::-1]),
    "strings": lines({name: str(cell) for name, cell in m.items()} for m in MESSAGES),
    "nested": lines({"data": message} for message in MESSAGES),
    "dates": lines(
        {"time": at.strftime("%d/%m/%Y %H:%M"), "price": price}
        for at, price in zip(MOMENTS, PRICES, strict=True)
    ),
    "array": json.dumps(MESSAGES),
    "indented array": json.dumps(MESSAGES, indent=2),
    "wrapped array": json.dumps({"status": "OK", "results": MESSAGES}, indent=1),
    "pandas": pd.DataFrame({"close": PRICES}, index=MOMENTS).to_json(date_format="iso"),
    "columns": json.dumps({"t": TIMES, "c": PRICES}),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_table(saved, block_size, form):
    block_size(500)
    result = saved(SAVED_AS[form])
    assert_is_the_clean_table(result)
    assert result.skipped.count == 0


def test_arrays_as_rows_take_column_numbers(saved):
    assert_is_the_clean_table(saved(lines(zip(TIMES, PRICES, strict=True)), value="2", time="1"))
    assert saved(json.dumps(PRICES)).values == PRICES


def test_bad_lines_are_counted(saved):
    cells = ["9.99", "10.01", "", "NaN", True]
    result = saved('ice": 1}\n' + lines({"price": cell} for cell in cells) + "{}\n")
    assert result.values == [9.99, 10.01]
    assert result.skipped.first_lines == {
        "broken JSON": [1],
        "an unusable value": [4, 5, 6],
        "no field for the value": [7],
    }


def test_packets_of_samples_equal_the_live_events(saved):
    samples = np.random.default_rng(7).normal(size=(40, 25))
    samples[3, 4] = np.nan
    text = lines(
        {"device": "arm", "time": 1.7e9 + row / 40, "samples": packet.tolist()}
        for row, packet in enumerate(samples)
    )
    result = saved(text, "signal")
    decoder = Decoder(Fields(key="device", value="samples", time="time"), "signal", rate=1000)
    live = [event for line in text.splitlines() for event in decoder.decode(None, line.encode(), 0)]
    assert result.rate == 1000
    np.testing.assert_array_equal(result.streams["arm"], samples.ravel())
    assert result.times == np.concatenate([times for _, _, times in live]).tolist()


def test_labels(saved):
    assert saved(lines({"state": s} for s in ("up", 2, "up")), "labels").values == ["up", 2, "up"]


def test_errors_list_the_fields(saved):
    text = lines([{"a": {"left": 1, "right": 2}}] * 2)
    with pytest.raises(InputError, match=r"Give --value.*a\.left, a\.right"):
        saved(text)
    with pytest.raises(InputError, match=r"no field 'mid'.*a\.left, a\.right"):
        saved(text, value="mid")
    assert saved(text, value="all").streams == {"a.left": [1, 1], "a.right": [2, 2]}


def test_a_measured_duration_is_no_clock(saved):
    rows = [{"response_time": row * 7 % 11, "value": row % 4} for row in range(40)]
    assert saved(lines(rows), "signal").times is None


def test_rows_under_their_dates_are_a_table(saved):
    found = saved(json.dumps({f"1970-01-0{day}": {"close": day, "size": 7} for day in (2, 3, 4)}))
    assert (found.values, found.times) == ([2, 3, 4], [86_400, 172_800, 259_200])

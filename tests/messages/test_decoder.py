"""From a record's bytes to events, a pass-over or a rejection."""

import json
from datetime import UTC, datetime

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entrowatch.connectors.messages import REASONS, Decoder, Fields, Rejected
from entrowatch.connectors.messages.formats import MAX_MESSAGE_BYTES
from entrowatch.errors import InputError


def decode(message, expects="prices", rate=None, record_key=b"K", **fields):
    payload = message if isinstance(message, bytes | None) else json.dumps(message).encode()
    return Decoder(Fields(**fields), expects, rate).decode(record_key, payload, 5000)


@pytest.mark.parametrize(
    "message",
    [1.5, "1.5", b" +1.5\n", {"value": 1.5}, {"close": "1.5", "open": 2}, {"Price": 1.5},
     [{"price": 1.5}], b'\xef\xbb\xbf{"price": 1.5}', b'{"price": 1.5, "size": NaN}'],
)  # fmt: skip
def test_an_obvious_value_needs_no_config(message):
    assert decode(message) == [("K", 1.5, 5.0)]


@pytest.mark.parametrize(
    ("key", "stream"),
    [(None, "default"), (b"", "default"), ("é".encode(), "é"), (b"\0\0\0\7", "00000007")],
)
def test_the_records_key_names_the_stream(key, stream):
    assert decode({"value": 1}, record_key=key) == decode(1, record_key=key) == [(stream, 1, 5)]


@pytest.mark.parametrize(
    "time",
    [1735689600, 1735689600.0, "1735689600000", 1735689600_000_000, 1735689600_000_000_000,
     "2025-01-01T00:00:00Z", "2025-01-01 05:30:00.000000000+05:30", "2025-01-01", "1 Jan 2025"],
)  # fmt: skip
def test_times(time):
    assert decode({"p": 1, "t": time}, value="p", time="t") == [("K", 1, 1735689600)]


def test_options_for_times():
    def time(cell, **options):
        return decode({"p": 1, "t": cell}, value="p", time="t", **options)[0][2]

    assert time(1500, time_unit="ms") == 1.5
    assert time("1970-01-02 01:00", time_zone="Europe/Rome") == 86_400
    assert time("02/01/1970", date_order="dmy") == 86_400
    assert time(19700102, time_format="%Y%m%d") == 86_400


def test_a_fed_message_carries_its_own_time():
    assert decode({"value": 1, "time": 0.25}) == [("K", 1, 0.25)]
    assert decode({"value": 1, "time": None}) == [("K", 1, None)]
    assert decode({"value": 1, "time": "soon"}) == [("K", 1, 5)]
    assert decode({"value": 1, "time": 0.25}, value="value") == [("K", 1, 5)]


@pytest.mark.parametrize("path", ["a.b[0][1]", "a.b.0.1", "$.a.b[-1][-1]", "x.y", "f[N]"])
def test_paths(path):
    assert decode({"a": {"b": [[7, 8]]}, "x.y": 8, "f[N]": 8}, value=path) == [("K", 8, 5)]


def test_several_trades_in_one_message():
    message = [9, [["354.04", "1", "100.5"], ["353.81", "2", "101.5"]], "trade", "XMR/USD"]
    events = decode(message, value="[1][*][0]", time="[1][*][2]", key="4", filter={"3": "trade"})
    assert events == [("XMR/USD", 354.04, 100.5), ("XMR/USD", 353.81, 101.5)]
    message = {"data": [{"s": "A", "p": 1}, {"s": 7, "p": 2}]}
    assert decode(message, value="data[*].p", key="data[*].s") == [("A", 1, 5), ("7", 2, 5)]


def test_channels_of_samples():
    message = {"t": 10, "emg": {"left": [1, None, "3"], "right": [4, 5, True]}}
    left, right = decode(message, "signal", 4, value=["emg.left", "emg.right"], time="t")
    assert (left[0], right[0]) == ("K/emg.left", "K/emg.right")
    np.testing.assert_array_equal([left[1], right[1]], [[1, np.nan, 3], [4, 5, np.nan]])
    assert left[2].tolist() == [10, 10.25, 10.5]


def test_a_missing_sample_keeps_its_place_only_in_a_signal():
    assert np.isnan(decode({"value": None}, "signal")[0][1])
    with pytest.raises(Rejected):
        decode({"value": None}, "prices")


def test_labels():
    messages = [b"idle", " idle", {"state": "idle"}, {"value": 3}, {"value": True}]
    assert [decode(m, "labels")[0][1] for m in messages] == ["idle", "idle", "idle", 3, "true"]


def test_a_filter_passes_over_other_kinds():
    wanted = {"type": ["match", "last_match"], "live": True}
    assert decode({"type": "match", "live": True, "price": 1}, filter=wanted) == [("K", 1, 5)]
    for other in ({"type": "ticker", "live": True, "price": 1}, {"type": "match"}, [1], "ping"):
        assert decode(other, filter=wanted) == []


def test_messagepack():
    message = {"s": "A", "p": 1.5, "t": datetime(2025, 1, 1, tzinfo=UTC)}
    events = decode(msgspec.msgpack.encode(message), format="msgpack", key="s", value="p", time="t")
    assert events == [("A", 1.5, 1735689600)]


NAMED = {"key": "s", "value": "p", "time": "t"}


@pytest.mark.parametrize(
    ("message", "fields", "reason"),
    [
        (None, {}, "empty"),
        ([], {}, "empty"),
        (b'{"price": 1', {}, "malformed"),
        (b"\xff\xfe", {}, "malformed"),
        (b"\xc1", {"format": "msgpack"}, "malformed"),
        (b'{"price": 1, "x":' + b"[" * 100_000, {}, "too_deep"),
        (b"\x91" * 100_000, {"format": "msgpack"}, "too_deep"),
        (b'{"price": 1}' + b" " * MAX_MESSAGE_BYTES, {}, "too_large"),
        ({"bid": 1}, {}, "missing_value"),
        *(({"price": cell}, {}, "bad_value") for cell in ("", "NaN", True, {}, 10**400, ["x"])),
        ({"p": 1, "t": 1}, NAMED, "missing_key"),
        ({"p": 1, "t": 1, "s": None}, NAMED, "missing_key"),
        ({"p": 1, "s": "A"}, NAMED, "bad_time"),
        *(({"p": 1, "s": "A", "t": t}, NAMED, "bad_time") for t in ("01/02/2024", 1e300, True)),
    ],
    ids=lambda argument: str(argument)[:30],
)
def test_a_rejection_has_a_fixed_reason_and_a_short_detail(message, fields, reason):
    with pytest.raises(Rejected) as caught:
        decode(message, **fields)
    assert caught.value.reason == reason
    assert len(str(caught.value)) < 200


@pytest.mark.parametrize(
    "fields",
    [{"value": ""}, {"key": "0"}, {"format": "avro"}, {"time_unit": "days"}, {"time_zone": "Oz"}],
)
def test_a_bad_config_is_an_input_error(fields):
    with pytest.raises(InputError):
        Decoder(Fields(**fields))


SCALARS = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=3), st.floats().map(str)
)
NAMES = st.sampled_from(
    ["s", "p", "t", "value", "close", "price", "time", "ts", "symbol", "ticker"]
)
MESSAGES = st.dictionaries(NAMES, SCALARS | st.lists(SCALARS, max_size=2))


def outcome(*args, **fields):
    try:
        return repr(decode(*args, **fields))
    except Rejected as rejected:
        assert rejected.reason in REASONS
        return rejected.reason


@settings(max_examples=400)
@given(
    MESSAGES,
    st.sampled_from(["prices", "signal"]),
    st.sampled_from([{}, {"record_key": None}, NAMED, {"value": "p"}]),
)
def test_the_short_way_for_flat_json_agrees_with_the_long_way(message, expects, fields):
    long_way = outcome(message | {"kind": 1}, expects, filter={"kind": 1}, **fields)
    assert outcome(message, expects, **fields) == long_way

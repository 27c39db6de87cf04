"""Messages that hold several events, and quotes."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entrowatch.connectors.messages import Decoder, Fields, Rejected
from entrowatch.errors import InputError
from tests.messages.test_decoder import decode


def test_a_filter_applies_to_each_element():
    message = {"m": [{"name": "pump", "x": 20}, {"name": "fan", "x": 60}]}
    assert decode(message, value="m[*].x", filter={"m[*].name": "pump"}) == [("K", 20, 5)]


def test_an_outer_element_names_and_filters_its_inner_ones():
    groups = [{"id": "A", "at": [{"x": 1}, {"x": 2}, {"x": 3}]}, {"id": "B", "at": []}]
    message = {"m": [*groups, {"id": "C", "at": [{"x": 4}]}, {"id": "D", "at": []}]}
    events = decode(message, value="m[*].at[*].x", key="m[*].id")
    assert [event[:2] for event in events] == [("A", 1), ("A", 2), ("A", 3), ("C", 4)]
    assert decode(message, value="m[*].at[*].x", filter={"m[*].id": "C"}) == [("K", 4, 5)]


@pytest.mark.parametrize("star", ["", "[*]."])
def test_a_rejection_applies_to_each_element(star):
    trades = [{"p": 1, "t": 7}, {"t": 8}, {"p": "?", "t": 8}, {"p": 2, "t": "?"}, {"p": 3, "t": 9}]
    decoder, bad = Decoder(Fields(value=f"{star}p", time=f"{star}t")), []
    assert decoder.decode(b"K", json.dumps(trades).encode(), 0, bad) == [("K", 1, 7), ("K", 3, 9)]
    assert [problem.reason for problem in bad] == ["missing_value", "bad_value", "bad_time"]
    with pytest.raises(Rejected, match="no field 'p'" if not star else r"no field '\[\*\].p'"):
        decoder.decode(b"K", json.dumps(trades[1:4]).encode(), 0, bad := [])
    assert [problem.reason for problem in bad] == ["bad_value", "bad_time"]


def test_a_flood_of_bad_elements_is_one_rejection():
    with pytest.raises(Rejected, match="over 1,000 bad elements"):
        Decoder(Fields()).decode(None, json.dumps([{"price": 1}] + [{}] * 1002).encode(), 0)
    assert len(decode([{"price": 1}, {}] * 2000)) == 2000


def test_an_array_named_like_channels_gives_a_stream_each():
    assert decode({"ch": [7, 8]}, "signal", value="ch[*]") == [("K/ch[0]", 7, 5), ("K/ch[1]", 8, 5)]
    assert decode({"emg": [7, 8]}, "signal", value="emg[*]") == [("K", 7, 5), ("K", 8, 5)]


def test_a_key_may_have_several_parts():
    assert decode({"a": "x", "t": {"b": 7}, "value": 1}, key="a, t.b")[0][0] == "x/7"
    assert decode({"a,b": "x", "value": 1}, key="a,b")[0][0] == "x"
    assert decode({"a": "x\xa0", "value": 1}, key="a")[0][0] == "x"


@pytest.mark.parametrize(
    "message",
    [
        {"p": 1.5, "c": [12, 37]},
        {"p": 1.5, "c": None},
        {"c": 1.5, "h": 2, "l": 1, "p": 0.1},
        {"last": 1.5, "value": 3000},
        {"LAST": 1.5, "VALUE": 3000},
        {"value": 1.5, "last": False},
        {"bid": 1, "ask": 2, "price": 1.5},
    ],
)
def test_the_price_is_told_from_its_neighbours(message):
    assert decode(message) == [("K", 1.5, 5)]


def test_a_time_and_a_price_are_not_two_prices():
    with pytest.raises(Rejected, match="name its field"):
        decode([1_710_000_000_000, 9.5])


def test_quotes():
    assert decode({"Bid": 1, "Ask": "2", "c": 0}) == [("K", (1, 2), 5)]
    assert decode({"d": [{"b": 1, "a": 2}]}, bid="d[*].b", ask="d[*].a") == [("K", (1, 2), 5)]
    assert decode({"bid": [1, 3], "ask": [2, 4]})[0][1].tolist() == [[1, 2], [3, 4]]
    for message, reason in (({"b": 1}, "missing_value"), ({"b": 1, "a": None}, "bad_value")):
        with pytest.raises(Rejected) as caught:
            decode(message, bid="b", ask="a")
        assert caught.value.reason == reason
    with pytest.raises(InputError, match="takes prices"):
        Decoder(Fields(bid="b", ask="a"), "signal")


CELLS = st.sampled_from(
    [1.5, 7, "2.5", "A", " ", None, True, 20240102, 1_710_000_000, 1.71e12, 202401020930, "1e999"]
)
FIELDS = st.sampled_from(["value", "close", "last", "Close", "time", "ts", "symbol", "ticker"])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    first=st.fixed_dictionaries(
        {"value": st.just(1.5)}, optional={"ts": CELLS, "symbol": st.just("A")}
    ),
    changes=st.lists(st.dictionaries(FIELDS, CELLS, max_size=1), min_size=2, max_size=4),
    keys=st.lists(st.sampled_from([b"K", b" ", None]), min_size=1, max_size=2),
    fields=st.sampled_from([{}, {"key": "symbol"}, {"value": "value", "time": "ts"}]),
)
def test_no_message_changes_how_a_later_one_is_read(first, changes, keys, fields):
    def outcome(decoder, key, message):
        try:
            return decoder.decode(key, message, 5000)
        except Rejected as problem:
            return problem.reason

    messages = [json.dumps(first | change).encode() for change in changes]
    records = list(zip(keys * 4, messages, strict=False))
    alone = [outcome(Decoder(Fields(**fields)), *record) for record in records]
    decoder = Decoder(Fields(**fields))
    assert [outcome(decoder, *record) for record in records] == alone
    for reader in (decoder, Decoder(Fields(**fields))):
        if many := reader.decode_many(*zip(*records, strict=True), [5000] * len(records)):
            np.testing.assert_equal([[event] for event in zip(*many, strict=True)], alone)

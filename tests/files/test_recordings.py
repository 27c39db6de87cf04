"""The real recordings, against pandas told everything about each of them."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from tests.files.reading import read


def seconds(column):
    return (
        (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds().tolist()
    )


def found(data, pattern, count):
    paths = sorted(data.glob(pattern))
    assert len(paths) == count
    return paths


@pytest.mark.parametrize(
    ("name", "time", "value", "rows", "bar"),
    [
        ("prices/gme-2021-1min.csv.gz", "timestamp", "close", 24_680, 60),
        ("prices/spy-2024-1min.csv.gz", "timestamp", "close", 102_236, 60),
        ("prices/amc-2022-1min.csv.gz", "Datetime", "Close", 20_170, 60),
        ("prices/gme-2022-2025-5min.csv.gz", "timestamp_utc", "close", 54_397, 300),
        ("categorical/vix-daily.csv", "DATE", "CLOSE", 9235, 86_400),
    ],
)
def test_bars_need_no_option(data, name, time, value, rows, bar):
    result, frame = read(data / name), pd.read_csv(data / name)
    assert (len(result.values), result.interval, result.skipped.count) == (rows, bar, 0)
    assert result.values == frame[value].tolist()
    assert result.times == seconds(frame[time])


def test_ticks_need_no_option(data):
    rows = 0
    for path in found(data, "prices/ibm-ticks-*.zip", 5):
        result, frame = read(path), pd.read_csv(path, header=None)
        assert result.values == frame[1].tolist()
        assert result.times == (frame[0] / 1000).tolist()
        rows += len(result.values)
    assert rows == 126_395


def test_contractions_column_by_column(data):
    path = data / "muscle/torque-52-contractions.csv.gz"
    streams = read(path, "signal", value="all").streams
    assert list(streams.values()) == pd.read_csv(path, header=None).to_numpy().T.tolist()


def test_single_columns(data):
    path = data / "muscle/emg-30-curls.csv.gz"
    assert read(path, "signal").values == pd.read_csv(path)["emg"].tolist()
    path = data / "categorical/wood-pewee.txt"
    assert read(path, "labels").values == np.loadtxt(path).tolist()


def test_biceps_holds(data):
    for path in found(data, "muscle/biceps/hold-*.txt.gz", 10):
        result, frame = read(path, "signal"), pd.read_csv(path, sep="\t", skiprows=4)
        assert [result.times, result.values] == frame.to_numpy().T.tolist()
        assert result.rate == 2000
    for path in found(data, "muscle/biceps/hold-*-exertion.csv", 10):
        result = read(path, "numbers")
        assert [result.times, result.values] == pd.read_csv(path).dropna().to_numpy().T.tolist()


def test_pump(data):
    for path in found(data, "sensors/skab/*.gz", 8):
        result, frame = read(path, "signal", value="all"), pd.read_csv(path, sep=";")
        assert (result.times, result.rate) == (seconds(frame.pop("datetime")), 1)
        assert result.streams == frame.to_dict("list")


@pytest.mark.parametrize(("value", "place", "rate"), [("EMG 11", 15, 1259.259), ("4", 3, 148.1481)])
def test_delsys_has_a_time_column_for_each_channel(data, value, place, rate):
    path = data / "exports/delsys-trigno.csv"
    result = read(path, "signal", value=value)
    frame = pd.read_csv(path, skiprows=17).iloc[:, place - 1 : place + 1].dropna()
    assert [result.times, result.values] == frame.to_numpy().T.tolist()
    assert (result.rate, result.skipped.count) == (pytest.approx(rate, rel=1e-6), 0)


@pytest.mark.parametrize(
    ("name", "options", "separator", "place", "rows", "rate"),
    [
        ("labchart.txt.gz", {"value": "Flow"}, "\t", 2, 36_000, 100),
        ("opensignals.txt.gz", {}, "\t", 5, 49_050, 1000),
        ("openbci.txt.gz", {"value": "2"}, ",", 1, 11_422, 250),
    ],
)
def test_exports_with_a_preamble(data, name, options, separator, place, rows, rate):
    path = data / "exports" / name
    with gzip.open(path, "rt") as lines:
        expected = [float(line.split(separator)[place]) for line in lines if line[0].isdigit()]
    result = read(path, "signal", **options)
    assert result.values == expected
    assert (len(expected), result.rate, result.skipped.count) == (rows, rate, 0)


def test_edf(data):
    path = data / "exports/eeg.edf"
    records = np.fromfile(path, "<i2", offset=1024).reshape(284, 2057)
    digital = records[:, :1000].ravel().astype(float)
    result = read(path, "signal", value="1")
    np.testing.assert_allclose(result.values, digital * 65535 / 32767)
    assert result.rate == 1000


def binance(message):
    if (trade := message["data"])["e"] == "aggTrade":
        yield trade["s"], float(trade["p"]), trade["T"] / 1000


def coinbase(message):
    if message["type"] == "match":
        yield (
            message["product_id"],
            float(message["price"]),
            pd.Timestamp(message["time"]).timestamp(),
        )


def kraken(message):
    for price, _, time, *_ in message[1] if isinstance(message, list) else ():
        yield message[3], float(price), float(time)


@pytest.mark.parametrize(
    ("trades_in", "options", "count"),
    [
        (binance, {"value": "data.p", "key": "data.s", "time": "data.T"}, 91),
        (coinbase, {"filter": "type=match"}, 97),
        (kraken, {"value": "[1][*][0]", "key": "[-1]", "time": "[1][*][2]"}, 10),
    ],
)
def test_trades_among_other_messages(data, trades_in, options, count):
    path = data / f"messages/{trades_in.__name__}.jsonl.gz"
    with gzip.open(path) as lines:
        expected = [trade for line in lines for trade in trades_in(json.loads(line))]
    chunks = read(path, **options).chunks.values()
    trades = [(c.stream, *trade) for c in chunks for trade in zip(c.values, c.times, strict=True)]
    assert len(trades) == count
    assert sorted(trades, key=lambda t: t[0]) == sorted(expected, key=lambda t: t[0])

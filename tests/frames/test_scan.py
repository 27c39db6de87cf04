"""`scan` finds what Monitors and `replay` find, whatever the library and the shape of the frame."""

import dataclasses
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from entrowatch import Alert, Monitor, scan
from entrowatch.errors import InputError
from entrowatch.simulate.chains import sticky
from entrowatch.simulate.muscle import emg
from tests.frames.bars import COLUMNS, WINDOW, bars, by_hand, identities, replayed

LIBRARIES = {
    "pandas": (lambda frame: frame, pd.DataFrame),
    "polars": (pl.from_pandas, pl.DataFrame),
    "lazy polars": (lambda frame: pl.from_pandas(frame).lazy(), pl.DataFrame),
    "arrow": (pa.Table.from_pandas, pa.Table),
}


@pytest.fixture(scope="module")
def frame():
    return bars()


@pytest.fixture(scope="module")
def expected(frame):
    return by_hand(frame, window=WINDOW)


def market(frame, **arguments):
    return scan(frame, "market", window=WINDOW, **arguments)


def wide(frame):
    return frame.pivot(index="ts", columns="symbol", values="close")


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_alerts_come_back_whole_in_the_callers_library(library, frame, expected):
    make, kind = LIBRARIES[library]
    result = market(make(frame), **COLUMNS)
    assert {type(one) for one in (result.alerts, result.looks, result.streams)} == {kind}
    rows = pa.table(result.alerts).to_pylist()
    assert list(rows[0]) == [field.name for field in dataclasses.fields(Alert)]
    for row in rows:
        row |= {name: row[name].timestamp() for name in ("time", "change_time")}
        row |= {name: json.loads(row[name]) for name in ("details", "labels")}
    assert [Alert(**row) for row in rows] == expected


SHAPES = {
    "inferred": lambda f: (f, {}),
    "one stream after another": lambda f: (f.sort_values(["symbol", "ts"]), COLUMNS),
    "shuffled": lambda f: (f.sample(frac=1, random_state=0), COLUMNS),
    "shuffled, inferred": lambda f: (f.sample(frac=1, random_state=0), {}),
    "shuffled text": lambda f: (f.astype(str).sample(frac=1, random_state=0), COLUMNS),
    "one stream after another, each in two runs": lambda f: (
        pd.concat([half.sort_values(["symbol", "ts"]) for half in (f[9000:], f[:9000])]),
        COLUMNS,
    ),
    "newest first": lambda f: (f[::-1], COLUMNS),
    "two levels of index": lambda f: (f.set_index(["symbol", "ts"]), COLUMNS),
    "categories": lambda f: (f.astype({"symbol": "category"}), COLUMNS),
    "epochs": lambda f: (f.assign(ts=f["ts"].dt.as_unit("ms").astype(int)), COLUMNS),
    "another zone": lambda f: (f.assign(ts=f["ts"].dt.tz_convert("Asia/Tokyo")), COLUMNS),
    "other columns": lambda f: (f.assign(tags=[[1]] * len(f), thing=object()), COLUMNS),
    "wide": lambda f: (wide(f), {}),
    "wide, index without a name": lambda f: (wide(f).rename_axis(None), {}),
    "wide, listed": lambda f: (wide(f), {"value": ["S0", "S1", "S2", "S3"], "time": "ts"}),
    "wide polars": lambda f: (pl.from_pandas(wide(f).reset_index()), {"time": "ts"}),
    "as yfinance": lambda f: (pd.concat({"Open": wide(f) + 1, "Close": wide(f)}, axis=1), {}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_alerts(shape, frame, expected):
    shaped, arguments = SHAPES[shape](frame)
    assert identities(market(shaped, **arguments).alerts) == identities(expected)


def test_symbols_of_a_very_wide_frame_may_start_late(frame, expected):
    late = pd.DataFrame(np.nan, wide(frame).index, [f"L{number}" for number in range(300)])
    late[-5:] = 1.0
    result = market(wide(frame).join(late))
    assert identities(result.alerts) == identities(expected)
    assert sorted(result.streams["events"]) == [5] * 300 + [6000] * 4
    assert len(repr(result).splitlines()) < 40


def test_a_series_is_one_stream(frame):
    rows = frame[frame["symbol"] == "S0"]
    result = market(rows.set_index("ts")["close"], stream="S0")
    assert identities(result.alerts) == identities(by_hand(rows, window=WINDOW))
    listed = market(wide(frame), value=["S0"])
    assert identities(listed.alerts) == identities(result.alerts)


def test_a_label_of_digits_is_a_name_and_no_position(frame, expected):
    numbered = wide(frame).set_axis([3, 2, 1, 0], axis=1)
    result = market(numbered, value=3, stream="S0")
    assert identities(result.alerts) == identities(a for a in expected if a.stream == "S0")


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_times_can_be_joined_to_the_frames_own(zone, frame):
    local = frame.assign(ts=frame["ts"].dt.tz_convert(zone))
    alerts = market(local, **COLUMNS).alerts
    joined = alerts.merge(local, left_on=["stream", "time"], right_on=["symbol", "ts"])
    assert len(joined) == len(alerts) > 0
    assert alerts["time"].dt.tz == local["ts"].dt.tz


def test_the_looks_are_those_that_a_monitor_observes(frame):
    looks, rows = [], frame[frame["symbol"] == "S1"]
    monitor = Monitor("market", window=WINDOW)
    monitor.observe(looks.append)
    monitor.update_many(rows["close"], rows["ts"])
    found = market(frame, **COLUMNS).looks.query("stream == 'S1'").to_dict("records")
    assert len(found) == len(looks) > 0
    for row, look in zip(found, looks, strict=True):
        assert (row["detector"], row["index"]) == (look.detector, look.index)
        assert row["time"].timestamp() == look.time
        numbers = look.measures | {"statistic": look.statistic, "threshold": look.threshold}
        np.testing.assert_equal({name: row[name] for name in numbers}, numbers)


def test_bad_rows_are_left_out_and_told_by_their_position(frame, tmp_path):
    spoilt = frame.astype({"close": object})
    spoilt.loc[5, "close"], spoilt.loc[9, "ts"], spoilt.loc[7000, "symbol"] = "oops", None, None
    spoilt.to_csv(tmp_path / "spoilt.csv", index=False)
    result = market(spoilt, **COLUMNS)
    alerts = replayed(tmp_path / "spoilt.csv", "--preset", "market", "--window", WINDOW)
    assert identities(result.alerts) == identities(alerts)
    assert result.streams["events"].sum() == len(frame) - 3
    for told in ("(row 5): 'oops'", "time (row 9)", "no key (row 7000)"):
        assert any(told in note for note in result.notes), result.notes


def test_grace_takes_the_rows_as_they_came_and_releases_the_last(frame, expected):
    ends = max(alert.time for alert in expected)
    rows = frame[frame["ts"] <= pd.Timestamp(ends, unit="s", tz="UTC")]
    late = rows.iloc[:1].assign(close=1.0)
    result = market(pd.concat([rows[:100], rows[96:], late]), **COLUMNS, grace="10m")
    assert identities(result.alerts) == identities(expected)
    assert result.streams[["events", "late", "repeats"]].sum().tolist() == [len(rows), 1, 4]


def test_a_signal_takes_its_rate_from_its_times(tmp_path):
    samples, _ = emg(100, onset=50, seed=3)
    samples[500] = np.nan
    recording = pd.DataFrame({"left": samples}, pd.Index(np.arange(samples.size) / 1000, name="t"))
    recording.to_parquet(tmp_path / "default.parquet")
    result = scan(recording, "emg")
    alerts = replayed(tmp_path / "default.parquet", "--preset", "emg")
    assert identities(result.alerts) == identities(alerts)
    assert result.alerts["time"].tolist() == pytest.approx(result.alerts["index"] / 1000)
    assert result.streams["missing"].tolist() == [1]


def test_labels_without_times():
    labels = np.array(["idle", "read", "write", "wait"])[sticky(6000, np.repeat([0.2, 0.6], 3000))]
    result = scan(pl.DataFrame({"state": labels}), "categorical", window=1000)
    alerts = Monitor("categorical", window=1000).update_many(labels)
    assert result.alerts["id"].to_list() == [alert.id for alert in alerts] != []
    assert result.alerts["time"].null_count() == len(alerts)


def test_given_segments_are_the_columns(tmp_path):
    noise = np.random.default_rng(0).standard_normal((30, 600))
    segments = pd.DataFrame(np.vstack([noise[:20], np.cumsum(noise[20:], axis=1)]).T)
    segments.add_prefix("c").to_csv(tmp_path / "default.csv", index=False)
    options = ("--preset", "force", "--rate", 1000, "--set", "segments=given")
    result = scan(segments, "force", rate=1000, segments="given")
    assert identities(result.alerts) == identities(replayed(tmp_path / "default.csv", *options))


def test_a_real_table_of_symbols_gives_replays_alerts(data):
    path = data / "prices/fleet-1min.csv.gz"
    alerts = replayed(path, "--preset", "market", "--window", WINDOW)
    assert identities(market(pd.read_csv(path)).alerts) == identities(alerts)


def test_too_few_rows_are_no_all_clear(frame):
    result = market(frame[:400], **COLUMNS)
    assert (len(result.alerts), len(result.alerts.columns)) == (0, len(dataclasses.fields(Alert)))
    assert "statistic" in result.looks
    assert "Still warming up: 4, whose silence means nothing" in repr(result)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (None, {"value": "clse"}, "^value: no column 'clse'. Did you mean 'close'"),
        (None, {"value": "symbol"}, 'holds text.* with value=.* preset="categorical"'),
        (None, {"windw": 3}, "Did you mean 'window'"),
        (None, {"workers": 0}, "workers must be"),
        (lambda f: f[:0], {}, "no rows"),
        (lambda f: f.to_numpy(), {}, "not ndarray"),
        (lambda f: f.assign(close=np.nan), {"value": "close"}, "No row gave a value"),
        (lambda f: f.set_axis(["a", "ts", "a"], axis=1), {}, "several columns called 'a'"),
        (lambda f: f.rename(columns={"close": "x"}).assign(y=1.5), {}, "Which column"),
    ],
)
def test_refusals_name_their_cause(frame, change, arguments, message):
    with pytest.raises(InputError, match=message):
        market(change(frame) if change else frame, **arguments)

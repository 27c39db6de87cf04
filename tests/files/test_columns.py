"""Which columns are read, and what is said when that cannot be known."""

import numpy as np
import pytest

from entrowatch.connectors.files import Selection, open_recording
from entrowatch.errors import InputError
from tests.files.reading import read, table

CHANNELS = "t,EMG (µV),Force,Angle\n0.0,5,60,7\n0.5,1,20,9\n1.0,3,40,8\n"


@pytest.mark.parametrize("value", ["EMG (µV)", "emg", " Emg ", "2"])
def test_a_column_is_found_by_name_or_number(saved, value):
    assert saved(CHANNELS, "signal", value=value).streams == {"": [5, 1, 3]}


@pytest.mark.parametrize("value", ["all", "emg,force,angle", "2-4"])
def test_several_columns_are_channels(saved, value):
    expected = {"EMG (µV)": [5, 1, 3], "Force": [60, 20, 40], "Angle": [7, 9, 8]}
    assert saved(CHANNELS, "signal", value=value).streams == expected


def test_channels_of_each_key_are_named_by_both(saved):
    streams = saved("unit,x,y\na,1,2\nb,3,4\n", value="x,y", key="unit").streams
    assert streams == {"a/x": [1], "b/x": [3], "a/y": [2], "b/y": [4]}


def test_the_preset_picks_the_column_with_its_name(tmp_path):
    (tmp_path / "a").write_text(CHANNELS, encoding="utf-8")
    with open_recording(tmp_path / "a", expects="signal", hint="force") as recording:
        assert recording.channels == ["Force"]


def test_a_column_that_tells_equal_times_apart_is_the_key(saved):
    rows = [f"2024-01-0{day},{firm},{day}\n" for day in (1, 2, 3) for firm in "XY"]
    text = "date,firm,close\n" + "".join(rows)
    assert saved(text).streams == {"X": [1, 2, 3], "Y": [1, 2, 3]}
    assert saved(text, key="none").streams == {"": [1, 1, 2, 2, 3, 3]}


def test_what_was_inferred_is_said(saved):
    notes = saved(table()).notes
    assert "Values: 'Close'" in notes
    assert "Times: 'Time'" in notes
    assert "UTC" in notes
    assert saved(table(), time="none").times is None


def test_columns_of_unequal_length_are_segments(tmp_path):
    (tmp_path / "a").write_text("1.5,4.5\n,3.5\n2.5,6.5\n,5.5\n")
    with open_recording(tmp_path / "a", Selection(value=("all",)), "signal") as recording:
        first, second = (chunk.values for chunk in recording.by_column())
    np.testing.assert_array_equal(first, [1.5, np.nan, 2.5])
    assert second.tolist() == [4.5, 3.5, 6.5, 5.5]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CHANNELS, {}, r"--value.*1 't', 2 'EMG \(µV\)', 3 'Force', 4 'Angle'"),
        (CHANNELS, {"value": "Forse"}, "Did you mean 'Force'"),
        (CHANNELS, {"value": "5"}, "no column '5'"),
        (CHANNELS, {"value": "2", "key": "who"}, "--key: no column 'who'"),
        (CHANNELS, {"value": "2", "filter": "Force=1"}, "none passes --filter"),
        ("t,x\n0.0,\n0.5,\n", {}, "No column of values"),
        ("a,b\n1,up\n2,down\n", {"value": "b"}, "holds text such as 'up'"),
        ("price\nnan\nnan\n", {}, "No row gave a value: 2 rows"),
        ("", {}, "empty"),
        ("\n \n", {}, "empty"),
        ("# nothing\n", {}, "only comments"),
        ("time,close\n", {}, "no rows"),
        (bytes(range(256)) * 4, {}, "not text"),
        (b"\x1f\x8b not gzip", {}, "damaged"),
        (b"PK\x03\x04 not zip", {}, "damaged"),
        ("1\n", {"encoding": "klingon"}, "Unknown encoding"),
        ("1\n", {"time_zone": "Mars/Olympus"}, "Unknown time zone"),
        ("1\n", {"time_unit": "weeks"}, "Known: s, ms"),
        ("1\n", {"rate": 0}, "above zero"),
        ("1\n", {"separator": "::"}, "one character"),
        ("1\n", {"filter": "trade"}, "FIELD=VALUE"),
    ],
)
def test_an_error_names_the_cause(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        saved(content, "numbers", **options)


def test_a_path_that_is_no_file_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match=f"{path.name}: Cannot open"):
            read(path)

"""Parquet, workbooks, NumPy, MATLAB, EDF and WAV, each written by another library or by its own."""

import gzip
import io
import sys
import wave
from datetime import date, time

import numpy as np
import pandas as pd
import pytest

from entrowatch.errors import InputError
from tests.files.reading import MOMENTS, PRICES, assert_is_the_clean_table

FRAME = pd.DataFrame({"time": MOMENTS, "close": PRICES, "volume": 7})
SIGNALS = np.random.default_rng(6).normal(size=(3000, 2))


def written(write, *args, **options):
    content = io.BytesIO()
    write(content, *args, **options)
    return content.getvalue()


def workbook(file, **sheets):
    with pd.ExcelWriter(file) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)


def matlab(file, **variables):
    from scipy.io import savemat

    savemat(file, variables)


def hdf5(file, **variables):
    import h5py

    with h5py.File(file, "w") as content:
        content.update(variables)


def edf(file, rates=(1000, 1000)):
    import edfio

    signals = [
        edfio.EdfSignal(SIGNALS[: 3 * rate, n], rate, label=f"EMG{n}", physical_range=(-5, 5))
        for n, rate in enumerate(rates)
    ]
    recording = edfio.Recording(startdate=date(2024, 1, 1))
    edfio.Edf(signals, recording=recording, starttime=time(0, 0, 5)).write(file)


def wav(file):
    with wave.open(file, "wb") as sound:
        sound.setparams((2, 2, 8000, 0, "NONE", ""))
        sound.writeframes((SIGNALS * 4096).astype("<i2").tobytes())


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME[::-1],
        FRAME.set_index("time").tz_localize("UTC").tz_convert("Asia/Tokyo"),
        FRAME.astype(str),
        FRAME.assign(time=FRAME.time.astype("datetime64[ms]").astype("int64"), tags=[[1]] * 120),
        FRAME.assign(symbol=pd.Categorical(["GME"] * 120)),
    ],
)
def test_parquet(saved, frame):
    assert_is_the_clean_table(saved(written(frame.to_parquet, row_group_size=50)))


def test_a_workbook_gives_its_longest_sheet_or_the_one_named(saved):
    content = written(workbook, Notes=pd.DataFrame({"x": [1.234, 2]}), Prices=FRAME)
    assert_is_the_clean_table(saved(content))
    assert saved(content, sheet="notes").values == [1.234, 2]
    with pytest.raises(InputError, match="Known: Notes, Prices"):
        saved(content, sheet="Quotes")


@pytest.mark.parametrize("array", [SIGNALS, SIGNALS.T, SIGNALS.astype(">f8")])
def test_time_runs_along_the_longer_axis_of_an_array(saved, array):
    content = written(np.save, array)
    assert saved(content, "signal", value="2").values == SIGNALS[:, 1].tolist()
    assert saved(gzip.compress(content), "signal", value="1").values == SIGNALS[:, 0].tolist()


def test_a_structured_array_is_a_table(saved):
    assert_is_the_clean_table(saved(written(np.save, FRAME.to_records(index=False))))


def test_pickled_objects_are_refused(saved):
    with pytest.raises(InputError, match="NumPy"):
        saved(written(np.save, np.array([{}, {}])))


@pytest.mark.parametrize("write", [np.savez, matlab, hdf5])
def test_variables_with_their_rate(saved, write):
    content = written(write, emg=SIGNALS, Fs=2000, marks=[3, 1, 2])
    result = saved(content, "signal", value="emg")
    assert result.streams == {"1": SIGNALS[:, 0].tolist(), "2": SIGNALS[:, 1].tolist()}
    assert result.rate == 2000
    assert saved(content, "signal", sheet="marks").values == [3, 1, 2]


def test_a_matlab_struct_with_times(saved):
    trial = {"t": np.arange(3000) / 500, "force": SIGNALS[:, :1], "who": "A"}
    result = saved(written(matlab, trial=trial), "signal")
    assert (result.values, result.rate) == (SIGNALS[:, 0].tolist(), 500)


def test_edf_gives_physical_values_and_its_start(saved):
    result = saved(written(edf), "signal", value="emg1")
    np.testing.assert_allclose(result.values, SIGNALS[:, 1], atol=10 / 2**16)
    assert (result.rate, result.times[:2]) == (1000, [1704067205, 1704067205.001])


def test_channels_of_different_rates_are_read_apart(saved):
    content = written(edf, (1000, 100))
    with pytest.raises(InputError, match=r"--value 1 \(1000 Hz\) or --value 2 \(100 Hz\)"):
        saved(content, "signal", value="all")
    slow = saved(content, "signal", value="2")
    assert (slow.rate, len(slow.values)) == (100, 300)


def test_wav(saved):
    result = saved(written(wav), "signal", value="2")
    assert result.values == (np.trunc(SIGNALS[:, 1] * 4096) / 2**15).tolist()
    assert result.rate == 8000


@pytest.mark.parametrize(
    ("write", "module", "extra"),
    [
        (FRAME.to_excel, "python_calamine", "excel"),
        (hdf5, "h5py", "matlab"),
        (edf, "edfio", "edf"),
        (wav, "soundfile", "wav"),
    ],
)
def test_a_missing_extra_names_its_install_command(saved, monkeypatch, write, module, extra):
    content = written(write)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{extra}\]"'):
        saved(content)


@pytest.mark.parametrize(
    "write",
    [FRAME.to_parquet, FRAME.to_excel, edf, wav, lambda file: matlab(file, x=SIGNALS)],
)
def test_a_file_that_is_cut_off_is_an_input_error(saved, write):
    with pytest.raises(InputError):
        saved(written(write)[:30], value="1")

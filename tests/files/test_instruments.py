"""C3D, TDMS and XDF, as their own libraries or specifications write them."""

import io
import struct

import c3d
import nptdms
import numpy as np
import pytest

from entrowatch.errors import InputError
from tests.files.reading import read

SAMPLES = np.random.default_rng(1).normal(size=(2, 200)).astype(np.float32)


def as_c3d():
    writer = c3d.Writer(point_rate=100, analog_rate=1000)
    writer.set_point_labels(["knee"])
    writer.set_analog_labels(["Soleus", "Fz"])
    frames = np.empty((20, 2), object)
    for frame, analog in zip(frames, np.hsplit(SAMPLES, 20), strict=True):
        frame[0], frame[1] = np.zeros((1, 5), np.float32), analog
    writer.add_frames(frames)
    writer.write(file := io.BytesIO())
    return file.getvalue()


def as_tdms():
    timing = {"wf_increment": 0.001, "wf_start_time": np.datetime64("2024-01-01T00:00:00")}
    with nptdms.TdmsWriter(file := io.BytesIO()) as writer:
        writer.write_segment([nptdms.ChannelObject("Log", "Heat", np.array([1.5, 2.5]))])
        for part in np.hsplit(SAMPLES, 2):
            channels = zip(("Soleus", "Fz"), part, strict=True)
            writer.write_segment([nptdms.ChannelObject("Raw", *one, timing) for one in channels])
    return file.getvalue()


def as_xdf():
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    labels = "".join(f"<channel><label>{name}</label></channel>" for name in ("Soleus", "Fz"))
    info = (
        "<info><name>Amp</name><channel_count>2</channel_count><nominal_srate>1000</nominal_srate>"
        f"<channel_format>float32</channel_format><desc><channels>{labels}</channels></desc></info>"
    )
    rows = b"".join(struct.pack("<Bd2f", 8, 5 + n / 1000, *row) for n, row in enumerate(SAMPLES.T))
    return (
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + chunk(2, struct.pack("<I", 1) + info.encode())
        + chunk(3, struct.pack("<IBI", 1, 4, 200) + rows)
    )


@pytest.mark.parametrize(("write", "start"), [(as_c3d, None), (as_tdms, 1704067200), (as_xdf, 5)])
def test_channels_have_their_names_rate_and_times(saved, write, start):
    found = saved(write(), "signal", value="all")
    assert found.streams == dict(zip(("Soleus", "Fz"), SAMPLES.tolist(), strict=True))
    assert found.rate == 1000
    assert found.times == (start and pytest.approx(start + np.arange(200) / 1000, abs=1e-6))
    assert saved(write(), "signal", value="fz").values == SAMPLES[1].tolist()


@pytest.mark.parametrize(("write", "name"), [(as_c3d, "C3D"), (as_tdms, "TDMS"), (as_xdf, "XDF")])
def test_a_damaged_file_is_refused(saved, write, name):
    with pytest.raises(InputError, match=f"as {name}|no samples"):
        saved(write()[:30], "signal")


def test_another_group_is_chosen_by_its_name_or_its_channel(saved):
    for options in ({"sheet": "log"}, {"value": "Heat"}):
        assert saved(as_tdms(), "signal", **options).values == [1.5, 2.5]
    with pytest.raises(InputError, match=r"Log.*Raw"):
        saved(as_tdms(), "signal", sheet="Other")


def test_the_formats_own_samples(data):
    path = data / "exports/labview.tdms"
    found, channel = read(path, "signal", value="2"), nptdms.TdmsFile.read(path).groups()[0]
    assert (found.values, found.rate) == (channel["Second Chan"][:].tolist(), 50_000)
    found = read(data / "exports/minimal.xdf", "signal", value="1")
    assert (found.values[:3], len(found.values), found.rate) == ([192, 12, 13], 9, 10)
    assert read(data / "exports/minimal.xdf", "labels").values[1] == "Hello"

"""A format from another package, found by its entry point."""

import gzip

import numpy as np
import pytest

from entrowatch.engine.registry import Registry
from entrowatch.errors import InputError

READER = """
import numpy as np

def recognises(head):
    return head.startswith((b"ACME", b"RIFF"))

def read(file, job):
    job.note("From an Acme logger.")
    return {"force": np.frombuffer(file.read(), "<f4", offset=4), "rate": 500}
"""
SAMPLES = np.array([1.5, -2, 4], "<f4").tobytes()


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[entrowatch.readers]\nacme = acme_reader\nold = gone\n")
    (tmp_path / "acme_reader.py").write_text(READER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("entrowatch.connectors.files.formats.READERS", Registry("reader"))


@pytest.mark.parametrize(
    "content", [b"ACME" + SAMPLES, gzip.compress(b"ACME" + SAMPLES, mtime=0), b"RIFF" + SAMPLES]
)
def test_a_foreign_format_is_read_and_goes_before_ours(saved, content):
    result = saved(content, "signal")
    assert (result.values, result.rate) == ([1.5, -2, 4], 500)
    assert "From an Acme logger." in result.notes


def test_a_failure_names_the_reader(saved):
    with pytest.raises(InputError, match="Cannot read it as acme"):
        saved(b"ACME" + SAMPLES[:-1])


def test_a_broken_reader_stops_no_other_format(saved):
    result = saved("close\n1\n2\n")
    assert result.values == [1, 2] and "The reader 'old' is left out" in result.notes

"""Choosing the reader for a file by its first bytes, whatever its name."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from entrowatch.connectors.files import variables, waveforms
from entrowatch.connectors.files.delimited import read_delimited
from entrowatch.connectors.files.message_reader import MessageReader, holds_json
from entrowatch.connectors.files.series import Job, Reader
from entrowatch.connectors.files.source import Source
from entrowatch.connectors.files.table import Batch, Column, Table
from entrowatch.connectors.files.table_reader import TableReader
from entrowatch.connectors.files.text import Text
from entrowatch.connectors.files.workbook import read_workbook
from entrowatch.errors import InputError


def open_reader(source: Source, job: Job, stack: ExitStack) -> Reader:
    """The reader of `source`, with its value, time and key settled."""
    if binary := _binary_format(source, job, stack):
        name, read = binary
        with _blaming_the_file(name):
            table = read(source.file())
        return TableReader(_guarded(table, name), job)
    text = Text(source, job)
    if holds_json(text.head):
        return MessageReader(text, job)
    return TableReader(read_delimited(text, job), job)


def _binary_format(
    source: Source, job: Job, stack: ExitStack
) -> tuple[str, Callable[[Any], Table]] | None:
    head = source.head
    if source.is_archive and zipfile.ZipFile(source.file()).namelist()[0].endswith(".npy"):
        return "NumPy", lambda file: variables.read_npz(file, job)
    if source.is_archive or head.startswith(b"\xd0\xcf\x11\xe0"):
        return "a workbook", lambda file: read_workbook(file, job)
    if head.startswith(b"PAR1\x15"):
        from entrowatch.connectors.files.parquet import read_parquet

        return "Parquet", read_parquet
    if head.startswith(b"\x93NUMPY"):
        return "NumPy", lambda file: variables.read_npy(file, job)
    if head.startswith((b"MATLAB 7", b"\x89HDF")):
        return "HDF5", lambda file: variables.read_hdf5(file, job, stack)
    if head.startswith(b"MATLAB 5"):
        return "MATLAB", lambda file: variables.read_matlab(file, job)
    if head.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in head[:256]:
        return "EDF", lambda file: waveforms.read_edf(file, job, bdf=head[0] == 0xFF)
    if head.startswith((b"RIFF", b"RIFX", b"RF64", b"fLaC")):
        return "sound", lambda file: waveforms.read_sound(file, stack)
    return None


@contextmanager
def _blaming_the_file(name: str) -> Iterator[None]:
    """Each library fails on a damaged file in its own ways, which none of them lists."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Cannot read it as {name}: {error or type(error).__name__}") from error


def _guarded(table: Table, name: str) -> Table:
    def batches(columns: list[Column], as_text: list[Column], scale: int) -> Iterator[Batch]:
        with _blaming_the_file(name):
            yield from table.batches(columns, as_text, scale)

    return replace(table, batches=batches)

"""A column of cells as an array of numbers or of labels."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.connectors.files.numbers import parse_number
from entrowatch.connectors.files.table import Cells
from entrowatch.connectors.messages.cells import as_text


def is_text(cells: Cells) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def to_numbers(cells: Cells, decimal: str = ".") -> Floats:
    """Floats, with NaN for each cell that holds no number."""
    # A direct cast of a decimal does not round to the nearest float.
    if pa.types.is_decimal(cells.type) or pa.types.is_dictionary(cells.type):
        cells = cells.cast(pa.string())
    if not is_text(cells):
        return _floats(cells.cast(pa.float64(), safe=False))
    if decimal == "." or not pc.any(pc.match_substring(cells, ".")).as_py():
        try:
            bare = pc.ascii_trim_whitespace(cells)
            bare = bare if decimal == "." else pc.replace_substring(bare, ",", ".")
            return _floats(pc.if_else(pc.equal(bare, ""), None, bare).cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    codes, distinct = encode(cells)
    return np.array([parse_number(cell or "", decimal) for cell in distinct], dtype=float)[codes]


def to_words(cells: Cells) -> tuple[Ints, list[str]]:
    """The distinct cells as tidy text, and which of them each row holds."""
    codes, distinct = encode(cells)
    words: dict[str, int] = {}
    merged = [words.setdefault(as_text(cell), len(words)) for cell in distinct]
    return codes if len(words) == len(merged) else np.array(merged)[codes], list(words)


def encode(cells: Cells) -> tuple[Ints, list[str | None]]:
    """Which of the distinct cells each row holds, so that each is looked at only once."""
    encoded = pc.dictionary_encode(cells, null_encoding="encode")
    return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()


def is_null(cells: Cells) -> Array:
    return np.asarray(cells.is_null().to_numpy(zero_copy_only=False))


def is_empty(cells: Cells) -> Array:
    """Which cells hold nothing at all."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if not is_text(cells):
        return is_null(cells)
    empty = pc.equal(pc.utf8_trim_whitespace(cells), "").fill_null(False)
    return np.asarray(empty.to_numpy(zero_copy_only=False))


def _floats(cells: Cells) -> Floats:
    return np.asarray(cells.to_numpy(zero_copy_only=False, writable=True))

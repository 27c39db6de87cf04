"""From labels to integer codes, from codes to overlapping blocks, and their plug-in entropy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Array, Ints
from entrowatch.errors import InputError, require_whole


def is_missing(label: Any) -> bool:
    """Whether a label stands for no observation: None, NaN, infinity, pandas' NA or no text."""
    if isinstance(label, float | np.floating):
        return not np.isfinite(label)
    if isinstance(label, str):
        return not label
    return label is None or type(label).__name__ in ("NAType", "NaTType")


def encode(symbols: ArrayLike, name: str = "symbols") -> tuple[Ints, Array]:
    """Codes 0..k-1 for any labels, and the k labels in sorted order. Missing ones are left out."""
    labels = np.asarray(list(symbols) if isinstance(symbols, str) else symbols)
    if labels.dtype.kind == "U" and isinstance(symbols, list | tuple):
        labels = np.array(symbols, dtype=object)  # or a NaN among text would become "nan"
    if labels.ndim != 1:
        raise InputError(f"{name} must be one series, not an array of shape {labels.shape}.")
    if labels.dtype.kind == "f":
        labels = labels[np.isfinite(labels)]
    elif labels.dtype.kind in "OU":
        labels = np.array([label for label in labels.tolist() if not is_missing(label)])
    if not labels.size:
        raise InputError(f"{name} is empty: there is no value to count.")
    distinct, codes = np.unique(labels, return_inverse=True)
    return codes.astype(np.int64), distinct


def block_codes(codes: Ints, block: int) -> Ints:
    """One code for each of the n - block + 1 overlapping blocks; equal blocks get equal codes."""
    require_whole("block", block, 1, 64)
    if codes.size < block:
        raise InputError(f"A block of {block} needs at least {block} symbols, not {codes.size}.")
    alphabet = int(codes.max()) + 1
    count = codes.size - block + 1
    blocks = codes[:count]
    for offset in range(1, block):
        # Renumbering at each step keeps long blocks over large alphabets within 64 bits.
        blocks = np.unique(blocks * alphabet + codes[offset:][:count], return_inverse=True)[1]
    return blocks


def plug_in_entropy(counts: Array) -> float:
    """The entropy in nats of the frequencies that `counts` give."""
    p = counts[counts > 0] / counts.sum()
    return float(-(p * np.log(p)).sum()) + 0.0  # adding zero turns -0.0 into 0.0

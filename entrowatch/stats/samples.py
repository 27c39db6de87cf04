"""Real-valued input: checking it, and the one rule for ties in spacing estimators."""

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import InputError
from entrowatch.jit import kernel
from entrowatch.stats.blocks import is_missing

#: Values closer than this share of the spread differ by rounding alone, as 0.3 - 0.2 and 0.1 do.
TIE_TOLERANCE = 1e-9


def real_values(x: ArrayLike, at_least: int, purpose: str) -> Floats:
    """The finite values of one series, of which `purpose` needs `at_least` so many."""
    raw = np.asarray(x)
    if raw.ndim != 1:
        raise InputError(f"{purpose} needs one series, not an array of shape {raw.shape}.")
    try:
        if raw.dtype.kind in "OU":
            raw = np.array([float(value) for value in raw.tolist() if not is_missing(value)])
        values = raw.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{purpose} needs numbers: {error}.") from None
    values = values[np.isfinite(values)]
    if values.size < at_least:
        found = f"it has {values.size}" if values.size else "it is empty"
        raise InputError(
            f"The series is too short: {purpose} needs at least {at_least} finite "
            f"value{'s' * (at_least > 1)}, and {found}."
        )
    return values


@kernel
def spread_ties(ordered: Floats) -> bool:
    """Spread each run of equal sorted values evenly, over the gap to its nearest neighbour.

    That undoes rounding, whatever its unit. It works in place, and returns False for constant
    input, which has no neighbour to take a width from.
    """
    n = ordered.size
    whole = ordered[n - 1] - ordered[0]
    central = ordered[n - 1 - n // 10] - ordered[n // 10]
    # The central spread ignores strays, but says nothing where nearly all values are tied.
    tolerance = TIE_TOLERANCE * max(central, TIE_TOLERANCE * whole)
    start, below = 0, -np.inf
    while start < n:
        value, end = ordered[start], start + 1
        while end < n and ordered[end] - value <= tolerance:
            end += 1
        if end - start == n:
            return False
        if end - start > 1:
            width = min(value - below, ordered[end] - value if end < n else np.inf)
            for i in range(start, end):
                ordered[i] = value + width * ((i - start + 0.5) / (end - start) - 0.5)
        start, below = end, value
    return True

"""Figures with their sampling errors, in Markdown tables."""

import math
from collections.abc import Iterable, Sequence

import numpy as np


def table(title: str, headings: list[str], rows: Iterable[list[str]]) -> None:
    print(f"{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def share(outcomes: Sequence[bool]) -> str:
    """With its standard error, or as a count where all outcomes agree."""
    found, runs = float(np.mean(outcomes)), len(outcomes)
    if found in (0, 1):
        return f"{found * runs:,.0f} of {runs:,}"
    return f"{found:.1%} ± {math.sqrt(found * (1 - found) / runs):.1%}"


def median(delays: Sequence[float]) -> str:
    """With its standard error, from the order statistics one standard error to each side."""
    step = 0.5 / math.sqrt(len(delays))
    low, middle, high = np.quantile(delays, [0.5 - step, 0.5, 0.5 + step], method="lower")
    return f"{middle:,.0f} ± {(high - low) / 2:,.0f}" if math.isfinite(high) else "missed"

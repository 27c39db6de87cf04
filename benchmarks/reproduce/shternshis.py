"""Shternshis and Mazzarisi (2024), sections 2.2 to 3.4: the published test and the window."""

from collections.abc import Iterator

import numpy as np

from benchmarks.reproduce.row import Row, mean_and_error, rate_error, runs
from entrowatch.arrays import Floats, Ints
from entrowatch.presets.market.explanations import block_cells
from entrowatch.simulate.chains import sticky
from entrowatch.stats.blocks import plug_in_entropy
from entrowatch.stats.entropy_difference import PUBLISHED_CRITICAL_VALUE, published_difference
from entrowatch.stats.window_choice import choose_window, shortest_window

TITLE = "Shternshis and Mazzarisi (2024): the variance of entropy"

BLOCK, PATTERNS = 4, 256
PAPER_RUNS = 20_000
FIVE_PERCENT_CRITICAL_VALUE = 2.54542


def blocks(length: int, repeat: float | Floats, rng: np.random.Generator) -> Ints:
    """The blocks of the paper's process, which repeats its symbol with this probability."""
    return block_cells(sticky(length, repeat, seed=rng), 4, BLOCK)


def null_scores(length: int, count: int) -> Floats:
    """|z| between pairs of independent, uniform sequences."""
    rng, scores = np.random.default_rng(length), np.empty(count)
    for run in range(count):
        pair = (np.bincount(blocks(length, 0.25, rng), minlength=PATTERNS) for _ in range(2))
        difference, error = published_difference(*pair)
        scores[run] = abs(difference) / error
    return scores


def sizes(effort: float) -> Iterator[Row]:
    count = runs(PAPER_RUNS, effort)
    scores = {length: null_scores(length, count) for length in (10_000, 2000)}
    for case, length, critical, paper in (
        ("size at n = 10,000, level 1%", 10_000, PUBLISHED_CRITICAL_VALUE, 0.0086),
        ("false positives at n = 2000, level 1%", 2000, PUBLISHED_CRITICAL_VALUE, 0.01025),
        ("false positives at n = 2000, level 5%", 2000, FIVE_PERCENT_CRITICAL_VALUE, 0.0486),
    ):
        ours, error = (
            float(np.mean(scores[length] > critical)),
            rate_error(paper, count, PAPER_RUNS),
        )
        yield Row("Sections 3.1 and 3.2, in percent", case, 100 * ours, 100 * error, 100 * paper)


def block_entropy(effort: float) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    draws = [
        plug_in_entropy(np.bincount(blocks(200_000, 0.5, rng))) for _ in range(runs(40, effort))
    ]
    known = "the paper's 2·H₂ is a misprint for 3·H₂ - 2·H₁ = 5.1137"
    yield Row("Section 3.2", "entropy at τ = 0.5", *mean_and_error(draws), 5.2575, known=known)


def windows(effort: float) -> Iterator[Row]:
    table = "Section 3.4"
    yield Row(table, "minimum window for 256 blocks", shortest_window(PATTERNS), 0, 2594)
    rng = np.random.default_rng(0)
    longest = int(choose_window(blocks(30_000, 0.25, rng), PATTERNS).windows[-1])
    yield Row(table, "maximum window for 30,000 symbols", longest, 0, 14_998)
    for length in (3000, 5000, 7000, 10_000):
        repeat = np.repeat([0.25, 0.5, 0.25], [10_000, length, 20_000 - length])
        series = (blocks(30_000, repeat, rng) for _ in range(runs(50, effort)))
        chosen = [choose_window(cells, PATTERNS).window for cells in series]
        # Figure 2 prints no numbers, only that the window follows the regime's length.
        case = f"chosen window, for a regime of {length:,}"
        yield Row(table, case, *mean_and_error(chosen), length, slack=0.05 * length)


def reproduce(effort: float) -> Iterator[Row]:
    yield from sizes(effort)
    yield from block_entropy(effort)
    yield from windows(effort)

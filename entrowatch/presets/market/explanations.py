"""What a market alert means, in a trader's words."""

import dataclasses
from typing import Any

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.detectors.alarm import Alarm
from entrowatch.detectors.entropy_change import PATTERNS_SHOWN
from entrowatch.presets.market.settings import ENTROPY, MarketSettings
from entrowatch.stats.blocks import plug_in_entropy
from entrowatch.stream.counters import Blocks

QUARTILES = ("large fall", "small fall", "small rise", "large rise")
DIRECTIONS = ("fall", "rise")
#: A fall in entropy is named momentum or reversal if repeats are this many standard errors off.
CLEAR = 2.5
LONGEST_PATTERN = 6


def explain_dependence(
    alarm: Alarm, symbols: Array, window: int, settings: MarketSettings
) -> Alarm:
    """Reword an alarm of κ on directions. `symbols` are the latest, up to two windows of them."""
    lag, details, block = alarm.details["lag"], alarm.details, settings.block_length()
    behaviour = "momentum" if alarm.direction == "up" else "reversal"
    earlier = "the last move" if lag == 1 else f"the move {lag} before"
    reference = "before" if "kappa_before" in details else "by chance"
    summary = (
        f"{behaviour.title()}: {details['repeats_observed']:.1%} of price moves go the same way as "
        f"{earlier}, against {details['repeats_expected']:.1%} {reference}."
    )
    directions = symbols[-window:] // 2
    patterns = _commonest(directions, min(max(block, lag + 1), LONGEST_PATTERN))
    added: dict[str, Any] = {"behaviour": behaviour, "patterns": _in_words(patterns, DIRECTIONS)}
    added |= _entropies(symbols, settings.window_of(ENTROPY), block)
    return dataclasses.replace(alarm, summary=summary, details=details | added)


def explain_entropy(alarm: Alarm, symbols: Array) -> Alarm:
    """Reword an alarm of the entropy of quartile blocks. `symbols` are its newer window."""
    details = alarm.details
    change = f"from {details['entropy_before']:.3f} to {details['entropy_after']:.3f} nats"
    rises = symbols // 2
    repeats = float(np.mean(rises[1:] == rises[:-1]))
    chance = float(rises.mean() ** 2 + (1 - rises.mean()) ** 2)
    behaviour = None
    if alarm.direction == "up":
        summary = f"Recovery: entropy rose {change}, so prices became less predictable."
    else:
        if abs(repeats - chance) * 2 * rises.size**0.5 > CLEAR:
            behaviour = "momentum" if repeats > chance else "reversal"
        summary = f"{behaviour.title()}: entropy" if behaviour else "Entropy"
        summary += f" fell {change}, so prices became more predictable."
    added = {
        "behaviour": behaviour,
        "repeats_observed": repeats,
        "repeats_expected": chance,
        "patterns": _in_words(details["patterns"], QUARTILES),
    }
    return dataclasses.replace(alarm, summary=summary, details=details | added)


def block_cells(symbols: Array, alphabet: int, block: int) -> Ints:
    """The number of each overlapping block."""
    return Blocks(alphabet, block).cells(symbols)[0, block - 1 :].astype(np.int64)


def _frequencies(symbols: Array, alphabet: int, block: int) -> Floats:
    cells = block_cells(symbols, alphabet, block)
    return np.bincount(cells, minlength=alphabet**block) / cells.size


def _commonest(directions: Array, length: int) -> list[dict[str, Any]]:
    """The runs of directions that most exceed their frequency under independence."""
    observed, rising = _frequencies(directions, 2, length), directions.mean()
    rises = np.bitwise_count(np.arange(observed.size))
    expected = rising**rises * (1 - rising) ** (length - rises)
    spell = Blocks(2, length).spell
    return [
        {"pattern": spell(cell), "observed": observed[cell], "expected": expected[cell]}
        for cell in np.argsort(expected - observed, kind="stable")[:PATTERNS_SHOWN]
        if observed[cell] > expected[cell]
    ]


def _entropies(symbols: Array, window: int, block: int) -> dict[str, float]:
    """Equal stretches, for equal bias. Until there are two windows, they overlap."""
    return {
        "entropy_before": plug_in_entropy(_frequencies(symbols[:window], 4, block)),
        "entropy_after": plug_in_entropy(_frequencies(symbols[-window:], 4, block)),
    }


def _in_words(patterns: list[dict[str, Any]], names: tuple[str, ...]) -> list[dict[str, Any]]:
    return [{"words": ", ".join(names[s] for s in each["pattern"])} | each for each in patterns]

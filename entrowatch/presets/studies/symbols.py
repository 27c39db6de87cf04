"""The parts of `entrowatch analyze` that describe a series of symbols."""

from typing import Any, TypeAlias

import numpy as np

from entrowatch import stats
from entrowatch.arrays import Array, Ints
from entrowatch.engine.section import Cell, Chart, Curve
from entrowatch.errors import InputError
from entrowatch.stats.dispersion import KINDS as MEASURES
from entrowatch.stats.entropy import CORRECTIONS
from entrowatch.stats.frequencies import MOST_STATES
from entrowatch.stats.kappa import KINDS as KAPPAS

#: A section's rows, notes and charts.
Findings: TypeAlias = tuple[list[dict[str, Cell]], list[str], list[Chart]]

_CATEGORIES_SHOWN = 12
#: Bias corrections can be trusted while each possible block is seen about this often.
_EVENTS_PER_BLOCK = 20


def suitable_block(length: int, alphabet: int) -> int:
    """The longest block, up to 4, that a series of this length can fill."""
    room = min(length / _EVENTS_PER_BLOCK, 1024)
    return max(block for block in range(1, 5) if block == 1 or 1 < alphabet**block <= room)


def spelled(label: Any) -> str:
    """A label as the file has it: readers give whole numbers as floats."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def significant(p_value: float | None) -> bool:
    """The level of every verdict on the page."""
    return p_value is not None and p_value < 0.05


def cells(estimate: stats.Estimate) -> dict[str, Cell]:
    """An estimate's columns."""
    lower, upper = estimate.interval or (None, None)
    return {
        "value": estimate.value,
        "std_error": estimate.std_error,
        "lower": lower,
        "upper": upper,
    }


def categories(codes: Ints, labels: Array, notes: list[str]) -> Findings:
    """The commonest categories, in the order of their labels."""
    counts, names = np.bincount(codes), labels.tolist()
    shown = np.sort(np.argsort(-counts, kind="stable")[:_CATEGORIES_SHOWN])
    rows: list[dict[str, Cell]] = [
        {"category": spelled(names[i]), "count": int(counts[i]), "share": counts[i] / codes.size}
        for i in shown
    ]
    if shown.size < counts.size:
        notes = [*notes, f"Only the {shown.size} commonest are listed."]
    return rows, notes, []


def dispersion(codes: Ints, alphabet: int | None, level: float) -> Findings:
    """The three measures, each with its test of uniformity."""
    results = [stats.dispersion(codes, kind, alphabet=alphabet, level=level) for kind in MEASURES]
    rows: list[dict[str, Cell]] = [
        {"measure": kind} | cells(r) | {"corrected": r.corrected, "p_value": r.p_value}
        for kind, r in zip(MEASURES, results, strict=True)
    ]
    notes = [
        f"0 is one category, 1 all equally likely. {level:.0%} intervals allow for dependence."
    ]
    if (p_value := results[0].p_value) is not None:
        verdict = "are not" if significant(p_value) else "may be"
        notes.append(f"The p-values test uniformity: the categories {verdict} equally likely.")
    return rows, notes, []


def entropy(codes: Ints, block: int, level: float) -> Findings:
    """The entropy of single symbols and of blocks, under each correction."""
    rows: list[dict[str, Cell]] = []
    notes = ["Miller-Madow assumes independence. The others do not, and nor does the interval."]
    for length in sorted({1, block}):
        andrews = stats.entropy(codes, length, "andrews", level=level)
        row: dict[str, Cell] = {"block": length, "plug_in": andrews.plug_in}
        for correction in CORRECTIONS:
            possible = correction != "markov" or andrews.distinct <= MOST_STATES
            value = stats.entropy(codes, length, correction).value if possible else None
            row[correction.replace("-", "_")] = value
        row |= cells(andrews)
        del row["value"]
        rows.append(row)
        if codes.size < 5 * andrews.distinct:
            notes.append(
                f"Blocks of {length} are seen under 5 times each on average, too seldom for any "
                "correction to be trusted."
            )
    return rows, notes, []


def kappa(codes: Ints, lags: int, level: float) -> Findings:
    """The three κ measures at each lag, with their critical bands."""
    lags = max(min(lags, codes.size // 2), 1)
    profiles = {kind: stats.kappa_profile(codes, lags, kind, level=level) for kind in KAPPAS}
    cohen = profiles["cohen"]
    rows: list[dict[str, Cell]] = [
        {
            "lag": lag,
            **{kind: profile.value[i] for kind, profile in profiles.items()},
            "band_lower": cohen.band[0],
            "band_upper": cohen.band[1],
            "p_value": cohen.p_values[i],
        }
        for i, lag in enumerate(cohen.lags)
    ]
    notes = [f"The {level:.0%} band and the p-values are those of Cohen's κ under independence."]
    if significant(cohen.p_value):
        strongest = int(np.abs(cohen.value).argmax())
        more = "more" if cohen.value[strongest] > 0 else "less"
        notes.append(
            f"The symbols are dependent ({_p(cohen.p_value)} over all lags). Above all, "
            f"they repeat {more} often than by chance at lag {cohen.lags[strongest]}."
        )
    else:
        notes.append(f"There is no sign of dependence ({_p(cohen.p_value)} over all lags).")
    charts = []
    for kind, profile in profiles.items():
        curves = [Curve("κ", profile.lags, profile.value, "bars")]
        for name, edge in zip(("lower limit", "upper limit"), profile.band, strict=True):
            curves.append(Curve(name, (0.5, lags + 0.5), (edge, edge), "limit"))
        charts.append(Chart(f"κ by lag ({kind})", "lag", "κ", curves))
    return rows, notes, charts


def change(codes: Ints, block: int, window: int | None) -> Findings:
    """The last `window` symbols against the first, or the second half against the first."""
    size = window or max(codes.size // 2, 1)
    if codes.size < 2 * size:
        raise InputError(f"Two windows need {2 * size:,} symbols, and there are {codes.size:,}.")
    result = stats.entropy_difference(codes[:size], codes[-size:], block)
    row: dict[str, Cell] = {"block": block, "window": size, "difference": result.value}
    row |= {"statistic": result.statistic, "p_value": result.p_value}
    verdict = "does not differ significantly"
    if significant(result.p_value):
        verdict = "is higher" if result.value > 0 else "is lower"
    notes = [
        f"Entropy in the last {size:,} symbols, against the first, {verdict}.",
        "The statistic is a normal score of the change in mean surprisal.",
    ]
    return [row], notes, []


def _p(p_value: float) -> str:
    return "p < 1e-12" if p_value < 1e-12 else f"p = {p_value:.2g}"

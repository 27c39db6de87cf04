"""`entrowatch analyze` for labels, prices and plain numbers: from a series to its page."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal

import msgspec
import numpy as np

from entrowatch import stats
from entrowatch.arrays import Array, Floats
from entrowatch.engine.section import Cell, Section
from entrowatch.errors import InputError, require_choice, require_positive, require_whole
from entrowatch.presets.studies import symbols as parts
from entrowatch.stats.blocks import encode
from entrowatch.stats.dispersion import require_level
from entrowatch.stats.fit import named_distribution, stated_probabilities
from entrowatch.stats.samples import real_values
from entrowatch.stream.symbolisers import NO_SYMBOL, FixedEdges, OrdinalPatterns, Signs

#: Numbers with at most this many distinct values are categories, unless the user says otherwise.
_FEW_VALUES = 32
_POSTERIOR_DRAWS = 400


class StudySettings(msgspec.Struct, frozen=True, kw_only=True):
    """What `--set` may change. Each is described in docs/statistics.md."""

    symbols: Literal["auto", "labels", "quantiles", "signs", "ordinal"] = "auto"
    alphabet: int | None = None
    edges: list[float] | float | None = None
    block: int | None = None
    lags: int = 8
    window: int | None = None
    reference: list[float] | dict[str, Any] | None = None
    level: float = 0.95
    concentration: float = 0.05
    seed: int = 0


def study(values: Array, preset: str | None, settings: StudySettings) -> list[Section]:
    """The batch statistics of one series. A part that the data cannot support says why."""
    if preset == "market":
        values = _returns(values)
    kind = _symbol_kind(values, preset, settings)
    numbers = None if kind == "labels" else real_values(values, 1, f"cutting into {kind}")
    symbols, origin = (values, "as they are") if numbers is None else _cut(numbers, kind, settings)
    codes, labels = encode(symbols, "The series of symbols")
    alphabet = settings.alphabet if kind == "labels" else None
    if isinstance(settings.edges, list):
        alphabet = len(settings.edges) + 1
    if alphabet is not None and alphabet < labels.size:
        raise InputError(f"alphabet is {alphabet}, but {labels.size} categories occur.")
    block = settings.block or parts.suitable_block(codes.size, labels.size)

    what = "Log returns" if preset == "market" else "Values"
    notes = [f"Symbols: {codes.size:,}. Categories: {labels.size:,}. {what} are taken {origin}."]
    if numbers is not None and kind != "ordinal" and _wanders(numbers):
        notes.append(
            "The series wanders, so its intervals and p-values mean little. Use --preset market "
            "for prices, or --set symbols=ordinal for the shape of its moves."
        )
    plan: list[tuple[str, str, Callable[[], parts.Findings]]] = [
        ("categories", "Categories", lambda: parts.categories(codes, labels, notes)),
        ("dispersion", "Dispersion", lambda: parts.dispersion(codes, alphabet, settings.level)),
        ("entropy", "Entropy in nats", lambda: parts.entropy(codes, block, settings.level)),
        ("kappa", "Serial dependence", lambda: parts.kappa(codes, settings.lags, settings.level)),
        ("change", "Change in entropy", lambda: parts.change(codes, block, settings.window)),
    ]
    if settings.reference is not None:
        fit = _fit(values, codes, labels, settings.reference)
        plan.append(("goodness_of_fit", "Goodness of fit", lambda: fit))
    if numbers is not None:
        estimates = functools.partial(_differential, numbers, settings)
        plan.append(("differential_entropy", "Differential entropy in nats", estimates))
    return [_section(*step) for step in plan]


def _section(name: str, title: str, work: Callable[[], parts.Findings]) -> Section:
    try:
        return Section(name, title, *work())
    except InputError as error:
        return Section(name, title, notes=[f"Not computed. {error}"])


def check_settings(given: Mapping[str, Any]) -> StudySettings:
    """A user's settings, or the error that names the wrong one."""
    for name, value in given.items():
        require_choice("setting of analyze", name, StudySettings.__struct_fields__)
        try:
            msgspec.convert({name: value}, StudySettings)
        except msgspec.ValidationError as error:
            problem = str(error).partition(" - at ")[0].replace("`", "")
            raise InputError(f"{name} cannot be {value!r}. {problem}.") from None
    if isinstance(edge := given.get("edges"), int | float):
        given = {**given, "edges": [edge]}
    settings = msgspec.convert(given, StudySettings)
    limits = {"alphabet": (2, 100_000), "block": (1, 64), "lags": (1, 1000), "seed": (0, 2**63)}
    for name, (low, high) in (limits | {"window": (32, 10**9)}).items():
        if (value := getattr(settings, name)) is not None:
            require_whole(name, value, low, high)
    require_level(settings.level)
    require_positive("concentration", settings.concentration)
    return settings


def _returns(values: Array) -> Floats:
    prices = real_values(values, 2, "a return")
    if prices.min() <= 0:
        raise InputError(f"Prices must be above zero, and one is {prices.min():g}.")
    return np.diff(np.log(prices))


def _symbol_kind(values: Array, preset: str | None, settings: StudySettings) -> str:
    if settings.edges is not None:
        return "edges"
    if settings.symbols != "auto":
        return settings.symbols
    if preset == "market":
        # Clustered volatility alone makes quantiles dependent, and is no predictability.
        return "signs"
    if preset == "categorical" or values.dtype.kind != "f":
        return "labels"
    distinct = np.unique(values[np.isfinite(values)])
    repeated = 2 * distinct.size <= values.size or (distinct == distinct.round()).all()
    return "labels" if distinct.size <= _FEW_VALUES and repeated else "quantiles"


def _cut(numbers: Floats, kind: str, settings: StudySettings) -> tuple[Array, str]:
    """The symbols of real values, and how they were made."""
    if kind == "signs":
        symbols, origin = Signs().transform(numbers), "by sign (0 down, 1 up), without zeros"
    elif kind == "ordinal":
        symbols, origin = OrdinalPatterns(3).transform(numbers), "as the order of each three"
    else:
        bins = settings.alphabet or 4
        edges = settings.edges
        if not isinstance(edges, list):
            edges = np.unique(np.quantile(numbers, np.arange(1, bins) / bins)).tolist()
        symbols = FixedEdges(edges).transform(numbers)
        origin = f"in bins from 0 up, cut at {', '.join(f'{edge:.4g}' for edge in edges)}"
        if kind == "quantiles":
            origin += ", which makes them equally likely by design"
    return symbols[symbols != NO_SYMBOL], origin


def _wanders(numbers: Floats) -> bool:
    """Whether the series holds the information of fewer than about 20 independent values."""
    if numbers.size < 100 or numbers.min() == numbers.max():
        return False
    return stats.long_run_variance(numbers).value > float(numbers.var()) * numbers.size / 20


def _fit(values: Array, codes: Array, labels: Array, reference: Any) -> parts.Findings:
    if isinstance(reference, dict) and "distribution" in reference:
        result = stats.goodness_of_fit(values, named_distribution(**reference))
    else:
        names = np.array([parts.spelled(label) for label in labels.tolist()])
        if isinstance(reference, list):
            reference = {str(i): p for i, p in enumerate(stated_probabilities(reference))}
        result = stats.goodness_of_fit(names[codes], reference)
    row: dict[str, Cell] = {"relative_entropy": result.value, "statistic": result.statistic}
    verdict = "departs from" if parts.significant(result.p_value) else "is consistent with"
    return [row | {"p_value": result.p_value}], [f"The series {verdict} the reference."], []


def _differential(numbers: Floats, settings: StudySettings) -> parts.Findings:
    posterior = stats.bayesian_entropy(
        numbers, settings.concentration, _POSTERIOR_DRAWS, settings.seed, level=settings.level
    )
    rows: list[dict[str, Cell]] = [{"estimator": "bayesian"} | parts.cells(posterior)]
    for method in ("ebrahimi", "vasicek"):
        value = stats.differential_entropy(numbers, method).value
        rows.append({"estimator": method, "value": value})
    return rows, ["The posterior interval takes the values to be independent."], []

"""Every batch function on every kind of container, and on too little data."""

import dataclasses
import functools
import math

import numpy as np
import pandas as pd
import polars as pl
import pytest

from entrowatch import stats
from entrowatch.errors import InputError
from entrowatch.simulate.chains import sticky

OF_LABELS = {
    "entropy": stats.entropy,
    "andrews": functools.partial(stats.entropy, block=2, correction="andrews"),
    "markov": functools.partial(stats.entropy, block=2, correction="markov"),
    "dispersion": stats.dispersion,
    "extropy": functools.partial(stats.dispersion, kind="extropy", alphabet=5),
    "uniformity": stats.uniformity,
    "kappa_profile": functools.partial(stats.kappa_profile, lags=2),
    "goodness_of_fit": stats.goodness_of_fit,
}
OF_NUMBERS = {
    "bayesian_entropy": functools.partial(stats.bayesian_entropy, draws=20, seed=1),
    "differential_entropy": stats.differential_entropy,
    "long_run_variance": stats.long_run_variance,
}
ALL = OF_LABELS | OF_NUMBERS
SYMBOLS = sticky(200, 0.5, seed=1)


@pytest.mark.parametrize("name", ALL)
def test_containers_and_missing_values_change_nothing(name):
    holed = [None, *SYMBOLS.tolist()]
    forms = [tuple(holed), pd.Series(holed), pd.Series(holed, dtype="Int64"), pl.Series(holed)]
    for form in [*forms, np.append(SYMBOLS, [np.nan, np.inf])]:
        assert ALL[name](form) == ALL[name](SYMBOLS)


@pytest.mark.parametrize("name", OF_LABELS)
def test_text_labels_are_taken(name):
    labels = [None, *np.array(list("abcd"))[SYMBOLS].tolist()]
    for form in (labels, pd.Series(labels, dtype="category"), pl.Series(labels)):
        assert ALL[name](form) == ALL[name](SYMBOLS)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    "series", [[], [math.nan], [3], [3, 3], [3] * 99, [1, 2], [1, 2, 1]], ids=len
)
def test_too_little_data_gives_finite_figures_or_names_the_cause(name, series):
    try:
        result = ALL[name](series)
    except InputError as error:
        assert any(cause in str(error).lower() for cause in ("empty", "constant", "needs"))
    else:
        assert np.isfinite(series).any()
        figures = [field for field in dataclasses.astuple(result) if field is not None]
        assert np.isfinite(np.hstack(figures)).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: stats.entropy("abc", correction="miller"), "Did you mean 'miller-madow'"),
        (lambda: stats.entropy("abc", level=95), "between 0 and 1"),
        (lambda: stats.dispersion("abc", "variance"), "Known: gini"),
        (lambda: stats.dispersion("abc", dependence=-1), "above zero"),
        (lambda: stats.bayesian_entropy(["a", "b"]), "needs numbers"),
        (lambda: stats.bayesian_entropy([[1, 2], [3, 4]]), "one series"),
        (lambda: stats.bayesian_entropy([1, 2], concentration=0), "concentration"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()

import numpy as np
import pytest
from river import checks, compose, linear_model, preprocessing

from entrowatch import stats
from entrowatch.simulate.chains import sticky
from entrowatch.stream import symbolisers, transformers
from entrowatch.stream.rolling import RollingDispersion, RollingEntropy, RollingKappa

PAIRS = [
    (transformers.SignSymbols(), symbolisers.Signs),
    (transformers.EdgeSymbols([-1, 1]), lambda: symbolisers.FixedEdges([-1, 1])),
    (transformers.QuantileSymbols(3, warmup=20), lambda: symbolisers.Quantiles(3, 20)),
    (transformers.OrdinalSymbols(3, delay=2), lambda: symbolisers.OrdinalPatterns(3, 2)),
]


@pytest.mark.parametrize(("model", "symboliser"), PAIRS, ids=lambda each: type(each).__name__)
def test_a_sample_has_its_batch_symbol_before_and_after_it_is_learned(model, symboliser):
    values = np.random.default_rng(1).standard_normal(80).round(1)
    values[30] = np.nan
    transformer = model.clone()
    for value, symbol in zip(values.tolist(), symboliser().transform(values), strict=True):
        x, expected = {"x": value}, {"x": symbol} if symbol >= 0 else {}
        assert transformer.transform_one(x) == transformer.transform_one(x) == expected
        transformer.learn_one(x)
        assert transformer.transform_one(x) == expected


def test_transforming_a_label_does_not_learn_it():
    labels = transformers.LabelSymbols()
    labels.learn_one({"level": "info"})
    labels.transform_one({"level": "debug"})
    labels.learn_one({"level": "error"})
    assert labels.transform_one({"level": "error"}) == {"level": 1}


@pytest.mark.parametrize(
    "model", [*(pair[0] for pair in PAIRS), transformers.LabelSymbols()], ids=str
)
def test_rivers_checks(model):
    for check in checks.yield_checks(model):
        check(model.clone())


def test_a_pipeline_learns_from_ordinal_patterns():
    model = compose.Pipeline(
        transformers.OrdinalSymbols(order=2),
        preprocessing.OneHotEncoder(),
        linear_model.LogisticRegression(),
    )
    values, right = np.random.default_rng(1).standard_normal(600).tolist(), []
    for previous, value in zip([0, *values], values, strict=False):
        x, rose = {"x": value}, value > previous
        right.append(model.predict_one(x) == rose)
        model.learn_one(x, rose)
    assert all(right[-300:])


@pytest.mark.parametrize(
    ("statistic", "batch"),
    [
        (RollingEntropy(50, block=2), lambda x: stats.entropy(x, 2)),
        (RollingEntropy(50, 2, "markov"), lambda x: stats.entropy(x, 2, "markov")),
        (RollingDispersion(50, "extropy", 6), lambda x: stats.dispersion(x, "extropy", alphabet=6)),
        (RollingKappa(50, 3, "modified"), lambda x: stats.kappa(x, 3, "modified")),
    ],
    ids=["entropy", "corrected", "dispersion", "kappa"],
)
def test_rolling_statistics_equal_the_batch_ones(statistic, batch):
    labels, rolling = [f"s{symbol}" for symbol in sticky(150, 0.4, seed=1)], statistic.clone()
    assert rolling.get() is None
    for end, label in enumerate(labels, 1):
        rolling.update(label)
        rolling.update(None)
        if end >= 15:
            assert rolling.get() == pytest.approx(batch(labels[:end][-50:]).value)

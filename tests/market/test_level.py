"""How predictable a stream is now, whether or not it alerts."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.market.inputs import bouncing
from benchmarks.market.plants import Plant
from entrowatch import Monitor
from entrowatch.simulate.markets import prices
from tests.cli.running import entrowatch


@pytest.mark.parametrize("detectors", ["predictability", "entropy_change"])
def test_a_bounce_that_raises_no_alert_has_the_level_of_its_raw_prices(detectors):
    values = bouncing(9000, 0, 3e-3)[0]
    monitor = Monitor("market", detectors=detectors)
    assert monitor.update_many(values) == []
    status, rises = monitor.status(), np.diff(values)[-2001:] > 0
    hits = np.mean(rises[1:] != rises[:-1])
    nats = stats.entropy([hits, 1 - hits], [0.5, 0.5]) - 1 / 4000
    assert status.level.value == pytest.approx(nats) and nats > 0.02
    assert status.level.words == f"{nats:.4f} nats, {hits:.1%} hits, reversal"
    expected = {"predictability_nats": nats, "hit_ratio": hits, "behaviour": -1}
    measures = status.readings[detectors].measures
    assert {name: measures[name] for name in expected} == pytest.approx(expected)


def test_the_level_names_a_later_lag_and_seldom_names_chance():
    def words(plant, seed):
        monitor = Monitor("market", returns="given")
        monitor.update_many(plant.returns(np.ones(2500), 0, seed))
        return monitor.status().level.words

    assert words(Plant((7,), 0.6), 0).endswith("momentum at lag 7")
    assert sum("no pattern" not in words(Plant((1,), 0.5), seed) for seed in range(200)) < 12


def test_there_is_no_level_from_a_few_moves():
    monitor = Monitor("market")
    monitor.update_many(prices(60)[0])
    assert monitor.status().level is None


def test_each_look_has_the_level_of_its_own_moment():
    values, looks, monitor = prices(5000, 3000, 0.7)[0], [], Monitor("market")
    monitor.observe(looks.append)
    monitor.update_many(values)
    look = next(each for each in looks if each.detector == "predictability" and each.index > 3500)
    cut = Monitor("market")
    cut.update_many(values[: look.index + 1])
    assert look.measures == cut.status().readings["predictability"].measures != {}


def test_replay_ranks_streams_by_their_level(tmp_path):
    repeats = {"fair": 0.5, "strong": 0.25, "mild": 0.6}
    rows = [f"{name},{v:.4f}" for name, p in repeats.items() for v in prices(2500, 0, p, tick=0)[0]]
    (tmp_path / "a.csv").write_text("\n".join(["symbol,close", *rows]))
    summary = entrowatch("replay", tmp_path / "a.csv", "--preset", "market").err
    listed = [line.split()[0] for line in summary.splitlines() if " nats" in line]
    assert listed == ["strong", "mild", "fair"]

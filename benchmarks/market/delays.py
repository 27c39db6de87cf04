"""How soon planted predictability is found, beside an oracle and two peers, and seen to end."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.market import peers
from benchmarks.market.inputs import FILES, Series
from benchmarks.market.plants import PLANTS, Plant
from benchmarks.market.tables import median, share, table
from entrowatch import Monitor
from entrowatch.arrays import Floats
from entrowatch.engine.quality import budgeted
from entrowatch.presets.market.history import Copies, as_events

CHANGE, HORIZON = 6000, 6000
#: The peers are set to one false alert in this many bars, which is about what the preset spends.
MATCHED = 280_000


def planted(copies: list[Copies], plant: Plant, runs: int) -> Iterator[tuple[Floats, Floats]]:
    """Returns and their times, from each real series in turn and from anywhere in it."""
    for run in range(runs):
        rng, series = np.random.default_rng([run, 1]), copies[run % len(copies)]
        bars = series.draw(CHANGE + HORIZON, rng, int(rng.integers(series.sizes.size)))
        yield plant.returns(np.abs(bars.values), CHANGE, rng), bars.times


def first(positions: list[int] | np.ndarray, since: int = CHANGE) -> float:
    return min((at - since for at in positions if at >= since), default=math.inf)


def ours(returns: Floats, times: Floats) -> float:
    alerts = budgeted(Monitor("market", returns="given").update_many(returns, times))
    return first([alert.index for alert in alerts if alert.severity == "warning"])


def comparison(copies: list[Copies], effort: float) -> Iterator[list[str]]:
    length = math.ceil(60 * effort * MATCHED / len(copies))
    fair = np.concatenate([series.draw(length, n).values for n, series in enumerate(copies)])
    fair, alarms = fair[fair != 0], fair.size / MATCHED
    limits = {
        p: peers.threshold_for(p, fair, alarms) for p in (peers.SIGN_CUSUM, peers.variance_ratio)
    }
    for name, plant in PLANTS.items():
        oracle = peers.cusums(plant)
        entrants = {oracle: peers.threshold_for(oracle, fair, alarms)} | limits
        delays = []
        for returns, times in planted(copies, plant, math.ceil(300 * effort)):
            moves = np.flatnonzero(returns)
            theirs = [first(moves[peer(returns[moves])(at)]) for peer, at in entrants.items()]
            delays.append([ours(returns, times), *theirs])
        columns = np.array(delays).T
        if plant.lasts:
            yield [f"{name}: caught meanwhile", *map(share, columns < plant.lasts), ""]
        else:
            yield [name, *map(median, columns), f"{np.divide(*np.median(columns[:2], axis=1)):.1f}"]


def resolutions(copies: list[Copies], effort: float) -> Iterator[list[str]]:
    for repeat in (0.55, 0.58, 0.7):
        plant, delays = Plant((1,), repeat, 3000), []
        for returns, times in planted(copies, plant, math.ceil(100 * effort)):
            monitor, end = Monitor("market", returns="given"), CHANGE + 3000
            monitor.update_many(returns[:end], times[:end])
            episodes = {a.id for a in monitor.status().firing if a.detector == "predictability"}
            later = monitor.update_many(returns[end:], times[end:])
            delays += [first([a.index for a in later if a.id == each], end) for each in episodes]
        yield [f"Repeats {repeat:.2f}", median(delays)]


def report(real: dict[str, Series], effort: float) -> None:
    copies = [Copies(as_events(*real[name]), {}) for name in FILES]
    table(
        "Median delay in bars, on real sizes with planted signs",
        ["Planted", "Ours", "Oracle", "Sign CUSUM", "Variance ratio", "Ours over oracle"],
        comparison(copies, effort),
    )
    table(
        "Median bars from the end of 3,000 bars of momentum until the bets resolve",
        ["Planted", "Delay"],
        resolutions(copies, effort),
    )

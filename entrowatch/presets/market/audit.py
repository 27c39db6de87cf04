"""What the `market` preset does on copies of a history where the truth is known."""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.engine.quality import budgeted
from entrowatch.engine.section import Cell, Chart, Curve, Section
from entrowatch.presets.market.history import Copies
from entrowatch.simulate.chains import Seed

#: The audit runs for this many budgets, as far as the most events allow.
BUDGETS, MOST_EVENTS = 100, 40_000_000
#: Runs for each size of change, as far as the most events allow.
RUNS, FEWEST_RUNS = 100, 20
#: The sizes of change that are tried, as standard errors of the share of repeats in a window.
SIZES = (2.5, 3.5, 4.5, 5.5, 7.0, 10.0)
RELIABLE = 0.9

_PIECE = 500_000


def count_false_alerts(copies: Copies, events: int, seed: Seed = 0) -> int:
    """The alerts in `events` sign-flipped events, after the warm-up."""
    rng, monitor = np.random.default_rng(seed), copies.monitor()
    done = 0
    while needed := monitor.status().needed:
        copy = copies.draw(needed, rng, done)
        monitor.update_many(copy.values, copy.times)
        done += needed
    count = 0
    for start in range(0, events, _PIECE):
        copy = copies.draw(min(_PIECE, events - start), rng, done + start)
        count += len(budgeted(monitor.update_many(copy.values, copy.times)))
    return count


def detection_delays(copies: Copies, repeat: float, runs: int, horizon: int, seed: Seed) -> Floats:
    """Events from a planted change to the first warning; infinite if none is within `horizon`."""
    rng, delays = np.random.default_rng(seed), np.full(runs, np.inf)
    change = copies.events_for(copies.monitor().status().needed)
    for run in range(runs):
        start = int(rng.integers(copies.sizes.size))
        copy = copies.draw(change + horizon, rng, start, change, repeat)
        for alert in budgeted(copies.monitor().update_many(copy.values, copy.times)):
            if alert.index >= change and alert.severity == "warning":
                delays[run] = min(delays[run], alert.index - change)
    return delays


def audit(copies: Copies) -> Section:
    """The false-alert rate against the budget, with an exact Poisson interval."""
    from scipy import special

    events = math.ceil(min(max(BUDGETS * copies.budget, copies.sizes.size), MOST_EVENTS))
    count, allowed = count_false_alerts(copies, events), events / copies.budget
    low = float(special.gammaincinv(count, 0.025)) / allowed if count else 0.0
    high = float(special.gammaincinv(count + 1, 0.975)) / allowed
    if low > 1.5:
        verdict = "The budget does not hold here. Turn on any filter that is off, or use bars."
    elif high > 1.5 and allowed < BUDGETS / 4:
        verdict = "The budget is too rare to confirm in this many events. Audit a looser one."
    elif high > 1.5:
        verdict = "The rate may be over the budget."
    else:
        verdict = f"The budget of one false alert in {copies.budget:,.0f} events holds."
    row: dict[str, Cell] = {
        "events": events,
        "false_alerts": count,
        "budgeted": allowed,
        "ratio": count / allowed,
        "ratio_low": low,
        "ratio_high": high,
    }
    method = (
        "Each return keeps its size and time and gets a random sign, so every alert is false. "
        "Low and high bound the ratio with 95% confidence."
    )
    return Section("audit", "False alerts on sign-flipped copies", [row], [verdict, method])


def power(copies: Copies, window: int) -> Section:
    """How often, and how soon, momentum of several sizes is found."""
    span = copies.events_for(window)
    runs = min(max(MOST_EVENTS // (5 * span * len(SIZES)), FEWEST_RUNS), RUNS)
    repeats = sorted({min(round(0.5 + size / (2 * math.sqrt(window)), 3), 0.99) for size in SIZES})
    delays = [detection_delays(copies, p, runs, 2 * span, seed) for seed, p in enumerate(repeats)]
    found = [float(np.mean(each <= span)) for each in delays]
    medians = [float(np.quantile(each, 0.5, method="lower")) for each in delays]
    rows: list[dict[str, Cell]] = [
        {
            "repeat_probability": repeat,
            "found_in_one_window": share,
            "found_in_two_windows": float(np.isfinite(each).mean()),
            "median_delay_events": int(median) if math.isfinite(median) else None,
        }
        for repeat, share, each, median in zip(repeats, found, delays, medians, strict=True)
    ]
    verdict = f"No change that was tried is found within a window in {RELIABLE:.0%} of runs."
    for repeat, share, median in zip(repeats, found, medians, strict=True):
        if share >= RELIABLE:
            verdict = (
                f"Moves that repeat their direction {repeat:.1%} of the time are found within a "
                f"window in {share:.0%} of runs, typically after {median:,.0f} events"
                f"{_as_time(median * copies.span / copies.sizes.size)}."
            )
            break
    method = (
        f"Each row is {runs} sign-flipped copies with momentum planted after the warm-up. "
        f"A window of {window:,} moves is about {span:,} events here."
    )
    curve = Curve("found within a window", repeats, found)
    chart = Chart("Power", "probability of a repeat", "share of runs", [curve])
    return Section("power", "What these settings can detect", rows, [verdict, method], [chart])


def _as_time(seconds: float) -> str:
    units = (("years", 365.25 * 86_400), ("days", 86_400), ("hours", 3600), ("minutes", 60))
    for name, length in units:
        if seconds >= 2 * length:
            return f" (about {seconds / length:,.0f} {name} by the calendar)"
    return ""

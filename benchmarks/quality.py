"""Segmentation quality of PatternShift, beside river's detectors and two that ignore the signal.

    python -m benchmarks.quality [--without-kswin] [--false-alarm-every N]

river's detectors do not say where a change began, so their alarm's position stands for it. They
get standardised values, which their defaults assume; PatternShift gets the values as they are.
"""

import argparse
import statistics
from collections.abc import Callable
from functools import partial

from river import base, drift

from benchmarks import quality_data
from benchmarks.quality_data import Series
from benchmarks.quality_scores import Found, covering, delays
from entrowatch.arrays import Floats
from entrowatch.detectors import PatternShift

Method = Callable[[Floats], list[Found]]

#: A change is found if an alarm places it within this share of the series, or `LEAST_MARGIN`.
MARGIN, LEAST_MARGIN = 0.01, 100
INTERVAL = 1000


def ours(values: Floats, **arguments: float) -> list[Found]:
    return [Found(a.index, a.change_index) for a in PatternShift(**arguments).update_many(values)]


def rivers(make: Callable[[], base.DriftDetector], values: Floats) -> list[Found]:
    detector, alarms = make(), []
    for index, value in enumerate(((values - values.mean()) / values.std()).tolist()):
        detector.update(value)
        if detector.drift_detected:
            alarms.append(Found(index, index))
    return alarms


def regular(values: Floats) -> list[Found]:
    return [Found(index, index) for index in range(INTERVAL, values.size, INTERVAL)]


def row(method: Method, collection: list[Series]) -> str:
    """Mean covering; F1, median delay and false alarms over all the series together."""
    coverings, waits, raised = [], [], 0
    for _, values, changes in collection:
        alarms = method(values)
        coverings.append(covering(changes, [a.change_index for a in alarms], values.size))
        waits += delays(changes, alarms, max(MARGIN * values.size, LEAST_MARGIN))
        raised += len(alarms)
    changes = sum(len(series.changes) for series in collection)
    samples = sum(series.values.size for series in collection)
    f1 = f"{2 * len(waits) / (raised + changes):.2f}" if changes else "-"
    delay = f"{statistics.median(waits):,.0f}" if waits else "-"
    false = (raised - len(waits)) / samples * 100_000
    return f"{statistics.mean(coverings):.3f} | {f1} | {delay} | {false:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--without-kswin", action="store_true", help="it takes five minutes")
    parser.add_argument("--false-alarm-every", type=float, help="the budget of PatternShift")
    options = parser.parse_args()
    budget = {"false_alarm_every": options.false_alarm_every} if options.false_alarm_every else {}
    methods: dict[str, Method] = {
        "PatternShift": partial(ours, **budget),
        "ADWIN": partial(rivers, drift.ADWIN),
        "KSWIN": partial(rivers, partial(drift.KSWIN, seed=0)),
        "Page-Hinkley": partial(rivers, drift.PageHinkley),
        "never": lambda values: [],
        f"every {INTERVAL}": regular,
    }
    if options.without_kswin:
        del methods["KSWIN"]
    data = quality_data.folder()
    tssb = quality_data.tssb(data)
    print("| Recordings | Method | Covering | F1 | Median delay | False alarms in 100,000 |")
    print("|---|---|---|---|---|---|")
    for title, collection, names in [
        ("TSSB", tssb, methods),
        ("TSSB A to L, tuned on", [s for s in tssb if s.name < "M"], ["PatternShift", "never"]),
        ("TSSB M to Z, held out", [s for s in tssb if s.name >= "M"], ["PatternShift", "never"]),
        ("Long splices", quality_data.splices(data), methods),
        ("Long and steady", quality_data.steady(data), methods),
    ]:
        for name in names:
            print(f"| {title} ({len(collection)}) | {name} | {row(methods[name], collection)} |")


if __name__ == "__main__":
    main()

"""`python -m benchmarks.market [NAME ...]`. The real files are read from ENTROWATCH_DATA."""

import argparse
import os
from pathlib import Path

from benchmarks.market import behaviour, delays, rates
from benchmarks.market.inputs import FILES, Series, ibm_trades, read
from entrowatch.presets.market.bars import Bars
from entrowatch.presets.market.history import as_events

NAMES = ("rates", "delays", "behaviour")


def real_series(data: Path) -> dict[str, Series]:
    series = {name: read(data / path) for name, path in FILES.items()}
    trades = ibm_trades(data)
    bars = Bars(10).transform(as_events(*trades))
    return series | {"IBM, 10 s": (bars.values, bars.times), "IBM, trades": trades}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--effort", type=float, default=1.0, help="Scales the number of runs.")
    given = parser.parse_args()
    names = given.names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"{min(unknown)} is not one of {', '.join(NAMES)}.")
    if not (folder := os.environ.get("ENTROWATCH_DATA")):
        print("ENTROWATCH_DATA is not set, so all that needs real files is left out.\n")
    real = real_series(Path(folder)) if folder else {}
    if "rates" in names:
        rates.report(real, given.effort)
    if folder and "delays" in names:
        delays.report(real, given.effort)
    if folder and "behaviour" in names:
        behaviour.report(real, Path(folder), given.effort)


if __name__ == "__main__":
    main()

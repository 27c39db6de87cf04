"""`python -m benchmarks.reproduce [PAPER...]` exits with 1 on an unexplained disagreement."""

import argparse
import importlib
import itertools
import pkgutil
import sys
import time
from collections.abc import Iterable
from types import ModuleType

from benchmarks import reproduce
from benchmarks.reproduce.row import Row


def papers() -> dict[str, ModuleType]:
    """Every module here that reproduces a paper, by name."""
    names = [found.name for found in pkgutil.iter_modules(reproduce.__path__)]
    modules = {
        name: importlib.import_module(f"{reproduce.__name__}.{name}")
        for name in names
        if not name.startswith("_")
    }
    return {name: module for name, module in modules.items() if hasattr(module, "TITLE")}


def show(table: str, rows: list[Row], brief: bool) -> None:
    compared = [row for row in rows if row.paper is not None]
    tally = ""
    if compared:
        gap = max(abs(row.ours - row.paper) for row in compared)
        agreeing = sum(row.agrees for row in compared)
        tally = f": {agreeing} of {len(compared)} agree, largest gap {gap:.2g}"
    print(f"\n{table}{tally}", flush=True)
    shown = [row for row in rows if not (brief and row.agrees)]
    width = max((len(row.case) for row in shown), default=0)
    if shown:
        print(f"  {'':{width}}  {'ours':>11}  {'error':>8}  {'paper':>11}")
    for row in shown:
        paper = "-" if row.paper is None else f"{row.paper:.7g}"
        ours = f"{row.ours:.{7 if 0 < row.error < 1e-4 else 5}g}"
        print(f"  {row.case:{width}}  {ours:>11}  {row.error:8.2g}  {paper:>11}  {row.verdict}")


def unexplained(rows: Iterable[Row], brief: bool) -> int:
    """Print the rows table by table, and count those that differ for no known reason."""
    count = 0
    for table, group in itertools.groupby(rows, key=lambda row: row.table):
        together = list(group)
        show(table, together, brief)
        count += sum(not row.agrees and not row.known for row in together)
    return count


def main() -> int:
    known = papers()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.reproduce", description="Recompute the papers' tables."
    )
    parser.add_argument("paper", nargs="*", help=f"any of {', '.join(known)}; default: all")
    parser.add_argument("--effort", type=float, default=1.0, help="scales the number of runs")
    parser.add_argument("--brief", action="store_true", help="list only the figures that differ")
    options = parser.parse_args()
    if strangers := [name for name in options.paper if name not in known]:
        parser.error(f"unknown paper {strangers[0]!r}; known: {', '.join(known)}")

    failures = 0
    for name in options.paper or known:
        print(f"\n== {known[name].TITLE} ==", flush=True)
        started = time.process_time()
        failures += unexplained(known[name].reproduce(options.effort), options.brief)
        print(f"\n({time.process_time() - started:.0f} s of CPU)")
    print(f"\nFigures that differ for no known reason: {failures}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

"""When each row of a table happened: from its time column, from the rate, or not at all."""

import numpy as np

from entrowatch.arrays import Array, Floats
from entrowatch.connectors.files import pace
from entrowatch.connectors.files.lookup import listing
from entrowatch.connectors.files.series import Clock, Job
from entrowatch.connectors.files.table import Batch, Column, Table
from entrowatch.connectors.files.time_column import TimeColumn
from entrowatch.connectors.files.timeline import Timeline
from entrowatch.connectors.times import DAY
from entrowatch.errors import InputError


class Timing:
    """The times and the rate of the channels that share a time column, or that have none.

    Either `read` gives the times, or they are counted from `start` at the rate.
    """

    def __init__(
        self,
        columns: tuple[Column, ...],
        stated_rate: float | None,
        keys: Array | None,
        table: Table,
        job: Job,
    ) -> None:
        self._job = job
        self.rate = job.selection.rate or stated_rate
        self.interval = 1 / self.rate if self.rate else None
        self.start = table.start
        self.clock: Clock | None = None if table.start is None else "absolute"
        self.column: TimeColumn | None = None
        self.newest_first = False
        self.notes: list[str] = []
        if columns:
            self._judge(TimeColumn(columns, table, job), keys, table)
        if self.rate and self.rate == stated_rate and not job.selection.rate:
            self.notes.append(f"Rate: {self.rate:.7g} Hz, as the file states (--rate).")

    def read(self, batch: Batch) -> Floats | None:
        """The time of each row, NaN where it has none; None if there is no column to read."""
        if self.column is None:
            return None
        return self._timeline.place(*self.column.read(batch.cells), batch.lines)

    def _judge(self, column: TimeColumn, keys: Array | None, table: Table) -> None:
        job, times = self._job, column.sample()
        name = " and ".join(map(str, column.columns))
        known = times[~np.isnan(times)]
        if known.size * 2 < sum(map(bool, column.columns[0].sample)) or not known.size:
            self._do_without(name, column, table)
            return
        steps = pace.steps_within(times, keys)
        if column.wraps:
            steps = (steps + DAY / 2) % DAY - DAY / 2
        self.newest_first = pace.is_newest_first(steps if steps.size else np.diff(known))
        steps = -steps[::-1] if self.newest_first else steps
        step = (pace.usual_step if job.expects == "prices" else pace.sampling_step)(steps)
        self.clock, self.interval = column.clock, self.interval or step
        self._timeline = Timeline(job, column.wraps, keys is not None, step)
        if job.expects == "signal" and self.rate and not self._agrees(step, steps, column):
            self.start = float(self._timeline.place(known[:1], column.local, np.array([1]))[0])
            self.notes.append(f"Times: counted at {self.rate:.7g} Hz from the first in {name}.")
            if step and abs(step * self.rate - 1) > 0.01:
                self.notes.append(f"That column itself suggests {pace.rate_of(step):.7g} Hz.")
            return
        self.column, self.start = column, float(known[0])
        self.notes.append(f"Times: {name} (--time), {column.meaning}.")
        if self.rate is None and step and job.expects != "prices":
            self.rate = pace.rate_of(step)
            self.notes.append(f"Rate: {self.rate:.7g} Hz, from the times (--rate).")

    def _agrees(self, step: float | None, steps: Floats, column: TimeColumn) -> bool:
        """Whether the column can stand beside the rate. Against --rate, only dates add anything."""
        if self._job.selection.rate and column.clock == "elapsed":
            return False
        close = step is not None and abs(step * (self.rate or 0) - 1) <= 0.01
        return close and bool(np.all(steps > 0))

    def _do_without(self, name: str, column: TimeColumn, table: Table) -> None:
        example = next((cell for cell in column.columns[0].sample if cell), "")
        if self._job.selection.time and not self.rate:
            raise InputError(
                f"--time: {name} holds {example[:40]!r}, which is not a time in a known spelling. "
                f"Give --time-format, or another column: {listing(table.columns)}."
            )
        self.notes.append(f"No times: cannot read {example[:40]!r} in {name} (--time-format).")

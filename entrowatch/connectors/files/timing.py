"""When each row of a table happened: from its time column, from the rate, or not at all."""

import math
from collections.abc import Iterator
from datetime import UTC

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.connectors.files import pace
from entrowatch.connectors.files.lookup import listing
from entrowatch.connectors.files.series import Clock, Job
from entrowatch.connectors.files.table import Column, RowBatch, Table
from entrowatch.connectors.files.time_column import TimeColumn
from entrowatch.connectors.times import DAY, find_zone, zone_offsets
from entrowatch.errors import InputError

_QUARTER_HOUR = 900  # clocks change only on a quarter of an hour
_JITTER = 60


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
        self._job, self._zone = job, find_zone(job.selection.time_zone)
        self._last, self._days, self._told = math.nan, 0, False
        self.rate = job.selection.rate or stated_rate
        self.interval = 1 / self.rate if self.rate else None
        self.start = table.start
        self.clock: Clock | None = None if table.start is None else "absolute"
        self.column: TimeColumn | None = None
        self.newest_first = False
        self.fields: dict[str, str | None] = {}
        self.notes: list[str] = []
        if columns:
            self._judge(TimeColumn(columns, _dates(columns[0], table), job), keys, table)
        if self.rate and self.rate == stated_rate and not job.selection.rate:
            self.notes.append(f"Rate: {self.rate:.7g} Hz, as the file states (--rate).")

    def read(self, batch: RowBatch) -> Floats | None:
        """The time of each row, NaN where it has none; None if there is no column to read."""
        if self.column is None:
            return None
        return self._place(*self.column.read(batch.cells), batch.lines)

    def _judge(self, column: TimeColumn, keys: Array | None, table: Table) -> None:
        job, times = self._job, column.sample()
        name = " and ".join(map(str, column.columns))
        known = times[~np.isnan(times)]
        if known.size * 2 < sum(map(bool, column.columns[0].sample)) or not known.size:
            self._do_without(name, column, table)
            return
        steps, self.fields = pace.steps_within(times, keys), column.fields
        if column.wraps:
            steps = (steps + DAY / 2) % DAY - DAY / 2
        self.newest_first = pace.is_newest_first(steps if steps.size else np.diff(known))
        steps = pace.in_order(-steps[::-1] if self.newest_first else steps)
        step = (pace.usual_step if job.expects == "prices" else pace.sampling_step)(steps)
        self.clock, self.interval = column.clock, self.interval or step
        self._wraps = column.wraps
        self._watch_order = keys is None and not job.selection.keep_times
        # In hourly rows of one stream, the repeated hour shows only as a repeated time.
        self._slack = -1 if keys is None and (step or 0) >= 3600 else _JITTER
        if job.expects == "signal" and self.rate and not self._agrees(step, steps, column):
            self.start = float(self._place(known[:1], column.local, np.array([1]))[0])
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
        if self._job.selection.keep_times:
            return True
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

    def _place(self, seconds: Floats, local: Array | bool, lines: Ints) -> Floats:
        """The next times, in UTC or from the first midnight. NaN stays NaN, and no row moves."""
        known = ~np.isnan(seconds)
        if not known.all():
            local = local if isinstance(local, bool) else local[known]
            seconds[known] = self._place(seconds[known], local, lines[known])
        elif seconds.size:
            if self._wraps:
                seconds = self._past_midnight(seconds)
            elif self._zone is not UTC and np.any(local):
                seconds = self._in_zone(seconds, local, lines)
            if self._watch_order:
                self._note_step_back(seconds, bool(np.any(local)), lines)
            self._last = float(seconds[-1])
        return seconds

    def _past_midnight(self, seconds: Floats) -> Floats:
        steps = np.diff(seconds, prepend=self._last - self._days * DAY)
        days = self._days + np.cumsum(steps < -DAY / 2)
        self._days = int(days[-1])
        return seconds + days * float(DAY)

    def _in_zone(self, seconds: Floats, local: Array | bool, lines: Ints) -> Floats:
        quarters, codes = np.unique(seconds // _QUARTER_HOUR, return_inverse=True)
        offsets = np.array([zone_offsets(q * _QUARTER_HOUR, self._zone) for q in quarters.tolist()])
        placed: Floats = seconds - offsets[codes, 0] * local
        late = seconds - offsets[codes, 1] * local
        for row in np.flatnonzero(placed != late):
            before = placed[row - 1] if row else self._last
            if placed[row] + self._slack < before <= late[row] + _JITTER:
                placed[row] = late[row]
            if not self._told:
                self._told = True
                self._job.note(
                    f"Line {lines[row]} is in the hour that {self._zone} has twice, so its time "
                    "is ambiguous. The order of the rows decides which of the two it is."
                )
        return placed

    def _note_step_back(self, seconds: Floats, local: bool, lines: Ints) -> None:
        if not (seconds[0] < self._last or (seconds[1:] < seconds[:-1]).any()):
            return
        steps = np.diff(seconds, prepend=self._last)
        row = int(np.argmax(steps < 0))
        note = f"Time steps back {-steps[row]:.6g} s at line {lines[row]}. Rows keep their order."
        if local and self._zone is UTC and 1800 <= -steps[row] <= 3600:
            note += " If clocks went back there, local times are ambiguous: give --time-zone."
        self._job.note(note)
        self._watch_order = False


def _dates(column: Column, table: Table) -> Iterator[list[str]]:
    """The dates of the whole column, in case a late one must settle the order of day and month."""
    for batch in table.batches([column], [column], 1) if table.repeatable else ():
        days = pc.utf8_slice_codeunits(batch.cells[column.index].cast(pa.string()), 0, 11)
        yield days.drop_null().unique().to_pylist()

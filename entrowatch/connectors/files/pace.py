"""What a stream's first times say: its direction and the step between its rows."""

from collections.abc import Callable, Iterable

import numpy as np

from entrowatch.arrays import Array, Floats

Stretch = tuple[Floats, Array | None]
"""The times of some rows of a file, and their keys."""

_DISORDERED = 0.01  # A file of several blocks steps back far less often than this.
_PAUSE = 4  # ordinary steps. Rounding and jitter stay well below it.
_UNBROKEN = 500  # steps. A rounded clock that is 1% slower takes a longer step in every hundred.


def steps_within(times: Floats, keys: Array | None, in_order: bool = False) -> Floats:
    """The steps from each time to the next of the same key: in the file, or else `in_order`."""
    known = ~np.isnan(times)
    times, keys = times[known], np.zeros(known.sum()) if keys is None else keys[known]
    order = np.lexsort((times, keys)) if in_order else np.argsort(keys, kind="stable")
    keys = keys[order]
    return np.asarray(np.diff(times[order])[keys[1:] == keys[:-1]])


def forward_steps(
    times: Floats, keys: Array | None, values: Array | None = None
) -> tuple[Floats, bool]:
    """The steps as they were before rows were shuffled or resent, and whether the newest is first.

    The `values` tell rows that were sent twice from times that are only rounded.
    """
    if values is not None and len(values) == len(times) and (same := np.diff(times) == 0).any():
        equal = values[1:] == values[:-1]
        if equal[same].all() and not equal.all():
            times = np.where(np.append(False, same), np.nan, times)
    steps = steps_within(times, keys)
    trend = steps if steps.size else steps_within(times, None)
    newest_first = bool(np.sum(trend < 0) > 4 * np.sum(trend > 0) and trend.sum() < 0)
    steps = -steps[::-1] if newest_first else steps
    if np.sum(steps < 0) > max(_DISORDERED * steps.size, 1):
        steps = steps_within(times, keys, in_order=True)
        steps = steps[steps > 0]
    return steps, newest_first


def usual_step(steps: Floats) -> float | None:
    """The length of a bar: the step that at least half of the rows take, if there is one."""
    if not steps.size or (median := float(np.quantile(steps, 0.5, method="lower"))) <= 0:
        return None
    usual = _near(steps, median)
    if usual.mean() < 0.5:
        return None
    return _simplest(steps[usual], float(np.abs(steps[usual] - median).max()))


def sampling_step(steps: Floats) -> float | None:
    """The step of a regularly sampled signal, also where its times are rounded, jitter or pause."""
    usual = usual_step(steps)
    if usual and (usual >= 0.5 or _near(steps, usual).mean() > 0.98) and steps.all():
        return usual
    unbroken = steps[steps < shortest_pause(steps)]
    return _even_step(steps) or (unbroken.size > 0.8 * steps.size and _even_step(unbroken)) or usual


def step_despite_losses(
    steps: Floats, step: float, stretches: Iterable[Stretch], note: Callable[[str], None]
) -> float:
    """`step`, or a shorter one if rows are lost: 1, 1, 2 ms may be that, or 4/3 ms rounded.

    The first rows cannot tell the two apart, but a later stretch without losses does.
    """
    usual = usual_step(steps)
    if not (usual and step > 1.01 * usual and steps.all()):
        return step
    if any(_keeps_to(times, keys, usual) for times, keys in stretches):
        return usual
    note(f"If the times are exact and rows are lost, give --rate {rate_of(usual):.7g}.")
    return step


def _keeps_to(times: Floats, keys: Array | None, step: float) -> bool:
    """Whether some key's times take this step for longer than rounding could make them."""
    times = times if keys is None else times[np.argsort(keys, kind="stable")]
    others = np.flatnonzero(~_near(np.abs(np.diff(times)), step))
    return bool(np.diff(others, prepend=-1, append=times.size).max() > _UNBROKEN)


def shortest_pause(steps: Floats) -> float:
    """The step from which samples must be missing, however coarse the times are."""
    return _PAUSE * tick_of(steps)


def tick_of(steps: Floats) -> float:
    """By how much the time usually moves when it does."""
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _even_step(steps: Floats) -> float | None:
    if not steps.size or (mean := float(steps.mean())) <= 0:
        return None
    # Rounding and jitter move each time a little, but leave them all close to one line.
    drift = float(np.abs(np.cumsum(steps - mean)).max())
    ticks = np.unique(np.round(steps[steps > 0], 9))
    tick = float(ticks[0]) if len(ticks) <= 3 else 0.0
    if steps.size < 20 or drift > max(1.5 * mean, 1.01 * tick) or np.sum(steps > 0) < 3:
        return None
    if tick > 4 * mean:  # the first and last ticks are only partly filled
        moved = np.flatnonzero(steps)
        return _simplest(steps[moved[0] + 1 : moved[-1] + 1], mean / 2)
    return _simplest(steps, drift)


def rate_of(step: float) -> float:
    return float(f"{1 / step:.12g}")


def _near(steps: Floats, step: float) -> Array:
    # An epoch in a float is exact only to a quarter of a microsecond.
    return np.asarray(np.abs(steps - step) <= 0.01 * step + 5e-7)


def _simplest(steps: Floats, error: float) -> float:
    """The mean step, or one as good whose length or rate is a rounder number."""
    mean = float(steps.mean())
    allowed = max(2 * error / steps.size, 1e-7 * mean)
    for digits in range(8):
        for step in (1 / float(f"{1 / mean:.{digits}e}"), float(f"{mean:.{digits}e}")):
            if abs(step - mean) <= allowed:
                return float(f"{step:.12g}") if step >= 1 else step
    return mean

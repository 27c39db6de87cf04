"""What a stream's first times say: its direction and the step between its rows."""

import numpy as np

from entrowatch.arrays import Array, Floats

#: Up to this share of steps back may be a clock that starts again with each block of a file.
_RESTARTS = 0.01


def steps_within(times: Floats, keys: Array | None) -> Floats:
    """The steps from each time to the next one of the same key."""
    known = ~np.isnan(times)
    if keys is None:
        return np.diff(times[known])
    order = np.argsort(keys[known], kind="stable")
    keys = keys[known][order]
    return np.asarray(np.diff(times[known][order])[keys[1:] == keys[:-1]])


def is_newest_first(steps: Floats) -> bool:
    """Whether nearly all steps go back, and not only within batches that follow one another."""
    return bool(np.sum(steps < 0) > 4 * np.sum(steps > 0) and steps.sum() < 0)


def in_order(steps: Floats) -> Floats:
    """If many steps go back, those that the rows would take in time order, without repeats."""
    if np.sum(steps < 0) <= max(_RESTARTS * steps.size, 1):
        return steps
    ordered = np.diff(np.sort(np.cumsum(steps)))
    return np.asarray(ordered[ordered > 1e-3 * ordered.mean()])


def usual_step(steps: Floats) -> float | None:
    """The length of a bar: the step that at least half of the rows take, if there is one."""
    if not steps.size or (median := float(np.quantile(steps, 0.5, method="lower"))) <= 0:
        return None
    usual = _near(steps, median)
    if usual.mean() < 0.5:
        return None
    return _simplest(steps[usual], float(np.abs(steps[usual] - median).max()))


def sampling_step(steps: Floats) -> float | None:
    """The step of a regularly sampled signal, also where its times are rounded or jitter."""
    if not steps.size or (mean := float(steps.mean())) <= 0:
        return usual_step(steps)
    usual = usual_step(steps)
    if usual and (usual >= 0.5 or _near(steps, usual).mean() > 0.98) and steps.all():
        return usual
    # Rounding and jitter move each time a little, but leave them all close to one line.
    drift = float(np.abs(np.cumsum(steps - mean)).max())
    ticks = np.unique(np.round(steps[steps > 0], 9))
    tick = float(ticks[0]) if len(ticks) <= 3 else 0.0
    if steps.size < 20 or drift > max(1.5 * mean, 1.01 * tick) or np.sum(steps > 0) < 3:
        return usual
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

import numpy as np

from entrowatch.detectors import predictability
from entrowatch.detectors.core import bets, sign_scores
from entrowatch.detectors.core.sign_scores import BLOCK, LAGS, SIZE, SIZE_PER_SIGN, SWELL, TREND

STAKES = np.array(bets.STAKES)[:, None]


def scores(values):
    """A row of scores for each value. That of a zero is all zeros."""
    rows, moves, scaled, usual = np.zeros((values.size, LAGS + 2)), [], [], None
    for row, value in zip(rows, values, strict=True):
        if value:
            usual = usual or abs(value)
            x = np.clip(value / usual, -sign_scores.LIMIT, sign_scores.LIMIT)
            before = np.sign(moves[: -LAGS - 1 : -1])
            row[: before.size] = np.sign(value) * before
            past = np.array(scaled[:-300:-1])
            row[SIZE] = x * past[:1].sum()
            row[TREND] = x * np.sqrt(1 - 0.9**2) * (past @ 0.9 ** np.arange(past.size))
            usual += 0.05 * (min(abs(value), 10 * usual) - usual)
            moves.append(value)
            scaled.append(x)
    return rows


def brute_force(detector, values):
    threshold = detector.false_alarm_every
    release = min(max(threshold * predictability.RELEASE, predictability.IDLE), threshold / 2)
    ceiling = release * np.exp(predictability.HEADROOM)
    wealth, firing, totals, look = np.zeros(bets.WEIGHTS.shape), [False, False], [0, 0], BLOCK
    means, usual, drift, stale, moves, learned = np.zeros(LAGS), np.zeros(2), 0, 0, 0, 0
    blocks = zip(
        values.reshape(-1, BLOCK), scores(values).reshape(-1, BLOCK, LAGS + 2), strict=True
    )
    for count, (block, u) in enumerate(blocks, 1):
        n, sums = np.count_nonzero(block), u.sum(axis=0)
        moves += n
        means += (sums[:LAGS] - n * means) / min(moves, sign_scores.RECENT)
        drift += (np.sign(block).sum() - n * drift) / min(moves, sign_scores.RECENT)
        stale = (stale + np.mean(block == 0)) / 2
        if totals[1] < release:
            learned = min(learned + n, sign_scores.USUAL)
            usual += (-sums[[0, SIZE]] / [1, SIZE_PER_SIGN] - n * usual) / learned
        bounce = usual.max() + sign_scores.DOUBT / np.sqrt(learned)
        deducted = np.full((2, LAGS + 2), drift**2)
        deducted[0, TREND] *= np.sqrt(1 - 0.9**2) / (1 - 0.9)
        for lag in range(2, LAGS + 1, 2):
            deducted[0, lag - 1] += SWELL * min(means[0], means[lag // 2 - 1], 0) ** 2
        deducted[1] = SWELL * max(detector.bounce * bounce, detector.rounding * stale**3, 0)
        deducted[1, SIZE:] *= SIZE_PER_SIGN
        net = np.array([sums, -sums]) - n * deducted
        gain = STAKES * net[:, None] - STAKES**2 / 2 * np.square(u).sum(axis=0)
        wealth = (wealth + n * bets.WEIGHTS) * np.exp(gain)
        if count * BLOCK < look:
            continue
        waits = [bets.LONGEST_WAIT]
        for side in (0, 1):
            by_stake = np.log(threshold / (1 + wealth[side].sum(axis=1))) / bets.PACE / STAKES.T
            waits.append(bets.FIRING_WAIT if firing[side] else by_stake.min())
            totals[side] = min(wealth[side].sum(), ceiling)
            wealth[side] *= totals[side] / wealth[side].sum()
            if firing[side] and totals[side] < release:
                firing[side], wealth[side], totals[side] = False, 0, 0
            firing[side] |= totals[side] >= threshold
        look = (count + max(min(waits) // BLOCK, 1)) * BLOCK
    return np.log1p(wealth.sum(axis=(1, 2)).max())

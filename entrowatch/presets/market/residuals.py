"""Removing the reversal that a stream has always had, and no other dependence."""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel
from entrowatch.stats.arma import LAGS, MOST_ORDER, Arma, fit_arma
from entrowatch.stream.state import Stateful

#: The forecast is subtracted at up to this multiple, since a bounce swells in quiet hours.
MOST_GAIN = 2.0
#: How far each move shifts the size of what is subtracted. This gives a memory of about 150 moves.
STEP = 0.01
#: That size may sink this far below zero, where nothing is subtracted, so chance seldom lifts it.
SLACK = 0.3
#: Dependence beyond this many standard errors, over the last window, puts a refit off.
NOTICEABLE = 2.4
#: The first refit comes after at most this many windows, as the first fit rests on little.
FIRST_REFIT = 4


@kernel
def _add_products(values: Floats, recent: Floats, sums: Floats) -> None:
    """Add each value's products with itself and the six before it, in the stream's order."""
    x1, x2, x3, x4, x5, x6 = recent
    s0, s1, s2, s3, s4, s5, s6 = sums
    for i in range(values.size):
        x = values[i]
        s0, s1, s2, s3 = s0 + x * x, s1 + x * x1, s2 + x * x2, s3 + x * x3
        s4, s5, s6 = s4 + x * x4, s5 + x * x5, s6 + x * x6
        x1, x2, x3, x4, x5, x6 = x, x1, x2, x3, x4, x5
    recent[0], recent[1], recent[2], recent[3], recent[4], recent[5] = x1, x2, x3, x4, x5, x6
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6] = s0, s1, s2, s3, s4, s5, s6


@kernel
def _subtract_forecasts(values: Floats, model: Floats, state: Floats) -> None:
    ar1, ar2, ma1, ma2, strength = model
    x1, x2, e1, e2, out1, out2, echo, applied = state
    most, most_echo = MOST_GAIN * strength, MOST_GAIN * strength**2
    for i in range(values.size):
        x = values[i]
        forecast = ar1 * x1 + ar2 * x2 + ma1 * e1 + ma2 * e2
        out = x - max(applied, 0.0) * (forecast / strength) - echo * out2
        applied = min(max(applied + math.copysign(STEP, out * forecast), -SLACK), most)
        echo = min(max(echo + math.copysign(STEP / 2, out * out2), -most_echo), most_echo)
        x1, x2, e1, e2, out1, out2 = x, x1, x - forecast, e1, out, out1
        values[i] = out
    state[0], state[1], state[2], state[3] = x1, x2, e1, e2
    state[4], state[5], state[6], state[7] = out1, out2, echo, applied


class Residuals(Stateful):
    """Subtracts an ARMA forecast, fitted to the first moves and then to each `refit` moves.

    Microstructure makes successive moves reverse, so a model is taken only where that is the main
    dependence. Three more rules keep it from causing an alert or hiding one:

    1. The forecast is scaled, from nothing to `MOST_GAIN`, until the residuals' signs no longer
       follow it. When a bid-ask bounce fades, its correction fades too, and mimics no momentum.
       A correction that varies leaves an echo at lag 2, of second order, which is removed likewise.
    2. A refit is skipped while the last `window` residuals are dependent. That dependence is news.
    3. A refit is skipped if the new model could not do what the old one is doing.
    """

    _saved = ("due", "trained", "_period", "_model", "_state", "_recent", "_sums", "_signs")

    def __init__(self, window: int, refit: int) -> None:
        self.window, self.refit = window, refit
        #: The moves that the first fit takes. They give no residuals.
        self.training = max(window // 2, 64)
        #: The moves until the next fit.
        self.due = self._period = self.training
        self.trained = False
        self._model, self._state = np.zeros(2 * MOST_ORDER + 1), np.zeros(8)
        self._recent, self._sums = np.zeros(LAGS), np.zeros(LAGS + 1)
        self._signs = np.empty(0, np.bool_)

    @property
    def model(self) -> Arma:
        """The model in force."""
        if not self._reverses():
            return Arma()
        ar, ma = (np.trim_zeros(part, "b").tolist() for part in np.split(self._model[:-1], 2))
        return Arma(tuple(ar), tuple(ma), float(self._model[-1]) ** 2)

    def apply(self, returns: Floats) -> int:
        """Filter the next returns in place, and say how many of the first went into training."""
        spent = 0 if self.trained else min(self.due, returns.size)
        while returns.size:
            piece, returns = returns[: self.due], returns[self.due :]
            _add_products(piece, self._recent, self._sums)
            if self._reverses():
                _subtract_forecasts(piece, self._model, self._state)
            self.due -= piece.size
            if self.due < self.window:
                self._signs = np.concatenate([self._signs, piece[self.due - self.window :] > 0])
            if not self.due:
                self._fit()
        return spent

    def _reverses(self) -> bool:
        # A snapshot may hold a model of momentum, which must not be applied.
        return bool(self._model[0] + self._model[MOST_ORDER] < 0)

    def _fit(self) -> None:
        if not (self.trained and self._dependent()):
            reverses = -self._sums[1] >= abs(self._sums[2])
            self._adopt(fit_arma(self._sums, self._period) if reverses else Arma())
        self._period = self.refit if self.trained else min(self.refit, FIRST_REFIT * self.window)
        self.due, self.trained = self._period, True
        self._sums[:] = 0
        self._signs = np.empty(0, np.bool_)

    def _dependent(self) -> bool:
        signs = self._signs
        for lag in range(1, MOST_ORDER + 1):
            pairs = signs.size - lag
            excess = 2 * np.count_nonzero(signs[lag:] == signs[:-lag]) - pairs
            if abs(excess) > NOTICEABLE * math.sqrt(pairs):
                return True
        return False

    def _adopt(self, model: Arma) -> None:
        strength = math.sqrt(model.explained)
        applied = float(self._state[-1]) if self.trained else strength
        lost = applied - MOST_GAIN * strength
        if self._reverses() and lost > NOTICEABLE / math.sqrt(self.window):
            return
        self._model[:] = 0
        self._model[: len(model.ar)] = model.ar
        self._model[MOST_ORDER : MOST_ORDER + len(model.ma)] = model.ma
        self._model[-1] = strength
        self._state[-1] = min(applied, MOST_GAIN * strength)

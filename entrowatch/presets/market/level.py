"""How predictable a stream is now, in its prices as they came."""

import math
from typing import NamedTuple

from entrowatch.engine.alert import Level
from entrowatch.presets.market.recent import Past

#: There is no level before this many moves, or a whole window if that is fewer.
FEWEST_MOVES = 100
#: A behaviour is named if repeats are this many standard errors from chance.
CLEAR = 2.5
BASIS_POINT = 1e-4


class Edge(NamedTuple):
    """The gross gain a move of trading a behaviour, and the spread. Either may be unknown."""

    gross: float | None
    spread: float | None
    #: Whether they are in basis points, and not in the prices' own units.
    relative: bool

    @classmethod
    def of(cls, past: Past, moves: int, lag: int, side: float, returns: str) -> "Edge":
        """For the last `moves`. `side` is positive to follow the move `lag` before."""
        gross, spread = past.edge(moves, lag), past.spread(moves)
        unit = 1.0 if returns == "absolute" else BASIS_POINT
        return cls(
            None if gross is None else gross / math.copysign(unit, side),
            None if spread is None else spread / unit,
            returns != "absolute",
        )

    def figures(self) -> dict[str, float | None]:
        """Under the names that alerts and metrics use."""
        suffix = "_bp" if self.relative else ""
        return {f"edge{suffix}": self.gross, f"spread{suffix}": self.spread}

    def words(self, figure: float) -> str:
        """One of the two figures, with its unit."""
        return f"{figure:.{1 if abs(figure) >= 1 else 2}f} bp" if self.relative else f"{figure:.3g}"


class Predictable(NamedTuple):
    """What the most telling of the last ten moves says about the direction of the next."""

    nats: float
    hit_rate: float
    lag: int
    #: 1 for momentum, -1 for reversal, and 0 if chance would explain the hit rate.
    behaviour: int
    edge: Edge

    def measures(self) -> dict[str, float]:
        """Named as metrics."""
        own = {"predictability_nats": self.nats, "hit_ratio": self.hit_rate}
        known = {name: value for name, value in self.edge.figures().items() if value is not None}
        return own | {"behaviour": float(self.behaviour)} | known

    def level(self) -> Level:
        """For ranking, and for a person."""
        name = ("no pattern", "momentum", "reversal")[self.behaviour]
        if self.behaviour and self.lag > 1:
            name += f" at lag {self.lag}"
        words = f"{self.nats:.4f} nats, {self.hit_rate:.1%} hits, {name}"
        return Level(self.nats, "nats a move", words)


def predictable(past: Past, window: int, returns: str) -> Predictable | None:
    """Over the last `window` moves; None while there are too few."""
    if past.moves < min(FEWEST_MOVES, window):
        return None
    by_lag = past.by_lag(window)
    best = max(by_lag, key=lambda each: each.merit)
    if not (clear := best.merit > CLEAR**2):
        best = by_lag[0]
    side = 1 if best.repeats >= 0.5 else -1
    gain = _divergence(best.repeats, best.repeats - best.excess)
    # Chance alone gives this much on average, which would rank short streams first.
    bias = (1 + best.z**2 - best.merit) / (2 * best.pairs)
    return Predictable(
        max(gain - bias, 0.0),
        max(best.repeats, 1 - best.repeats),
        best.lag,
        side if clear else 0,
        Edge.of(past, window, best.lag, side, returns),
    )


def _divergence(p: float, q: float) -> float:
    """The relative entropy of a coin that shows heads with probability `p` from one with `q`."""
    return sum(a * math.log(a / b) for a, b in ((p, q), (1 - p, 1 - q)) if a > 0 and b > 0)

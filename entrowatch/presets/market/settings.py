"""The settings of the `market` preset."""

from entrowatch.detectors.core.windowed import LONGEST_WINDOW, SHORTEST_WINDOW
from entrowatch.engine.settings import Settings, seconds
from entrowatch.errors import require_choice, require_whole
from entrowatch.presets.market.moves import RETURNS

PREDICTABILITY, DEPENDENCE, ENTROPY = "predictability", "serial_dependence", "entropy_change"


class MarketSettings(Settings, frozen=True, kw_only=True):
    """The settings of the `market` preset."""

    detectors: tuple[str, ...] = (PREDICTABILITY, ENTROPY, DEPENDENCE)
    #: Price moves in each window. An unchanged price is no move.
    window: int = 2000
    #: Moves in each pattern. By default 4, or fewer for a window under 1,000.
    block: int | None = None
    #: The distances at which κ compares directions.
    lags: tuple[int, ...] | int = (1, 2)
    #: Makes bars of this length, such as "1m", from trades. The budget then counts bars.
    bar: float | str | None = None
    #: "relative" changes of price, "absolute" ones (for spreads and rates), or "given" returns.
    returns: str = "relative"
    #: The zone whose clock the intraday pattern follows, such as "America/New_York".
    exchange_zone: str = "UTC"
    #: Whether to divide out the intraday volatility pattern.
    intraday: bool = True
    #: Whether to divide out the recent volatility.
    volatility: bool = True
    #: Whether to leave out unchanged prices.
    staleness: bool = True
    #: Whether the reversal that rounding to a tick causes is no news.
    rounding: bool = True
    #: Whether the reversal that a stream has always had, such as a bid-ask bounce, is no news.
    arma: bool = True
    #: Price moves from one ARMA fit to the next. By default 12 windows: a quarter of minute bars.
    refit: int | None = None
    #: "balanced" edges keep sizes out of the entropy; "fixed" ones are learned once, as published.
    quartiles: str = "balanced"

    def check(self) -> None:
        """Raise unless each setting is within its range."""
        require_whole("window", self.window, SHORTEST_WINDOW, LONGEST_WINDOW)
        require_whole("block", self.block_length(), 1, 8)
        require_whole("refit", self.refit_period(), self.window, 10**12)
        require_choice("kind of returns", self.returns, RETURNS)
        require_choice("kind of quartiles", self.quartiles, ("balanced", "fixed"))

    def window_of(self, detector: str) -> int:
        """The moves in a detector's window."""
        window: int = self.argument(detector, "window", self.window)
        return window

    def block_length(self) -> int:
        """`block`, or the longest at which a window holds each pattern about four times."""
        given = self.arguments.get(ENTROPY, {}).get("block", self.block)
        return 2 + (self.window >= 250) + (self.window >= 1000) if given is None else given

    def refit_period(self) -> int:
        """`refit`, or its default."""
        return 12 * self.window if self.refit is None else self.refit

    def bar_seconds(self) -> float | None:
        """`bar` in seconds."""
        return None if self.bar is None else seconds("bar", self.bar)

    def events_per_second(self) -> float | None:
        bar = self.bar_seconds()
        return self.rate if bar is None else 1 / bar

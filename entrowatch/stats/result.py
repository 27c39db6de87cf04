"""What the functions of `entrowatch.stats` return."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A value with its uncertainty. What the method does not define is None."""

    value: float
    std_error: float | None = None
    interval: tuple[float, float] | None = None
    p_value: float | None = None

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True, kw_only=True)
class Inference(Estimate):
    """An estimate together with the test statistic behind its p-value."""

    statistic: float

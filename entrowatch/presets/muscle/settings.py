"""The settings that the `emg` and `force` presets share."""

from typing import ClassVar, Literal

from entrowatch.engine.settings import Settings, seconds
from entrowatch.errors import InputError, RateUnknown
from entrowatch.presets.muscle.effort import SECOND


class MuscleSettings(Settings, frozen=True, kw_only=True):
    """Lengths are seconds, or text such as "2m"."""

    false_alarm_every: float | str = "1h"
    detectors: tuple[str, ...] = ("relative_entropy",)
    #: Cut by "contractions", into "fixed" epochs with the rests, or as "given" by the sender.
    segments: Literal["contractions", "fixed", "given"] = "contractions"
    #: The seconds over which one relative entropy is taken.
    segment: float | str = 1.0
    #: The seconds in each of the epochs into which a sustained hold is cut.
    epoch: float | str = 1.0
    #: A rest of so many seconds ends the bout, and the next one gets a new baseline.
    rest: float | str = 30.0
    #: The band that is kept, in Hz. Its top is lowered to 45% of the rate where need be.
    band: tuple[float, float] = (20.0, 450.0)
    #: The mains frequency that is notched out, with its harmonics: 50, 60, "both" or "off".
    mains: Literal[50, 60, "both", "off"] = "both"
    #: How many past samples predict the next. None is 2, or 1 below 800 samples a second.
    lag: int | None = None
    #: Of the kernel. None chooses it on the baseline, and "each" for every segment.
    bandwidth: float | Literal["each"] | None = None
    #: Segments at the start of a bout that are only learned from.
    baseline: int = 5
    #: Fatigue is critical when the median frequency is this many percent below its baseline.
    critical_fall: float = 30.0

    adjustable: ClassVar[tuple[str, ...]] = ("critical_fall", "mvc")

    def critical_share(self) -> float:
        """`critical_fall` as a share."""
        if not 5 <= self.critical_fall <= 100:
            raise InputError(
                f"critical_fall must be from 5 to 100 percent, not {self.critical_fall:g}."
            )
        return self.critical_fall / 100

    def maximal_rms(self, stream: str) -> float | None:
        """The RMS of this stream's maximal contraction, if it is known."""
        return None

    def events_per_second(self) -> float:
        """The rate, without which nothing here has a meaning."""
        if self.rate is None:
            raise RateUnknown(
                "A muscle signal needs its rate, in samples a second: "
                "--rate 2000 on the command line, or rate=2000."
            )
        return self.rate

    def chosen_lag(self) -> int:
        """The lag in force.

        A slow recording is cut off in mid-spectrum. Two samples then predict the next mostly by
        that edge, which fatigue does not move.
        """
        if self.lag is not None:
            return self.lag
        return 2 if self.events_per_second() >= 800 else 1

    def frames(self, name: str, shortest: float, longest: float) -> int:
        """The setting `name` in frames, if it lies between these numbers of seconds."""
        length = seconds(name, getattr(self, name))
        if not shortest <= length <= longest:
            raise InputError(f"{name} must be from {shortest:g} to {longest:g} s, not {length:g}.")
        return round(length * SECOND)

    def mains_frequencies(self) -> tuple[float, ...]:
        """The fundamentals to remove."""
        if isinstance(self.mains, str):
            return (50.0, 60.0) if self.mains == "both" else ()
        return (float(self.mains),)

    def check_band(self, lowest_rate: float, target_rate: float) -> None:
        """Raise unless the rate and the band suit each other and the preset."""
        rate, (low, high) = self.events_per_second(), self.band
        if not lowest_rate <= rate <= 100_000:
            raise InputError(
                f"rate must be from {lowest_rate:g} to 100,000 samples a second for this preset, "
                f"not {rate:g}."
            )
        ceiling = 0.3 * min(rate, target_rate)
        if not 0 <= low < min(high, ceiling):
            raise InputError(
                f"band must run upwards, from 0 Hz or more but below {ceiling:g} Hz at this rate, "
                f"not from {low:g} to {high:g}."
            )

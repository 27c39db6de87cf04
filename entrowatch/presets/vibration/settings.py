"""The settings of the `vibration` preset."""

import math
from typing import Any, Literal

from entrowatch.engine.settings import Settings, seconds
from entrowatch.errors import RateUnknown, require_whole

#: No machine's waveform is sampled as slowly as this, in Hz.
_FASTEST_RMS = 10.0


class VibrationSettings(Settings, frozen=True, kw_only=True):
    """Lengths are seconds of signal, or text such as "2m"."""

    adjustable = ("warning_db", "critical_db", "settle", "lasting", "idle_below")

    false_alarm_every: float | str = "30d"
    detectors: tuple[str, ...] = ("degradation",)
    #: The health index, in dB above the healthy reference, that opens a warning.
    warning_db: float = 5.0
    #: The health index that opens a critical episode as well.
    critical_db: float = 12.0
    #: The seconds of running from which the reference is learned. None is 64 segments or values.
    learn: float | str | None = None
    #: The seconds that the machine takes to run up or coast down.
    settle: float | str = 10.0
    #: The seconds that a rise must last. It always takes three segments or RMS values.
    lasting: float | str = 0.0
    #: The RMS, in the signal's units, up to which the machine is stopped. None finds out by itself.
    idle_below: float | None = None
    #: Whether values are a "waveform", or each an "rms". None takes up to 10 a second as RMS.
    signal: Literal["waveform", "rms"] | None = None

    def events_per_second(self) -> float:
        """The rate, without which no band has a name and no length a meaning."""
        if self.rate is None:
            raise RateUnknown(
                "A vibration signal needs its rate, in values a second: --rate 25600 on the "
                "command line, or rate=25600. For an RMS value a minute, it is 0.0167."
            )
        return self.rate

    def is_rms(self) -> bool:
        """Whether each value is an RMS."""
        return self.signal == "rms" if self.signal else self.events_per_second() <= _FASTEST_RMS

    def for_degradation(self) -> dict[str, Any]:
        """These settings as the arguments of `Degradation`, which counts segments."""
        rate = self.events_per_second()
        segment = self.argument("degradation", "segment", 1 if self.is_rms() else 2048)
        require_whole("segment", segment, 1, 1 << 20)

        def segments(name: str) -> int:
            length = getattr(self, name)
            return math.ceil(seconds(name, length) * rate / segment) if length else 0

        arguments = {name: getattr(self, name) for name in ("warning_db", "critical_db")}
        arguments |= {"segment": segment, "rate": rate, "idle_below": self.idle_below}
        arguments |= {"settle": segments("settle"), "lasting": segments("lasting")}
        if self.learn is not None:
            seconds("learn", self.learn)
            arguments["baseline"] = max(segments("learn"), 4)
        return arguments

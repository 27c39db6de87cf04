"""Change detectors. Each is a river DriftDetector that also takes arrays."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from entrowatch.detectors.alarm import Alarm, Reading, Resolution

if TYPE_CHECKING:
    from entrowatch.detectors.base import Detector
    from entrowatch.detectors.degradation import Degradation
    from entrowatch.detectors.differential_entropy_change import DifferentialEntropyChange
    from entrowatch.detectors.dispersion_change import DispersionChange
    from entrowatch.detectors.entropy_change import EntropyChange
    from entrowatch.detectors.goodness_of_fit import GoodnessOfFit
    from entrowatch.detectors.pattern_shift import PatternShift
    from entrowatch.detectors.predictability import Predictability
    from entrowatch.detectors.relative_entropy_cusum import RelativeEntropyCusum
    from entrowatch.detectors.serial_dependence import SerialDependence

__all__ = [
    "Alarm",
    "Degradation",
    "Detector",
    "DifferentialEntropyChange",
    "DispersionChange",
    "EntropyChange",
    "GoodnessOfFit",
    "PatternShift",
    "Predictability",
    "Reading",
    "RelativeEntropyCusum",
    "Resolution",
    "SerialDependence",
]


def __getattr__(title: str) -> Any:
    """A detector's class, imported on first use from the module of that name in snake_case."""
    if title not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {title!r}")
    module = "".join(f"_{c.lower()}" if c.isupper() else c for c in title).lstrip("_")
    if title == "Detector":
        module = "base"
    return getattr(import_module(f"{__name__}.{module}"), title)


def __dir__() -> list[str]:
    return __all__

"""Change detectors. Each is a river DriftDetector that also takes arrays."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from entrowatch.detectors.alarm import Alarm

if TYPE_CHECKING:
    from entrowatch.detectors.base import Detector
    from entrowatch.detectors.differential_entropy_change import DifferentialEntropyChange
    from entrowatch.detectors.dispersion_change import DispersionChange
    from entrowatch.detectors.entropy_change import EntropyChange
    from entrowatch.detectors.goodness_of_fit import GoodnessOfFit
    from entrowatch.detectors.pattern_shift import PatternShift
    from entrowatch.detectors.relative_entropy_cusum import RelativeEntropyCusum
    from entrowatch.detectors.serial_dependence import SerialDependence

__all__ = [
    "Alarm",
    "DifferentialEntropyChange",
    "DispersionChange",
    "EntropyChange",
    "GoodnessOfFit",
    "PatternShift",
    "RelativeEntropyCusum",
    "SerialDependence",
]

#: The name that alerts and settings use, and the class. Its module is the class in snake_case.
REGISTRY = {
    "entropy_change": "EntropyChange",
    "serial_dependence": "SerialDependence",
    "relative_entropy": "RelativeEntropyCusum",
    "dispersion_change": "DispersionChange",
    "goodness_of_fit": "GoodnessOfFit",
    "differential_entropy": "DifferentialEntropyChange",
    "pattern_shift": "PatternShift",
}


def detector_class(name: str) -> "type[Detector]":
    """The class registered under `name`, imported on first use."""
    title = REGISTRY[name]
    module = "".join(f"_{c.lower()}" if c.isupper() else c for c in title).lstrip("_")
    found: type[Detector] = getattr(import_module(f"{__name__}.{module}"), title)
    return found


def __getattr__(title: str) -> Any:
    for name, registered in REGISTRY.items():
        if registered == title:
            return detector_class(name)
    raise AttributeError(f"module {__name__!r} has no attribute {title!r}")


def __dir__() -> list[str]:
    return __all__

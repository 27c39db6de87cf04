"""Entrowatch says when a live feed becomes more predictable or less complex."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from entrowatch.engine.alert import Alert
    from entrowatch.engine.monitor import Monitor
    from entrowatch.frames.scan import scan

__version__ = "0.2.0"
__all__ = ["Alert", "Monitor", "scan"]

_MODULES = {"Alert": "engine.alert", "Monitor": "engine.monitor", "scan": "frames.scan"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `entrowatch --help` loads neither NumPy nor numba.
    if name in _MODULES:
        return getattr(import_module(f"entrowatch.{_MODULES[name]}"), name)
    if name == "spark":
        return import_module("entrowatch.spark")
    raise AttributeError(f"module 'entrowatch' has no attribute {name!r}")

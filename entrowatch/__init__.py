"""Entrowatch says when a live feed becomes more predictable or less complex."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from entrowatch.engine.alert import Alert
    from entrowatch.engine.monitor import Monitor

__version__ = "0.1.0"
__all__ = ["Alert", "Monitor"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `entrowatch --help` loads neither NumPy nor numba.
    if name in __all__:
        from importlib import import_module

        return getattr(import_module(f"entrowatch.engine.{name.lower()}"), name)
    raise AttributeError(f"module 'entrowatch' has no attribute {name!r}")

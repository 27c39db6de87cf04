"""The presets. Each is a module here, with a settings struct and a `<Name>Pipeline`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from entrowatch.errors import require_choice

if TYPE_CHECKING:
    from entrowatch.engine.pipeline import Pipeline

#: Each preset, and what it expects of its input, which guides the readers.
PRESETS = {
    "market": "prices",
    "emg": "signal",
    "force": "signal",
    "sensor": "signal",
    "categorical": "labels",
}


def pipeline_class(preset: str) -> "type[Pipeline[Any]]":
    """The pipeline of a preset, imported on first use."""
    require_choice("preset", preset, PRESETS)
    module = import_module(f"{__name__}.{preset}")
    found: type[Pipeline[Any]] = getattr(module, f"{preset.title()}Pipeline")
    return found

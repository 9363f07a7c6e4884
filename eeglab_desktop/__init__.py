"""Run music-listening EEG studies in one window.

The names here, the `eeglab-desktop` command and the files it writes are stable. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

__version__ = "0.3.0"
__all__ = [
    "RCSP",
    "BandPower",
    "Channel",
    "Chunk",
    "CodeWaves",
    "EnergyLSTM",
    "Method",
    "NeuroPicks",
    "NotYet",
    "StreamInfo",
    "Tangent",
    "TrainedNeuroPicks",
    "UserError",
    "__version__",
    "open_study",
]

# Loaded on first use, so that the command starts without NumPy and scikit-learn.
_HOMES = {"open_study": "api", "UserError": "core.errors"}
_HOMES |= {name: f"methods.{name.lower()}" for name in ("BandPower", "CodeWaves", "NeuroPicks", "RCSP", "Tangent")}
_HOMES |= {"EnergyLSTM": "methods.energy", "TrainedNeuroPicks": "methods.neuropicks_trained"}
_HOMES |= dict.fromkeys(("Channel", "Chunk", "StreamInfo"), "core.stream")
_HOMES |= {"Method": "methods.method", "NotYet": "sources.source"}


def __getattr__(name: str) -> _Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)

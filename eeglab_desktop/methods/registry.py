"""The methods by name. Nothing heavy is imported until one is used."""

from importlib import import_module
from typing import TYPE_CHECKING

from eeglab_desktop.core.errors import UserError

if TYPE_CHECKING:
    from eeglab_desktop.methods.method import Method

AUTO = "auto"
_CLASSES = {"bandpower": "BandPower", "tangent": "Tangent", "neuropicks": "NeuroPicks"}
AUTO_METHODS = tuple(_CLASSES)
METHOD_NAMES = (AUTO, *_CLASSES)


def method_class(name: str) -> type["Method"]:
    if name not in _CLASSES:
        raise UserError(f"There is no method '{name}'. Use one of: {', '.join(METHOD_NAMES)}.")
    found: type[Method] = getattr(import_module(f"eeglab_desktop.methods.{name}"), _CLASSES[name])
    return found

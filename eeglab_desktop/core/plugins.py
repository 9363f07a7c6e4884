"""Headsets and methods that other packages add by entry point."""

from functools import cache
from importlib import import_module
from typing import Any

from eeglab_desktop.core.errors import UserError


@cache
def plugins(kind: str) -> dict[str, str]:
    """Return each installed plug-in's `module:Class` by name, for the kind `sources` or `methods`."""
    from importlib.metadata import entry_points

    return {entry.name.lower(): entry.value for entry in entry_points(group=f"eeglab_desktop.{kind}")}


def load_class(where: str, package: str | None) -> Any:
    """Import the class that `module:Class` names. A module that begins with a dot is one of the `package`'s own."""
    module, _, name = where.partition(":")
    try:
        return getattr(import_module(module.strip(), package), name.strip())
    except Exception as error:
        if module.startswith("."):
            raise
        raise UserError(f"The plug-in {where} cannot be loaded ({error!r}). Mend or remove its package.") from error

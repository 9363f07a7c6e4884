"""A file to send with a report of a fault. It holds nothing of any study or participant."""

import contextlib
import io
import json
import platform
import sys
import zipfile
from importlib import metadata
from pathlib import Path

from eeglab_desktop import __version__
from eeglab_desktop.core.files import write_atomically
from eeglab_desktop.core.log import SAFE_LOG, log_folder
from eeglab_desktop.core.settings import Settings


def write_support_bundle(path: Path, settings: Settings) -> Path:
    """Only facts that are named here go in: a new setting stays out until someone adds it."""
    facts = {
        "eeglab-desktop": __version__,
        "system": platform.platform(),
        "python": platform.python_version(),
        "frozen": getattr(sys, "frozen", False),
        "packages": sorted({f"{each.name} {each.version}" for each in metadata.distributions()}),
        "kinds_of_source": sorted({address.partition(":")[0] for address in settings.setups}),
        "sound_api": (settings.sound_device or "").rpartition(", ")[2] if ", " in (settings.sound_device or "") else "",
        "external_player": settings.external_player,
        "has_trigger_box": bool(settings.trigger_port),
    }
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("computer.json", json.dumps(facts, indent=2))
        for log in sorted(log_folder().glob(f"{SAFE_LOG}*")):
            with contextlib.suppress(OSError):
                bundle.writestr(log.name, log.read_bytes())
    write_atomically(path, content.getvalue())
    return path

"""An export that has begun to write, and waits to be cancelled."""

import threading
from pathlib import Path

from eeglab_desktop.system.temporary import export_folder


def job(study, order, progress):
    with export_folder(Path(order["path"])) as staging:
        (staging / "eeg").write_bytes(b"samples")
        threading.Event().wait(120)

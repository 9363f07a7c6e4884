"""Appending to a session's journal."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eeglab_desktop.core.append_file import AppendFile
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.personal_paths import hide_personal_paths


class JournalWriter:
    """Appends events to a session's journal. Only the holder of the session's lock may make one."""

    def __init__(self, path: Path) -> None:
        if path.exists():
            with path.open("r+b") as file:
                file.truncate(file.read().rfind(b"\n") + 1)
        self.file = AppendFile(path)

    def write(self, event: str, time: float | None, **fields: Any) -> None:
        """Append one event and sync it. `time` is in seconds on the session's clock."""
        self.write_all([{"event": event, "time": time, **fields}])

    def write_all(self, events: Iterable[Event]) -> None:
        """Append the events together, and sync once."""
        lines = (json.dumps(hide_personal_paths(event)).encode() + b"\n" for event in events)
        self.file.append(b"".join(lines), sync=True)

    def close(self) -> None:
        self.file.close()

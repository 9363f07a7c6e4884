"""The log, and beside it a copy that is safe to send: where each error happened, but none of its words."""

import contextlib
import logging
import traceback
from logging.handlers import RotatingFileHandler
from pathlib import Path, PurePath

from eeglab_desktop.core.files import home_folder

FULL_LOG, SAFE_LOG = "eeglab-desktop.log", "errors.log"
_BYTES_A_FILE, _OLDER_FILES = 2**20, 3


def log_folder() -> Path:
    """Return the folder that holds the log files."""
    return home_folder() / "logs"


class _WithoutData(logging.Formatter):
    """An exception's message, a log line's arguments and a path can all hold a participant's code or answers."""

    def format(self, record: logging.LogRecord) -> str:
        lines = [f"{self.formatTime(record)} {record.levelname} {record.name}, line {record.lineno}"]
        error = record.exc_info[1] if record.exc_info else None
        while error and len(lines) < 200:
            for frame in traceback.extract_tb(error.__traceback__):
                lines.append(f"  {'/'.join(PurePath(frame.filename).parts[-2:])}, line {frame.lineno}, in {frame.name}")
            lines.append(f"  {type(error).__name__}")
            error = error.__cause__ or error.__context__
        return "\n".join(lines)


class _Rotating(RotatingFileHandler):
    def emit(self, record: logging.LogRecord) -> None:
        """Opened for each line: Windows cannot rotate a file that another copy of the program holds open."""
        with contextlib.suppress(OSError):
            Path(self.baseFilename).parent.mkdir(parents=True, exist_ok=True)
            super().emit(record)
            if self.stream:
                self.stream.close()
                self.stream = None

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is no reason for a traceback."""


def start_logging() -> None:
    """Send the package's log to the full log file and to the copy that is safe to share."""
    logger = logging.getLogger("eeglab_desktop")
    logger.setLevel(logging.INFO)
    logger.handlers.clear()
    formats = {FULL_LOG: logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"), SAFE_LOG: _WithoutData()}
    for name, formatter in formats.items():
        handler = _Rotating(log_folder() / name, "a", _BYTES_A_FILE, _OLDER_FILES, "utf-8", True, "replace")
        handler.setFormatter(formatter)
        handler.setLevel(logging.INFO if name == FULL_LOG else logging.ERROR)
        logger.addHandler(handler)

"""Errors that are meant for the experimenter's eyes."""

from eeglab_desktop.system.advice import INSTALL_RUNTIME, file_advice, lacks_runtime


class UserError(Exception):
    """Something the user can mend. The message names the cause and the next step; no traceback is shown."""


class SeveralStreams(UserError):
    """A recording holds more than one stream that could be the EEG. The user must choose one of the `names`."""

    def __init__(self, message: str, names: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.names = names


def explain(error: Exception) -> str:
    """The text to show for an error that a user's input or their disk caused."""
    if not isinstance(error, UserError) and lacks_runtime(error):
        return f"A library could not be loaded ({error}). {INSTALL_RUNTIME}"
    if isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        return f"{(error.strerror or str(error)).rstrip('.')}{where}. {file_advice(error)}"
    return str(error)

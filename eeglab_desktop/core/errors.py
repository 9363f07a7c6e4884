"""Errors that are meant for the experimenter's eyes."""


class UserError(Exception):
    """Something the user can mend. The message names the cause and the next step; no traceback is shown."""


class SeveralStreams(UserError):
    """A recording holds more than one stream that could be the EEG. The user must choose one of the `names`."""

    def __init__(self, message: str, names: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.names = names


def explain(error: Exception) -> str:
    """The text to show for an error that a user's input or their disk caused."""
    if isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror or error}{where}. Check the path, its permissions and the free space, then try again."
    return str(error)

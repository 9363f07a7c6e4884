"""Errors that are meant for the experimenter's eyes."""


class UserError(Exception):
    """Something the user can mend. The message names the cause and the next step; no traceback is shown."""


def explain(error: Exception) -> str:
    """The text to show for an error that a user's input or their disk caused."""
    if isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror or error}{where}. Check the path, its permissions and the free space, then try again."
    return str(error)

"""The names of the participant's keys and mouse buttons, and one movement of such a button."""

from dataclasses import dataclass

NAMED_KEYS = ("space", "enter", "left", "right", "up", "down", "shift", "ctrl", "tab", "backspace")
FUNCTION_KEYS = tuple(f"f{number}" for number in range(1, 13))


def checked_key(name: str) -> str:
    """The key's name as it is stored. Raises ValueError if there is no such key."""
    key = name.lower()
    if key not in (*NAMED_KEYS, *FUNCTION_KEYS) and not (len(key) == 1 and key.isprintable()):
        raise ValueError(
            f"there is no key '{name}' for responses. Use one character, f1 to f12, or one of: {', '.join(NAMED_KEYS)}"
        )
    return key


@dataclass(frozen=True)
class ButtonEvent:
    """A button went down or up. `button` is like `key space`, `mouse left` or `marker 1`.

    `stamped` names what told the time, such as `system` or `sender`.
    """

    time: float
    button: str
    is_down: bool
    stamped: str

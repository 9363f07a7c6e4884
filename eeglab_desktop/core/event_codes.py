"""Events from marker streams and trigger channels, in a file or live."""

import numpy as np

from eeglab_desktop.core.lsl_header import decoded
from eeglab_desktop.core.stream import GAP_S, Array


def code_onsets(codes: Array, before: float = 0.0) -> list[tuple[int, str]]:
    """The row and the text of each step of a trigger channel (n_samples,) to a code above zero.

    `before` is the value that came before the first row.
    """
    codes = np.nan_to_num(np.append(before, codes), posinf=0, neginf=0)
    rows = np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] > 0))
    return [(int(row), number_text(codes[row + 1])) for row in rows]


def number_text(value: float | np.number) -> str:
    """A code as people write it: whole numbers in full, and others without the noise of their storage."""
    return (
        str(int(value)) if float(value).is_integer() else f"{value:.7g}" if np.float32(value) == value else str(value)
    )


class MarkerTexts:
    """Turns a marker stream's samples into events, one after another.

    In a stream with no fixed rate each sample is an event. One that states a rate may be the same, or may be sampled
    all the time: it then rests at zero or at no text, and holds a code for as long as the event lasts.
    """

    def __init__(self, rate_hz: float) -> None:
        self._is_sampled = rate_hz > 0
        self._close_s = min(GAP_S, 20 / rate_hz) + 1e-6 if rate_hz > 0 else 0.0
        self._last: tuple[float, str] | None = None

    def text_of(self, values: list[bytes] | Array, stamp: float) -> str | None:
        """The text of the event that this sample begins, if it begins one. Channels are joined by spaces."""
        words = [decoded(value) if isinstance(value, bytes) else number_text(value) for value in values]
        text, last = " ".join(word for word in words if word), self._last
        self._last = (stamp, text)
        if not self._is_sampled:
            return text
        follows_closely = last is not None and stamp - last[0] <= self._close_s
        is_held = last is not None and last[1] == text
        if all(word in ("", "0", "-1", "nan") for word in words):
            return text if text and last and not follows_closely and not is_held else None
        return None if is_held and follows_closely else text

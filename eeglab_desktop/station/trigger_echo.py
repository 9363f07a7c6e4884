"""Whether the codes that leave the trigger box come back in the amplifier's stream."""

import re
from collections import deque
from collections.abc import Iterable

from eeglab_desktop.core.stream import Marker

_NEAR_S, _WAIT_S = 0.5, 2.0
_FEWEST_TO_TELL = 3


class TriggerEcho:
    """Pairs each code that was sent with a marker from outside that came near it in time and has its number."""

    def __init__(self) -> None:
        self.n_sent = self.n_back = 0
        self._waiting: deque[tuple[float, int]] = deque(maxlen=1000)
        self._heard: deque[Marker] = deque(maxlen=1000)
        self._n_missing_in_a_row = 0
        self._missing_code: int | None = None
        self._instead = ""

    def update(self, sent: Iterable[tuple[float, int]], markers: Iterable[Marker], eeg_until: float) -> None:
        """Take the new codes with their times, and the new markers. A code is judged once the EEG has passed it."""
        self._waiting.extend(sent)
        self._heard.extend(marker for marker in markers if marker.origin)
        while self._waiting and self._waiting[0][0] + _WAIT_S < eeg_until:
            self._judge(*self._waiting.popleft())

    def _judge(self, time: float, code: int) -> None:
        near = [marker for marker in self._heard if abs(marker.time - time) < _NEAR_S]
        self.n_sent += 1
        if echo := next((marker for marker in near if re.search(rf"(?<![\d.])0*{code}(?!\d)", marker.text)), None):
            self._heard.remove(echo)
            self.n_back, self._n_missing_in_a_row = self.n_back + 1, 0
        else:
            self._n_missing_in_a_row += 1
            self._missing_code = code
            self._instead = min(near, key=lambda marker: abs(marker.time - time)).text[:40] if near else ""

    def warning(self) -> str:
        """Empty while the codes come back."""
        n_missing = self.n_sent - self.n_back
        if n_missing < _FEWEST_TO_TELL:
            return ""
        advice = "Check the cable from the trigger box to the amplifier."
        if self._instead:
            advice = f"The code {self._missing_code} was sent, and the nearest marker was “{self._instead}”. {advice}"
        if not self.n_back:
            return f"{self.n_sent} trigger codes were sent, but none has come back with the EEG. {advice}"
        if self._n_missing_in_a_row >= _FEWEST_TO_TELL:
            return f"The last {self._n_missing_in_a_row} trigger codes have not come back with the EEG. {advice}"
        return f"{n_missing} of {self.n_sent} trigger codes have not come back with the EEG. {advice}"

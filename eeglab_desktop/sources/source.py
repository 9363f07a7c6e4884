"""The seam through which every headset comes in."""

from typing import Protocol, runtime_checkable

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Chunk, StreamInfo


class NotYet(UserError):
    """The device is not there, or no longer. The message says how to start it; `open` will be called again."""


class Ended(Exception):
    """A source that has an end has reached it."""


class Source(Protocol):
    """A headset, or anything else that delivers EEG in chunks.

    Used by one thread. No call may block for more than a second or two.

    `open` raises `NotYet` until the device has shown what it sends, and any other `UserError` when waiting cannot help.
    `read` raises `NotYet` when the connection is gone; `open` is then called again, with no `close` between. Samples
    are in the units that the channels declare.
    """

    def open(self) -> StreamInfo:
        """Connect, and say what the device sends."""

    def read(self, timeout_s: float) -> Chunk | None:
        """What has arrived, with samples as (n_samples, n_channels); None if nothing came in time."""

    def close(self) -> None:
        """Let go of the device."""


@runtime_checkable
class ImpedanceMeter(Protocol):
    """A source that can be asked, from any thread, to check impedances. The readings then come through `read`."""

    @property
    def can_measure_impedance(self) -> bool:
        """Whether this device has such a check."""

    def measure_impedance(self) -> None:
        """Ask for a check."""

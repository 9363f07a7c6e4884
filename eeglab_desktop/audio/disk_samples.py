"""The samples of a long sound, which are kept in a temporary file and used a piece at a time."""

import _thread
import contextlib
import threading
import time
import weakref
from collections.abc import Callable, Iterator

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import free_bytes, home_folder
from eeglab_desktop.core.stream import Array
from eeglab_desktop.system.temporary import temporary_file

LONGEST_IN_MEMORY_S = 360.0
PIECE_FRAMES = 2**16
_SPARE_BYTES = 2 * 10**9  # the recording may share the disk, and comes first
_PIECES_AHEAD, _LOOK_EVERY_S = 8, 0.05


def belongs_on_disk(duration_s: float, rate_hz: int) -> bool:
    """Whether a sound is long, and the disk has room for it. The system's temporary folder may itself be in memory."""
    if duration_s <= LONGEST_IN_MEMORY_S:
        return False
    with contextlib.suppress(OSError):
        home_folder().mkdir(parents=True, exist_ok=True)
    return free_bytes(home_folder()) > _SPARE_BYTES + 8 * duration_s * rate_hz


@contextlib.contextmanager
def _explaining_faults() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(
            f"A long sound cannot be kept in {home_folder()}: {error.strerror or error}. Check that disk's free space."
        ) from error


class DiskSamples:
    """Like a float32 array (n_frames, n_channels) that can only be sliced by frames. A slice is a copy.

    It starts as silence. The file is deleted once nothing refers to this, or when the program ends in any way.
    """

    def __init__(self, n_frames: int, n_channels: int) -> None:
        self.shape, self._lock = (n_frames, n_channels), threading.Lock()
        self._n_stored = n_channels
        with _explaining_faults():
            self._file = temporary_file(home_folder())
        # Deleting a gigabyte takes a while, and the last to let go may be the window or the audio callback.
        weakref.finalize(self, _thread.start_new_thread, self._file.close, ()).atexit = False

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, frames: slice) -> Array:
        first, stop, _ = frames.indices(len(self))
        samples = np.zeros((max(0, stop - first), self._n_stored), np.float32)
        with self._lock, _explaining_faults():
            self._file.seek(4 * self._n_stored * first)
            content = self._file.read(samples.nbytes)
        samples.reshape(-1)[: len(content) // 4] = np.frombuffer(content, np.float32)
        return samples if self._n_stored == self.shape[1] else samples.repeat(self.shape[1], axis=1)

    def __setitem__(self, frames: slice, samples: Array) -> None:
        first, stop, _ = frames.indices(len(self))
        assert samples.shape == (stop - first, self._n_stored)
        with self._lock, _explaining_faults():
            self._file.seek(4 * self._n_stored * first)
            self._file.write(np.ascontiguousarray(samples, np.float32).data)
            self._file.flush()

    def append(self, samples: Array) -> None:
        """Add (n_frames, n_channels) at the end."""
        first = len(self)
        self.shape = (first + len(samples), self.shape[1])
        self[first:] = samples


Samples = Array | DiskSamples


def pieces_of(samples: Samples, stop: int | None = None) -> Iterator[slice]:
    """Slices that cover the frames, or those before `stop`."""
    stop = len(samples) if stop is None else min(stop, len(samples))
    return (slice(first, min(first + PIECE_FRAMES, stop)) for first in range(0, stop, PIECE_FRAMES))


def peak_of(samples: Samples) -> float:
    """The largest size of any sample."""
    return max((float(np.abs(samples[piece]).max()) for piece in pieces_of(samples)), default=0.0)


def scale(samples: Samples, gain: float) -> None:
    """Multiply the samples in place."""
    for piece in pieces_of(samples) if gain != 1 else ():
        samples[piece] *= gain


def as_stereo(samples: Samples) -> Samples:
    """One or two channels as two, without a copy. They can no longer be changed."""
    if isinstance(samples, DiskSamples):
        samples.shape = (len(samples), 2)
        return samples
    return np.broadcast_to(samples, (len(samples), 2))


class ReadAhead:
    """Keeps the next ten seconds or so of a sound in memory, so that the audio callback never waits for the disk."""

    def __init__(self, samples: DiskSamples) -> None:
        self._samples, self._playing = samples, 0
        self._pieces = {0: samples[:PIECE_FRAMES]}

    def start(self, is_wanted: Callable[[], bool]) -> None:
        """Read on in a thread, for as long as the sound `is_wanted`."""
        threading.Thread(target=self._run, args=(is_wanted,), name="read ahead", daemon=True).start()

    def _run(self, is_wanted: Callable[[], bool]) -> None:
        number = 1
        while number * PIECE_FRAMES < len(self._samples) and is_wanted():
            if number < self._playing + _PIECES_AHEAD:
                with contextlib.suppress(UserError):  # it is tried again, and shows as dry sound meanwhile
                    self._pieces[number] = self._samples[number * PIECE_FRAMES : (number + 1) * PIECE_FRAMES]
                    self._pieces.pop(number - _PIECES_AHEAD, None)
                    number += 1
                    continue
            time.sleep(_LOOK_EVERY_S)

    def take(self, first: int, n_frames: int) -> Array | None:
        """These frames (n_frames, 2), or None if the disk has not given them yet. It never waits."""
        self._playing, offset = divmod(first, PIECE_FRAMES)
        if not n_frames:
            return np.zeros((0, 2), np.float32)
        if (piece := self._pieces.get(self._playing)) is None:
            return None
        if len(block := piece[offset : offset + n_frames]) == n_frames:
            return block
        following = self._pieces.get(self._playing + 1)
        return None if following is None else np.concatenate([block, following[: n_frames - len(block)]])

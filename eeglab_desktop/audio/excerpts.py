"""Decoding an excerpt of a sound file in pieces, so that its length costs no memory."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np

from eeglab_desktop.audio.disk_samples import PIECE_FRAMES, DiskSamples
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.packages import require
from eeglab_desktop.core.sound_files import LENGTH_TOLERANCE_S, Unplayable, sound_blocks, sound_length
from eeglab_desktop.core.stream import Array

_Result = TypeVar("_Result")
Pieces = Iterator[tuple[Array, int]]  # (n_frames, n_channels), and their rate in Hz


class _SeekingFailed(Exception):
    """libsndfile has stopped at damage, which FFmpeg may get past."""


def require_enough(path: Path, wanted_s: float, held_s: float, found_s: float, whole: bool) -> None:
    """Refuse an excerpt of which too little was found. `held_s` is how much of it the file seemed to hold.

    Unless it must be `whole`, half will do, since a trial may outlast its sound.
    """
    if not found_s or found_s < max(0.5 * wanted_s, (wanted_s if whole else held_s) - LENGTH_TOLERANCE_S):
        raise UserError(f"{path} breaks off early. Put a good copy in its place.")


def check_length(path: Path, start_s: float, duration_s: float) -> None:
    """Refuse a file that is missing, or too short for the excerpt. This is quick, but blind to damage in the middle."""
    held_s = max(0.0, min(duration_s, sound_length(path).duration_s - start_s))
    require_enough(path, duration_s, held_s, held_s, whole=True)


def check_excerpt(path: Path, start_s: float, duration_s: float, pause: Callable[[], object] = lambda: None) -> None:
    """Decode the excerpt, keep none of it, and refuse it unless it is whole. `pause` is called after each piece."""
    decode_in_pieces(path, start_s, duration_s, True, lambda pieces: [pause() for _ in pieces])


def excerpt_on_disk(path: Path, start_s: float, duration_s: float, rate_hz: int, whole: bool) -> DiskSamples:
    """The excerpt at this rate. More than two channels are mixed into one."""

    def keep(pieces: Pieces) -> DiskSamples:
        samples = None
        for wide in _resampled(pieces, rate_hz):
            piece = wide if wide.shape[1] <= 2 else wide.mean(axis=1, keepdims=True)
            samples = DiskSamples(0, piece.shape[1]) if samples is None else samples
            samples.append(piece)
        assert samples is not None
        return samples

    return decode_in_pieces(path, start_s, duration_s, whole, keep)


def decode_in_pieces(
    path: Path, start_s: float, duration_s: float, whole: bool, use: Callable[[Pieces], _Result]
) -> _Result:
    """`use` must take all pieces. It is called anew if the first decoder gives up half-way."""
    length = sound_length(path)
    held_s = max(0.0, min(duration_s, length.duration_s - start_s))

    def counted(pieces: Pieces) -> Pieces:
        n_frames, rate_hz = 0, 1
        for piece, rate_hz in pieces:
            n_frames += len(piece)
            yield piece, rate_hz
        require_enough(path, duration_s, held_s, n_frames / rate_hz, whole)

    if length.header_is_true:
        with suppress(_SeekingFailed):
            return use(counted(_by_seeking(path, start_s, held_s)))
    return use(counted(_from_start(path, start_s, held_s)))


def _by_seeking(path: Path, start_s: float, duration_s: float) -> Pieces:
    import soundfile

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            sound.seek(round(start_s * sound.samplerate))
            # Else soundfile seeks after each read, which puts clicks into an MP3 of a low bit rate.
            sound.seekable = lambda: False
            n_left = round(duration_s * sound.samplerate)
            while n_left and len(piece := sound.read(min(n_left, PIECE_FRAMES), "float32", always_2d=True)):
                yield piece, sound.samplerate
                n_left -= len(piece)
            if n_left > LENGTH_TOLERANCE_S * sound.samplerate:
                raise _SeekingFailed
    except (OSError, RuntimeError) as error:
        raise _SeekingFailed from error


def _from_start(path: Path, start_s: float, duration_s: float) -> Pieces:
    """By counting samples from the file's start, because seeking in these files is not exact."""
    with closing(sound_blocks(path)) as blocks:
        if (first := next(blocks, None)) is None:
            raise Unplayable(path)
        rate_hz, waiting, n_waiting = first[1], [], 0
        n_to_skip, n_left = round(start_s * rate_hz), round(duration_s * rate_hz)
        for block, _ in chain([first], blocks):
            if len(wanted := block[n_to_skip:][:n_left]):
                waiting.append(wanted)
            n_to_skip, n_left, n_waiting = max(0, n_to_skip - len(block)), n_left - len(wanted), n_waiting + len(wanted)
            if n_waiting >= PIECE_FRAMES:
                yield np.concatenate(waiting), rate_hz
                waiting, n_waiting = [], 0
            if not n_left:
                break
        if waiting:
            yield np.concatenate(waiting), rate_hz


def _resampled(pieces: Pieces, to_hz: int) -> Iterator[Array]:
    """The pieces at another rate, with silence in place of what is no number."""
    stream = None
    for decoded, from_hz in pieces:
        piece = decoded if np.isfinite(decoded).all() else np.nan_to_num(decoded, posinf=0.0, neginf=0.0)
        if from_hz != to_hz and stream is None:
            stream = require("soxr").ResampleStream(from_hz, to_hz, piece.shape[1])
        yield piece if stream is None else stream.resample_chunk(piece)
    if stream is not None:
        yield stream.resample_chunk(piece[:0], last=True)

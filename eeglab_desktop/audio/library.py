"""Songs in a folder, and decoding them for playback."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.stream import Array

PLAYABLE_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3")
_OTHER_AUDIO_SUFFIXES = (".m4a", ".aac", ".wma", ".opus", ".aiff", ".aif")
FADE_S = 0.01
_WAVEFORM_POINTS = 1200


@dataclass(frozen=True)
class Song:
    """`stimulus` is the file's name without its suffix, so a song is the same song from any folder on any day."""

    path: Path
    duration_s: float
    stimulus: str
    tags: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Library:
    songs: tuple[Song, ...]
    unplayable: tuple[str, ...] = ()


@dataclass(frozen=True)
class Clip:
    """A song decoded for the player: `samples` is (n_frames, 2), and `waveform` its peaks from start to end."""

    song: Song
    samples: Array
    rate_hz: int
    start_s: float
    sha256: str
    waveform: Array

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


def synthetic_clip(mono: Array, rate_hz: int) -> Clip:
    """A test sound."""
    samples = np.broadcast_to(mono.astype(np.float32)[:, None], (len(mono), 2))
    return Clip(Song(Path(), len(mono) / rate_hz, "test sound"), samples, rate_hz, 0.0, "", np.ones(2))


def scan_folder(folder: Path) -> Library:
    """Every song in the folder and below it, and a sentence for each sound file that cannot be played."""
    import soundfile

    if not folder.is_dir():
        raise UserError(f"There is no folder {folder}. Choose the folder that holds the songs.")
    songs, unplayable = [], []
    for path in _sound_files(folder):
        name = path.relative_to(folder).as_posix()
        if path.suffix.lower() not in PLAYABLE_SUFFIXES:
            unplayable.append(f"{name}: convert it to WAV, FLAC, OGG or MP3.")
            continue
        try:
            with path.open("rb") as file:
                duration_s = soundfile.info(file).duration
        except (OSError, RuntimeError):
            duration_s = 0.0
        if duration_s > 0:
            songs.append(_tagged(path, duration_s))
        else:
            unplayable.append(f"{name}: it is empty or damaged.")
    if not songs:
        raise UserError(" ".join([f"{folder} holds no playable WAV, FLAC, OGG or MP3 file.", *unplayable[:3]]))
    return Library(tuple(songs), tuple(unplayable))


def _tagged(path: Path, duration_s: float) -> Song:
    from tinytag import TinyTag

    try:
        tags = TinyTag.get(path)
    except Exception:  # broken tags are no reason not to play
        return Song(path, duration_s, path.stem)
    # libsndfile guesses an MP3's length from the file's size, cover picture included.
    if path.suffix.lower() == ".mp3" and 0.8 * duration_s < (tags.duration or 0) < duration_s:
        duration_s = tags.duration or duration_s
    labels = {"genre": tags.genre, "artist": tags.artist}
    return Song(
        path, duration_s, path.stem, {name: text.strip() for name, text in labels.items() if text and text.strip()}
    )


def _sound_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() in PLAYABLE_SUFFIXES + _OTHER_AUDIO_SUFFIXES and not path.name.startswith("."):
            yield path


def decode(song: Song, rate_hz: int, start_s: float = 0.0) -> Clip:
    """`song.duration_s` of the file, from `start_s`."""
    import soundfile
    import soxr

    try:
        with song.path.open("rb") as file, soundfile.SoundFile(file) as sound:
            file_rate_hz = sound.samplerate
            sound.seek(round(start_s * file_rate_hz))
            samples = sound.read(round(song.duration_s * file_rate_hz), dtype="float32", always_2d=True)
        sha256 = file_hash(song.path)
    except (OSError, RuntimeError) as error:
        raise UserError(f"{song.path.name} is missing or cannot be decoded. Put a good copy in its place.") from error
    if not len(samples):
        raise UserError(f"{song.path.name} holds no sound. Put a good copy in its place.")
    samples = np.nan_to_num(samples if samples.shape[1] <= 2 else samples.mean(axis=1, keepdims=True))
    if file_rate_hz != rate_hz:
        samples = soxr.resample(samples, file_rate_hz, rate_hz)
    peaks = np.abs(samples[:, 0])
    if (peak := max(samples.max(), -samples.min())) > 1:
        samples /= peak
    waveform = np.maximum.reduceat(peaks, np.linspace(0, len(peaks), _WAVEFORM_POINTS, endpoint=False, dtype=int))
    n_fade = min(len(samples), round(FADE_S * rate_hz))
    samples[len(samples) - n_fade :] *= np.linspace(1, 0, n_fade, dtype=np.float32)[:, None]
    if start_s:  # a file's own beginning is left as it was made
        samples[:n_fade] *= np.linspace(0, 1, n_fade, dtype=np.float32)[:, None]
    return Clip(song, np.broadcast_to(samples, (len(samples), 2)), rate_hz, start_s, sha256, waveform)

"""Songs in a folder, and decoding them for playback."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.crossfade import SecondSound
from eeglab_desktop.audio.disk_samples import Samples, as_stereo, belongs_on_disk, peak_of, scale
from eeglab_desktop.audio.excerpts import excerpt_on_disk, require_enough
from eeglab_desktop.audio.loudness import integrated_lufs
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.packages import require
from eeglab_desktop.core.sound_files import AUDIO_SUFFIXES, LENGTH_TOLERANCE_S, Unplayable, sound_blocks, sound_length
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.tables import read_numbers

FADE_S = 0.01
_CEILING = 0.99
_WAVEFORM_POINTS = 1200
_BLOCK_FRAMES = 2**16


@dataclass(frozen=True)
class Song:
    """A sound file that can be played as a stimulus.

    `stimulus` is the file's name without its suffix, with its folder in front if another file has that name.
    Two files that differ only in their suffix keep it.

    `labels` are its genre and artist tags and its folder. `cut_short` says that the file breaks off before the
    end that its header states. `title` is its title tag, which is only shown.
    """

    path: Path
    duration_s: float
    stimulus: str
    labels: dict[str, str] = field(default_factory=dict)
    cut_short: bool = False
    title: str = ""


@dataclass(frozen=True)
class Library:
    """The songs of a folder. `unplayable` has a sentence for each sound file that was left out."""

    folder: Path
    songs: tuple[Song, ...]
    unplayable: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Outline:
    """What a plot keeps of a clip, whose samples are too large to stay behind in a hidden tab."""

    peaks: Array
    duration_s: float


@dataclass(frozen=True)
class Clip:
    """A song decoded for the player: `samples` is (n_frames, 2), and `waveform` its peaks from start to end.

    The samples of a long song lie on disk, so take them by slices of frames.

    `onsets_s` come from an annotation beside the file, counted from the clip's start. `pulses_s` are the times
    at which a pulse is wanted, if the player has a channel for them. `second` is mixed in by feedback.

    In a mix of sounds, `onsets_s` count from the start of its song, and `lowered_db` is how much softer the mix was
    made so as not to clip.
    """

    song: Song
    samples: Samples
    rate_hz: int
    start_s: float
    sha256: str
    waveform: Array
    gain_db: float = 0.0
    onsets_s: tuple[float, ...] | None = None
    pulses_s: tuple[float, ...] = ()
    second: SecondSound | None = None
    lowered_db: float = 0.0

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    @cached_property
    def outline(self) -> Outline:
        """The waveform and the length, without the samples."""
        return Outline(self.waveform, self.duration_s)


def synthetic_clip(mono: Array, rate_hz: int, pulses_s: tuple[float, ...] = ()) -> Clip:
    """Wrap generated mono samples as a clip that the player can play."""
    samples = np.broadcast_to(mono.astype(np.float32)[:, None], (len(mono), 2))
    song = Song(Path(), len(mono) / rate_hz, "test sound")
    return Clip(song, samples, rate_hz, 0.0, "", np.ones(2), pulses_s=pulses_s)


def scan_folder(folder: Path, may_be_empty: bool = False) -> Library:
    """Every song in the folder and below it, and a sentence for each sound file that cannot be played.

    A folder without songs is refused, unless it `may_be_empty`, as one with a protocol's pictures may.
    """
    if not folder.is_dir():
        raise UserError(f"There is no folder {folder}. Choose the folder that holds the songs.")
    folder, songs, unplayable = folder.absolute(), [], []
    for path in _sound_files(folder):
        name = path.relative_to(folder).as_posix()
        if name != (readable := name.encode(errors="replace").decode()):
            unplayable.append(f"{readable}: its name is in an unknown encoding. Rename it.")
            continue
        try:
            length, tags = sound_length(path), _tags(path)
            title = tags.pop("title", "")
            songs.append(Song(path, length.duration_s, path.stem, tags, length.cut_short, title))
        except Unplayable as error:
            unplayable.append(f"{name}: {error.reason}")
    if not songs and not may_be_empty:
        raise UserError(" ".join([f"{folder} holds no playable sound file, such as MP3, M4A or WAV.", *unplayable[:3]]))
    namesakes = Counter(song.stimulus for song in songs)
    twins = Counter(song.path.with_suffix("") for song in songs)
    for index, song in enumerate(songs):
        inside = song.path.relative_to(folder)
        stimulus = inside.with_suffix("").as_posix() if namesakes[song.stimulus] > 1 else song.stimulus
        stimulus = inside.as_posix() if twins[song.path.with_suffix("")] > 1 else stimulus
        labels = song.labels | ({"folder": inside.parent.name} if inside.parent.name else {})
        songs[index] = replace(song, stimulus=stimulus, labels=labels)
    return Library(folder, tuple(songs), tuple(unplayable))


def _tags(path: Path) -> dict[str, str]:
    from tinytag import TinyTag

    try:
        tags = TinyTag.get(path, duration=False)
    except Exception:  # broken tags are no reason not to play
        return {}
    labels = {"genre": tags.genre, "artist": tags.artist, "title": tags.title}
    return {name: text.strip() for name, text in labels.items() if text and text.strip()}


def _sound_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith(".") and not path.is_dir():
            yield path


def annotation_path(song_path: Path) -> Path:
    """Return the path of the text file that lists a song's onsets."""
    return song_path.with_suffix(".onsets.txt")


def annotated_onsets(song_path: Path, start_s: float, duration_s: float) -> tuple[float, ...] | None:
    """The onsets of an excerpt, counted from its start. None if the song has no annotation."""
    if not (annotation := annotation_path(song_path)).is_file():
        return None
    shifted = (round(onset - start_s, 6) for onset in read_numbers(annotation))
    return tuple(onset for onset in shifted if 0 <= onset < duration_s)


def read_excerpt(song: Song, start_s: float, rate_hz: int | None = None, whole: bool = False) -> tuple[Array, int]:
    """Read a song's samples from `start_s` on.

    (n_frames, n_channels) and their rate: the file's own, unless another is asked for. With `whole`, a file that holds
    less than `song.duration_s` is refused. Otherwise half will do, since a trial may outlast its sound.
    """
    length = sound_length(song.path)
    held_s = max(0.0, min(song.duration_s, length.duration_s - start_s))
    read = _read_by_seeking if length.header_is_true else _read_from_start
    room, samples, file_rate_hz = read(song.path, start_s, held_s, rate_hz)
    require_enough(song.path, song.duration_s, held_s, len(samples) / file_rate_hz, whole)
    rate_hz = rate_hz or file_rate_hz
    for first in range(0, len(samples), _BLOCK_FRAMES):
        if not np.isfinite(block := samples[first : first + _BLOCK_FRAMES]).all():
            np.nan_to_num(block, copy=False, posinf=0.0, neginf=0.0)
    return (samples if rate_hz == file_rate_hz else _resample_into(room, samples, file_rate_hz, rate_hz)), rate_hz


def samples_to_play(song: Song, start_s: float, rate_hz: int, whole: bool = True) -> Samples:
    """As `read_excerpt`, but a long excerpt is kept on disk, and more than two channels are mixed into one."""
    if belongs_on_disk(song.duration_s, rate_hz):
        return excerpt_on_disk(song.path, start_s, song.duration_s, rate_hz, whole)
    samples = read_excerpt(song, start_s, rate_hz, whole)[0]
    return samples if samples.shape[1] <= 2 else samples.mean(axis=1, keepdims=True)


def _room(duration_s: float, n_channels: int, from_hz: int, to_hz: int | None) -> tuple[Array, Array]:
    """An empty array that can hold the excerpt at either rate, and the end of it that the file's samples go into."""
    n_frames = round(duration_s * from_hz)
    room = np.empty((n_frames * max(to_hz or 0, from_hz) // from_hz + 2, n_channels), np.float32)
    return room, room[len(room) - n_frames :]


def _read_by_seeking(path: Path, start_s: float, duration_s: float, to_hz: int | None) -> tuple[Array, Array, int]:
    """The room, the samples in it, and the file's rate."""
    import soundfile

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            sound.seek(round(start_s * sound.samplerate))
            room, samples = _room(duration_s, sound.channels, sound.samplerate, to_hz)
            # In one go: soundfile seeks after each read, which puts clicks into an MP3 of a low bit rate.
            samples = sound.read(out=samples)
            if len(samples) >= (duration_s - LENGTH_TOLERANCE_S) * sound.samplerate:
                return room, samples, sound.samplerate
    except (OSError, RuntimeError):
        pass  # FFmpeg gets past damage at which libsndfile stops
    return _read_from_start(path, start_s, duration_s, to_hz)


def _read_from_start(path: Path, start_s: float, duration_s: float, to_hz: int | None) -> tuple[Array, Array, int]:
    """The same by counting samples from the file's start, because seeking in these files is not exact."""
    with closing(sound_blocks(path)) as blocks:
        if (first := next(blocks, None)) is None:
            raise Unplayable(path)
        rate_hz = first[1]
        room, samples = _room(duration_s, first[0].shape[1], rate_hz, to_hz)
        n_to_skip, n_read = round(start_s * rate_hz), 0
        for block, _ in chain([first], blocks):
            wanted = block[n_to_skip:][: len(samples) - n_read]
            samples[n_read : (n_read := n_read + len(wanted))] = wanted
            n_to_skip = max(0, n_to_skip - len(block))
            if n_read == len(samples):
                break
    return room, samples[:n_read], rate_hz


def _resample_into(room: Array, samples: Array, from_hz: int, to_hz: int) -> Array:
    """`samples` lie at the end of `room`. The result fills it from the start, and never overtakes them."""
    stream, n_made = require("soxr").ResampleStream(from_hz, to_hz, samples.shape[1]), 0
    for first in range(0, len(samples), _BLOCK_FRAMES):
        made = stream.resample_chunk(samples[first : first + _BLOCK_FRAMES], first + _BLOCK_FRAMES >= len(samples))
        room[n_made : (n_made := n_made + len(made))] = made
    return room[:n_made] if n_made > 0.75 * len(room) else room[:n_made].copy()


def _gain(samples: Samples, rate_hz: int, loudness_lufs: float | None) -> float:
    gain = 1.0
    if loudness_lufs is not None:
        # The meter needs 0.4 s. A mono file goes to both ears, which makes it 3 dB louder than it measures.
        looped = np.tile(samples[:], (-(-rate_hz // len(samples)), 1)) if len(samples) < rate_hz else samples
        measured = integrated_lufs(looped, rate_hz) + 10 * np.log10(2 / samples.shape[1])
        gain = 10 ** ((loudness_lufs - measured) / 20) if np.isfinite(measured) else 1.0
    return min(float(gain), float(_CEILING / np.float32(max(peak_of(samples), 1e-9))))


def waveform_of(samples: Samples) -> Array:
    """The first channel's peaks from start to end, for a plot."""
    starts = np.linspace(0, len(samples), _WAVEFORM_POINTS, endpoint=False, dtype=int)
    stops = np.maximum(starts + 1, [*starts[1:], len(samples)])
    return np.array([np.abs(samples[start:stop][:, 0]).max() for start, stop in zip(starts, stops, strict=True)])


def decode(
    song: Song, rate_hz: int, start_s: float = 0.0, loudness_lufs: float | None = None, whole: bool = True
) -> Clip:
    """Decode a song for playback.

    `song.duration_s` of the file, from `start_s`; as near to the loudness as it can come without clipping.
    `whole` is as in `read_excerpt`: a trial must never play less than was planned.
    """
    samples = samples_to_play(song, start_s, rate_hz, whole)
    waveform = waveform_of(samples)
    scale(samples, gain := _gain(samples, rate_hz, loudness_lufs))
    n_fade = min(len(samples), round(FADE_S * rate_hz))
    samples[len(samples) - n_fade :] *= np.linspace(1, 0, n_fade, dtype=np.float32)[:, None]
    # A file that begins from silence is left as it was made, so that a click or a drum keeps its attack.
    if start_s or np.abs(samples[:1]).max() > 0.01:
        samples[:n_fade] *= np.linspace(0, 1, n_fade, dtype=np.float32)[:, None]
    onsets_s = annotated_onsets(song.path, start_s, len(samples) / rate_hz)
    stereo = as_stereo(samples)
    gain_db, pulses_s = 20 * float(np.log10(gain)), (0.0, *(onsets_s or ()))
    return Clip(song, stereo, rate_hz, start_s, file_hash(song.path), waveform, gain_db, onsets_s, pulses_s)

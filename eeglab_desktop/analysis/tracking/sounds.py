"""The features of the sound that a trial played. Each is measured once, and kept for all participants."""

import contextlib
import hashlib
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eeglab_desktop import __version__
from eeglab_desktop.audio.features import envelope, spectral_flux
from eeglab_desktop.audio.library import Song, read_excerpt
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash, refuse_links, write_atomically
from eeglab_desktop.core.sound_files import sound_length
from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment import timeline
from eeglab_desktop.experiment.mixing import Mix
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.trials.selection import Example

NOT_AT_HAND = "is not at hand"
_MIX_RATE_HZ = 44100
_SLACK_S = 1e-4


def _envelope_onsets(mono: Array, rate_hz: float, to_hz: float) -> Array:
    return np.maximum(np.gradient(envelope(mono, rate_hz, to_hz)), 0)


SOUND_FEATURES: dict[str, Callable[[Array, float, float], Array]] = {
    "onsets": _envelope_onsets,
    "envelope": envelope,
    "flux": spectral_flux,
}


class Unusable(UserError):
    """This trial has no such feature, and is left out. The message completes 'Left out because ...'."""


@dataclass(frozen=True)
class Sound:
    """What was heard from a trial's start. `origin` stands for the file or the mix, wherever in it the trial began."""

    origin: str
    start_s: float
    duration_s: float
    read: Callable[[], tuple[Array, int]]


class Sounds:
    """Finds and measures sounds. What it measured is kept in `folder`, under a name made of the sound's contents."""

    def __init__(self, folder: Path, rate_hz: float) -> None:
        self._folder, self._rate_hz = folder, rate_hz
        self._plans: dict[Path, Plan | None] = {}
        self._hashes: dict[Path, str] = {}

    def item_of(self, example: Example) -> Item | None:
        """The step of the plan that made the trial. An imported trial has none."""
        session, number = example.session, example.trial.item
        if number is None:
            return None
        if session.folder not in self._plans:
            stored = session.description().get("plan", {})
            self._plans[session.folder] = Plan.model_validate(stored) if "protocol" in stored else None
        plan = self._plans[session.folder]
        return plan.items[number] if plan and number < len(plan.items) else None

    def of_trial(self, example: Example) -> Sound:
        """What the trial played between its start and its end."""
        item = self.item_of(example)
        if item and item.feedback:
            raise Unusable("they gave feedback, in which the sound can follow the EEG")
        if item and item.kind == "rest":
            raise Unusable("they were silent")
        if item and item.timeline and not _is_one_song(item):
            return self._mixed(example, item)
        if not (audio := example.session.audio_of(example.trial)):
            advice = (
                "Put the very file that was played back in the music folder"
                if example.trial.sha256
                else "Import with an audio_file column, or give a folder with a sound file for each stimulus"
            )
            raise Unusable(f"their sound file {NOT_AT_HAND}. {advice}")
        return self.of_file(*audio, example.duration_s)

    def of_file(self, path: Path, start_s: float, duration_s: float) -> Sound:
        """An excerpt of a sound file, or as much of it as there is."""
        held_s = min(math.ceil(duration_s), sound_length(path).duration_s - start_s)

        def read() -> tuple[Array, int]:
            samples, rate_hz = read_excerpt(Song(path, held_s, path.stem), start_s)
            return _in_mono(samples), rate_hz

        return Sound(self._hash(path), start_s, held_s, read)

    def feature(self, sound: Sound, name: str) -> Array:
        """One of `SOUND_FEATURES`, scaled to unit variance, since songs are not played at their files' levels."""
        if sound.duration_s < 1:
            raise Unusable("they are too short")
        facts = (__version__, sound.origin, sound.start_s, sound.duration_s, name, self._rate_hz)
        path = self._folder / f"{_digest(facts)}.npy"
        with contextlib.suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(path, allow_pickle=False))
        values = SOUND_FEATURES[name](*sound.read(), self._rate_hz).astype(np.float32)
        values /= values.std() or 1.0
        with contextlib.suppress(UserError, OSError):  # a study on a read-only disk is just not cached
            refuse_links(self._folder)
            self._folder.mkdir(exist_ok=True)
            np.save(content := io.BytesIO(), values)
            write_atomically(path, content.getvalue())
        return values

    def _hash(self, path: Path) -> str:
        if path not in self._hashes:
            self._hashes[path] = file_hash(path)
        return self._hashes[path]

    def _mixed(self, example: Example, item: Item) -> Sound:
        """The trial's sounds, mixed again as they were for playing."""
        plan, (first_s, last_s) = self._plans[example.session.folder], item.span_s
        assert plan and item.timeline
        sounds = item.timeline.sounds
        if not _sounds_in_span(item):
            raise Unusable("they were silent")
        files = sorted({Path(plan.music_folder) / each.file for each in sounds if each.file})
        has_changed = example.trial.sha256 and not example.session.audio_of(example.trial)
        if has_changed or not all(path.is_file() for path in files):
            raise Unusable(f"a sound file of their mix {NOT_AT_HAND}. Put it back in the music folder")

        def read() -> tuple[Array, int]:
            samples = Mix(plan, item, _MIX_RATE_HZ).clip().samples
            return _in_mono(samples[round(first_s * _MIX_RATE_HZ) : round(last_s * _MIX_RATE_HZ)]), _MIX_RATE_HZ

        origin = _digest((sounds, plan.loudness_lufs, [self._hash(path) for path in files]))
        return Sound(origin, first_s, last_s - first_s, read)


def _in_mono(samples: Array) -> Array:
    """The mean of (n_times, n_channels). If they cancel, as they do with one ear's sound inverted, the loudest."""
    mean, powers = samples.mean(axis=1), np.einsum("tc,tc->c", samples, samples)
    is_cancelled = np.square(samples.shape[1] * mean).sum() < powers.sum() / 2
    return np.asarray(samples[:, powers.argmax()] if is_cancelled else mean)


def _sounds_in_span(item: Item) -> list[timeline.Sound]:
    first_s, last_s = item.span_s[0] + _SLACK_S, item.span_s[1] - _SLACK_S
    sounds = item.timeline.sounds if item.timeline else ()
    return [sound for sound in sounds if sound.at_s < last_s and sound.at_s + sound.duration_s > first_s]


def _is_one_song(item: Item) -> bool:
    """Whether nothing but the item's own song sounds in the stretch that is analysed."""
    heard = [(sound.file, abs(sound.at_s - item.span_s[0]) < _SLACK_S) for sound in _sounds_in_span(item)]
    return bool(item.file) and heard == [(item.file, True)]


def _digest(facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:24]

"""Mixing the sounds of a timeline into one clip, so that every interval is exact to the sample."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.disk_samples import (
    DiskSamples,
    Samples,
    as_stereo,
    belongs_on_disk,
    peak_of,
    pieces_of,
    scale,
)
from eeglab_desktop.audio.library import Clip, Song, decode, samples_to_play, waveform_of
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import sound_length
from eeglab_desktop.experiment.plan import LOUDNESS_LUFS, Item, Plan
from eeglab_desktop.experiment.timeline import Sound

RAMP_S = 0.005
_COLUMNS = {"both": slice(None), "left": slice(0, 1), "right": slice(1, 2)}


class Mix:
    """The sounds of one item, each decoded or made once.

    A mix that is not `heard` is for a simulation: it skips the matching of loudness, which would take most of the time.
    """

    def __init__(self, plan: Plan, item: Item, rate_hz: int, heard: bool = True) -> None:
        assert item.timeline
        self._plan, self._item, self._timeline = plan, item, item.timeline
        self._rate_hz, self._heard = rate_hz, heard
        self._made: dict[Sound, Samples] = {}
        self._songs: dict[Sound, Clip] = {}

    def song(self, sound: Sound) -> Clip:
        """A stimulus alone, as it would be played without a timeline."""
        if (key := _unplaced(sound)) not in self._songs:
            song = Song(Path(self._plan.music_folder) / sound.file, sound.duration_s, self._item.stimulus)
            loudness_lufs = self._plan.loudness_lufs if self._heard else None
            self._songs[key] = decode(song, self._rate_hz, sound.start_s, loudness_lufs)
        return self._songs[key]

    def clip(self) -> Clip:
        """The whole item. Its hash, gain and onsets are those of the song that fills the span, if one does."""
        samples = self._added_up()
        lowered = min(1.0, 1.0 / max(peak_of(samples), 1e-9))
        lowered_db = round(-20 * float(np.log10(lowered)), 2)
        scale(samples, lowered)
        item, timeline = self._item, self._timeline
        stimuli = [sound for sound in timeline.sounds if sound.is_stimulus and sound.file]
        moments = {0.0, timeline.span_s[0], *(event.at_s for event in timeline.events)}
        moments |= {sound.at_s + onset_s for sound in stimuli for onset_s in self.song(sound).onsets_s or ()}
        stereo = as_stereo(samples)
        clip = Clip(self._plan.song(item), stereo, self._rate_hz, item.start_s, "", waveform_of(samples))
        for sound in stimuli:
            if sound.file == item.file and abs(sound.at_s - timeline.span_s[0]) < 1e-5:
                song = self.song(sound)
                clip = replace(clip, sha256=song.sha256, gain_db=song.gain_db + sound.gain_db, onsets_s=song.onsets_s)
        return replace(clip, gain_db=clip.gain_db - lowered_db, lowered_db=lowered_db, pulses_s=tuple(sorted(moments)))

    def read_files(self, known: set[Sound]) -> None:
        """Decode the files that are not `known` yet, and add them to those. One that cannot be played is refused."""
        for sound in self._timeline.sounds:
            if sound.file and (key := _unplaced(sound)) not in known:
                self._samples(sound)
                known.add(key)

    def _added_up(self) -> Samples:
        """(n_frames, 1) if both ears hear the same, and else (n_frames, 2)."""
        sounds = [(sound, self._samples(sound)) for sound in self._timeline.sounds if sound.file or sound.hz]
        is_stereo = any(sound.side != "both" or own.shape[1] == 2 for sound, own in sounds)
        n_frames = max(1, round(self._item.duration_s * self._rate_hz))
        shape, is_long = (n_frames, 2 if is_stereo else 1), belongs_on_disk(self._item.duration_s, self._rate_hz)
        samples: Samples = DiskSamples(*shape) if is_long else np.zeros(shape, np.float32)
        for sound, whole in sounds:
            first = round(sound.at_s * self._rate_hz)
            for piece in pieces_of(whole, n_frames - first):
                own = whole[piece] if sound.side == "both" else whole[piece].mean(axis=1, keepdims=True)
                own = own * np.float32(10 ** (sound.gain_db / 20)) if sound.gain_db else own
                mixed = samples[place := slice(first + piece.start, first + piece.stop)]
                mixed[:, _COLUMNS[sound.side]] += own
                samples[place] = mixed
        return samples

    def _samples(self, sound: Sound) -> Samples:
        if sound.is_stimulus and sound.file:
            return self.song(sound).samples
        if (key := _unplaced(sound)) not in self._made:
            self._made[key] = self._excerpt(sound) if sound.file else self._tone(sound)
        return self._made[key]

    def _excerpt(self, sound: Sound) -> Samples:
        """A file keeps its own level and its attack. It is ramped only where it is cut."""
        path = Path(self._plan.music_folder) / sound.file
        left_s = sound_length(path).duration_s - sound.start_s
        samples = samples_to_play(Song(path, min(sound.duration_s, left_s), ""), sound.start_s, self._rate_hz)
        return self._ramped(samples, up=sound.start_s > 0, down=sound.duration_s < left_s - 0.001)

    def _tone(self, sound: Sound) -> Samples:
        """A sine of 1000 Hz whose peak is at -23 dB in both ears measures -23 LUFS. A chord has the same power."""
        if self._heard and max(sound.hz) >= self._rate_hz / 2:
            raise UserError(
                f"A tone of {max(sound.hz):g} Hz is too high for a sound device that runs at {self._rate_hz} Hz. "
                "Lower the tone, or choose another device."
            )
        level_db = LOUDNESS_LUFS if self._plan.loudness_lufs is None else self._plan.loudness_lufs
        t = np.arange(round(sound.duration_s * self._rate_hz)) / self._rate_hz
        tone = np.zeros((len(t), 1), np.float32)
        for hz in sound.hz:
            tone[:, 0] += 10 ** (level_db / 20) / np.sqrt(len(sound.hz)) * np.sin(2 * np.pi * hz * t)
        return self._ramped(tone, up=True, down=True)

    def _ramped(self, samples: Samples, *, up: bool, down: bool) -> Samples:
        n_frames = min(round(RAMP_S * self._rate_hz), len(samples) // 2)
        ramp = np.sin(np.linspace(0, np.pi / 2, n_frames, dtype=np.float32))[:, None] ** 2
        if up:
            samples[:n_frames] *= ramp
        if down:
            samples[len(samples) - n_frames :] *= ramp[::-1]
        return samples


def _unplaced(sound: Sound) -> Sound:
    return sound.model_copy(update={"at_s": 0.0, "gain_db": 0.0, "side": "both"})


def timeline_fields(item: Item, clip: Clip) -> dict[str, object]:
    """What the journal's `trial_start` says of the item's timeline."""
    if not item.timeline:
        return {}
    events = [event.model_dump(exclude_defaults=True) for event in item.timeline.events]
    lowered = {"lowered_db": clip.lowered_db} if clip.lowered_db else {}
    return {"span_s": list(item.timeline.span_s), "events": events, **lowered}


def drift_fields(item: Item, playback: Playback) -> dict[str, object]:
    """What `trial_end` says of a timeline: how much of it went to the device, and how late each of its moments was."""
    if not item.timeline or not playback.buffers_s:
        return {}
    moments_s = sorted(filter(playback.has_sent, {*playback.clip.pulses_s, *item.timeline.span_s}))
    played_s = round(playback.frames_sent / playback.clip.rate_hz, 6)
    return {"played_s": played_s, "drift": [[at_s, playback.late_at(at_s)] for at_s in moments_s]}

"""The world that a runner acts on: sound, the recording, and whoever listens in."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.app.recording import SessionRecording
from eeglab_desktop.audio.library import Clip, Song, decode
from eeglab_desktop.audio.onsets import onsets_of
from eeglab_desktop.audio.player import Playback, Player
from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment.plan import Item
from eeglab_desktop.live.predictor import LivePredictor
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.study.journal import Event


class RecordingStage:
    """Without `in_background`, loading waits for the decoder, which a simulation needs to be repeatable."""

    def __init__(self, reader: Reader, player: Player, recording: SessionRecording, in_background: bool) -> None:
        self.clock, self.player = reader.clock, player
        self.predictor: LivePredictor | None = None
        self._reader, self._recording = reader, recording
        self._in_background = in_background
        self._decoder = ThreadPoolExecutor(1, "decoder")
        self._simulated = reader.source if isinstance(reader.source, SimulatedParticipant) else None
        self._onsets: dict[tuple[str, float], Array] = {}

    def load(self, item: Item) -> Future[Clip]:
        loading = self._decoder.submit(self._decode, item)
        if not self._in_background:
            loading.exception()
        return loading

    def _decode(self, item: Item) -> Clip:
        clip = decode(Song(Path(item.file), item.duration_s, item.stimulus), self.player.rate_hz, item.start_s)
        if self._simulated:
            self._onsets[clip.sha256, clip.start_s] = onsets_of(clip)
        return clip

    def log(self, event: Event) -> None:
        self._recording.log(event)

    def has_signal(self) -> bool:
        return self._reader.health().state == "streaming"

    def sound_changed(self, playback: Playback) -> None:
        clip, onset = playback.clip, playback.onset
        if onset is None:
            return
        if self._simulated:
            onset_times = onset + self._onsets[clip.sha256, clip.start_s]
            self._simulated.hear(clip.song.stimulus, onset_times, playback.end or onset + clip.duration_s)
        if self.predictor:
            self.predictor.follow_song(onset, playback.end)

    def close(self) -> None:
        self._decoder.shutdown(wait=False, cancel_futures=True)

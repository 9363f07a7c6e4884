"""A stored session passed through a model by the same predictor as live. The session is only read."""

import contextlib
import json
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.library import Clip, Outline, Song, decode
from eeglab_desktop.audio.onsets import onsets_of
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.stream import Array, StreamInfo
from eeglab_desktop.experiment.plan import LOUDNESS_LUFS
from eeglab_desktop.live.levels import SessionLevels
from eeglab_desktop.live.predictor import MOST_KEPT, UPDATE_S, Prediction
from eeglab_desktop.live.stored_stream import StoredStream
from eeglab_desktop.station.live_session import predictor_for
from eeglab_desktop.station.live_snapshot import LiveSnapshot, PredictorSnapshot, SongSnapshot
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part

_LEVELS_STEP_S = 8.0


@dataclass(frozen=True)
class Passage:
    """What is replayed in one go: a trial, or a whole part of a session that has no trials.

    `is_known` says that the model was calibrated on its song.
    """

    title: str
    part: int
    start: float
    end: float
    trial: Trial | None = None
    is_known: bool = False

    @property
    def duration_s(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class _Update:
    """How things stood after one update of the predictor."""

    time: float
    n_predictions: int = 0
    filled: float = 0.0
    signal_quality: tuple[float, str] | None = None
    warning: str = ""
    onset_score: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Replayed:
    """One passage with all its predictions, and its sound. `why_silent` explains a missing `clip`."""

    passage: Passage
    model: Model
    info: StreamInfo
    predictions: tuple[Prediction, ...]
    updates: tuple[_Update, ...]
    true_onsets: Array
    clip: Clip | None
    outline: Outline | None
    why_silent: str
    data_warnings: tuple[str, ...]

    def _update_at(self, position_s: float) -> _Update:
        if position_s >= self.passage.duration_s:
            return self.updates[-1]
        return self.updates[bisect_right(self.updates, self.passage.start + position_s, key=lambda u: u.time) - 1]

    @property
    def has_unusual_signal(self) -> bool:
        """Whether live would have warned, at some time, that the signal lies far from the calibration's."""
        return any(update.warning for update in self.updates)

    def n_made_by(self, position_s: float) -> int:
        """How many of the predictions had been made this far into the passage."""
        return self._update_at(position_s).n_predictions

    def snapshot(self, position_s: float) -> LiveSnapshot:
        """What the Live tab would have drawn this far into the passage."""
        update, trial = self._update_at(position_s), self.passage.trial
        made = self.predictions[max(0, update.n_predictions - MOST_KEPT) : update.n_predictions]
        songs = []
        if trial:
            song = SongSnapshot(
                trial=trial.number,
                item=trial.item or 0,
                stimulus=trial.stimulus,
                onset=trial.start,
                end=None,
                predicted=(made[-1].pooled if made else None,),
                answer=trial.answers.get(self.model.target.name),
                decision="",
                can_undo=False,
                onset_score=update.onset_score,
                true_onsets=self.true_onsets,
            )
            songs.append(song)
        return LiveSnapshot(
            began=self.passage.start,
            plan=None,
            decodes_onsets=self.model.decodes_onsets,
            predictors=(PredictorSnapshot(self.model, made, update.filled),),
            songs=tuple(songs),
            signal_quality=update.signal_quality,
            warning=update.warning,
        )


class Replay:
    """One session and one model. Making it and `run` both take time, and may be called on any thread."""

    def __init__(self, study: Study, session: Session, model_file: Path) -> None:
        self.session, self.model = session, Model.load(model_file)
        self._parts: dict[int, Part] = {}
        self._levels_after: dict[int, tuple[Array, int] | None] = {}
        self.passages = self._list_passages(self._known_hashes(study))
        self._live_times = {} if self.model.decodes_onsets else _live_times(session, file_hash(model_file))

    def _known_hashes(self, study: Study) -> set[str]:
        """Those of the calibration's sound files, by which a song is known under another name."""
        result = self.model.result
        with contextlib.suppress(UserError):  # the model may come from another study
            trials = (trial for session in study.sessions(result.participant) for trial in session.trials())
            return {trial.sha256 for trial in trials if trial.sha256 and trial.stimulus in result.details.stimuli}
        return set()

    def _list_passages(self, known_hashes: set[str]) -> list[Passage]:
        known = self.model.result.details.stimuli
        passages = [
            Passage(t.stimulus, t.part, t.start, t.end, t, t.stimulus in known or t.sha256 in known_hashes)
            for t in self.session.trials()
            if t.end is not None and t.end > t.start
        ]
        for number, part in () if passages else self.session.readable_parts():
            if part.n_samples > 1:
                end = float(part.times[-1]) + 1 / part.info.rate_hz
                passages.append(Passage(f"The whole of part {number}", number, float(part.times[0]), end))
        if not passages:
            raise UserError(f"Session {self.session.name} holds no EEG that can be read. Choose another session.")
        return passages

    def _part(self, number: int) -> Part:
        if number not in self._parts:
            self._parts[number] = self.session.open_part(number)
        return self._parts[number]

    def run(self, index: int, sound_rate_hz: int, progress: Callable[[float], None]) -> Replayed:
        """Predict throughout one passage, and decode its sound. `progress` gets the share done, and may raise."""
        passage, made = self.passages[index], list[Prediction]()
        stream = StoredStream(part := self._part(passage.part), passage.start, passage.end)
        try:
            predictor = predictor_for(self.model, stream)
        except UserError as error:  # its last sentence is advice for a headset
            cause = str(error).rpartition(". ")[0]
            raise UserError(f"{cause}. Choose a model that was calibrated on a recording like this one.") from error
        predictor.listeners.append(made.append)
        predictor.levels.so_far = self._levels_before(index, lambda: progress(0.0))
        clip, why_silent = self._sound(passage, sound_rate_hz)
        true_onsets, updates = self._true_onsets(passage, clip), [_Update(-np.inf)]

        def update(time: float) -> None:
            progress((time - passage.start) / passage.duration_s)
            n_before, score = len(made), updates[-1].onset_score
            predictor.update()
            if len(made) > n_before or time >= passage.end:
                score = predictor.score_against(true_onsets) or score
            levels = predictor.levels
            updates.append(_Update(time, len(made), predictor.filled, levels.quality(), levels.warning(), score))

        if passage.trial:
            predictor.follow_song(passage.start, passage.end)
        for time in [*self._update_times(passage), passage.end]:
            stream.advance_to(time)
            for cut_start, cut_end in passage.trial.cuts if passage.trial else ():
                if cut_start <= time:
                    predictor.leave_out_until(min(time, cut_end))
            update(time)
        if passage.trial:
            predictor.follow_song(np.inf, None)  # a song that is shorter than the window gets its prediction now
            update(passage.end)
        if not made and not self.model.decodes_onsets:
            reason = "there is too little EEG for the model's window"
            made.append(Prediction(passage.end, 0, None, None, reason, passage.start))
            updates[-1] = _Update(passage.end, 1)
        flat = Outline(np.zeros(2), passage.duration_s) if passage.trial else None
        return Replayed(
            passage=passage,
            model=self.model,
            info=part.info,
            predictions=tuple(made),
            updates=tuple(updates),
            true_onsets=true_onsets,
            clip=clip,
            outline=clip.outline if clip else flat,
            why_silent=why_silent,
            data_warnings=tuple(dict.fromkeys([*self.session.warnings(), *part.warnings])),
        )

    def _update_times(self, passage: Passage) -> list[float]:
        """Four a second. Where this very model ran live, they are its own, so that the same windows are pooled."""
        ticks = np.arange(passage.start // UPDATE_S + 1, passage.end / UPDATE_S) * UPDATE_S
        times = (ticks - 1 / self._part(passage.part).info.rate_hz).tolist()  # of the last sample that has arrived
        live = [time for time in self._live_times.get(passage.part, ()) if passage.start <= time < passage.end]
        if not (live and passage.trial):
            return list(times)
        first_window_full = passage.start + self.model.lead_in_s + self.model.window_s
        return [time for time in times if time < min(live[0], first_window_full - UPDATE_S)] + live

    def _levels_before(self, index: int, go_on: Callable[[], None]) -> tuple[Array, int] | None:
        """A model may recentre each window by the level of the part's trials so far, so those are measured first."""
        so_far = None
        for earlier, passage in enumerate(self.passages[:index] if self.model.usual else ()):
            if passage.part != self.passages[index].part:
                continue
            if earlier not in self._levels_after:
                stream = StoredStream(self._part(passage.part), passage.start, passage.end)
                stream.keep_in_memory(3 * _LEVELS_STEP_S)
                levels = SessionLevels(self.model, stream.ring, self.model.columns_in(stream.info))
                levels.so_far = so_far
                for time in np.arange(passage.start, passage.end, _LEVELS_STEP_S) + _LEVELS_STEP_S:
                    go_on()
                    stream.advance_to(time)
                    levels.take_up_to(stream.ring.n_written, stream.info.rate_hz)
                self._levels_after[earlier] = levels.so_far
            so_far = self._levels_after[earlier]
        return so_far

    def _sound(self, passage: Passage, rate_hz: int) -> tuple[Clip | None, str]:
        trial = passage.trial
        try:
            if trial and (audio := self.session.audio_of(trial)):
                song = Song(audio[0], passage.duration_s, trial.stimulus)
                return decode(song, rate_hz, audio[1], LOUDNESS_LUFS, whole=False), ""
        except (UserError, OSError) as error:
            return None, f"The sound file cannot be played, so the replay is silent. {explain(error)}"
        if trial and (trial.sha256 or trial.audio):
            return None, "The sound file is missing or has changed, so the replay is silent."
        return None, "No sound file belongs to this recording, so the replay is silent."

    def _true_onsets(self, passage: Passage, clip: Clip | None) -> Array:
        if not (self.model.decodes_onsets and passage.trial):
            return np.empty(0)
        if clip and not passage.trial.onsets_s:
            return passage.trial.time_at(onsets_of(clip))
        return passage.start + np.array(passage.trial.onsets_s)


def _live_times(session: Session, model_hash: str) -> dict[int, list[float]]:
    """For each part, when the model with this hash predicted live. Empty if it did not, or that cannot be read."""
    times: dict[int, set[float]] = {}
    with contextlib.suppress(OSError, KeyError, TypeError, ValueError):
        files = session.stored_description()["live_setup"]["model_files"]
        index = [file["sha256"] for file in files].index(model_hash)
        *whole_lines, _ = (session.folder / "predictions.jsonl").read_bytes().split(b"\n")
        for line in map(json.loads, whole_lines):
            if line["model"] == index:
                times.setdefault(line["part"], set()).add(float(line["time"]))
        return {part: sorted(each) for part, each in times.items()}
    return {}

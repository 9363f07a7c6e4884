"""What a session does on top of recording when it has a model: predict, store and send, keep score, and shuffle."""

import contextlib
import json
from dataclasses import asdict, dataclass, field
from functools import partial

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.live.favourites import Favourite
from eeglab_desktop.live.outputs import LslOutput, OscOutput, Output
from eeglab_desktop.live.predictor import LivePredictor, Prediction
from eeglab_desktop.live.shuffler import Decision, Shuffler
from eeglab_desktop.live.stored_stream import StoredStream
from eeglab_desktop.station.live_setup import LiveSetup
from eeglab_desktop.station.live_snapshot import LiveSnapshot, PredictorSnapshot, SongSnapshot
from eeglab_desktop.station.recording import SessionRecording
from eeglab_desktop.study.journal import Answer, Event
from eeglab_desktop.study.session import Session

OSC_ADDRESSES = ("/eeglab/prediction", "/eeglab/second")


@dataclass
class HeardSong:
    """One song of a live session, filled in as it plays.

    `predicted` holds each model's pooled prediction. `onset` and `end` are on the one clock.

    `favourite_before` is the song's entry among the favourites before the decision. `onset_score` is the F-measure of
    the decoded onsets, and that of the same onsets shifted in time.
    """

    trial: int
    item: int
    stimulus: str
    onset: float
    predicted: list[Answer | None]
    answer: Answer | None = None
    end: float | None = None
    decision: Decision | None = None
    favourite_before: Favourite | None = None
    undone: bool = False
    true_onsets: Array = field(default_factory=lambda: np.empty(0), compare=False)
    onset_score: tuple[float, float] | None = None

    def describe_decision(self) -> str:
        """What the shuffler did and why; empty before it has decided."""
        if not self.decision:
            return ""
        if self.decision.skip:
            action = "Skipped"
        else:
            action = "Favourite" if self.decision.verdict == "positive" else "Played on"
        description = f"{action}: {self.decision.reason}."
        return f"Undone. {description}" if self.undone else description

    def snapshot(self) -> SongSnapshot:
        """A frozen copy."""
        return SongSnapshot(
            trial=self.trial,
            item=self.item,
            stimulus=self.stimulus,
            onset=self.onset,
            end=self.end,
            predicted=tuple(self.predicted),
            answer=self.answer,
            decision=self.describe_decision(),
            can_undo=self.decision is not None and not self.undone,
            onset_score=self.onset_score,
            true_onsets=self.true_onsets,
        )


def predictor_for(model: Model, reader: Reader | StoredStream) -> LivePredictor:
    """The kind of predictor that this model needs."""
    if model.decodes_onsets:
        from eeglab_desktop.live.onsets import LiveOnsets

        return LiveOnsets(model, reader)
    return LivePredictor(model, reader)


def open_outputs(setup: LiveSetup, predictors: list[LivePredictor], closing: contextlib.ExitStack) -> list[Output]:
    """Send each predictor's results by OSC and LSL, as asked. `closing` closes the outputs."""
    outputs: list[Output] = []
    for index, predictor in enumerate(predictors):
        target, own = predictor.model.target, list[Output]()
        if setup.osc_destination:
            own.append(OscOutput(setup.osc_destination, OSC_ADDRESSES[index], target))
        if setup.lsl_name:
            own.append(LslOutput(f"{setup.lsl_name} 2" if index else setup.lsl_name, target))
        for output in own:
            closing.callback(output.close)
            predictor.listeners.append(output.send)
        outputs += own
    return outputs


class LiveSession:
    """Opens its outputs at once, so that a fault shows before a session exists. The station calls it under its lock."""

    def __init__(self, setup: LiveSetup, reader: Reader, plan: Plan | None) -> None:
        self.setup, self._plan, self._clock = setup, plan, reader.clock
        self.predictors = [predictor_for(model, reader) for model in setup.models]
        self.decodes_onsets, self.began = setup.models[0].decodes_onsets, reader.clock.now()
        self.songs: list[HeardSong] = []
        self.problem = ""
        self._voter = self.predictors[setup.quickest]
        self._shuffler = Shuffler(self._voter.model.target, setup.rules) if setup.rules else None
        self._next_vote = -float("inf")
        with contextlib.ExitStack() as closing:
            self._outputs = open_outputs(setup, self.predictors, closing)
            self._closing = closing.pop_all()
        if plan:
            self.follow_song(float("inf"), None)

    def begin(self, recording: SessionRecording, *, real_time: bool) -> None:
        """Start predicting, and storing the predictions in the session's folder."""
        self._recording, self._log = recording, recording.log
        self._file = self._closing.enter_context(contextlib.closing(recording.open_lines("predictions.jsonl")))
        for index, predictor in enumerate(self.predictors):
            predictor.listeners.append(partial(self._keep, index))
            self._closing.callback(predictor.stop)
            if real_time:
                predictor.start()

    def _keep(self, index: int, made: Prediction) -> None:
        song = next((song for song in self.songs[-3:] if song.onset == made.song), None)
        if song:
            song.predicted[index] = made.pooled
            song.onset_score = self.predictors[index].score_against(song.true_onsets)
        line: Event = {"time": made.time, "model": index, "trial": song.trial if song else None}
        line |= {"value": made.value, "pooled": made.pooled, "reason": made.reason, "part": self._recording.part}
        self._file.append(json.dumps(line).encode() + b"\n")

    def follow_song(self, onset: float, end: float | None) -> None:
        """Have every model predict only between these times."""
        for predictor in self.predictors:
            predictor.follow_song(onset, end)

    def handle_event(self, event: Event) -> None:
        """Keep the list of songs in step with a line that the runner has written to the journal."""
        kind, song = event["event"], next((s for s in reversed(self.songs) if s.trial == event.get("trial")), None)
        name = self.setup.models[0].target.name
        if kind == "trial_start":
            nothing_yet: list[Answer | None] = [None] * len(self.predictors)
            known = event["trial"], event["item"], event["stimulus"], event["time"]
            self.songs.append(HeardSong(*known, nothing_yet, event.get("labels", {}).get(name)))
            self.follow_song(event["time"], None)
        elif song and kind == "trial_end" and song.end is None:
            song.end = event["time"]
            self.follow_song(song.onset, song.end)
            if self._shuffler and event["outcome"] == "complete" and self._awaits_decision(song):
                self._record(song, self._shuffler.give_up(song.onset, self._voter.predictions.copy()))
        elif song and kind == "answer" and event["question"] == name:
            song.answer = event["value"]

    def _awaits_decision(self, song: HeardSong) -> bool:
        """A song that the experimenter has brought back is not judged again."""
        return not song.decision and not any(old.undone and old.stimulus == song.stimulus for old in self.songs)

    def tick(self, runner: Runner) -> None:
        """Ask the shuffler about the current song, and skip it if it says so."""
        now = self._clock.now()
        if runner.follower and not runner.follower.is_sounding:
            for predictor in self.predictors:
                predictor.leave_out_until(now)
        elif self._shuffler and self.songs and now >= self._next_vote:
            song, self._next_vote = self.songs[-1], now + 0.2
            is_due = song.end is None and self._awaits_decision(song)
            if is_due and (decision := self._shuffler.decide(song.onset, now, self._voter.predictions.copy())):
                self._record(song, decision)
                if decision.skip:
                    runner.leave_song()

    def _record(self, song: HeardSong, decision: Decision) -> None:
        assert self.setup.rules
        favourites = self.setup.favourites
        is_sham, predicted = self.setup.rules.sham_rate is not None, song.predicted[self.setup.quickest]
        song.decision, song.favourite_before = decision, favourites.songs.get(song.stimulus) if favourites else None
        line = {"event": "decision", "time": self._clock.now(), "trial": song.trial, "stimulus": song.stimulus}
        self._log(line | asdict(decision) | {"predicted": predicted, "sham": is_sham})
        for output in self._outputs[:1]:
            if isinstance(output, OscOutput):
                output.send_message(
                    "/eeglab/decision", "skip" if decision.skip else "keep", decision.verdict, song.stimulus
                )
        if decision.verdict in ("negative", "positive") and not is_sham:
            item = self._plan.items[song.item] if self._plan else None
            file = self._plan.song(item) if self._plan and item and item.file else None
            entry = Favourite(location=str(file.path), duration_s=file.duration_s) if file else Favourite()
            entry.predicted = predicted
            self._put(song, entry if decision.verdict == "positive" else None)

    def _put(self, song: HeardSong, entry: Favourite | None) -> None:
        try:
            if (favourites := self.setup.favourites) and favourites.songs.get(song.stimulus) != entry:
                favourites.put(song.stimulus, entry)
                self.problem = ""
        except (UserError, OSError) as error:
            self.problem = f"The favourites could not be saved, but the journal has each decision. {explain(error)}"

    def undo(self, trial: int, runner: Runner | None) -> None:
        """The favourites are as they were and, while the session runs, a skipped song comes back."""
        song = next((song for song in self.songs if song.trial == trial), None)
        if not song or not song.decision or song.undone:
            raise UserError("That song has no decision to undo.")
        line = {"event": "undo", "time": self._clock.now(), "trial": song.trial, "stimulus": song.stimulus}
        if runner:
            self._log(line)
        else:
            Session(self._recording.keeper.folder).append([line | {"time": None}])
        song.undone = True
        self._put(song, song.favourite_before)
        if runner and song.decision.skip and (not runner.follower or song in self.songs[-2:-1]):
            runner.bring_back(song.item)

    def snapshot(self) -> LiveSnapshot:
        """The songs and predictions so far."""
        return LiveSnapshot(
            began=self.began,
            plan=self._plan,
            decodes_onsets=self.decodes_onsets,
            predictors=tuple(
                PredictorSnapshot(each.model, tuple(each.predictions), each.filled) for each in self.predictors
            ),
            songs=tuple(song.snapshot() for song in self.songs.copy()),
            signal_quality=self.predictors[0].signal_quality(),
            warning=self.warning(),
        )

    def score(self) -> str:
        """How well the predictions have matched the answers so far, in a sentence."""
        return self.snapshot().score()

    def warning(self) -> str:
        """What the experimenter should know of the favourites or today's signal; usually empty."""
        return self.problem or self.predictors[0].levels.warning()

    def close(self) -> None:
        """Stop predicting, and close the file and the outputs."""
        self._closing.close()

"""The runner's pen: it writes each line to the journal, and keeps the plan's progress in step."""

from typing import Any

from eeglab_desktop.audio.player import Playback
from eeglab_desktop.experiment.losses import LossCheck
from eeglab_desktop.experiment.mixing import drift_fields, timeline_fields
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.stage import Stage
from eeglab_desktop.study.journal import Event


class TrialLog:
    """`trial` is the number of the trial that is under way, and `last` the item, number and end of the one before."""

    def __init__(self, plan: Plan, stage: Stage, progress: PlanProgress) -> None:
        self._plan, self._stage, self._progress = plan, stage, progress
        self.losses = LossCheck(stage.eeg)
        self.trial: int | None = None
        self.last: tuple[int, int, float] | None = None
        self.write_scores()  # a crash may have come between a last answer and its score
        self.retire_repeated()

    def log(self, event: str, time: float | None = None, **fields: Any) -> None:
        """Write a line, as of now unless it has a `time`."""
        line = {"event": event, "time": self._stage.clock.now() if time is None else time, **fields}
        self._write(self.losses.checked(line))

    def _write(self, line: Event) -> None:
        self._stage.log(line)
        self._progress.apply(line)

    def start_trial(self, index: int, time: float, **fields: Any) -> None:
        """Begin a trial of the item at `index`. One that was heard before is marked as a repeat."""
        self.trial, item = self._progress.next_trial(), self._plan.items[index]
        fields |= {"labels": item.labels, "practice": item.practice, "block": item.block}
        if earlier := self._progress.replacing.get(index) or self._progress.tries.get(index):
            fields["repeat_of"] = earlier[-1]
        self.log("trial_start", time, trial=self.trial, item=index, stimulus=item.stimulus, **fields)

    def start_sound(self, index: int, playback: Playback) -> None:
        """Begin the trial of a sound that has its onset."""
        assert playback.onset is not None
        item, clip = self._plan.items[index], playback.clip
        played = {"sha256": clip.sha256, "gain_db": round(clip.gain_db, 2), "onset_from": playback.onset_from}
        pulses = {"pulses": playback.pulses_s} if playback.pulse_frames else {}
        played |= {"onset_code": item.onset_code} if item.onset_code else {}
        played |= {"stim_start": item.start_s} if item.file else {}
        played |= timeline_fields(item, clip)
        self.start_trial(index, playback.onset, **played, **pulses, onsets=clip.onsets_s)

    def end_trial(self, index: int, playback: Playback | None, outcome: str, time: float, **fields: Any) -> None:
        """End the trial that is under way, if there is one."""
        if self.trial is not None:
            fields |= drift_fields(self._plan.items[index], playback) if playback else {}
            self.log("trial_end", time, trial=self.trial, item=index, outcome=outcome, **fields)
            self.last, self.trial = (index, self.trial, time), None

    def correct_trials(self) -> bool:
        """Write what late EEG, or its absence, has shown. Returns whether a trial's outcome has changed."""
        has_changed = False
        for line in self.losses.corrections():
            self._write(line)
            has_changed |= line["event"] == "trial_end"
        if self.trial is None and not self.losses.awaits("complete"):
            self.retire_repeated()
        return has_changed

    def retire_repeated(self) -> None:
        """A spoilt hearing counts until its repeat is complete, so that a repeat that is given up loses nothing."""
        for index, trials in list(self._progress.replacing.items()):
            for trial in list(trials) if self._progress.complete.get(index) else ():
                self._write(self._progress.ends[trial] | {"outcome": "repeated"})

    def write_scores(self) -> None:
        """Bring the questionnaires' scores up to date."""
        for line in self._progress.scorer.due():
            self.log(**line)

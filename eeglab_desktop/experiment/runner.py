"""The state machine that runs a plan. It owns no thread and reads no clock but the one it is given."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal

from eeglab_desktop.audio.external import Sighting
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.clips import Clips
from eeglab_desktop.experiment.following import SongFollower
from eeglab_desktop.experiment.losses import EEG_LOST
from eeglab_desktop.experiment.plan import Item, Plan, Question
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.repeats import RepeatOffer, SpoiltTrial
from eeglab_desktop.experiment.stage import Stage
from eeglab_desktop.experiment.trial_log import TrialLog
from eeglab_desktop.study.journal import Answer

_FADE_S = 1.5
_MOST_SPOILT_TRIES = 2
Phase = Literal["fixation", "playing", "rest", "follow", "page", "question", "pause", "paused", "offer", "done"]


@dataclass(frozen=True)
class Step:
    """What is happening now. Each step is a new object, so an answer can name the step that it belongs to."""

    phase: Phase
    index: int
    since: float
    question: Question | None = None
    about_trial: int | None = None
    stimulus: str = ""
    playback: Playback | None = None
    problem: str = ""
    spoilt: tuple[SpoiltTrial, ...] = ()  # what an `offer` offers to repeat


class Runner:
    """Runs a plan, one step at a time.

    Not thread-safe: its owner calls `tick` and the commands under one lock. `step` can be read from anywhere.
    """

    def __init__(
        self, plan: Plan, stage: Stage, progress: PlanProgress | None = None, offer: RepeatOffer | None = None
    ) -> None:
        self.plan, self._stage = plan, stage
        self.progress = progress or PlanProgress(plan)
        self.ending = "finished"
        self._clips = Clips(plan, stage, self.progress)
        self._offer = offer or RepeatOffer(plan)
        self._announced_end: float | None = None
        self._fading: Playback | None = None
        self.follower: SongFollower | None = None
        self._journal = TrialLog(plan, stage, self.progress)
        self._log, self._losses = self._journal.log, self._journal.losses
        self._go_on()

    @property
    def _item(self) -> Item:
        return self.plan.items[self.step.index]

    def _enter(self, phase: Phase, index: int | None = None, **details: Any) -> None:
        self.step: Step = Step(phase, self.step.index if index is None else index, self._stage.clock.now(), **details)

    def _go_on(self) -> None:
        """Enter whatever the journal says comes next."""
        if self._offer.is_due(self.progress) and self._make_offer():
            return
        index = self.progress.next_item()
        if index is None:
            # The plan is not over until the EEG of its last trial has come.
            self._enter("pause" if self._losses.awaits("complete") else "done", len(self.plan.items) - 1)
            return
        item = self.plan.items[index]
        self._clips.preload(index)
        if item.kind == "page":
            self._enter("page", index)
        elif self.progress.has_run(index):
            trial, name = self.progress.open_questions(index)[0]
            stimulus = self.progress.stimuli[trial] if trial else ""
            self._enter("question", index, question=self.plan.question(name), about_trial=trial, stimulus=stimulus)
        elif self.progress.spoilt[index] >= _MOST_SPOILT_TRIES and item.is_trial:
            self._enter("fixation", index)
            self.pause("This trial has lost EEG or sound twice. Check the equipment, then continue, or skip it.")
        elif item.kind == "follow":
            self.follower = SongFollower(index, self.progress.next_trial, self._log, item.block)
            self._enter("follow", index)
        else:
            self._enter("fixation", index)

    def _make_offer(self) -> bool:
        """Offer the spoilt trials again, once all are judged. Returns false if the plan goes straight on."""
        if self._awaits_last_eeg():
            self._enter("pause", self._offer.closing - 1)
        elif not (spoilt := self._offer.trials(self.progress)):
            return False
        elif self._offer.policy == "ask":
            self._enter("offer", self._offer.closing - 1, spoilt=spoilt)
        else:
            self._send_back(spoilt)
        return True

    def _send_back(self, spoilt: Iterable[SpoiltTrial]) -> None:
        self._log("repeats", items=[index for trial in spoilt for index in trial.items])
        self._go_on()

    def tick(self) -> None:
        """Move on if the step's time is up or its sound has ended. Call this often."""
        # Late EEG, or its absence, can change which trial comes next. A question that is showing stays.
        if self._journal.correct_trials() and self.step.phase in ("fixation", "offer"):
            self._go_on()
        if (moved := self._stage.player.moved) and moved != self.step.problem:
            self.pause(moved)
        step, elapsed_s = self.step, self._stage.clock.now() - self.step.since
        if step.phase == "fixation" and elapsed_s >= self._item.fixation_s and self._may_begin():
            self._begin_trial()
        elif step.playback:
            self._follow_sound(step.playback)
        elif step.phase == "rest" and elapsed_s >= self._item.duration_s:
            self._end_trial("complete", step.since + self._item.duration_s)
            if self._item.chime:
                self._stage.chime()
            self._after_step()
        elif self.follower and (sighting := self._stage.external_player()):
            self._follow_player(self.follower, sighting)
        elif step.phase == "pause" and elapsed_s >= self._item.pause_s and not self._awaits_last_eeg():
            self._go_on()

    def _awaits_last_eeg(self) -> bool:
        if (self._losses.awaits("complete") or self._offer.is_measuring()) and self._offer.is_due(self.progress):
            return True
        return self._losses.awaits("complete") and self.progress.next_item() is None

    def _may_begin(self) -> bool:
        """Not while a sender is still catching up on a trial, which may turn out whole."""
        return self._stage.can_record() and not self._losses.awaits(EEG_LOST)

    def _follow_player(self, follower: SongFollower, sighting: Sighting) -> None:
        def has_time() -> bool:
            return self.progress.followed_s[self.step.index] + follower.song_s < self._item.duration_s

        had_time = has_time()
        follower.see(sighting, may_begin=had_time and self._may_begin())
        if not had_time and not (sighting.track and follower.track):
            follower.end_song()
            if not (self.progress.spoilt[self.step.index] and has_time()):  # another song makes up for a lost one
                self._end_following()

    def _end_following(self) -> None:
        self._interrupt("")
        self._log("follow_end", item=self.step.index)
        self._go_on()

    def _begin_trial(self) -> None:
        if self._item.kind == "rest":
            self._enter("rest")
            self._journal.start_trial(self.step.index, self.step.since)
        elif (loading := self._clips.loading[self.step.index]).done():
            try:
                self._enter("playing", playback=self._stage.player.play(loading.result()))
            except UserError as error:
                self.pause(f"{error} Then continue, or skip this trial.")

    def _end_trial(self, outcome: str, time: float, **fields: Any) -> None:
        self._journal.end_trial(self.step.index, self.step.playback, outcome, time, **fields)

    def _follow_sound(self, playback: Playback) -> None:
        self._note_onset(playback)
        if playback.end is not None and playback.end != self._announced_end:
            self._announced_end = playback.end
            self._stage.sound_changed(playback)
        if playback.end is not None and self._stage.clock.now() >= playback.end:
            outcome = "skipped" if playback is self._fading else "complete"
            self._end_trial(outcome, playback.end, underruns=playback.underruns, dry_s=playback.dry_s)
            self._stage.player.stop(playback)
            self._fading = None
            self._after_step()
        elif not self._stage.player.is_alive():
            self.pause("The sound device has stopped. Plug it in again, then continue: the trial starts over.")

    def _note_onset(self, playback: Playback) -> None:
        if self._journal.trial is None and playback.onset is not None:
            self._journal.start_sound(self.step.index, playback)
            self._stage.sound_changed(playback)

    def _after_step(self) -> None:
        if self.progress.is_done(self.step.index) and self._item.pause_s:
            self._enter("pause")
        else:
            self._go_on()

    def _interrupt(self, outcome: str) -> None:
        self._clips.stop_replay()
        if self.follower:
            self.follower.end_song()
            self.follower = None
        now = self._stage.clock.now()
        if playback := self.step.playback:
            self._stage.player.stop(playback)
            self._note_onset(playback)
            now = max(now, playback.onset or now)
            self._stage.sound_changed(replace(playback, end=now))
        self._end_trial(outcome, now)

    def answer(self, step: Step, value: Answer, shown_at: float | None = None) -> None:
        """Ignored unless `step` is still the current one, so a double click cannot answer two questions."""
        if step is not self.step or not step.question:
            return
        if not step.question.allows(value):
            raise UserError(f"'{value}' is not one of the answers to this question.")
        self._clips.stop_replay()
        response_s = round(self._stage.clock.now() - (step.since if shown_at is None else shown_at), 3)
        self._log(
            "answer",
            item=step.index,
            trial=step.about_trial,
            question=step.question.name,
            value=value,
            response_s=response_s,
        )
        self._journal.write_scores()
        self._after_step()

    def choose_repeats(self, step: Step, chosen: Iterable[SpoiltTrial]) -> None:
        """Answer the offer of `step`, if it is still the current one. With none chosen, the closing pages follow."""
        if step is self.step and step.phase == "offer":
            self._send_back(chosen)

    def turn_page(self, step: Step, agreed: bool = True) -> None:
        """Leave the page, if it is still the current step. Refused consent ends the session."""
        if step is not self.step or step.phase != "page":
            return
        if agreed or not self._item.consent:
            self._log("page", item=step.index, **({"consent": True} if self._item.consent else {}))
            self._go_on()
        else:
            self.stop("consent refused")

    def replay(self) -> None:
        """Play the song that a form asks about again. It is no trial."""
        about = self._item.about
        if self.step.question and self._item.looks_back and about is not None and self._clips.replay(about):
            self._log("replay", item=self.step.index)

    def pause(self, problem: str = "") -> None:
        """A trial that is under way is dropped, and starts over on `resume`."""
        if self.step.phase != "done" and (problem or self.step.phase != "paused"):
            self._interrupt("interrupted")
            self._log("pause", problem=problem)
            self._enter("paused", problem=problem)

    def resume(self) -> None:
        """Go on after a pause."""
        if self.step.phase == "paused":
            self._log("continue")
            self._clips.loading.clear()  # the sound device, and with it the rate, may be another one now
            self._go_on()

    @property
    def can_skip(self) -> bool:
        """Whether the current item may be skipped. Consent never may."""
        return self.step.phase not in ("offer", "done") and not self._item.consent

    @property
    def can_repeat(self) -> bool:
        """Not at the end of a block, where the trial in question is not the one that was heard last."""
        is_open = self.step.phase not in ("offer", "done") and self._item.kind not in ("follow", "form")
        return is_open and bool(self.current_trial)

    def skip(self) -> None:
        """While an external player is followed, this ends the listening and goes on to its questions."""
        if self.follower:
            self._end_following()
        elif self.step.question and self._item.kind == "follow":
            self._log(
                "answer",
                item=self.step.index,
                trial=self.step.about_trial,
                question=self.step.question.name,
                value=None,
            )
            self._go_on()
        elif self.can_skip:
            self._interrupt("skipped")
            if not self.progress.is_done(self.step.index):
                self._log("skip", item=self.step.index)
            if not self.progress.has_run(self.step.index):
                for index in self.progress.unheard_parts(self.step.index):  # nobody can imagine what they did not hear
                    self._log("skip", item=index)
            self._go_on()

    def leave_song(self) -> None:
        """Fade the song out and go on to the next, or have the external player do so."""
        if self.follower:
            self._stage.tell_external_player("next")
        elif (playback := self.step.playback) and playback is not self._fading:
            self._fading = playback
            self._log("skip", item=self.step.index)
            self._stage.player.stop(playback, _FADE_S)

    def bring_back(self, index: int) -> None:
        """A song that was left plays after the current one. An external player goes back at once."""
        if self.follower:
            self._stage.tell_external_player("previous")
        else:
            self._log("unskip", item=index)

    @property
    def current_trial(self) -> int | None:
        """The trial that is under way, or else the last one."""
        followed = self.follower.trial if self.follower else None
        last = self._journal.last
        return self._journal.trial or followed or self.step.about_trial or (last[1] if last else None)

    def repeat(self) -> None:
        """Run the current trial again. The first go stays on disk, but no longer counts."""
        if not self.can_repeat:
            return
        if self._journal.trial is not None or self.step.playback:
            self._interrupt("repeated")
        elif (last := self._journal.last) and last[1] in self.progress.complete[last[0]]:
            self._clips.stop_replay()
            index, trial, end = last
            self._log("trial_end", end, trial=trial, item=index, outcome="repeated")
        self._go_on()

    def mark_bad(self) -> None:
        """Exclude the current trial, or take that back."""
        if trial := self.current_trial:
            self._log("exclude", trial=trial, excluded=trial not in self.progress.bad_trials)
            if self.step.phase == "offer":
                self._go_on()

    def stop(self, ending: str = "stopped") -> None:
        """End the plan early; `ending` says why."""
        if self.step.phase != "done":
            self._interrupt("interrupted")
            self._journal.retire_repeated()
            self.ending = ending
            self._enter("done")

    def upcoming(self, most: int) -> list[str]:
        """The next songs."""
        waiting = (index for index in self.progress.waiting_songs() if index != self.step.index)
        return [self.plan.items[index].stimulus for index in islice(waiting, most)]

    def remaining_s(self) -> float:
        """How long the rest of the plan should take."""
        step = self.step
        if step.phase == "done":
            return 0.0
        elapsed_s = self._stage.clock.now() - step.since if step.phase in ("playing", "rest") else 0.0
        elapsed_s += self.progress.followed_s[step.index] + self.follower.song_s if self.follower else 0.0
        played_s = self._item.duration_s + self._item.fixation_s if self.progress.has_run(step.index) else elapsed_s
        return max(0.0, self.progress.expected_s(step.index) - played_s)

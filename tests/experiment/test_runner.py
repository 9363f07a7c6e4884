import weakref
from collections import Counter
from concurrent.futures import Future

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.audio.external import Sighting, Track
from eeglab_desktop.audio.library import synthetic_clip
from eeglab_desktop.audio.player import SilentPlayer
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.planning import LIKING, RATING, as_question
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.study.journal import replay_trials


class Eeg:
    """Arrives half a second late, and lacks the stretches in `holes`."""

    def __init__(self, stage):
        self._stage, self.holes, self.stalled_at = stage, [], None

    def update(self):
        self._newest = self._stage.clock.now() - 0.5 if self.stalled_at is None else self.stalled_at

    def has_passed(self, time):
        return self._newest >= time

    def is_flowing(self):
        return self._stage.clock.now() - self._newest < 2

    def lost_s(self, start, end):
        holes = self.holes if self.is_flowing() else [*self.holes, (self._newest, np.inf)]
        return sum(max(0, min(end, stop) - max(start, first)) for first, stop in holes)


class Stage:
    def __init__(self, *items):
        self.plan = Plan(protocol="", seed=0, questions=(as_question(RATING), as_question(LIKING)), items=items)
        self.clock, self.events, self.signal, self.radio = ManualClock(), [], True, lambda now: None
        self.player, self.eeg = SilentPlayer(self.clock), Eeg(self)
        self.eeg.update()
        self.crash()

    def crash(self):
        self.runner = Runner(self.plan, self, PlanProgress(self.plan, self.events))

    def load(self, item):
        loading = Future()
        if item.stimulus == "broken":
            loading.set_exception(UserError("It is broken."))
        else:
            loading.set_result(synthetic_clip(np.zeros(round(10 * item.duration_s)), 10))
        return loading

    def log(self, event):
        self.events.append(event | {"part": 1})

    def can_record(self):
        return self.signal and self.eeg.is_flowing()

    def external_player(self):
        return Sighting(self.clock.now(), self.radio(self.clock.now()))

    def chime(self):
        pass

    def sound_changed(self, playback):
        pass

    def wait(self, seconds):
        for _ in range(round(4 * seconds)):
            self.clock.sleep(0.25)
            self.runner.tick()

    def respond(self):
        step = self.runner.step
        self.runner.answer(step, step.question.choices[0].value) if step.question else self.runner.turn_page(step)

    @property
    def trials(self):
        return replay_trials("01", self.events)


def song(name, **details):
    return Item(**{"stimulus": name, "duration_s": 2, "fixation_s": 1, "questions": ("rating",), **details})


@given(
    st.lists(st.sampled_from(["wait", "wait", "wait", "respond", "crash", "pause", "resume", "repeat"]), max_size=60)
)
def test_whatever_happens_each_trial_is_complete_once_and_fully_answered(actions):
    stage = Stage(
        Item(kind="page", consent=True),
        song("a", questions=("rating", "liking"), pause_s=1),
        song("b", kind="rest", questions=()),
        song("c", questions=()),
        Item(kind="form", about=3, questions=("rating",)),
    )
    for action in [*actions, *["resume", "wait", "respond"] * 30]:
        {"wait": lambda: stage.wait(1), "respond": stage.respond, "crash": stage.crash}.get(
            action, getattr(stage.runner, action, None)
        )()
    assert stage.runner.step.phase == "done"
    assert [
        (trial.stimulus, trial.end - trial.start, set(trial.answers)) for trial in stage.trials if trial.counts
    ] == [
        ("a", 2, {"rating", "liking"}),
        ("b", 2, set()),
        ("c", 2, {"rating"}),
    ]
    given_answers = Counter((event["trial"], event["question"]) for event in stage.events if event["event"] == "answer")
    assert set(given_answers.values()) == {1}


def test_skip_mark_bad_response_time_and_double_clicks():
    stage = Stage(song("a"), song("b", questions=("rating", "liking")))
    stage.wait(2)
    stage.runner.skip()
    stage.wait(3)
    stage.runner.mark_bad()
    stage.wait(1.5)
    step = stage.runner.step
    with pytest.raises(UserError, match="not one of the answers"):
        stage.runner.answer(step, 9)
    stage.runner.answer(step, 4)
    stage.runner.answer(step, 4)
    assert [(t.outcome, t.excluded, t.answers) for t in stage.trials] == [
        ("skipped", False, {}),
        ("complete", True, {"rating": 4}),
    ]
    assert (stage.events[-1]["response_s"], stage.runner.step.question.name) == (1.5, "liking")


def test_without_consent_nothing_is_played():
    stage = Stage(Item(kind="page", consent=True), song("a"))
    stage.runner.skip()
    assert stage.runner.step.phase == "page"
    stage.runner.turn_page(stage.runner.step, agreed=False)
    stage.wait(5)
    assert (stage.runner.ending, stage.trials) == ("consent refused", [])


def test_no_song_is_spent_while_there_is_no_eeg():
    stage = Stage(song("a"))
    stage.signal = False
    stage.wait(10)
    assert stage.trials == []
    stage.signal = True
    stage.wait(1)
    assert stage.runner.step.phase == "playing"


def test_a_file_that_broke_meanwhile_pauses_and_can_be_skipped():
    stage = Stage(song("broken"), song("a"))
    stage.wait(2)
    assert stage.runner.step.problem.startswith("It is broken.")
    stage.runner.skip()
    stage.wait(4)
    assert [trial.stimulus for trial in stage.trials] == ["a"]


def test_a_replay_at_the_end_is_no_trial():
    stage = Stage(song("a", questions=()), Item(kind="form", about=0, questions=("rating",)))
    stage.wait(4)
    stage.runner.replay()
    stage.respond()
    assert [event["event"] for event in stage.events] == ["trial_start", "trial_end", "replay", "answer"]
    assert stage.trials[0].answers == {"rating": 1}


def test_a_followed_player_gives_songs_without_adverts_and_pauses():
    def radio(now):
        for name, start, end in [
            ("one", 1.1, 30),
            ("one", 40, 50),
            ("jingle", 65, 68),
            ("two", 68, 100),
            ("three", 100, 200),
        ]:
            if start <= now < end:
                return Track(name, name, "Band", now - start)
        return None

    stage = Stage(Item(kind="follow", duration_s=60, questions=("rating",)))
    stage.radio = radio
    stage.wait(120)
    assert stage.runner.step.stimulus == "Band - one"
    stage.runner.skip()
    stage.crash()
    stage.respond()
    assert stage.runner.step.phase == "done"
    assert [(t.stimulus, t.start, t.end, t.cuts, t.answers.get("rating")) for t in stage.trials if t.counts] == [
        ("Band - one", pytest.approx(1.1), 49.75, ((29.75, 40),), None),
        ("Band - two", 68, 99.75, (), 1),
    ]
    assert all(trial.coarse for trial in stage.trials)


@pytest.mark.parametrize("is_left", [False, True])
def test_a_song_is_out_of_memory_when_the_next_one_begins(is_left):
    stage = Stage(*(song(name, questions=(), duration_s=4) for name in "abc"))
    stage.wait(1.5)
    first = weakref.ref(stage.runner.step.playback.clip)
    if is_left:
        stage.runner.leave_song()
    stage.wait(5)
    assert (stage.runner.step.index, first()) == (1, None)


def test_a_headset_that_dies_just_before_the_end_keeps_the_answer_and_the_session_open():
    stage = Stage(song("a", duration_s=4))
    stage.wait(4)
    stage.eeg.stalled_at = 4.0
    stage.wait(1)
    stage.respond()
    stage.wait(30)
    assert (stage.runner.step.phase, stage.trials[0].outcome) == ("fixation", "EEG lost")
    stage.eeg.holes, stage.eeg.stalled_at = [(4.0, 35.0)], None
    stage.wait(6)
    stage.respond()
    assert [(t.outcome, t.answers) for t in stage.trials] == [("EEG lost", {"rating": 1}), ("complete", {"rating": 1})]
    assert stage.runner.step.phase == "done"


def test_a_stall_that_is_caught_up_costs_no_trial():
    stage = Stage(song("a", duration_s=10))
    stage.eeg.stalled_at, stage.runner._stage.can_record = 3.0, lambda: True
    stage.wait(15)
    assert [trial.outcome for trial in stage.trials] == ["EEG lost"]
    stage.eeg.stalled_at = None
    stage.wait(1)
    assert (stage.events[-1]["lost_s"], stage.trials[0].outcome, stage.runner.step.phase) == (0, "complete", "question")


def test_an_interrupted_trial_whose_eeg_comes_late_has_lost_nothing():
    stage = Stage(song("a", duration_s=20))
    stage.wait(2)
    stage.eeg.stalled_at = 1.5
    stage.wait(12)
    stage.runner.pause("The computer hung.")
    assert stage.trials[0].lost_s > 12
    stage.eeg.stalled_at = None
    stage.wait(1)
    assert [(trial.outcome, trial.lost_s) for trial in stage.trials] == [("interrupted", 0)]


def test_a_small_loss_is_noted_and_two_large_ones_ask_the_experimenter():
    stage = Stage(song("a", duration_s=20, questions=()), song("b", kind="rest", questions=()))
    stage.eeg.holes = [(5, 6), (21, 100)]
    stage.wait(60)
    ends = [(event["outcome"], event["lost_s"]) for event in stage.events if event["event"] == "trial_end"]
    assert ends == [("complete", 1), ("EEG lost", 2), ("EEG lost", 2)]
    assert "twice" in stage.runner.step.problem
    stage.runner.skip()
    assert stage.runner.step.phase == "done"


def test_a_song_whose_sound_ran_dry_is_played_again():
    stage = Stage(song("a", questions=()))
    stage.wait(2)
    stage.runner.step.playback.dry_s = 2.5
    stage.wait(6)
    assert [trial.outcome for trial in stage.trials] == ["sound broke off", "complete"]


def test_a_followed_song_without_eeg_is_made_up_for():
    stage = Stage(Item(kind="follow", duration_s=15))
    stage.radio = lambda now: Track(str(now // 20), str(now // 20), "Band", now % 20)
    stage.eeg.holes = [(5, 15)]
    stage.wait(60)
    assert ([trial.outcome for trial in stage.trials], stage.runner.step.phase) == (["EEG lost", "complete"], "done")

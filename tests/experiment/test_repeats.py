from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.experiment.plan import Feedback, Item
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.repeats import RepeatOffer
from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.study.journal import replay_trials
from tests.experiment.test_runner import Stage, song

CLOSING = Item(kind="page", text="Thank you")


class Desk(Stage):
    def __init__(self, *items, policy="ask"):
        self.policy, self.is_measuring = policy, False
        super().__init__(*items)

    def crash(self):
        offer = RepeatOffer(self.plan, self.policy, lambda: self.is_measuring)
        self.runner = Runner(self.plan, self, PlanProgress(self.plan, self.events), offer)

    def measure(self, trial, share):
        self.log(line := {"event": "clean_share", "time": self.clock.now(), "trial": trial, "share": share})
        self.runner.progress.apply(line)

    def until(self, *phases):
        for _ in range(400):
            if self.runner.step.phase in phases:
                return self.runner.step
            self.respond()
            self.wait(0.25)
        raise AssertionError(f"stuck at {self.runner.step}")

    def accept(self):
        self.runner.choose_repeats(self.runner.step, self.runner.step.spoilt)

    @property
    def hearings(self):
        return [(trial.stimulus, trial.outcome, trial.repeat_of) for trial in self.trials]


def spoilt_first(*items, **options):
    desk = Desk(*items, **options)
    desk.until("playing")
    desk.wait(0.25)
    desk.measure(1, 0.2)
    return desk


def test_each_kind_of_spoilt_trial_is_offered_before_the_closing_pages_and_no_other():
    desk = Desk(song("try", practice=True), *map(song, "abcdefg"), CLOSING)
    spoil = {
        "try": desk.runner.mark_bad,
        "a": lambda: desk.measure(desk.runner.current_trial, 0.499),
        "b": lambda: desk.measure(desk.runner.current_trial, 0.5),
        "c": desk.runner.mark_bad,
        "d": lambda: setattr(desk.runner.step.playback, "dry_s", 0.7),
        "e": desk.runner.skip,
    }
    for item in desk.plan.items[:6]:
        assert desk.plan.items[desk.until("playing").index] is item
        desk.wait(0.5)
        spoil[item.stimulus]()
        desk.until("fixation")
    desk.eeg.holes.append((desk.clock.now(), desk.clock.now() + 60))
    desk.until("paused")
    desk.eeg.holes[0] = (desk.eeg.holes[0][0], desk.clock.now())
    desk.runner.skip()
    offered = [(trial.stimulus, trial.reason) for trial in desk.until("offer", "page").spoilt]
    assert offered == [("a", "49 % clean"), ("c", "marked bad"), ("d", "sound dry for 0.7 s"), ("f", "EEG lost")]

    step = desk.runner.step
    desk.runner.choose_repeats(step, step.spoilt[::3])
    desk.runner.choose_repeats(step, step.spoilt)  # a double click
    assert desk.runner.remaining_s() == 2 * song("a").expected_s + CLOSING.expected_s
    assert desk.until("offer", "page").phase == "page"
    assert [(trial.stimulus, trial.repeat_of) for trial in desk.trials if trial.counts] == [
        *((name, None) for name in "bcdg"),
        ("a", 2),
        ("f", 8),
    ]


def test_the_offer_waits_for_the_last_trials_share():
    desk = Desk(song("a", questions=()))
    desk.is_measuring = True
    desk.wait(10)
    assert desk.runner.step.phase == "pause"
    desk.measure(1, 0.0)
    desk.is_measuring = False
    assert desk.until("offer", "done").phase == "offer"


def test_a_repeat_that_is_given_up_leaves_the_first_hearing_counting():
    for give_up in ("skip", "stop"):
        desk = spoilt_first(song("a"))
        desk.until("offer")
        desk.accept()
        desk.wait(2)
        getattr(desk.runner, give_up)()
        assert [(trial.number, trial.answers) for trial in desk.trials if trial.counts] == [(1, {"rating": 1})]


def test_a_divided_trial_is_repeated_whole_and_late_questions_are_asked_again():
    imagined = song("a", kind="rest", questions=(), continues=True)
    desk = spoilt_first(song("a", questions=("liking",)), imagined, Item(kind="form", about=0, questions=("rating",)))
    desk.until("offer")
    desk.accept()
    desk.until("done")
    assert desk.hearings == [
        ("a", "repeated", None),
        ("a", "repeated", None),
        ("a", "complete", 1),
        ("a", "complete", 2),
    ]
    assert set(desk.trials[2].answers) == {"liking", "rating"}


def test_unattended_sessions_repeat_nothing_or_once_and_feedback_never():
    desk = spoilt_first(song("a"), policy="never")
    desk.until("done")
    assert desk.hearings == [("a", "complete", None)]
    desk = spoilt_first(song("a"), policy="once")
    desk.measure(2, 0.0)
    desk.until("done")
    assert desk.hearings == [("a", "repeated", None), ("a", "complete", 1)]
    desk = spoilt_first(song("a", feedback=Feedback(name="alpha")))
    assert desk.until("offer", "done").phase == "done"


@given(
    st.lists(st.sampled_from(["wait", "wait", "wait", "respond", "crash", "accept", "mark_bad", "repeat"]), max_size=60)
)
def test_wherever_the_journal_is_cut_off_no_song_counts_twice(actions):
    desk = spoilt_first(song("a"), song("b", pause_s=1), CLOSING)
    desk.until("offer")
    for action in [*actions, *["accept", "wait", "respond"] * 20]:
        desk.wait(1) if action == "wait" else getattr(desk, action, getattr(desk.runner, action, None))()
    assert desk.runner.step.phase == "done"
    assert sorted((trial.stimulus, "rating" in trial.answers) for trial in desk.trials if trial.counts) == [
        ("a", True),
        ("b", True),
    ]
    for n_lines in range(len(desk.events) + 1):
        counted = Counter(trial.stimulus for trial in replay_trials("01", desk.events[:n_lines]) if trial.counts)
        assert set(counted.values()) <= {1}
    ends = {event["trial"]: event["outcome"] for event in desk.events if event["event"] == "trial_end"}
    assert Counter(ends.values())["complete"] == 2  # all that release 0.2.0 reads

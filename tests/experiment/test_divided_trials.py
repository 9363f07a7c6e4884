"""Trials that a question divides, and values that would take one another's place."""

import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.station.response_check import response_warnings
from eeglab_desktop.study.press_report import press_warnings
from tests.experiment.test_runner import Stage, song
from tests.experiment.test_trial_plans import SOUND, music, planned  # noqa: F401

HEARD, SILENCE = {"kind": "question", "questions": ["heard"]}, {"kind": "silence"}
SUMMED = {"scores": [{"name": "mood", "questions": ["heard", "liking"]}]}


@pytest.fixture
def plan(request):
    return lambda *table, **block: planned(request.getfixturevalue("music"), *table, **block)


@pytest.mark.parametrize(("ask", "looks_back"), [("after each", False), ("at the end", True)])
def test_only_questions_at_the_end_name_the_song_and_the_pause_follows_the_others(plan, ask, looks_back):
    items = plan(steps=[SOUND, HEARD, SILENCE], questions=["liking"], ask=ask, pause_s=2).plan.items
    assert [(item.continues, item.looks_back) for item in items[:2]] == [(False, False), (True, False)]
    assert (items[2].about, items[2].looks_back) == (0, looks_back)
    assert [item.pause_s for item in items] == ([0, 2, 0] if looks_back else [0, 0, 2])


@pytest.mark.parametrize(("waited_s", "goes_on_with"), [(2, 2), (5, 1)])
def test_skipping_the_sound_skips_the_rest_of_its_trial_but_skipping_its_question_does_not(waited_s, goes_on_with):
    stage = Stage(song("a"), song("a", continues=True), song("b"))
    stage.wait(waited_s)
    stage.runner.skip()
    stage.crash()
    assert stage.runner.step.index == goes_on_with


def test_no_question_is_asked_twice_about_one_trial(plan):
    with pytest.raises(UserError, match="block 1: 'heard' is asked twice"):
        plan(steps=[SOUND, HEARD, SILENCE], questions=["heard"])
    assert len(plan(steps=[SOUND, HEARD, SOUND], questions=["heard"]).plan.items) == 2


def test_a_score_is_taken_only_if_its_questions_are_about_one_trial(plan):
    assert plan(steps=[SOUND, HEARD, SILENCE], questions=["liking"], top=SUMMED).plan.scores
    with pytest.raises(UserError, match="never be summed"):
        plan(steps=[SOUND, HEARD | {"questions": ["liking"]}, SILENCE, HEARD], questions=["liking"], top=SUMMED)


def test_labels_that_merge_and_a_start_past_the_end_are_named(plan):
    assert "1.1 and 1.10" in " ".join(plan("file,take\nslow/a.wav,1.1\nslow/b.wav,1.10").remarks)
    with pytest.raises(UserError, match="block 1, stimuli 1: start_s is 10"):
        plan(stimuli=[{"folder": "slow", "start_s": 10}])


def test_a_key_that_also_moves_the_slider_is_named(plan):
    responses = [ResponseSpec(kind="slider", name="s"), ResponseSpec(kind="hold", name="h", keys=["left"])]
    both = plan(responses=["s", "h"], top={"responses": responses}).plan
    assert response_warnings(both) == ["The key left gives both 's' and 'h'. Give each its own."]


def test_the_journal_alone_tells_of_rough_and_unheard_presses():
    events = [{"event": "press", "response": "tap", "stamped": stamped} for stamped in ("window", "system", "window")]
    unheard, rough = press_warnings([*events, {"event": "presses_unheard", "trial": 4}])
    assert unheard.endswith("trials: 4.")
    assert rough.startswith("2 of the 3 presses of 'tap'")

import csv
import subprocess

import pytest
from pydantic import ValidationError

from eeglab_desktop.analysis.exporting import export_study
from eeglab_desktop.audio.player import DevicePlayer, system_volume
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.experiment.plan import Item, Plan, typed_answer
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.timeline import Screen, Timeline
from eeglab_desktop.station.presentation import MUTED, PresentationLog
from eeglab_desktop.study.presentation_report import presentation_warnings
from eeglab_desktop.study.scores import Score, Scorer
from eeglab_desktop.study.study import Study
from eeglab_desktop.system.sound_route import Volume
from tests.support import wait_until
from tests.support.systems import IS_WINDOWS

QUESTIONS = [
    {"name": "calm", "text": "Calm?", "scale": [1, 5]},
    {"name": "tense", "text": "Tense?", "slider": [-1, 9]},
    {"name": "word", "text": "Which?", "choices": ["a", "b"]},
]
EASE = {"name": "ease", "questions": ["calm", "tense"], "reversed": ["tense"]}
BLOCKS = [
    {"kind": kind, "questions": ["calm", "tense"], **more} for kind, more in (("form", {}), ("rest", {"seconds": 1}))
]


def protocol(score=EASE, blocks=BLOCKS, questions=QUESTIONS):
    return Protocol(name="forms", questions=questions, scores=[score], blocks=blocks)


def test_a_score_is_stored_exported_and_follows_a_correction(tmp_path):
    plan, study = make_plan(protocol(), None, 0, "P01").plan, Study.open_or_create(tmp_path / "study")
    simulate_session(study, "P01", "sim:muse", plan)
    (session,) = study.sessions("P01")
    said = {line["question"]: line["value"] for line in session.events() if line.get("trial", 0) is None}
    for answers in (said, session.trials()[0].answers):
        assert answers["ease"] == pytest.approx(answers["calm"] + 8 - answers["tense"])
    session.correct_answer(session.trials()[0], "calm", "2")
    session.correct_answer(session.trials()[0], "tense", "7.5")
    export_study(study, trials=tmp_path / "trials.csv")
    (row,) = csv.DictReader((tmp_path / "trials.csv").read_text("utf-8-sig").splitlines())
    assert float(row["ease"]) == 2.5
    for question, text, advice in (("ease", "3", "sum of other answers"), ("tense", "9.1", "from -1 to 9")):
        with pytest.raises(UserError, match=advice):
            session.correct_answer(session.trials()[0], question, text)
    assert typed_answer(plan.question("tense"), "-0.5") == -0.5
    with pytest.raises(UserError, match="from -1 to 9"):
        typed_answer(plan.question("tense"), "10")


def test_an_incomplete_questionnaire_has_no_score():
    scorer = Scorer([Score(name="sum", questions=("a", "b"))])

    def answer(trial, question, value):
        scorer.apply({"event": "answer", "trial": trial, "question": question, "value": value})
        for line in (due := scorer.due()):
            scorer.apply(line)
        return [line["value"] for line in due]

    assert [answer(1, "a", 1), answer(2, "b", 2), answer(1, "b", None), answer(2, "a", 3)] == [[], [], [], [5]]
    assert [answer(None, *pair) for pair in (("a", 1), ("b", 2), ("b", 4), ("a", 5))] == [[], [3], [None], [9]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"score": EASE | {"name": "calm"}}, r"score 1 \(calm\) has the name of a question"),
        ({"score": EASE | {"questions": ["tense", "word"]}}, "'word', which is no question with a scale"),
        ({"score": EASE | {"questions": ["tense", "tense"]}}, "'tense' twice"),
        ({"score": EASE | {"questions": ["calm"]}}, "reverses 'tense'"),
        ({"blocks": [BLOCKS[0] | {"questions": ["calm"]}, BLOCKS[1] | {"questions": ["tense"]}]}, "never be summed"),
        ({"questions": [QUESTIONS[0] | {"pictures": ["a.png"]}]}, "1 pictures for 5 answers"),
        ({"questions": [QUESTIONS[1] | {"slider": [9, 1]}]}, "from a lower to a higher"),
        ({"questions": [QUESTIONS[1] | {"scale": [1, 5]}]}, "both a slider and a scale"),
    ],
)
def test_a_mistake_in_a_form_is_named(changes, message):
    with pytest.raises(ValidationError, match=message):
        protocol(**changes)


def test_a_change_of_volume_is_journalled_and_warned_of_also_across_a_resume():
    events, plan = [], Plan(protocol="", seed=0, items=(Item(),))

    def new_part():
        return PresentationLog(plan, events, lambda event, **fields: events.append({"event": event, **fields}))

    log = new_part()
    for volume in (None, Volume((40, 40), False), Volume((40, 40), False), None, Volume((40, 40), False)):
        log.note_volume(volume, 0)
    assert [line["level"] for line in events] == ["unknown", "40 %", "unknown", "40 %"]
    assert not any([*log.alarms(0), *presentation_warnings(events)])
    log = new_part()
    log.note_volume(Volume((55, 55), False), 10)
    assert "from 40 % to 55 %" in log.alarms(11)[0]
    assert "from 40 % to 55 %" in presentation_warnings(events)[0]
    log.note_volume(Volume((55, 55), True), 20)
    assert log.alarms(1000)[0] == MUTED
    assert "was muted" in presentation_warnings(events)[0]


def test_screens_that_no_window_drew_are_warned_of():
    timeline = Timeline(span_s=(0, 1), screens=(Screen(at_s=0, duration_s=1, text="Imagine"),))
    log = PresentationLog(Plan(protocol="", seed=0, items=(Item(), Item(timeline=timeline))), events := [], print)
    events += [{"event": "trial_end", "trial": item + 1, "item": item, "outcome": "complete"} for item in (0, 1)]
    assert log.unshown_warnings() == ["These trials count, but no window drew their texts, pictures or videos: 2."]


def test_the_systems_volume_is_read(sound):
    player = DevicePlayer(LslClock(), None if IS_WINDOWS else "pulse")
    try:
        assert not wait_until(lambda: system_volume(player)).is_silent
        if not IS_WINDOWS:
            subprocess.run(["pactl", "set-sink-volume", "0", "40%", "30%"], check=True)
            subprocess.run(["pactl", "set-sink-mute", "0", "1"], check=True)
            wait_until(lambda: system_volume(player) == Volume((40, 30), True, 100))
    finally:
        player.close()

"""Presses and holds, from the button to the exports."""

import contextlib
import csv
import json

import pylsl
import pytest
from pydantic import ValidationError

from eeglab_desktop import open_study
from eeglab_desktop.acquisition.marker_streams import MarkerStreams
from eeglab_desktop.analysis.exporting import export_study
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Marker
from eeglab_desktop.experiment.buttons import ButtonEvent
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol_files import find_protocol
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.experiment.timeline import Sound, TimedEvent, Timeline
from eeglab_desktop.station.response_check import headless_warnings, response_warnings
from eeglab_desktop.study.rebuilding import rebuild_journal
from eeglab_desktop.study.responses import replay_responses, responses_of
from eeglab_desktop.system.input_times import stamp_age_s
from tests.station.test_keeping import Lab
from tests.support import wait_until
from tests.support.outlets import make_outlet

TAP = ResponseSpec(kind="press", name="tap")
CHILL = ResponseSpec(kind="hold", name="chill", keys=["C"], marker="down", release_marker="up")
ODD = ResponseSpec(kind="press", name="odd", keys=["j"], right_for={"tone": "deviant"}, within_s=(0.1, 0.9))
TONES = tuple(
    TimedEvent(at_s=n / 2, kind="sound", name=f"tone {n}", labels={"tone": "deviant" if n in (1, 4, 7) else "standard"})
    for n in range(8)
)
SOUNDS = tuple(Sound(at_s=tone.at_s, duration_s=0.05, hz=(440,)) for tone in TONES)
ODDBALL = Item(stimulus="tones", duration_s=4, timeline=Timeline(span_s=(0, 4), sounds=SOUNDS, events=TONES))
REST = Item(kind="rest", stimulus="rest", duration_s=2)


def plan_of(items, *specs):
    items = tuple(item.model_copy(update={"responses": tuple(spec.name for spec in specs)}) for item in items)
    return Plan(protocol="presses", seed=0, responses=specs, items=items)


@pytest.fixture
def lab(tmp_path):
    with contextlib.closing((made := Lab(tmp_path / "study")).station):
        yield made


def begin(lab, plan):
    lab.start(plan)
    lab.station.session.presses.has_keyboard = True
    return wait_until(lambda: lab.wait(0.2) or lab.recording.session.trials())[0].start


def press(lab, time, button, is_down=True):
    """It arrives 0.2 s late or more, as from a busy window."""
    while lab.station.clock.now() < time + 0.2:
        lab.station.advance(0.05)
    lab.station.session.presses.take(ButtonEvent(time, button, is_down, "system"))


def finish(lab):
    while lab.station.is_recording:
        lab.wait(0.2)
    return responses_of(lab.recording.session)


def test_presses_are_judged_and_reach_every_export(lab, tmp_path):
    start = begin(lab, plan_of([ODDBALL], ODD))
    for at_s in (0.55, 1.1, 1.2):  # too soon; right, though another tone has come; and once too often
        press(lab, start + at_s, "key j")
    found = finish(lab)[1]
    assert [(r.outcome, r.after, r.response_time_s and round(r.response_time_s, 4)) for r in found] == [
        ("wrong", "tone 1", 0.05),
        ("right", "tone 1", 0.6),
        ("wrong", "tone 2", 0.2),
        ("miss", "tone 4", None),
        ("unknown", "tone 7", None),  # the trial ended inside its window
    ]
    markers = [m.time - start for m in lab.recording.session.open_part(1).own_markers if m.text == "response/1/odd"]
    assert markers == pytest.approx([0.55, 1.1, 1.2])

    export_study(lab.station.study, bids=tmp_path / "bids", responses=tmp_path / "responses.csv")
    table = next((tmp_path / "bids").rglob("*_events.tsv"))
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines(), delimiter="\t"))
    (trial,), (hit,) = (
        [row for row in rows if value in (row["trial_type"], row["response_outcome"])] for value in ("trial", "right")
    )
    assert (hit["trial_type"], float(hit["response_time"])) == ("response/odd", pytest.approx(0.6))
    assert float(hit["onset"]) - float(trial["onset"]) == pytest.approx(1.1, abs=1e-3)
    assert set(hit) - set(json.loads(table.with_suffix(".json").read_bytes())) == {"onset", "duration"}
    rows = list(csv.DictReader((tmp_path / "responses.csv").read_text("utf-8-sig").splitlines()))
    assert [rows[1][name] for name in ("seconds", "outcome", "response_time_s")] == ["1.1", "right", "0.6"]
    (trial,) = open_study(lab.folder).participants["P01"].trials
    assert trial.responses()[1]["time"] == pytest.approx(1.1, abs=0.005)


def test_timing_pulses_correct_response_times():
    stored = [tone.model_dump() for tone in TONES]
    start = {"event": "trial_start", "time": 10, "trial": 1, "item": 0, "stimulus": "", "part": 1, "pulses": [0]}
    events = [
        start | {"events": stored, "span_s": [0, 4]},
        {"event": "press", "time": 10.9, "trial": 1, "response": "odd"},
        {"event": "trial_end", "time": 14, "trial": 1, "outcome": "complete"},
        {"event": "pulse_check", "trials": [{"trial": 1, "found_s": [0], "late_s": [0.03]}]},
    ]
    hit = replay_responses(events, plan_of([ODDBALL], ODD).model_dump(mode="json"))[1][0]
    assert hit.response_time_s == pytest.approx(0.37)


def test_a_hold_ends_with_its_trial_and_goes_on_in_the_next(lab):
    start = begin(lab, plan_of([REST, REST], CHILL, TAP))
    press(lab, start + 0.2, "key c")
    lab.reader.mark(Marker(start + 0.3, "down", "box"))
    press(lab, start + 0.5, "key c", is_down=False)
    lab.reader.mark(Marker(start + 0.7, "up", "box"))
    press(lab, start + 1.5, "key c")
    press(lab, start + 1.99, "key space")  # it arrives in the next trial
    press(lab, start + 3, "key c", is_down=False)
    first, (second,) = finish(lab).values()
    assert [(r.name, round(r.duration_s, 4), r.ended_by) for r in first] == [
        ("chill", 0.5, "release"),
        ("chill", 0.5, "trial end"),
        ("tap", 0, ""),
    ]
    assert (second.stamped, second.time + second.duration_s) == ("trial start", pytest.approx(start + 3))

    lab.recording.session.journal_path.unlink()
    rebuild_journal(lab.recording.session)
    assert [(r.time, r.duration_s) for r in responses_of(lab.recording.session)[1]] == [
        (r.time, r.duration_s) for r in first
    ]


def test_presses_are_on_disk_at_once_and_stay_with_a_trial_that_starts_over(lab):
    start = begin(lab, plan_of([REST], TAP, CHILL))
    press(lab, start + 0.3, "key space")
    press(lab, start + 0.4, "key c")
    lab.wait(0.2)
    assert [r.duration_s for r in responses_of(lab.recording.session)[1]] == [0, None]  # as a crash would leave it
    press(lab, start + 0.7, "key c", is_down=False)
    lab.station.session.repeat()
    assert {trial: len(found) for trial, found in finish(lab).items()} == {1: 2, 2: 0}


def test_without_the_keyboard_there_is_an_alarm_and_no_false_miss(lab):
    begin(lab, plan := plan_of([ODDBALL], ODD))
    assert lab.station.alarms() == []
    lab.station.session.presses.has_keyboard = False
    lab.wait(0.4)
    assert "do not reach" in lab.station.alarms()[0]
    assert [r.outcome for r in finish(lab)[1]] == ["unknown"] * 3
    assert "these trials: 1." in " ".join(lab.recording.session.warnings())
    assert "'odd' is not recorded" in headless_warnings(plan)[0]


def test_a_box_that_disconnects_gives_an_alarm_and_no_false_miss(lab):
    outlet = make_outlet("lost box", 1, 0, "Markers", "lost box", "string")
    streams = lab.station.headset.marker_streams = MarkerStreams(lab.reader.mark)
    wait_until(lambda: "lost box" in streams.counts)
    start = begin(lab, plan_of([ODDBALL], ODD.model_copy(update={"marker": "1"})))
    lab.wait(0.8)
    lab.reader.mark(Marker(start + 0.7, "1", "lost box"))
    lab.wait(0.2)
    assert lab.station.alarms() == []
    del outlet
    wait_until(lambda: "lost box" in streams.lost())
    lab.wait(0.2)
    assert "lost box has gone" in lab.station.alarms()[0]
    assert [r.outcome for r in finish(lab)[1]] == ["right", "unknown", "unknown"]
    assert "was gone, so presses may be lost in these trials: 1." in " ".join(lab.recording.session.warnings())


def test_the_simulated_participant_taps_reacts_and_holds(lab):
    lab.station.simulator_answers = True
    lab.start(plan_of([ODDBALL], TAP, ODD, CHILL))
    found = finish(lab)[1]
    assert len([r for r in found if r.name == "tap" and abs(r.asynchrony_s) < 0.12]) >= 7
    assert any(r.outcome == "right" for r in found)
    assert any(r.name == "chill" and r.duration_s > 1 for r in found)


def test_a_box_on_lsl_keeps_its_senders_stamp_or_says_that_it_has_none():
    outlet, got = make_outlet("press box", 1, 0, "Markers", "press box", "string"), []
    streams = MarkerStreams(lambda marker: marker.origin == "press box" and got.append(marker))
    try:
        wait_until(lambda: "press box" in streams.counts)
        outlet.push_sample(["down"], sent := pylsl.local_clock() - 0.5)
        outlet.push_sample(["up"], sent + 1e6)
        wait_until(lambda: len(got) == 2)
    finally:
        streams.stop()
    assert got[0].time == pytest.approx(sent, abs=0.2)
    assert [marker.by_arrival for marker in got] == [False, True]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"keys": ["spacebar"]}, "no key 'spacebar'"),
        ({"keys": []}, "nothing gives"),
        ({"kind": "hold", "marker": "1"}, "release_marker"),
        ({"within_s": (0.2, 1)}, "without right_for"),
        ({"right_for": {"a": 1}, "within_s": (1, 0.2)}, "no time"),
    ],
)
def test_a_response_that_cannot_work_is_refused(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        ResponseSpec(**{"kind": "press", "name": "x"} | keys)


def test_an_unknown_key_is_named_with_its_place(tmp_path):
    (path := tmp_path / "mine.toml").write_text(
        'name = "mine"\nblocks = [{ kind = "rest", seconds = 1, responses = ["tap"] }]\n'
        'responses = [{ kind = "press", name = "tap", keys = ["spacebar"] }]\n'
    )
    with pytest.raises(UserError, match=r"response 1.*keys.*no key 'spacebar'"):
        find_protocol(str(path))


def test_tapping_needs_no_music_and_takes_taps_in_every_trial():
    plan = make_plan(find_protocol("tapping"), None, 0, "P01").plan
    assert [item.responses for item in plan.items if item.is_trial] == [("tap",)] * 7
    assert response_warnings(plan) == []


def test_responses_that_would_mislead_are_named_before_the_session():
    assert response_warnings(plan_of([ODDBALL], ODD, TAP, CHILL)) == []
    assert "every press would be wrong" in response_warnings(plan_of([REST], ODD))[0]
    assert "key space gives both" in response_warnings(plan_of([REST], TAP, ResponseSpec(kind="hold", name="h")))[0]


def test_a_stamp_has_an_age_across_the_counters_wrap_but_not_on_another_clock():
    assert stamp_age_s(2**32 - 10, 2**32 + 20.5) == pytest.approx(0.030)
    assert stamp_age_s(5000, 5000.2) == 0
    assert [stamp_age_s(stamp_ms, 100_000) for stamp_ms in (0, 50, 100_020)] == [None] * 3

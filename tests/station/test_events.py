import contextlib
import csv
import itertools
import json
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf

from eeglab_desktop import open_study
from eeglab_desktop.audio.library import synthetic_clip
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.losses import EEG_LOST, LossCheck
from eeglab_desktop.experiment.mixing import Mix, drift_fields, timeline_fields
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.timeline import Sound, TimedEvent, Timeline
from eeglab_desktop.station.event_markers import EventMarkers
from eeglab_desktop.station.marker_outputs import TriggerBox
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.trigger_codes import crowding_warnings, schedule_codes
from eeglab_desktop.station.unfinished_sessions import as_unfinished
from eeglab_desktop.study.journal import replay_trials
from eeglab_desktop.study.rebuilding import rebuild_journal
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.trial_events import event_marker, parse_event_marker
from tests.audio.test_windows_sound import BLOCK_S, NO_FLAG, wasapi_player
from tests.support import wait_until
from tests.support.in_process import command

TONES = ["standard", "standard", "standard", "deviant", "standard", "standard"]


def oddball(tones=TONES, **fields):
    """A cue of 1 s, tones half a second apart, and 1 s of silence."""
    starts_s, end_s = 1 + 0.5 * np.arange(len(tones)), 1 + 0.5 * len(tones)
    events = [TimedEvent(at_s=0, kind="step", name="cue", duration_s=1)] + [
        TimedEvent(at_s=at_s, kind="sound", name=tone, duration_s=0.1, labels={"tone": tone}, code=len(tone))
        for at_s, tone in zip(starts_s, tones, strict=True)
    ]
    sounds = tuple(Sound(at_s=at_s, duration_s=0.1, hz=(500,)) for at_s in starts_s)
    timeline = Timeline(span_s=(1, end_s), sounds=sounds, events=tuple(events))
    return Item(stimulus="tones", duration_s=end_s + 1, timeline=timeline, **fields)


def plan_of(*items):
    return Plan(protocol="p", seed=0, items=items)


@contextlib.contextmanager
def seated(folder, source="sim:muse"):
    with contextlib.closing(Station(Settings(), ManualClock())) as station:
        station.choose(Study.open_or_create(folder), "P01")
        station.connect(DeviceSetup(source=source))
        while station.why_not_ready():
            station.advance(0.1)
        yield station


def run(station, seconds=np.inf):
    end = station.clock.now() + seconds
    while station.is_recording and station.clock.now() < end:
        station.advance(0.1)


@pytest.fixture
def session(tmp_path):
    """Interrupted between the second tone and the third, and then resumed."""
    with seated(tmp_path / "study") as station:
        session = station.start_session(plan_of(oddball())).session
        wait_until(lambda: station.advance(0.1) or station.session.runner.current_trial)
        run(station, 1.55)
        station.end_session("interrupted")
        station.resume_session(as_unfinished(session))
        run(station)
    return session


def test_only_what_sounded_is_marked_and_a_resumed_trial_starts_over(session):
    cut, whole = session.trials()
    assert ([event.name for event in cut.events], cut.counts) == (["cue", "standard", "standard"], False)
    assert [event.time - whole.start for event in whole.events] == pytest.approx([-1, 0, 0.5, 1, 1.5, 2, 2.5])
    assert np.subtract([whole.end, *whole.whole], whole.start) == pytest.approx([3, -1, 4])
    for trial in (cut, whole):
        (stream,) = pyxdf.load_xdf(session.part_path(trial.part), select_streams=2)[0]
        marked = zip(stream["time_stamps"], stream["time_series"], strict=True)
        times, texts = zip(*((t, text) for t, (text,) in marked if text.startswith(("step", "sound"))), strict=True)
        assert times == pytest.approx([event.time for event in trial.events], abs=1e-6, rel=0)
    assert (texts[0], texts[4]) == ("step/2/cue", "sound/2/deviant/tone=deviant")
    assert session.stored_description()["format"] == 2


@pytest.mark.parametrize("has_plan", [True, False])
def test_a_lost_journal_gets_its_spans_and_events_back_from_the_markers(session, has_plan):
    def told(trial):
        events = [(event.name, event.labels, round(event.time, 5)) for event in trial.events]
        return round(trial.start, 5), round(trial.end, 5), events

    before = list(map(told, session.trials()))
    session.journal_path.unlink()
    if not has_plan:
        session.update_description(plan=None)
    rebuild_journal(session)
    assert list(map(told, session.trials())) == before


def test_events_reach_bids_csv_and_python_with_their_labels(session, tmp_path):
    command("export", tmp_path / "study", "--bids", tmp_path / "bids", "--events", tmp_path / "events.csv")
    (path,) = (tmp_path / "bids").rglob("*run-02_events.tsv")
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines(), delimiter="\t"))
    tones = [row for row in rows if row["tone"] != "n/a"]
    assert [(row["trial_type"], row["tone"]) for row in tones] == [("sound", tone) for tone in TONES]
    assert {"tone", "in_trial", "trigger_code"} <= set(json.loads(path.with_suffix(".json").read_bytes()))
    assert [(row["onset"], row["duration"]) for row in rows if row["trial_type"] == "trial"] == [
        (tones[0]["onset"], "3")
    ]
    table = list(csv.DictReader((tmp_path / "events.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["onset"], row["tone"]) for row in table[3:5]] == [("1.0", "standard"), ("1.5", "deviant")]
    opened = open_study(tmp_path / "study").participants["P01"].sessions[0]
    assert [event.onset for event in opened.events()[1][1:]] == pytest.approx([float(row["onset"]) for row in tones])
    deviant = opened.trials[0].events()[4]
    assert (deviant.labels, deviant.onset) == ({"tone": "deviant"}, pytest.approx(1.5, abs=1 / 256))


def test_pulses_correct_the_span_the_events_and_their_markers(session):
    lines = session.events()
    start = next(line for line in lines if line["event"] == "trial_start" and line["trial"] == 2)
    found = {"trial": 2, "found_s": [-1, 0, 2.5], "late_s": [0.02, 0.03, 0.055]}
    end = next(line for line in lines if line["event"] == "trial_end" and line["trial"] == 2)
    check = {"event": "pulse_check", "time": None, "part": 2, "problem": "", "trials": [found]}
    session.append([start | {"pulses": [0, 1, 3.5]}, end, check])
    trial, heard_s = session.trials()[1], [0.02, 1.03, 1.535, 2.04, 2.545, 3.05, 3.555]
    assert [event.time - start["time"] for event in trial.events] == pytest.approx(heard_s)
    assert np.subtract([trial.start, trial.end, trial.time_at(1.5)], start["time"]) == pytest.approx(
        [1.03, 4.055, 2.545]
    )
    markers = [m.time - start["time"] for m in session.open_part(2).markers if m.text.startswith(("step", "sound"))]
    assert markers == pytest.approx(heard_s, abs=1e-5)


def test_events_follow_a_sound_card_that_runs_slow_and_a_dropout(monkeypatch):
    def leaves(stream_s):
        return 100 + stream_s * (1 + 1e-4) + 0.3 * (stream_s >= 2000 * BLOCK_S)

    item, markers, rng = oddball(TONES * 20), [], np.random.default_rng(0)
    with wasapi_player(monkeypatch) as (device, clock):
        device._earliest = None  # as with any other driver
        for index in range(4200):
            clock.time = leaves(index * BLOCK_S) - 0.1
            if index == 1200:
                playback = device.play(Mix(plan_of(item), item, device.rate_hz).clip())
            times = SimpleNamespace(currentTime=clock.time, outputBufferDacTime=clock.time + rng.normal(0.1, 3e-4))
            device._fill(np.zeros((1024, 2)), 1024, times, NO_FLAG)
            if index == 1200:
                marking = EventMarkers(1, item, playback, markers.append, None, deque())
            if index >= 1200:
                marking.tick(clock.time)
                device.follow_clock()
    start = {"event": "trial_start", "time": playback.onset, "trial": 1, "stimulus": "", "part": 1}
    end = {"event": "trial_end", "time": playback.end, "trial": 1, "outcome": "complete"}
    (trial,) = replay_trials("", [start | timeline_fields(item, playback.clip), end | drift_fields(item, playback)])
    true = [leaves(1200 * BLOCK_S + event.at_s) for event in item.timeline.events]
    assert [event.time for event in trial.events] == pytest.approx(true, abs=5e-4, rel=0)
    marked = [marker.time for marker in markers if not marker.text.startswith("span")]
    assert marked == pytest.approx([event.time for event in trial.events], abs=1e-9, rel=0)


def test_a_short_stimulus_that_lost_its_eeg_spoils_a_long_trial():
    def lost_s(start, end):
        return max(0, min(end, 11) - max(start, 10))

    check = LossCheck(SimpleNamespace(lost_s=lost_s, has_passed=lambda _: True))
    for span_s, outcome in (([10, 11], EEG_LOST), ([20, 21], "complete")):
        check.checked({"event": "trial_start", "trial": 1, "time": 0, "span_s": span_s})
        assert (
            check.checked({"event": "trial_end", "trial": 1, "time": 30, "outcome": "complete"})["outcome"] == outcome
        )


def test_codes_that_crowd_each_other_wait_or_are_left_out_and_both_are_said():
    events = tuple(TimedEvent(at_s=0, kind="sound", name="a", code=code) for code in range(1, 7))
    item = Item(duration_s=1, code=99, timeline=Timeline(span_s=(0, 1), events=events))
    assert [code.delay_s for code in schedule_codes(item)] == [0, 0.02, 0.04, 0.06, 0.08, 0.1, None]
    late, dropped = crowding_warnings([item])
    assert ("100 ms late: 5 in all" in late, "not sent: 1 in all, with the code 99" in dropped) == (True, True)
    assert not crowding_warnings([oddball(code=99)])


@pytest.fixture
def written(monkeypatch):
    """The bytes that a serial port gets."""
    written = []
    port = SimpleNamespace(write=lambda byte: written.append(byte[0]) or 1, close=lambda: None, in_waiting=0)
    monkeypatch.setattr("serial.Serial", lambda *_, **__: port)
    return written


def hurrying_clock():
    """It gains a millisecond whenever it is read."""
    return SimpleNamespace(now=(n / 1000 for n in itertools.count()).__next__, sleep=lambda _: None)


def test_the_box_gets_the_labs_codes_and_none_for_sound_that_was_cut_off(written):
    clock, reports = hurrying_clock(), deque()
    playback = Playback(synthetic_clip(np.zeros(10), 8000), onset=1.0)
    with contextlib.closing(TriggerBox("box", 115200, clock)) as box:
        marking = EventMarkers(1, oddball(code=99), playback, lambda _: None, box, reports)
        marking.finish(1 + 2.9)  # the fifth tone has been ordered by then
    assert written == [0, 99, 0, 8, 0, 8, 0, 8, 0, 7, 0]
    assert [report["time"] for report in reports] == pytest.approx([1, 2, 2.5, 3, 3.5], abs=0.002)


def test_a_dropout_between_a_codes_order_and_its_sound_is_noticed():
    playback = Playback(synthetic_clip(np.zeros(40000), 8000), onset=0.0)
    box = SimpleNamespace(send_at=lambda *_: None)
    marking = EventMarkers(1, oddball(), playback, lambda _: None, box, deque())
    marking.tick(0.9)
    assert not marking.has_stray_codes()
    playback.buffers_s.append(0.95)
    playback.buffers_late_s.append(0.1)
    assert marking.has_stray_codes()


def test_trials_numbers_are_not_sent_among_the_labs_own_codes(monkeypatch, tmp_path):
    sent = []
    box = SimpleNamespace(send_at=lambda *order: sent.append(order[3]), missed=[], close=lambda: None)
    with seated(tmp_path) as station:
        rest = Item(kind="rest", duration_s=1, fixation_s=0.5)
        station.start_session(plan_of(rest, rest.model_copy(update={"code": 50}), oddball(TONES[2:4])))
        station.session.run.stage._triggers = box
        run(station)
    assert sent == [50, 8, 7]


def test_any_name_or_label_comes_back_from_its_marker():
    labels = {"a/b=c": "50% / é=", "bpm": 92.5, "n": 3.0}
    text = event_marker("event", 12, "V/V%2F", labels)
    assert parse_event_marker(text) == ("event", 12, "V/V%2F", labels | {"bpm": "92.5", "n": "3"})


def test_the_simulated_participant_responds_to_tones_and_more_to_deviants(tmp_path):
    def eeg_uv(options):
        with seated(tmp_path / options, f"sim:emotiv?{options}") as station:
            station.start_session(plan_of(oddball()))
            run(station)
        return open_study(tmp_path / options).participants["P01"].trials[0].to_mne().get_data("F3", units="uV")[0]

    deaf, plain, usual = map(eeg_uv, ("evoked=0", "mismatch=0", "seed=0"))
    assert (plain - deaf).reshape(6, 64).max(axis=1) == pytest.approx(4.8, abs=0.4)
    mismatch = usual - plain
    assert mismatch.argmin() / 128 == pytest.approx(1.5 + 0.17, abs=0.015)
    assert -3 < mismatch.min() < -1.5
    assert np.abs(np.delete(mismatch.reshape(6, 64), 3, axis=0)).max() < 0.01

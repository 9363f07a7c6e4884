import contextlib
import json
import threading

import numpy as np
import pytest
from click.testing import CliRunner

from eeglab_desktop.analysis.export_tables import trial_rows
from eeglab_desktop.cli.streaming import record
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.dsp import clean_share as rule
from eeglab_desktop.station import clean_meter
from eeglab_desktop.station.session_review import trial_quality
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.unfinished_sessions import latest_unfinished
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import gather_trials
from tests.support.clicking import until
from tests.support.loose import Cap, rests


def test_a_few_dead_electrodes_are_set_aside_but_not_a_quarter_of_the_cap():
    spoilt = np.zeros((10, 64), bool)
    spoilt[:, 5] = spoilt[:2, 0] = True
    assert rule.clean_share(spoilt, np.ones(10)) == (pytest.approx(0.8), [5])
    assert rule.clean_share(spoilt[:, 2:6], np.ones(10)) == (0, [])
    spoilt[:, 10:16] = True
    assert rule.clean_share(spoilt, np.ones(10)) == (0, [])


def test_the_planted_share_is_journalled_and_the_repeat_replaces_the_trial_across_a_crash(tmp_path):
    with contextlib.closing((cap := Cap(tmp_path, "sim:muse?sensors=0")).station) as station:
        station.repeats = "ask"
        session = station.start_session(rests(3)).session
        for kind, seconds in (("noisy", 2), ("flat", 6), ("flat", 0)):
            cap.until("rest")
            cap.wait(1)
            setattr(cap, kind, [1])
            cap.wait(seconds)
            setattr(cap, kind, [])
            cap.answer()
        cap.until("offer")
        assert [trial.clean_share for trial in session.trials()] == pytest.approx([0.75, 0.25, 1], abs=0.126)

    with contextlib.closing((cap := Cap(tmp_path, "sim:muse?sensors=0")).station) as station:
        station.repeats = "ask"
        station.resume_session(latest_unfinished(station.study, "P01"))
        (spoilt,) = (step := cap.until("offer")).spoilt
        station.session.choose_repeats(step, [spoilt])
        cap.answer(5)
        station.session.turn_page(cap.until("page"), agreed=True)
        cap.wait(1)
        station.after_session.wait()
        summary = station.snapshot().saved.summary
    assert summary.recorded.splitlines()[2:] == [
        "Trials that count: 3 of 3.",
        "Repeats among them: 1.",
        "Answers given: 3.",
    ]
    assert "in 2 parts" in summary.recorded
    assert summary.quality.startswith("The typical trial is 100 % clean")
    assert "Spoilt" not in summary.quality
    assert "silently" not in summary.quality
    selection = gather_trials(station.study, "P01", "rating")
    assert [(each.trial.stimulus, each.answer) for each in selection.examples] == [
        ("rest 0", 3),
        ("rest 2", 3),
        ("rest 1", 5),
    ]
    assert trial_quality(session.trials()[-1]) == "100 % clean; repeat of 2"
    assert [row.get("repeat_of") for row in trial_rows(station.study)] == [None, None, None, 2]
    assert not [marker for marker in session.open_part(2).own_markers if marker.text.startswith("trial_end/2/")]
    assert session.stored_description()["format"] == 1
    assert session.problems() + session.part_problems() == []


def test_a_fault_in_measuring_costs_only_the_share_and_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(clean_meter, "spoilt_electrodes", lambda *_: 1 / 0)
    with contextlib.closing((cap := Cap(tmp_path, "sim:muse?sensors=0")).station) as station:
        station.repeats = "ask"
        session = station.start_session(rests(1, 2.0)).session
        cap.answer()
        cap.until("page")
        assert "clean share of later trials was not measured" in " ".join(station.end_session().warnings)
    assert [(trial.counts, trial.clean_share) for trial in session.trials()] == [(True, None)]


def test_in_real_time_only_the_meters_own_thread_measures(tmp_path, monkeypatch, qapp):
    threads = set()

    def spy(*arguments):
        threads.add(threading.current_thread().name)
        return rule.spoilt_electrodes(*arguments)

    monkeypatch.setattr(clean_meter, "spoilt_electrodes", spy)
    with contextlib.closing(Station(Settings())) as station:
        station.choose(Study.open_or_create(tmp_path), "P01")
        station.connect(DeviceSetup(source="sim:muse"))
        until(lambda: not station.why_not_ready())
        station.start_session(rests(1, 600.0))
        until(lambda: threads)
    assert threads == {"clean share"}


def test_record_repeats_spoilt_trials_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.setattr(rule, "NOISY_UV", 1.0)
    (protocol := tmp_path / "p.toml").write_text('name = "p"\n[[blocks]]\nkind = "rest"\nname = "r"\nseconds = 3\n')
    for code, flags, outcomes in (("A", [], ["complete"]), ("B", ["--repeat-spoilt"], ["repeated", "complete"])):
        words = [
            "--source",
            "sim:muse",
            "--study",
            str(tmp_path / "s"),
            "--participant",
            code,
            "--protocol",
            str(protocol),
        ]
        done = CliRunner().invoke(record, [*words, "--fast", "--json", *flags], catch_exceptions=False)
        assert json.loads(done.stdout)["ending"] == "finished"
        assert [trial.outcome for trial in Study(tmp_path / "s").sessions(code)[0].trials()] == outcomes

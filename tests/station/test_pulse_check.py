import csv
import json

import numpy as np
import pytest

from benchmarks.pulse_correction import errors_ms, record
from eeglab_desktop import open_study
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import DEVICE, Channel, Chunk, Marker, SensorInfo, SensorSamples, StreamInfo
from eeglab_desktop.station.after_session import AfterSession
from eeglab_desktop.station.recording import Recorded, marker_text
from eeglab_desktop.study.pulse_report import pulse_report
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import PartWriter
from tests.support.amplifier import RATE_HZ
from tests.support.in_process import command

STARTS, ONSETS_S = (102.0, 110.0, 118.0), [0.0, 1.0, 2.5, 3.0, 5.0]


def heard(time):
    """30 ms late, and 12 ms more each minute."""
    return time + 0.03 + 2e-4 * (time - 100)


def crashed_session(folder, pulse_input, unplugged_at=np.inf, heard=heard):
    """Three trials, whose pulses are in a channel, in a sensor, and in the amplifier's markers."""
    study = Study.open_or_create(folder / "study")
    (session := study.new_session("P01")).describe()
    edges = [heard(start + onset) for start in STARTS for onset in ONSETS_S if start < unplugged_at]
    times = 100 + np.arange(26_000) / 1000
    line = sum((times >= edge) & (times < edge + 0.01) for edge in edges).astype(float)
    events = [{"event": "part_start", "time": 100.0, "part": 1, "setup": {"pulse_input": pulse_input}}]
    for number, start in enumerate(STARTS, 1):
        sound = {"stimulus": f"song{number}", "part": 1, "onsets": ONSETS_S, "pulses": ONSETS_S}
        events.append({"event": "trial_start", "time": start, "trial": number, **sound})
        events.append({"event": "trial_end", "time": start + 6, "trial": number, "outcome": "complete"})
    markers = [Marker(event["time"], marker_text(event)) for event in events[1:]]
    markers += [Marker(times[np.searchsorted(times, edge)], "S  1", DEVICE) for edge in edges]
    box = SensorSamples(SensorInfo("Box", "AUX", (Channel("In", "aux"),), 1000.0), -line[:, None], times)
    samples = np.column_stack([10 * np.random.default_rng(0).standard_normal(len(times)), line])
    writer = PartWriter(session.part_path(1), StreamInfo("Amp", (Channel("Cz"), Channel("AUX1", "aux")), 1000.0))
    writer.write([Chunk(samples, 126.0, times, markers=tuple(markers), sensors=(box,))])
    writer.close()
    session.append(events)
    return study, session


def rows_of(path, delimiter=","):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(), delimiter=delimiter))


@pytest.mark.parametrize("pulse_input", ["aux1", "Box/In", "In", "marker:S 1"])
def test_mending_corrects_a_crashed_session_from_any_kind_of_input(tmp_path, pulse_input):
    study, session = crashed_session(tmp_path, pulse_input)
    raw = session.part_path(1).read_bytes()
    assert "not been looked for yet" in session.warnings()[0]
    assert "timing pulses" in command("check", study.folder, "--mend")["mended"][0]
    for trial, start in zip(session.trials(), STARTS, strict=True):
        assert trial.start + np.array(trial.onsets_s) == pytest.approx(heard(np.add(start, ONSETS_S)), abs=6e-4)
        assert trial.time_at(4.0) == pytest.approx(heard(start + 4), abs=6e-4)
    report = pulse_report(session.events())
    assert (report.n_found, report.n_sent, session.warnings()) == (15, 15, [])
    assert (report.mean_ms, report.drift_ms_per_min) == (pytest.approx(32.5, abs=0.3), pytest.approx(12, abs=1.5))
    assert command("check", study.folder)["ok"]
    assert session.part_path(1).read_bytes() == raw


def test_corrected_times_reach_the_api_and_the_exports(tmp_path):
    study, session = crashed_session(tmp_path, "AUX1", unplugged_at=115)
    (after := AfterSession(Recorded(session.folder, "finished", 0, 0), None, "")).wait()
    assert "10 of 15" in after.summary()
    opened = open_study(study.folder).participants["P01"].sessions[0]
    assert opened.trials[1].to_mne().get_data("AUX1")[0, :12].tolist() == [1] * 10 + [0] * 2
    notes = opened.to_mne()[0].annotations
    assert notes.onset[notes.description == "trial_start/2/song2"] == pytest.approx(heard(110) - 100, abs=6e-4)
    done = command("export", study.folder, "--trials", tmp_path / "t.csv", "--bids", tmp_path / "bids")
    assert any("not corrected by timing pulses: 3." in warning for warning in done["warnings"])
    assert [row["pulses_found"] for row in rows_of(tmp_path / "t.csv")] == ["5", "5", "0"]
    rows = rows_of(next((tmp_path / "bids").rglob("*_events.tsv")), "\t")
    trials = [row for row in rows if row["trial_type"] == "trial"]
    marked = [row for row in rows if row["value"].startswith("trial_start")]
    for each in (trials, marked):
        assert [float(row["onset"]) + 100 for row in each] == pytest.approx([heard(102), heard(110), 118], abs=6e-4)
    assert float(trials[0]["pulse_error_ms"]) == pytest.approx(30.9, abs=0.5)
    assert json.loads(next((tmp_path / "bids").rglob("*_eeg.json")).read_bytes())["TimingPulses"]["n_found"] == 10


@pytest.mark.parametrize(("jump_at", "warned"), [(117, ""), (122, "only partly corrected by timing pulses: 3.")])
def test_a_large_jump_is_followed_between_trials_and_is_a_warning_inside_one(tmp_path, jump_at, warned):
    _, session = crashed_session(tmp_path, "AUX1", heard=lambda time: time + 0.0305 + 0.1 * (time > jump_at))
    AfterSession(Recorded(session.folder, "finished", 0, 0), None, "").wait()
    assert session.trials()[2].start == pytest.approx(118.0305 + 0.1 * (not warned), abs=6e-4)
    assert [warned in text for text in session.warnings()] == [True] * bool(warned)


@pytest.mark.parametrize(
    ("late_ms", "n_pulses", "named"),
    [
        ([33, 8, 33, 33.2, 32.9], 1, "2"),
        ([58, 33, 33], 2, "1"),
        ([33, 8, 33, 33.2, 32.9], 3, ""),
        ([33, 38, 28, 36, 30, 39], 1, ""),
        ([30, 32, 34, 36, 38, 40, 42, 44], 1, ""),
    ],
)
def test_an_odd_delay_that_too_few_pulses_confirm_is_a_warning(late_ms, n_pulses, named):
    events, found, at_s = (
        [{"event": "part_start", "part": 1, "setup": {"pulse_input": "AUX1"}}],
        [],
        ONSETS_S[:n_pulses],
    )
    for n, ms in enumerate(late_ms, 1):
        events.append({"event": "trial_start", "time": 9.0 * n, "trial": n, "stimulus": "s", "part": 1, "pulses": at_s})
        events.append({"event": "trial_end", "time": 9.0 * n + 6, "trial": n, "outcome": "complete"})
        found.append({"trial": n, "found_s": at_s, "late_s": [ms / 1000] * n_pulses})
    report = pulse_report([*events, {"event": "pulse_check", "time": None, "part": 1, "problem": "", "trials": found}])
    assert [f"wrongly corrected by timing pulses: {named}." in text for text in report.warnings] == [True] * bool(named)


@pytest.mark.parametrize(("name", "why"), [("Cz", "No pulses"), ("AUX9", "No channel"), ("marker:R1", "No pulses")])
def test_the_wrong_input_is_a_warning_and_moves_nothing(tmp_path, name, why):
    _, session = crashed_session(tmp_path, name)
    (after := AfterSession(Recorded(session.folder, "finished", 0, 0), None, "")).wait()
    assert [trial.start for trial in session.trials()] == list(STARTS)
    assert after.pulses.uncorrected == (1, 2, 3)
    assert f"{name}: {why}" in after.warnings[0]


@pytest.mark.parametrize("entry", [7, {"trial": 1}, {"trial": 1, "found_s": [0], "late_s": ["x"]}])
def test_a_damaged_correction_is_passed_over(tmp_path, entry):
    _, session = crashed_session(tmp_path, "AUX1")
    session.append([{"event": "pulse_check", "time": None, "part": 1, "problem": "", "trials": [entry]}])
    assert session.trials()[0].start == STARTS[0]
    assert "damaged" in session.problems()[0].describe(tmp_path)


def test_record_says_when_no_pulses_were_sent_and_keeps_their_channel_out_of_the_eeg(tmp_path, music):
    words = ["--source", "sim:muse", "--study", tmp_path, "--participant", "P01", "--music", music]
    done = command("record", *words, "--fast", "--seconds", 5, "--pulse-input", "tp10")
    assert done["pulses"]["uncorrected"] == [1]
    assert any("No pulses were sent" in warning for warning in done["warnings"])
    assert list(Study(tmp_path).sessions("P01")[0].open_part(1).info.eeg_columns) == ["TP9", "AF7", "AF8"]


def test_the_set_up_form_keeps_the_input(qtbot):
    from eeglab_desktop.gui.connect.setup_form import SetupForm

    qtbot.addWidget(form := SetupForm())
    form.show_setup(DeviceSetup(source="sim:muse", pulse_input="AUX"))
    qtbot.keyClicks(form.pulse_input, "1 ")
    assert form.setup("sim:muse").pulse_input == "AUX1"


def test_corrected_markers_are_within_a_sample_of_the_sound_on_a_null_sink(sound, needs, tmp_path):
    needs("parec")
    for attempt in "abcd":  # on a busy machine the sound may break off, which the session then says
        if not (session := record(tmp_path / attempt, 0.033, 1, 12)).warnings():
            break
    assert np.median(errors_ms(session, corrected=False)) > 5
    assert np.median(np.abs(errors_ms(session, corrected=True))) < 1000 / RATE_HZ

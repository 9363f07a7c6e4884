"""Recordings that come with no table, and what must travel with any import: breaks and warnings."""

import json
from datetime import UTC, datetime
from pathlib import Path

import edfio
import mne
import numpy as np
import pybv
import pytest
from click.testing import CliRunner

from eeglab_desktop import open_study
from eeglab_desktop.cli.analyse import ANALYSIS_COMMANDS
from eeglab_desktop.cli.calibrate import calibrate
from eeglab_desktop.cli.export import export
from eeglab_desktop.cli.import_ import import_
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Channel, Marker, Recording, StreamInfo
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.exchange.formats.recordings import read_recording
from eeglab_desktop.exchange.importing import import_table, import_trials
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import examples_of
from tests.support.studies import noise, write_muse_lsl

NAMES = ("TP9", "AF7", "AF8", "TP10")
INFO = StreamInfo("test", tuple(map(Channel, NAMES)), 256.0)
MARKERS = [(1, "song Sad"), (3, "song end"), (4, "song happy"), (7, "song end"), (8, "song Sad")]


def write_edf(path, seed=0):
    eeg = noise(np.random.default_rng(seed), 10)
    signals = [edfio.EdfSignal(eeg[:, n], 256, label=name, physical_dimension="uV") for n, name in enumerate(NAMES)]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(time, None, text) for time, text in MARKERS]).write(path)
    return path


def command(which, *arguments):
    done = CliRunner().invoke(which, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(done.stdout), done.stderr


def stored(folder):
    return [(t.stimulus, t.start, t.end, t.answers) for t in Study(folder).sessions("P1")[0].trials()]


def test_each_file_is_one_trial_and_keeps_its_markers(tmp_path):
    np.savetxt(tmp_path / "bare.csv", noise(np.random.default_rng(1), 2), delimiter=",")
    files = [write_edf(tmp_path / "first.edf"), tmp_path / "bare.csv", "--study", tmp_path / "s"]
    with pytest.raises(UserError, match="--participant"):
        command(import_, *files)
    flags = ["--participant", "P1", "--sampling-rate", 128, "--channels", "F3 F4 O1 O2"]
    assert command(import_, *files, *flags)[0]["added"] == 2
    assert command(import_, *files, *flags)[0]["added"] == 0
    assert stored(tmp_path / "s") == [("first", 0, 10, {}), ("bare", 0, 4, {})]
    assert [(m.time, m.text) for m in Study(tmp_path / "s").sessions("P1")[0].open_part(1).markers] == MARKERS
    again = command(import_, files[0], *files[2:], *flags[:2], "--trial-marker", "song sad", "--trial-duration", 1)[0]
    assert "Session 01 already holds some of this EEG" in again["warnings"][0]


def test_trials_are_made_from_markers(tmp_path):
    flags = [write_edf(tmp_path / "a.edf"), "--participant", "P1", "--trial-marker"]
    done, said = command(import_, *flags, "song *", "--end-marker", "Song End", "--study", tmp_path / "s")
    assert stored(tmp_path / "s") == [("a 1", 1, 3, {"marker": "song sad"}), ("a 2", 4, 7, {"marker": "song happy"})]
    assert "begin no trial: at 8.00 s" in done["warnings"][0]
    assert done["warnings"][0] in said

    more = ["--trial-duration", 2, "--marker-is-stimulus", "--study", tmp_path / "t"]
    assert command(import_, *flags, "song sad", *more) == (
        {"participants": 1, "trials": 2, "added": 2, "warnings": []},
        "",
    )
    assert [trial[:3] for trial in stored(tmp_path / "t")] == [("song Sad", 1, 3), ("song Sad", 8, 10)]
    with pytest.raises(UserError, match="Its markers are 'song Sad', 'song end', 'song happy'"):
        command(import_, *flags, "tone", *more)


def test_bids_events_with_no_onset_or_in_milliseconds_are_named(tmp_path):
    (folder := tmp_path / "sub-P1" / "eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    write_edf(folder / "sub-P1_task-a_eeg.edf")
    (folder / "sub-P1_task-a_events.tsv").write_text("onset\tduration\nNaN\t2\nn/a\t2\n1\t3000\n")
    unplaced, too_long = import_table(tmp_path, tmp_path / "s").warnings
    assert "no onset were left out: 2" in unplaced
    assert "look like milliseconds" in too_long


def write_dated(path, start_s):
    eeg, date = noise(np.random.default_rng(ord(path.stem[0])), 10), datetime.fromtimestamp(1.6e9 + start_s, UTC)
    if path.suffix == ".csv":
        write_muse_lsl(path, eeg, date.timestamp() + np.arange(len(eeg)) / 256)
    elif path.suffix == ".edf":
        signal = edfio.EdfSignal(eeg[:, 0], 256, label="Cz", physical_dimension="uV")
        edfio.Edf([signal], recording=edfio.Recording(startdate=date.date()), starttime=date.time()).write(path)
    elif path.suffix == ".vhdr":
        named = {"ch_names": list(NAMES), "fname_base": path.stem, "folder_out": path.parent}
        pybv.write_brainvision(data=eeg.T * 1e-6, sfreq=256, meas_date=date, **named)
    else:
        raw = mne.io.RawArray(eeg.T * 1e-6, mne.create_info(NAMES, 256, "eeg"), verbose="error")
        raw.set_meas_date(date).save(path, verbose="error")
    return path


@pytest.mark.parametrize(("apart_s", "order"), [(60, "bdac"), (2, "abcd")])
def test_parts_follow_the_dates_in_their_files_unless_those_cannot_be_true(tmp_path, apart_s, order):
    places = {"a.csv": 2, "b.edf": 0, "c.vhdr": 3, "d_eeg.fif": 1}
    for name, place in places.items():
        write_dated(tmp_path / name, place * apart_s)
    command(import_, *sorted(tmp_path.glob("*.*")), "--participant", "P1", "--study", tmp_path / "s")
    trials = Study(tmp_path / "s").sessions("P1")[0].trials()
    assert [(trial.part, trial.stimulus[0]) for trial in trials] == list(enumerate(order, 1))


def test_no_window_spans_a_break_and_later_times_stay_also_after_an_export(tmp_path):
    samples = noise(np.random.default_rng(0), 20) + 100 * (np.arange(20 * 256) >= 2560)[:, None]
    recording = Recording(INFO, samples, np.arange(len(samples)) / 256, (Marker(15, "late"),), breaks=(2560,))
    (file := tmp_path / "a.bin").write_text("stands for the recording")
    import_trials([IncomingTrial("a", "P1", "x", file, onset_s=1, load=lambda: recording)], tmp_path / "s")
    assert command(export, tmp_path / "s", "--bids", tmp_path / "bids")[0]["warnings"] == []
    import_table(tmp_path / "bids", tmp_path / "again")
    for folder in (tmp_path / "s", tmp_path / "again"):
        (session,) = Study(folder).sessions("P1")
        eeg_uv, times = examples_of(session, session.trials())[0].read(NAMES)
        windows, n_lost = Cutting(2, step_s=0.25).cut(times, 256, np.random.default_rng(0))
        assert n_lost
        assert read_recording(session.part_path(1)).breaks == (2560,)
        assert {round(float(eeg_uv[:, window].mean()) / 5) for window in windows} == {0, 20}
        assert eeg_uv[:, np.searchsorted(times, 15 - 1e-6)] == pytest.approx(samples[15 * 256], abs=1e-3)
    notes = open_study(tmp_path / "s").participants["P1"].sessions[0].to_mne()[0].annotations
    assert dict(zip(notes.description, notes.onset.round(2), strict=True)) == {
        "BAD boundary": 10,
        "EDGE boundary": 10,
        "late": 15,
    }


def test_a_recordings_warning_reaches_every_result_but_is_no_cause_in_the_verdict(tmp_path):
    rng = np.random.default_rng(0)
    liked = rng.permutation(24) % 2
    samples = np.concatenate([noise(rng, 4, alpha_uv=8 * each) for each in liked])
    recording = Recording(INFO, samples, np.arange(len(samples)) / 256, warnings=("The unit <?> was assumed.",))
    (file := tmp_path / "a.bin").write_text("stands for the recording")
    common = {"duration_s": 4, "load": lambda: recording}
    trials = [
        IncomingTrial("a", "P1", f"song {n}", file, onset_s=4 * n, answers={"liked": "ny"[each]}, **common)
        for n, each in enumerate(liked)
    ]
    study = tmp_path / "s"
    assert import_trials(trials, study).warnings == ("a.bin: The unit <?> was assumed.",)
    asked = ["--target", "liked", "--method", "bandpower"]
    outcomes = [
        command(calibrate, study, "--participant", "P1", *asked),
        command(ANALYSIS_COMMANDS["evaluate"], study, *asked, "--jobs", 1),
        command(export, study, "--bids", tmp_path / "bids"),
    ]
    for result, said in outcomes:
        (warning,) = result["warnings"]
        assert warning.endswith("01: a.bin: The unit <?> was assumed.")
        assert f"Warning: {warning}" in said
    for result, _ in outcomes[:2]:
        page = Path(result["report"]).read_text(encoding="utf-8")
        assert page.count("The unit &lt;?&gt; was assumed.") == 1
        assert "Caution." not in page
    assert outcomes[0][0]["verdict"].startswith("Better than chance. ")
    assert import_table(tmp_path / "bids", tmp_path / "again").warnings == ("a.bin: The unit <?> was assumed.",)

import csv
import shutil
import zlib
from dataclasses import replace

import edfio
import mne_bids
import numpy as np
import pytest
import soundfile

from eeglab_desktop import open_study
from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Channel, Chunk
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol_files import find_protocol
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import PartWriter
from eeglab_desktop.trials.selection import Example
from tests.support import run_json
from tests.support.bids import validator_errors
from tests.support.in_process import command
from tests.support.studies import MUSE, noise, write_table
from tests.support.systems import wine_lacks

ODD = '=1+"2" é🎵'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One participant from a protocol, and one with drift, a gap, a cut, a bad and an extra channel, and impedances."""
    made = Study.open_or_create(folder := tmp_path_factory.mktemp("study"))
    write_songs(folder / "music", range(6), 5.0)
    simulate_session(
        made, "P01", "sim:muse", make_plan(find_protocol("neuropicks"), scan_folder(folder / "music"), 0, "P01").plan
    )
    (session := made.new_session("P-02")).describe()
    channels = (replace(MUSE.channels[0], bad=True), *MUSE.channels[1:], Channel("AUX1", "aux", ""))
    samples = noise(np.random.default_rng(0), 30, n_channels=5).astype(np.float32)
    writer = PartWriter(session.part_path(1), replace(MUSE, channels=channels))
    writer.write([Chunk(samples, 0, 50 + np.arange(7680) / 256 * 1.0002 + 2 * (np.arange(7680) >= 1000))])
    writer.close()
    with session.journal() as journal:
        journal.write(
            "check",
            0,
            when="before",
            kind="impedance",
            electrodes=[{"name": c.name, "grade": "good", "value": 4.5} for c in MUSE.channels],
        )
        for number, (start, end) in enumerate([(51.3, 60.0), (62.0, 75.5)], 1):
            journal.write(
                "trial_start",
                start,
                trial=number,
                stimulus=f"{ODD} {number}",
                part=1,
                labels={"onset": -1.5, "how so": ODD},
            )
            journal.write("trial_end", end, trial=number, outcome="complete")
        journal.write("cut", 65.0, trial=2, end=66.0)
        journal.write("exclude", None, trial=1, excluded=True)
    return made


def contents(study):
    for code in study.participants():
        for session in study.sessions(code):
            for trial in session.trials():
                part = session.open_part(trial.part)
                samples = Example(trial, part, "", session).read(list(part.info.good_columns))[0]
                facts = (part.info.good_columns, part.info.simulated, bool(session.audio_of(trial)))
                yield code, trial.stimulus, trial.answers, trial.excluded, facts, samples.tobytes()


@pytest.mark.filterwarnings(
    "ignore::RuntimeWarning"
)  # mne-bids remarks on columns and coordinates that it does not use
def test_an_export_is_read_by_mne_bids_and_comes_back_the_same(study, tmp_path):
    files = run_json("export", study.folder, "--bids", out := tmp_path / "bids")["files"]
    assert sum(name.endswith(".wav") for name in files) == 6

    path = mne_bids.BIDSPath("P02", "01", "listening", run="01", root=out, datatype="eeg")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert (raw.info["bads"], raw.n_times, list(raw.annotations.description).count("trial")) == (["TP9"], 7680 + 512, 2)
    assert "TP9\tn/a\tn/a\tn/a\t4.5" in (path.directory / "sub-P02_ses-01_electrodes.tsv").read_text()

    import_table(out, tmp_path / "again")
    assert list(contents(Study(tmp_path / "again"))) == list(contents(study))


def test_an_export_is_valid(study, tmp_path):
    command("export", study.folder, "--bids", tmp_path / "bids")
    assert validator_errors(tmp_path / "bids") == []


def test_tables_are_safe_in_a_spreadsheet(study, tmp_path):
    result = run_json("calibrate", study.folder, "--participant", "P01", "--target", "rating", "--method", "bandpower")
    names = ("trials", "features", "predictions")
    run_json("export", study.folder, *(word for name in names for word in (f"--{name}", tmp_path / name)))
    trials, features, predictions = (
        list(csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines())) for name in names
    )
    odd = next(row for row in trials if row["participant"] == "P-02")
    assert (len(trials), odd["stimulus"], odd["how so"], odd["onset"]) == (8, f"'{ODD} 1", f"'{ODD}", "-1.5")
    # White noise of 100 squared microvolts, spread over 128 Hz.
    odd = next(row for row in features if row["participant"] == "P-02")
    assert 10 ** float(odd["AF7 gamma"]) == pytest.approx(100 * 15 / 128, rel=0.3)
    errors = [float(row["answer"]) - float(row["predicted"]) for row in predictions]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(result["score"])


def test_the_python_interface_gives_mne_volts_and_marks_gaps(study):
    (session,) = open_study(study.folder).participants["P-02"].sessions
    raw = session.trials[0].to_mne()
    assert (raw.info["bads"], raw.get_channel_types()[-1], list(raw.annotations.description)) == (
        ["TP9"],
        "misc",
        ["BAD_gap"],
    )
    assert np.nanstd(raw.get_data("eeg")) == pytest.approx(10e-6, rel=0.05)
    assert np.isnan(session.to_mne()[0].get_data()[0]).sum() == 512


def test_a_strangers_study_cannot_read_outside_itself(study, tmp_path):
    (session,) = Study(shutil.copytree(study.folder, tmp_path / "theirs")).sessions("P01")
    (tmp_path / "outside.wav").write_text("mine\n")
    assert session.audio_of(replace(session.trials()[0], audio="../../../outside.wav")) is None


@wine_lacks("symbolic links")
def test_a_strangers_study_cannot_write_outside_itself(study, tmp_path):
    theirs = Study(shutil.copytree(study.folder, tmp_path / "theirs"))
    (outside := tmp_path / "outside.wav").write_text("mine\n")
    (session,) = theirs.sessions("P01")
    (session.folder / "journal.jsonl").unlink()
    (session.folder / "journal.jsonl").symlink_to(outside)
    with pytest.raises(UserError, match="is a link"):
        session.set_excluded(1, True)
    assert outside.read_text() == "mine\n"


def test_limits_refuse_at_once(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(21 * 2**20)
    with pytest.raises(UserError, match="over 20 MB"):
        import_table(tmp_path / "t.csv", tmp_path / "s")
    np.savetxt(tmp_path / "wide.csv", np.ones((3, 1100)), delimiter=",")
    row = ["P", "wide.csv", "a", 256, " ".join(f"c{n}" for n in range(1100))]
    write_table(tmp_path / "t.csv", [["participant", "eeg_file", "stimulus", "sampling_rate", "channels"], row])
    with pytest.raises(UserError, match="over 1024 channels"):
        import_table(tmp_path / "t.csv", tmp_path / "s")


def write_edf(path, seconds):
    values = np.random.default_rng(zlib.crc32(path.name.encode())).normal(0, 10, 100 * seconds)
    edfio.Edf([edfio.EdfSignal(values, 100, label="FP1", physical_dimension="uV")]).write(path)


def test_any_bids_folders_events_become_trials(tmp_path):
    (eeg := tmp_path / "sub-01" / "eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    write_edf(eeg / "sub-01_task-a_eeg.edf", 20)
    lines = [
        "onset\tduration\ttrial_type\tRating",
        "1\t4\tJazz\t3",
        "2\t0\tbutton\tn/a",
        "6\t4\trock\tn/a",
        "11\t1\tBAD_x\tn/a",
    ]
    (eeg / "sub-01_task-a_events.tsv").write_text("\n".join(lines))
    import_table(tmp_path, tmp_path / "s")
    assert [t.answers for t in open_study(tmp_path / "s").participants["01"].trials] == [
        {"trial_type": "jazz", "rating": 3},
        {"trial_type": "rock"},
    ]


def test_ds002721_gives_its_trials_and_matches_its_clips(tmp_path, shared_data):
    for source in (path for path in (shared_data / "ds002721").rglob("*") if path.is_file()):
        (copy := tmp_path / source.relative_to(shared_data)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
        if copy.name.endswith("_eeg.json"):
            write_edf(copy.with_suffix(".edf"), 900)
    soundfile.write(tmp_path / "062.wav", np.zeros(800), 8000)
    run_json("import", tmp_path / "ds002721", "--study", tmp_path / "s", "--audio", tmp_path)
    study = Study(tmp_path / "s")
    found = [
        (code, session, trial)
        for code in study.participants()
        for session in study.sessions(code)
        for trial in session.trials()
    ]
    expected = list(csv.DictReader((shared_data / "ds002721-expected.tsv").read_text().splitlines(), delimiter="\t"))
    assert len(expected) == 120
    for (code, session, trial), row in zip(found, expected, strict=True):
        assert (f"sub-{code}", trial.stimulus, trial.start) == (
            row["subject"],
            row["clip"],
            float(row["music_onset_s"]),
        )
        assert trial.answers == {name: float(row[name]) for name in list(row)[5:]}
        assert (trial.end - trial.start, bool(session.audio_of(trial))) == (pytest.approx(12), row["clip"] == "62")

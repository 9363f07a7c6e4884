import json

import edfio
import numpy as np
import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.formats.recordings import read_recording, summarise
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.study import Study
from tests.support.studies import noise, write_muse_lsl, write_table

EEG = noise(np.random.default_rng(0), 20).round(3)
HEADER = ["participant", "eeg_file", "stimulus", "onset", "duration", "rating", "liking"]
ROWS = [["P1", "eeg/a.csv", "one", "1.5", "4", "2", "like"], ["P1", "eeg/a.csv", "two", "8", "4", "", "dislike"]]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "eeg").mkdir()
    write_muse_lsl(tmp_path / "eeg" / "a.csv", EEG)
    return tmp_path


def contents(folder):
    (session,) = Study(folder).sessions("P1")
    return [(t.stimulus, t.start, t.end, t.answers) for t in session.trials()]


def snapshot(folder):
    return {path: path.read_bytes() if path.is_file() else None for path in folder.rglob("*")}


def test_trials_come_in_with_their_samples_and_only_once(folder):
    table = write_table(folder / "t.csv", [HEADER, *ROWS])
    assert import_table(table, folder / "s").added == 2
    assert import_table(table, folder / "s").added == 0
    assert contents(folder / "s") == [
        ("one", 1.5, 5.5, {"rating": 2, "liking": "like"}),
        ("two", 8, 12, {"liking": "dislike"}),
    ]
    stored = Study(folder / "s").sessions("P1")[0].open_part(1).read(7.998, 11.998)
    assert stored.samples[:, :4] == pytest.approx(EEG[8 * 256 : 12 * 256], abs=1e-4)
    write_table(table, [HEADER, ROWS[0]])
    with pytest.raises(UserError, match="already in session 01"):
        import_table(table, folder / "s")


def test_a_spreadsheets_table_gives_the_same_as_a_clean_one(folder):
    import_table(write_table(folder / "t.csv", [HEADER, *ROWS]), folder / "clean")
    text = "My study\r\n\r\nParticipant;EEG file;Stimulus;Onset;Duration;Rating;Liking\r\n"
    text += "P1;eeg\\a.csv;one;1,5;4;2,0;Like \r\n;;;;;;\r\np1;eeg\\a.csv;two;8;4;n/a;DISLIKE\r\n"
    (folder / "u.csv").write_bytes(text.encode("utf-16"))
    import_table(folder / "u.csv", folder / "messy")
    assert contents(folder / "messy") == contents(folder / "clean")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["P2", "eeg/gone.csv", "x", "0", "4"], "line 3: there is no file"),
        (["P2", "eeg/a.csv", "x", "99", "4"], "line 3: the onset is 99 s"),
        (["P2", "eeg/a.csv", "x", "1", "4 s"], "line 3: duration is '4 s'"),
        (["../P2", "eeg/a.csv", "x", "0", "4"], "line 3: '../P2' cannot be"),
        (["P3", "eeg/a.csv", "y", "1.5", "4"], "names the same EEG"),
        (["P3", "eeg/a.csv", "y", "n/a", "4"], "line 3: onset is missing"),
        (["P2", "t.csv", "x", "0", "4"], "no table of numbers"),
    ],
)
def test_a_failed_import_names_the_cause_and_leaves_the_study_as_it_was(folder, row, cause):
    import_table(write_table(folder / "t.csv", [HEADER, *ROWS]), folder / "s")
    before = snapshot(folder / "s")
    table = write_table(folder / "t.csv", [HEADER, ["P3", *ROWS[0][1:]], row])
    for study in ("s", "new"):
        with pytest.raises(UserError, match=cause):
            import_table(table, folder / study)
    assert snapshot(folder / "s") == before
    assert not (folder / "new").exists()


def test_a_gap_in_a_files_timestamps_stays_a_gap(tmp_path):
    stamps = 1.5e9 + np.arange(len(EEG)) / 256 + 30 * (np.arange(len(EEG)) >= 1000)
    recording = read_recording(write_muse_lsl(tmp_path / "a.csv", EEG, stamps))
    assert recording.info.rate_hz == 256
    assert recording.times == pytest.approx(stamps - stamps[0], abs=0.002)


def test_spellings_of_one_song_are_one_stimulus(folder):
    rows = [["P1", "eeg/a.csv", name, onset, 1] for onset, name in enumerate(["My song", "my\xa0 Song"], 1)]
    import_table(write_table(folder / "t.csv", [HEADER, *rows]), folder / "s")
    assert [stimulus for stimulus, *_ in contents(folder / "s")] == ["My song"] * 2


def test_a_units_row_and_a_column_of_words_are_passed_over_but_a_dirty_cell_is_not(tmp_path):
    text = "Title\nCz,Pz,Oz,note\nuV,uV,uV,\n1,2,3,ok\n4,5,6,\n"
    (path := tmp_path / "a.csv").write_text(text)
    assert read_recording(path, 128).samples.tolist() == [[1, 2, 3], [4, 5, 6]]
    path.write_text("Cz,Pz,Oz\n#DIV/0!,2,3\n4,5,6\n7,8,9\n")
    with pytest.raises(UserError, match="line 2: '#DIV/0!'"):
        read_recording(path, 128)


def test_a_bare_table_needs_its_rate_and_names(tmp_path):
    np.savetxt(path := tmp_path / "bare.csv", EEG, delimiter=",")
    with pytest.raises(UserError, match="channels column"):
        read_recording(path, 128)
    with pytest.raises(UserError, match="sampling_rate column"):
        read_recording(path, None, ["T3", "FP1", "FP2", "T4"])
    summary = summarise(read_recording(path, 128, ["T3", "FP1", "FP2", "T4"]))
    assert (summary["channels"], summary["n_samples"], summary["duration_s"]) == (["T7", "Fp1", "Fp2", "T8"], 5120, 40)


def test_edf_in_millivolts_ends_up_in_microvolts(tmp_path):
    signals = [
        edfio.EdfSignal(EEG[:, i] / 1000, 256, label=name, physical_dimension="mV")
        for i, name in enumerate(["Fc5.", "Cz.."])
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(2.0, None, "T1")]).write(tmp_path / "a.edf")
    recording = read_recording(tmp_path / "a.edf")
    assert list(recording.info.eeg_columns) == ["FC5", "Cz"]
    assert recording.samples == pytest.approx(EEG[:, :2], abs=0.01)
    assert [(marker.time, marker.text) for marker in recording.markers] == [(2.0, "T1")]


@pytest.mark.parametrize("suffix", [".csv", ".edf", ".xdf", ".vhdr", ".docx"])
@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 9])
def test_rubbish_gets_a_message(tmp_path, suffix, content):
    (path := tmp_path / f"x{suffix}").write_bytes(content)
    with pytest.raises(UserError, match=path.name):
        read_recording(path)


def test_real_files_give_their_true_figures(shared_data):
    lines = (shared_data / "formats" / "expected.jsonl").read_text(encoding="utf-8").splitlines()
    assert len(lines) >= 17
    for case in map(json.loads, lines):
        path = shared_data / "formats" / case["file"]
        if case.get("refuse"):
            with pytest.raises(UserError, match=r"Recording Interval|no stream of type EEG"):
                read_recording(path)
            continue
        summary = summarise(read_recording(path))
        assert len(summary["channels"]) == case["n_channels"], case["file"]
        for key in ("sampling_rate", "n_samples", "n_markers", "median_std_uv"):
            assert case[key] is None or summary[key] == pytest.approx(case[key], abs=1e-3), (case["file"], key)

"""What labs, disks and sync clients do to a study's files."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

from eeglab_desktop import open_study
from eeglab_desktop.core.stream import Channel, Chunk, Marker, SensorInfo, SensorSamples
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part, PartWriter
from eeglab_desktop.trials.selection import select_trials
from tests.support.in_process import command, exported
from tests.support.studies import MUSE, noise, write_muse_lsl, write_table


def files_of(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def overwrite(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)


def test_zeros_in_a_part_are_named_and_exporting_changes_nothing(study, session, tmp_path):
    whole = session.open_part(1).n_samples
    overwrite(session.part_path(1), 43_000, bytes(4096))
    with session.part_path(1).open("ab") as file:
        file.write(b"\x04\xff\x01")
    before = files_of(study.folder)
    warnings = command("export", study.folder, "--bids", tmp_path / "bids")["warnings"]
    command("info", session.part_path(1))
    assert not command("check", study.folder)["ok"]
    assert len(select_trials(study, "P01", "rating").examples) == 12
    assert files_of(study.folder) == before
    assert any("sub-P01/ses-01/part-01.xdf: It is damaged" in warning for warning in warnings)
    assert "is damaged" in next((tmp_path / "bids" / "sub-P01").rglob("*_eeg.json")).read_text()
    assert whole - 300 < np.isfinite(session.open_part(1).read().samples).all(axis=1).sum() < whole


@pytest.mark.parametrize("stamped", [True, False])
def test_damage_costs_only_its_own_chunks_and_no_sample_is_wrong(tmp_path, stamped):
    counter, rng = np.arange(1, 6401), np.random.default_rng(0)
    writer = PartWriter(path := tmp_path / "part-01.xdf", replace(MUSE, stamped=stamped))
    for rows in counter.reshape(-1, 100):
        writer.write([Chunk(np.tile(rows[:, None], 4) + 0.1, rows[-1] / 256, rows / 256)])
    writer.close()
    whole = path.read_bytes()
    for start in rng.integers(4000, len(whole) - 9000, 25):
        for filling in (bytes(4096), rng.bytes(4096), b""):
            path.write_bytes(whole[:start] + filling + whole[start + 4096 :])
            recording = Part(path).read()
            kept = np.isfinite(recording.samples).all(axis=1)
            assert kept.sum() >= len(counter) - 300
            truth = np.tile(recording.times[kept, None] * 256 + 0.1, 4)
            assert np.allclose(recording.samples[kept], truth, atol=0.05, rtol=0), (start, filling[:1])
            assert any("damaged" in warning for warning in recording.warnings)


def test_a_part_that_the_last_release_cut_is_read_whole_and_can_be_joined(study, session):
    path = session.part_path(1)
    overwrite(path, 43_000, bytes(4096))
    damaged, before = path.read_bytes(), session.open_part(1).read()
    path.write_bytes(damaged[:45_000])
    path.with_suffix(".torn").write_bytes(damaged[45_000:])
    assert np.array_equal(session.open_part(1).read().samples, before.samples, equal_nan=True)
    assert "Join it" in command("check", study.folder, "--mend")["mended"][0]
    assert next(session.folder.glob("*.original")).read_bytes() == damaged
    path.write_bytes(damaged)
    path.with_suffix(".torn").write_bytes(damaged[45_000:])  # as when the part is restored from a copy
    assert session.open_part(1).n_samples == len(before.times)


@pytest.mark.parametrize("chunk_size", [100, 1600])
def test_a_mended_part_reads_the_same_in_pyxdf_and_its_loss_is_counted(tmp_path, chunk_size):
    (session := Study.open_or_create(tmp_path).new_session("P1")).describe()
    counter, rng = np.arange(1, 6401), np.random.default_rng(0)
    writer = PartWriter(path := session.part_path(1), replace(MUSE, stamped=False))
    for rows in counter.reshape(-1, chunk_size):
        marker = Marker(rows[0] / 256, f"note/{rows[0]}")
        writer.write([Chunk(np.tile(rows[:, None], 4) + 0.1, rows[-1] / 256, rows / 256, markers=(marker,))])
    writer.close()
    end = {"event": "session_end", "time": 25, "ending": "finished", "n_samples": 6400}
    session.append([{"event": "part_start", "time": 0, "part": 1}, end])
    whole = path.read_bytes()
    for start in (*rng.integers(4000, len(whole) - 4096, 5), len(whole) - 4096):
        for filling in (bytes(4096), rng.bytes(4096)):
            path.write_bytes(whole[:start] + filling + whole[start + 4096 :])
            checked = command("check", tmp_path, "--mend")
            eeg, markers = pyxdf.load_xdf(path)[0][:2]
            assert checked["ok"]
            assert 6400 - len(eeg["time_stamps"]) == checked["unreadable_samples"] < 2 * chunk_size + 200
            assert np.allclose(eeg["time_series"], eeg["time_stamps"][:, None] * 256 + 0.1, atol=0.05, rtol=0)
            assert np.array_equal(eeg["time_series"], session.open_part(1).read().samples)
            assert markers["time_series"] == [[f"note/{time * 256:.0f}"] for time in markers["time_stamps"]]
            session.folder.joinpath("part-01.torn").unlink(missing_ok=True)
    assert "was written again" in session.warnings()[0]
    path.unlink()
    assert command("check", tmp_path)["unreadable_samples"] == 6400


def test_a_torn_end_is_mended_for_other_programs_and_kept(study, session):
    torn = session.part_path(1).read_bytes()[:200_001]
    session.part_path(1).write_bytes(torn)
    assert len(command("check", study.folder)["mendable"]) == 1
    (remaining,) = command("check", study.folder, "--mend")["problems"]
    assert "Its EEG ends early" in remaining
    assert "Its EEG ends early" in str(select_trials(study, "P01", "rating").data_warnings())
    assert session.part_path(1).read_bytes() + (session.folder / "part-01.torn").read_bytes() == torn
    assert len(pyxdf.load_xdf(session.part_path(1))[0][0]["time_stamps"]) == session.open_part(1).n_samples


def test_copies_are_named_and_never_counted_and_what_systems_leave_is_ignored(study, session):
    for folder in (study.folder, session.folder.parent, session.folder, study.models_folder("P01")):
        for name in (".DS_Store", "._part-01.xdf", "._a.model", "Thumbs.db", "desktop.ini", "~$journal.jsonl"):
            (folder / name).write_text("x")
    nothing = {"ok": True, "problems": [], "mendable": [], "mended": [], "unreadable_samples": 0}
    assert command("check", study.folder) == nothing
    counts, _ = exported(study)
    shutil.copytree(session.folder.parent, study.folder / "sub-P01 - Copy")
    copies = ["sub-P01/ses-01 (1)", "sub-P01/ses-01 - Kopie", "sub-P01/ses-02", "sub-P02/ses-01"]
    for name in copies:
        shutil.copytree(session.folder, study.folder / name)
    conflicts = ["journal.sync-conflict-20260101-ABC.jsonl", "part-01 (conflicted copy).xdf", "part-01-LAPTOP.xdf"]
    for name in conflicts:
        shutil.copy(session.part_path(1), session.folder / name)
    now, warnings = exported(study)
    assert now == counts
    assert all(f"{name}: " in warnings for name in ("sub-P01 - Copy", *copies, *conflicts))
    assert "sub-P01/ses-02" in " ".join(select_trials(study, "P01", "rating").data_warnings())


def test_a_copy_never_takes_a_session_from_its_own_participant(tmp_path):
    study = Study.open_or_create(tmp_path)
    (session := study.new_session("P9")).describe()
    shutil.copytree(session.folder, tmp_path / "sub-P1" / "ses-01")
    assert [len(study.sessions(code)) for code in ("P1", "P9")] == [0, 1]


def test_imports_of_one_file_with_other_trials_are_no_copies(tmp_path):
    write_muse_lsl(tmp_path / "a.csv", noise(np.random.default_rng(0), 8))
    rows = [["participant", "eeg_file", "stimulus", "onset", "duration"], ["A", "a.csv", "x", 0, 3]]
    import_table(write_table(tmp_path / "t.csv", [*rows, ["B", "a.csv", "y", 4, 3]]), tmp_path / "s")
    study = Study(tmp_path / "s")
    for path in study.folder.rglob("session.json"):  # as release 0.2.0 wrote them
        path.write_text(json.dumps(json.loads(path.read_text()) | {"started": "then"}).replace('"id"', '"unused"'))
    assert exported(study)[0] == {"A": 1, "B": 1}


@pytest.mark.parametrize(
    ("content", "named"), [(None, "session.json is missing"), ("{", "damaged"), ('{"format": 99}', "newer release")]
)
def test_a_session_without_a_readable_description_blocks_nothing(study, session, content, named):
    path = session.folder / "session.json"
    path.write_text(content) if content else path.unlink()
    counts, warnings = exported(study)
    assert list(counts) == ["A"]
    assert "sub-P01/ses-01: " in warnings
    assert named in warnings


@pytest.mark.parametrize("is_gone", [True, False])
def test_a_lost_first_part_leaves_the_second_and_keeps_its_number(study, session, is_gone):
    shutil.copy(session.part_path(1), session.part_path(2))
    events = [event | {"part": 2} if (event.get("trial") or 0) > 4 else event for event in session.events()]
    session.journal_path.write_text("".join(json.dumps(event) + "\n" for event in events))
    session.part_path(1).unlink() if is_gone else overwrite(session.part_path(1), 0, bytes(4096))
    selection = select_trials(study, "P01", "rating")
    assert [example.trial.number for example in selection.examples] == list(range(5, 13))
    assert "part-01.xdf" in " ".join(selection.data_warnings())
    assert "part-01.xdf" in exported(study)[1]
    assert session.next_part_number() == 3


def facts(session):
    return [(t.number, t.item, t.stimulus, t.part, t.start, t.end, t.outcome, t.answers) for t in session.trials()]


def test_damage_in_a_journal_gives_no_trial_wrong_times_and_the_markers_mend_it(study, session):
    session.correct_answer(session.trials()[4], "rating", "1")
    truth, whole, n_events = facts(session), session.journal_path.read_bytes(), len(session.events())
    for start in range(900, len(whole) - 1500, 97):
        session.journal_path.write_bytes(damaged := whole[:start] + bytes(500) + whole[start + 500 :])
        for found in facts(session):
            true = truth[found[0] - 1]
            assert found[:5] == true[:5]
            assert found[5:7] in (true[5:7], (None, "interrupted"))
            assert found[7] in (true[7], {})
    session.journal_path.write_bytes(damaged := whole[:1500] + bytes(2000) + whole[3500:])
    assert "journal.jsonl: Line" in exported(study)[1]
    assert facts(session) != truth
    assert command("check", study.folder, "--mend")["ok"]
    assert facts(session) == truth
    assert len(session.events()) == n_events
    assert next(session.folder.glob("*.original")).read_bytes() == damaged
    assert "rebuilt" in exported(study)[1]


@pytest.mark.parametrize("name", ["journal.jsonl", "session.json"])
def test_a_lost_journal_or_description_is_named_and_rebuilt(study, session, name):
    truth = facts(session)
    (session.folder / name).unlink()
    assert "is missing" in exported(study)[1]
    assert command("check", study.folder, "--mend")["ok"]
    assert facts(study.sessions("P01")[0]) == truth


def test_a_journal_and_a_description_that_are_both_lost_are_rebuilt(study, session):
    answers = [(trial.stimulus, trial.start, trial.answers["rating"]) for trial in session.trials()]
    session.journal_path.unlink()
    (session.folder / "session.json").unlink()
    assert command("check", study.folder, "--mend")["ok"]
    assert [(trial.stimulus, trial.start, trial.answers["rating"]) for trial in session.trials()] == answers


def test_a_rebuilt_journal_has_the_last_of_two_answers(tmp_path):
    (session := Study.open_or_create(tmp_path).new_session("P1")).describe()
    texts = ["trial_start/1/a", "trial_end/1/complete", "answer/1/rating/2", "answer/1/rating/5"]
    writer, times = PartWriter(session.part_path(1), MUSE), np.arange(1024) / 256
    writer.write([Chunk(np.ones((1024, 4)), 4.0, times, markers=tuple(map(Marker, range(4), texts)))])
    writer.close()
    command("check", tmp_path, "--mend")
    assert session.trials()[0].answers == {"rating": 5}


def test_a_copy_without_its_description_is_not_mended_into_a_second_session(study, session):
    (shutil.copytree(session.folder, session.folder.with_name("ses-02")) / "session.json").unlink()
    command("check", study.folder, "--mend")
    assert [each.name for each in study.sessions("P01")] == ["01"]


@pytest.mark.parametrize("name", ["journal.jsonl", "session.json"])
def test_a_copy_made_halfway_never_takes_the_place_of_a_session_that_lost_a_file(study, session, name):
    truth, copy = facts(session), shutil.copytree(session.folder, session.folder.with_name("ses-02"))
    (copy / "part-01.xdf").write_bytes(session.part_path(1).read_bytes()[:30_000])
    (copy / "journal.jsonl").write_text("".join(json.dumps(event) + "\n" for event in session.events()[:-4]))
    (session.folder / name).unlink()
    command("check", study.folder, "--mend")
    assert [facts(each) for each in study.sessions("P01")] == [truth]


def test_a_damaged_study_is_calibrated_evaluated_and_opened_with_warnings(study, session):
    overwrite(session.part_path(1), 43_000, bytes(4096))
    shutil.copytree(session.folder, session.folder.with_name("ses-02"))
    (study.folder / "sub-A" / "ses-01" / "session.json").write_text("[]")
    before = files_of(session.folder)
    options = (study.folder, "--target", "rating", "--method", "bandpower", "--permutations", 20)
    model, group = command("calibrate", *options, "--participant", "P01"), command("evaluate", *options)
    assert model["n_trials"] == group["results"][1]["n_trials"] == 12
    for warnings in (model["warnings"], group["warnings"], open_study(study.folder).warnings):
        assert "some samples cannot be read" in str(warnings)
        assert "sub-P01/ses-02: " in str(warnings)
    assert "sub-A/ses-01: " in group["results"][0]["error"]
    assert files_of(session.folder) == before


def test_the_check_finds_damage_that_only_a_sensor_has(tmp_path):
    (session := Study.open_or_create(tmp_path).new_session("P1")).describe()
    writer, times = PartWriter(path := session.part_path(1), MUSE), np.arange(1024) / 256
    pulse = SensorSamples(SensorInfo("Pulse", "PPG", (Channel("red", "aux"),), 256), np.ones((1024, 1)), times)
    writer.write([Chunk(np.ones((1024, 4)), 4.0, times, sensors=(pulse,))])
    writer.close()
    session.journal_path.touch()
    assert command("check", tmp_path)["ok"]
    overwrite(path, path.stat().st_size - 8000, bytes(4096))
    (problem,) = command("check", tmp_path)["problems"]
    assert "sensors" in problem


def write_journal(session, events):
    session.journal_path.write_text("".join(json.dumps(event) + "\n" for event in events))


def test_the_eeg_of_another_session_never_lies_under_these_answers(study, session):
    write_journal(session, [event | {"time": event["time"] + 3} for event in session.events()])
    assert not list(session.readable_parts())
    assert "does not belong with the journal" in exported(study)[1]
    assert not command("check", study.folder, "--mend")["ok"]


def test_a_part_that_was_copied_to_the_next_number_counts_once(study, session):
    shutil.copy(session.part_path(1), session.part_path(2))
    assert [number for number, _ in session.readable_parts()] == [1]
    assert "part-02.xdf: It does not belong" in exported(study)[1]


@pytest.mark.parametrize("n_lines", [0, 1, 25])
def test_an_older_journal_is_named_and_mended_and_never_taken_for_a_refusal(study, session, tmp_path, n_lines):
    truth, description = facts(session), session.stored_description()
    if n_lines < 2:
        description["plan"]["items"][0]["consent"] = True
        session.update_description(plan=description["plan"])
    write_journal(session, session.events()[:n_lines])
    warnings = str(command("export", study.folder, "--trials", tmp_path / "trials.csv")["warnings"])
    assert "marked in the EEG" in warnings
    assert "Delete" not in warnings
    assert command("check", study.folder, "--mend")["ok"]
    assert facts(study.sessions("P01")[0]) == truth


def test_folders_that_were_dragged_elsewhere_are_named(tmp_path):
    study = Study.open_or_create(tmp_path)
    for code in ("P1", "P2", "P3", "P4"):
        study.new_session(code).describe()
    (tmp_path / "sub-P4").rename(tmp_path / "sub-P5")
    assert not study.warnings(["P5"])
    (tmp_path / "sub-P1" / "ses-01").rename(tmp_path / "sub-P2" / "ses-02")
    (tmp_path / "sub-P3").rename(tmp_path / "sub-P2" / "sub-P3")
    warnings = str(study.warnings(study.participants()))
    assert "sub-P2/ses-02: It was recorded under sub-P1" in warnings
    assert "sub-P2/sub-P3: This folder lies in the wrong place" in warnings


def test_a_copy_in_a_folder_of_the_study_never_counts_and_is_listed_on_withdrawal(study, session):
    copy = shutil.copytree(session.folder.parent, study.folder / "a" / "sub-P01")
    session.journal_path.write_bytes(session.journal_path.read_bytes()[:-2000])
    assert len(study.sessions("P01")) == 1
    copies = command("withdraw", study.folder, "--participant", "P01", "--yes")["copies"]
    assert str(copy / "ses-01") in [each["path"] for each in copies]


def test_a_damaged_model_blocks_no_export(study, tmp_path):
    (study.models_folder("P01") / "classes.model").write_text("x")
    (warning,) = command("export", study.folder, "--predictions", tmp_path / "p.csv")["warnings"]
    assert "classes.model" in warning
    assert "rating" in (tmp_path / "p.csv").read_text()

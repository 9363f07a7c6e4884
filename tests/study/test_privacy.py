"""Consent, withdrawal, and what a study or an export gives away."""

import json
import shutil
import zipfile

import numpy as np
import pytest

from eeglab_desktop.analysis.personal_data import column_warnings
from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.live.favourites import Favourite, Favourites
from eeglab_desktop.study.consent import has_consent
from eeglab_desktop.study.copying import copy_session
from eeglab_desktop.study.personal_paths import hide_personal_paths, restore_personal_paths
from tests.support.in_process import command, exported
from tests.support.studies import noise, simulated_study, write_muse_lsl, write_table

CONSENT, SONG = {"kind": "page", "consent": True}, {"kind": "listen", "questions": ["rating"]}
AGREED = {"event": "page", "item": 0, "consent": True}
HEARD = {"event": "trial_end", "item": 1, "outcome": "complete"}
RATED = {"event": "answer", "item": 1, "question": "rating"}


@pytest.mark.parametrize(
    ("items", "events", "expected"),
    [
        ([SONG], [], True),
        ([{"kind": "page"}, CONSENT, SONG], [], False),
        ([CONSENT, SONG], [AGREED], True),
        ([CONSENT, SONG], [HEARD], True),  # the page's own line is lost
        ([CONSENT, SONG, CONSENT], [AGREED, HEARD], True),
        ([CONSENT, SONG, CONSENT], [AGREED, HEARD, RATED], False),
    ],
)
def test_the_rule_for_consent(items, events, expected):
    assert has_consent({"items": items}, events) == expected


@pytest.mark.parametrize("ending", ["consent refused", "stopped", None])
def test_a_session_that_ended_at_the_consent_page_stays_on_disk_and_out_of_exports(study, session, tmp_path, ending):
    session.update_description(plan=session.description()["plan"] | {"items": [CONSENT]})
    events = session.events()[:3] + ([{"event": "session_end", "time": 700.0, "ending": ending}] if ending else [])
    session.journal_path.write_text("".join(json.dumps(event) + "\n" for event in events))
    part = session.part_path(1).read_bytes()
    session.part_path(1).write_bytes(part[: part.index(b"trial_start/1/")])  # the EEG ends where the journal does
    (warning,) = command("export", study.folder, "--bids", tmp_path / "bids")["warnings"]
    assert warning.startswith("sub-P01/ses-01: It ended at a consent page")
    assert [path.name for path in (tmp_path / "bids").glob("sub-*")] == ["sub-A"]
    assert session.part_path(1).exists()


def test_withdrawing_clears_what_was_derived_and_lists_the_copies(study, session, tmp_path):
    (drive := tmp_path / "drive").mkdir()
    Settings(copy_folder=str(drive)).save()
    copy_session(session.folder, drive)
    exported(study)
    twin = shutil.copytree(session.folder, study.folder / "sub-P02" / "ses-01")
    for path in (derived := [study.folder / "reports" / "evaluation-01.html", study.folder / "sub-A/cache/a.json"]):
        path.parent.mkdir()
        path.write_text("P01")
    copies = command("withdraw", study.folder, "--participant", "p01")["copies"]
    expected = [twin, tmp_path / "trials.csv", tmp_path / "f.csv", drive / "study" / "sub-P01"]
    assert [copy["path"] for copy in copies] == list(map(str, expected))
    assert not any(path.exists() for path in (*derived, session.folder.parent))
    assert list(exported(study)[0]) == ["A"]
    copies = command("withdraw", study.folder, "--participant", "A")["copies"]
    assert {"kind": "imported original", "path": "A.csv"} in copies


def test_withdrawing_never_points_at_another_participants_own_session(study):
    (theirs := study.new_session("P9")).describe()
    shutil.copytree(theirs.folder, study.folder / "sub-P01" / "ses-02")
    assert command("withdraw", study.folder, "--participant", "P01")["copies"] == []
    assert len(study.sessions("P9")) == 1


def test_a_study_holds_no_home_folder_and_still_finds_its_music(tmp_path, monkeypatch):
    home = tmp_path / "zelda"
    for name, value in {"HOME": home, "USERPROFILE": home, "EEGLAB_DESKTOP_HOME": home / "data"}.items():
        monkeypatch.setenv(name, str(value))
    write_songs(home / "Music", range(8), 5)
    made = simulated_study(home / "study", home / "Music", "sim:muse")
    (recorded,) = made.sessions("P01")
    song, _ = recorded.audio_of(recorded.trials()[0])
    Favourites(made, "P01").put("a", Favourite(location=str(song)))
    recorded.append([{"event": "notice", "time": None, "text": f"{song} cannot be read."}])
    recorded.update_description(warnings=[f"{song} is quiet."])
    command("evaluate", made.folder, "--target", "rating", "--method", "bandpower")
    model = command("calibrate", made.folder, "--participant", "P01", "--target", "rating", "--method", "bandpower")
    write_muse_lsl(home / "a.csv", noise(np.random.default_rng(0), 8))
    rows = [["participant", "eeg_file", "stimulus", "audio_file"], ["B", home / "a.csv", "x", song]]
    assert command("import", write_table(home / "t.csv", rows), "--study", made.folder)["added"] == 1
    contents = {path: path.read_bytes() for path in made.folder.rglob("*") if path.is_file()}
    with zipfile.ZipFile(model["model"]) as archive:
        contents["model"] = archive.read("model.json")
    assert [path for path, content in contents.items() if b"zelda" in content] == []
    assert recorded.description()["plan"]["music_folder"] == str(home / "Music")
    assert Favourites(made, "P01").songs["a"].location == str(song)


@pytest.mark.parametrize(
    "path",
    ["/media/zelda/STICK/a.wav", "/run/media/zelda/a", r"C:\Users\Ann zelda\a.wav", "/Users/zelda", "/nfs/u/zelda/a"],
)
def test_other_folders_that_name_a_person_are_hidden_and_found_again(path, monkeypatch):
    monkeypatch.setenv("LOGNAME", "zelda")
    hidden = hide_personal_paths({"text": [f"See ({path})."]})
    assert "zelda" not in str(hidden)
    assert hide_personal_paths(hidden) == hidden
    assert restore_personal_paths(hidden) == {"text": [f"See ({path})."]}


@pytest.mark.parametrize(
    ("heading", "value", "said"),
    [
        ("Nachname", "x", "names"),
        ("prénom", "x", "names"),
        ("dateOfBirth", 1990.0, "birth"),
        ("Dirección", "x", "addresses"),
        ("who", "Ann Lee", "names"),
        ("remark", "write to ann@example.org", "e-mail"),
        ("remark", "call 0171 2345678", "phone"),
        ("remark", "12 Baker Street", "addresses"),
        ("remark", "=SUM(A1)", "formula"),
        ("song name", "Blue Monday", ""),
        ("rating", "-2", ""),
        ("handedness", "right", ""),
    ],
)
def test_columns_that_could_identify_a_person_or_run_are_named(heading, value, said):
    warnings = " ".join(column_warnings({heading: [value]}, {heading}))
    assert said in warnings if said else not warnings


def test_an_export_warns_only_of_what_it_holds(study, session, tmp_path):
    session.append([{"event": "answer", "time": None, "trial": None, "question": "surname", "value": "Lee"}])
    assert exported(study)[1] == ""
    (warning,) = command("export", study.folder, "--bids", tmp_path / "bids")["warnings"]
    assert "'surname' seems to hold names" in warning

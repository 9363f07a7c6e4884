"""What labs do to a study's folder and its disk while a session is being recorded."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile

import numpy as np
import pytest

from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Choice, Item, Plan, Question
from eeglab_desktop.live.shuffler import ShuffleRules
from eeglab_desktop.station.live_setup import LiveOptions, prepare_live
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.study_check import check_study
from eeglab_desktop.station.unfinished_sessions import latest_unfinished
from eeglab_desktop.study.joining import recover
from eeglab_desktop.study.rescues import all_rescues
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf.chunks import chunk_places
from tests.support import end_politely, run_json, start_listening, wait_until
from tests.support.faults.equipment import PLENTY, Disk
from tests.support.file_manager import (
    KEEPS_OPEN_FILES,
    copy_folder,
    delete_folder,
    delete_what_stayed,
    move_folder,
    rename_folder,
    replace_file,
)
from tests.support.in_process import command

MOOD = Question(name="mood", text="Mood?", choices=tuple(Choice(value=n) for n in (1, 2, 3)))
RESTS = (Item(kind="rest", stimulus="rest", duration_s=2, questions=("mood",)),) * 3
PLAN = Plan(protocol="rests", seed=0, items=RESTS, questions=(MOOD,))
WITH_CONSENT = PLAN.model_copy(update={"items": (Item(kind="page", consent=True), *RESTS)})


class Lab:
    """A station on a manual clock, and all that its headset has sent to the recorder."""

    def __init__(self, folder):
        self.folder, self.station = folder, Station(Settings.load(), ManualClock(100.0))
        self.station.choose(Study.open_or_create(folder), "P01")
        self.reader = self.station.connect(DeviceSetup(source="sim:muse"))
        self.wait(2)

    def start(self, plan=PLAN, live=None):
        self.recording, self._sent = self.station.start_session(plan, live), self.reader.subscribe()

    def wait(self, seconds):
        for _ in range(round(seconds / 0.2)):
            self.station.advance(0.2)

    def answer(self, value):
        session = self.station.session
        wait_until(lambda: self.wait(0.4) or session.runner.step.question)
        session.answer(session.runner.step, value)

    def until_stored(self):
        wait_until(lambda: self.recording.recorder.n_stored and self.recording.recorder._chunks.empty())

    def sent(self):
        chunks = [self._sent.get() for _ in range(self._sent.qsize())]
        return np.concatenate([chunk.samples for chunk in chunks if len(chunk.samples)]).astype(np.float32)

    def assert_whole_in(self, folder, answers=(1, 2, 3)):
        (session,) = Study(folder).sessions("P01")
        part, end = session.open_part(1), session.events()[-1]
        np.testing.assert_array_equal(part.samples(0, len(part.times)), self.sent())
        assert [trial.answers["mood"] for trial in session.trials() if trial.answers] == list(answers)
        assert (end["n_samples"], end["lost_samples"], all_rescues()) == (len(part.times), 0, [])
        assert check_study(Study(folder)).ok


@pytest.fixture
def lab(tmp_path, monkeypatch):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(elsewhere))
    monkeypatch.setattr(tempfile, "tempdir", str(elsewhere))
    made = Lab(tmp_path / "study")
    with contextlib.closing(made.station):
        yield made


@pytest.fixture
def no_room(tmp_path):
    """While it is entered, no file can grow. Windows has no such limit, so there a stand-in refuses the writes."""

    @contextlib.contextmanager
    def full_disk():
        disk.room = 0
        yield
        disk.room = PLENTY

    with contextlib.ExitStack() as stack:
        disk = Disk(tmp_path.parent, stack) if sys.platform == "win32" else None
        yield full_disk if disk else no_file_grows


@contextlib.contextmanager
def no_file_grows():
    import resource

    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def record_through(lab, fault, *, is_refused=False):
    lab.start()
    lab.answer(1)
    lab.until_stored()
    fault()
    lab.answer(2)
    wait_until(lambda: is_refused or "It goes on in" in " ".join(lab.station.alarms()))
    lab.answer(3)
    recorded = lab.station.end_session()
    if not (lab.folder / "study.json").exists():
        delete_what_stayed(lab.folder)
    return recorded


def test_a_study_that_is_copied_and_then_deleted_is_recovered_where_it_went(lab, tmp_path):
    recorded = record_through(lab, lambda: move_folder(lab.folder, tmp_path / "moved"))
    assert (lab.folder.exists(), "recover" in lab.station.alarms()[0]) == (False, True)
    assert str(recorded.rescued[0]) in check_study(Study(tmp_path / "moved")).mendable[0]
    assert "Pieces of" in Study(tmp_path / "moved").warnings(["P01"])[-1]
    done = run_json("recover", tmp_path / "moved")
    assert done == {"joined": [str(tmp_path / "moved/sub-P01/ses-01")], "waiting": [], "warnings": []}
    lab.assert_whole_in(tmp_path / "moved")
    assert lab.station.alarms() == []


def test_a_move_that_leaves_all_the_sessions_files_behind_is_noticed(lab, tmp_path):
    def move_what_is_not_in_use():
        copy_folder(lab.folder, tmp_path / "moved")
        (lab.folder / "study.json").unlink()

    record_through(lab, move_what_is_not_in_use)
    recover(tmp_path / "moved")
    lab.assert_whole_in(tmp_path / "moved")


def test_record_raises_the_alarm_and_names_the_pieces(tmp_path):
    study = tmp_path / "study"
    process = start_listening("record", "--source", "sim:muse", "--study", study, "--participant", "P01", "--json")
    try:
        assert any("Recording to" in line for line in process.stderr)
        (tmp_path / "archive").mkdir()
        if not rename_folder(study, moved := tmp_path / "archive" / "study"):
            move_folder(study, moved)
        assert any("It goes on in" in line for line in process.stderr)
    finally:
        end_politely(process, signal.SIGTERM)
        result = json.loads(process.communicate(timeout=60)[0])
    delete_what_stayed(study)
    assert (process.returncode, result["rescued"], study.exists()) == (2, [str(all_rescues()[0].folder)], False)
    recover(moved)
    assert len(Study(moved).sessions("P01")[0].open_part(1).times) == result["n_samples"] > 0


def test_a_study_that_is_gone_for_good_leaves_the_whole_session(lab, tmp_path):
    recorded = record_through(lab, lambda: delete_folder(lab.folder))
    assert len(Study(recorded.rescued[0]).sessions("P01")[0].trials()) == 3
    assert recover(Study.open_or_create(tmp_path / "new").folder).joined == []
    recover(tmp_path / "new", recorded.rescued[0])
    lab.assert_whole_in(tmp_path / "new")


def test_a_renamed_study_is_followed(lab, tmp_path):
    def rename():
        if not rename_folder(lab.folder, tmp_path / "renamed"):
            pytest.skip("Windows renames no folder in which a file is open")

    recorded = record_through(lab, rename)
    assert (recorded.problem, lab.station.study.folder, lab.folder.exists()) == ("", tmp_path / "renamed", False)
    lab.assert_whole_in(tmp_path / "renamed")


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("name", ["part-01.xdf", "journal.jsonl"])
def test_a_sync_client_puts_an_older_version_in_a_files_place(lab, name, in_place):
    def replace():
        path = lab.recording.session.folder / name
        replace_file(path, path.read_bytes()[:-150], in_place=in_place)

    is_refused = KEEPS_OPEN_FILES and not in_place
    recorded = record_through(lab, replace, is_refused=is_refused)
    assert (recorded.problem, "another program" in " ".join(recorded.warnings)) == ("", not is_refused)
    lab.assert_whole_in(lab.folder)


def test_a_session_that_no_disk_takes_is_held_past_its_end(no_room, lab):
    lab.start()
    lab.answer(1)
    wait_until(lambda: lab.wait(0.4) or lab.station.session.runner.step.question)
    with no_room():
        lab.answer(2)
        lab.wait(10)
        assert "held in memory" in lab.station.alarms()[0]
        assert lab.station.end_session().is_held
        with pytest.raises(UserError, match="not yet on a disk"):
            lab.station.start_session()
    lab.station.advance(0)
    assert lab.station.last_recorded.problem == ""
    lab.assert_whole_in(lab.folder, answers=(1, 2))


_ON_A_SMALL_DISK = """
mount -t tmpfs -o size=24m tmpfs "$1" || exit 77
mkdir "$1/home"; export HOME="$1/home" EEGLAB_DESKTOP_HOME="$1/home" TMPDIR="$3"
"$4" -c "$5" "$1" && cp -r "$1/study" "$2"
"""
_FILLING = """
import contextlib, sys, pathlib
from tests.station.test_keeping import Lab, wait_until
disk = pathlib.Path(sys.argv[1])
(lab := Lab(disk / "study")).start()
lab.answer(1)
lab.until_stored()
wait_until(lambda: lab.wait(0.4) or lab.station.session.runner.step.question)
with contextlib.suppress(OSError):
    (disk / "films").write_bytes(bytes(30 * 2**20))
lab.wait(70)
wait_until(lambda: lab.recording.keeper.problem or lab.recording.keeper.rescues)
lab.answer(2)
lab.station.close()
print(len(lab.sent()), lab.station.last_recorded.lost_samples)
"""


@pytest.mark.parametrize("has_other_disk", [True, False])
def test_a_disk_that_stays_full_with_the_users_folder_on_it(tmp_path, has_other_disk):
    in_own_mounts = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*in_own_mounts, "true"], check=False).returncode:
        pytest.skip("this system lets no user mount a small disk")
    for name in ("disk", "other"):
        (tmp_path / name).mkdir()
    temporary = tmp_path / ("other" if has_other_disk else "disk")
    arguments = [tmp_path / "disk", tmp_path / "study", temporary, sys.executable, _FILLING]
    command = [*in_own_mounts, "sh", "-c", _ON_A_SMALL_DISK, "sh", *map(os.fspath, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode == 77:
        pytest.skip("this system lets no user mount a small disk")
    assert done.returncode == 0, done.stderr
    n_sent, n_lost = map(int, done.stdout.split())
    if has_other_disk:
        assert recover(tmp_path / "study", tmp_path / "other").warnings == []
    (session,) = Study(tmp_path / "study").sessions("P01")
    n_stored, end = len(session.open_part(1).times), session.events()[-1]
    assert (end["n_samples"], end["lost_samples"], n_stored + n_lost) == (n_stored, n_lost, n_sent)
    assert (n_lost == 0) == has_other_disk
    assert any("could not be written" in warning for warning in session.warnings()) != has_other_disk
    assert [trial.answers["mood"] for trial in session.trials() if trial.answers] == [1, 2]


def test_a_headset_that_stays_silent_to_the_end_counts_as_lost(lab):
    lab.start(None)
    lab.wait(4)
    lab.station.clock.sleep(10)
    recorded = lab.station.end_session()
    assert recorded.lost_samples == pytest.approx(10 * 256, abs=26)
    gap, end = lab.recording.session.events()[-2:]
    assert (gap["end"] - gap["time"], end["lost_samples"]) == (pytest.approx(10, abs=0.1), recorded.lost_samples)


def test_the_rest_files_of_the_release_before_are_joined_once(lab):
    lab.start()
    for value in (1, 2, 3):
        lab.answer(value)
        lab.until_stored()
    lab.station.end_session()
    part, journal = lab.recording.session.part_path(1), lab.recording.session.journal_path
    with part.open("rb") as file:
        places = list(chunk_places(file))
    cuts = {part: places[-4].start + places[-4].length, journal: journal.read_bytes().index(b"\n", 2000) + 1}
    (old := home_folder() / "rescued-x1y2").mkdir()
    for path, cut in cuts.items():
        (old / f"{path.name}.rest").write_bytes(path.read_bytes()[cut:])
        os.truncate(path, cut)
    assert len(check_study(Study(lab.folder), mend=True).mended) == 1
    assert (recover(lab.folder).joined, old.exists()) == ([], False)
    lab.assert_whole_in(lab.folder)
    with pytest.raises(UserError, match="holds no rescued pieces"):
        recover(lab.folder, lab.folder)


def lose(path):
    """Windows deletes no open file, but lets it be emptied."""
    os.truncate(path, 0) if KEEPS_OPEN_FILES else path.unlink()


@pytest.mark.parametrize("is_refused", [True, False])
def test_without_consent_the_session_is_deleted_everywhere_and_earlier_ones_stay(lab, is_refused):
    lab.start(WITH_CONSENT)
    lab.wait(1)
    lab.station.session.turn_page(lab.station.session.runner.step, agreed=True)
    lab.answer(1)
    lose(lab.recording.session.journal_path)  # must not look like a refusal
    assert not lab.station.end_session().is_deleted
    lab.start(WITH_CONSENT)
    lab.wait(3)
    lab.until_stored()
    lose(lab.recording.session.part_path(1))
    wait_until(all_rescues)
    if is_refused:
        lab.station.session.turn_page(lab.station.session.runner.step, agreed=False)
    assert "is deleted" in lab.station.end_session().describe()
    assert ([path.name for path in lab.folder.glob("sub-P01/*")], all_rescues()) == (["ses-01"], [])
    assert Study(lab.folder).sessions("P01")[0].trials()[0].answers == {"mood": 1}


def test_withdrawing_deletes_the_pieces_that_wait(lab, tmp_path):
    recorded = record_through(lab, lambda: move_folder(lab.folder, tmp_path / "moved"))
    Study(tmp_path / "moved").withdraw("P01")
    assert not recorded.rescued[0].exists()


def test_a_live_session_resumes_with_its_model_and_its_shuffler(lab, model_file, new_music, tmp_path):
    model = shutil.copy(model_file, tmp_path)
    options = LiveOptions((tmp_path / model_file.name,), "library", new_music, rules=ShuffleRules(listen_s=6))
    lab.start(*prepare_live(lab.station.study, "P01", lab.reader.info, options))
    lab.wait(20)
    lab.station.end_session("interrupted")
    first_song = lab.recording.session.trials()[0].stimulus
    os.truncate(model, 100)
    with pytest.raises(UserError, match="missing or has changed"):
        lab.station.resume_session(latest_unfinished(lab.station.study, "P01"))
    shutil.copy(model_file, tmp_path)
    session = lab.station.resume_session(latest_unfinished(lab.station.study, "P01")).session
    lab.wait(20)
    lab.station.end_session()
    lines = [json.loads(line) for line in (session.folder / "predictions.jsonl").read_text().splitlines()]
    assert {line["part"] for line in lines if line["value"] is not None} == {1, 2}
    later = {trial.number: trial.stimulus for trial in session.trials() if trial.part == 2}
    assert first_song not in later.values()
    assert any(event["event"] == "decision" and event["trial"] in later for event in session.events())


def test_the_offer_to_resume_names_no_step_from_a_journal_that_is_behind(lab, tmp_path):
    record_through(lab, lambda: move_folder(lab.folder, tmp_path / "moved"))
    offer = latest_unfinished(Study(tmp_path / "moved"), "P01").describe()
    assert offer == "Session 01 of P01 went on in another folder. Resuming first puts its pieces together."


def test_the_alarm_does_not_clear_while_a_rescued_session_is_closing(lab, tmp_path):
    lab.start(WITH_CONSENT)
    lab.wait(1)
    lab.until_stored()
    move_folder(lab.folder, tmp_path / "moved")
    wait_until(lambda: lab.wait(0.4) or "It goes on in" in lab.recording.disk_warning())
    assert "could not be deleted" in lab.station.end_session().problem
    assert "It goes on in" in lab.recording.disk_warning()


def test_record_says_in_its_json_that_a_session_without_consent_is_deleted(tmp_path, monkeypatch):
    monkeypatch.setattr("eeglab_desktop.station.recording.has_consent", lambda *_: False)
    where = ("--study", tmp_path / "study", "--participant", "P01")
    result = command("record", "--source", "sim:muse", *where, "--fast", "--seconds", 2)
    assert not list((tmp_path / "study").rglob("*.xdf"))
    assert "all that it recorded is deleted" in result["warnings"][-1]

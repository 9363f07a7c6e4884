"""Folders that refuse, files that another program holds, and names and paths that Windows cannot use."""

import errno
import os
import stat
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from eeglab_desktop.analysis.export_tables import write_csv
from eeglab_desktop.core import append_file
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.files import long_path_warning, write_atomically
from eeglab_desktop.doctor.checks import check_disk
from eeglab_desktop.exchange.bids.writing import export_bids
from eeglab_desktop.experiment.protocol_files import find_protocol, save_protocol
from eeglab_desktop.study.study import Study
from eeglab_desktop.system import files, paths
from eeglab_desktop.system.temporary import new_folder, temporary_file, temporary_folder
from tests.support.studies import noise, planted_study

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows keeps others from an open file")


@pytest.fixture
def study(tmp_path):
    return planted_study(tmp_path / "study", [[("song", 3, noise(np.random.default_rng(0), 2))]])


@pytest.fixture
def forbidden(tmp_path, monkeypatch):
    """A folder that refuses as an access list does, which `os.access` cannot see. Asking it again is a failure."""
    (folder := tmp_path / "forbidden").mkdir()
    asked = []

    def refusing(make):
        def refuse(path, *arguments, **options):
            if folder in Path(path).parents:
                asked.append(path)
                assert len(asked) < 10, "it would go on for ever"
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return make(path, *arguments, **options)

        return refuse

    monkeypatch.setattr(tempfile, "_O_TMPFILE_WORKS", False, raising=False)
    for name in ("open", "mkdir"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return folder


def test_a_folder_that_cannot_be_written_is_given_up_at_once(study, forbidden):
    with pytest.raises(PermissionError):
        check_disk(forbidden)
    with pytest.raises(PermissionError):
        export_bids(study, forbidden / "bids")
    with pytest.raises(PermissionError):
        new_folder(forbidden, "rescued-", private=True)


def test_no_folder_of_an_export_is_made_private(study, tmp_path, monkeypatch):
    """Python turns the mode 0o700 into an access list for one account, which Windows hands on to all inside."""
    modes, mkdir = set(), os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.add(mode), mkdir(path, mode)))
    export_bids(study, tmp_path / "bids")
    assert modes == {0o777}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bids", "study"]


def test_temporary_things_leave_nothing_behind(tmp_path):
    with temporary_folder(tmp_path) as folder, temporary_file(tmp_path) as file:
        (protected := folder / "read-only").write_bytes(b"x")
        protected.chmod(stat.S_IREAD)
        file.write(b"kept\r\n\x1a\n")
        file.seek(0)
        assert file.read() == b"kept\r\n\x1a\n"
    assert list(tmp_path.iterdir()) == []


def test_a_recordings_spare_copy_is_whole_after_it_has_outgrown_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(append_file, "_SPARE_IN_MEMORY_BYTES", 10)
    monkeypatch.setattr(append_file, "_SPARE_LEAVES_FREE_BYTES", 0)
    file = append_file.AppendFile(tmp_path / "part")
    file.guard(lambda: None)
    for record in (b"first\n", b"second\n", b"third\n"):
        file.append(record)
    (tmp_path / "part").write_bytes(b"")
    file.write_copy(tmp_path / "copy", 0)
    file.release()
    assert (tmp_path / "copy").read_bytes() == b"first\nsecond\nthird\n"


@on_windows
@pytest.mark.parametrize(
    ("action", "left"),
    [
        (lambda path: write_atomically(path, b"new"), [b"new"]),
        (files.delete_file, []),
        (lambda path: files.delete_folder(path.parent), []),
    ],
)
def test_a_file_that_a_scanner_holds_is_waited_for(tmp_path, monkeypatch, action, left):
    (path := tmp_path / "held.json").write_bytes(b"old")
    with path.open("rb") as scanner:
        monkeypatch.setattr(files.time, "sleep", lambda _: scanner.close())
        action(path)
        assert scanner.closed
    assert [each.read_bytes() for each in tmp_path.glob("*")] == left


@on_windows
def test_an_export_over_an_open_table_names_excel_and_keeps_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_RETRY_PAUSES_S", (0,))
    (path := tmp_path / "trials.csv").write_bytes(b"old")
    with path.open("rb"), pytest.raises(PermissionError) as refusal:
        write_csv(path, iter([{"trial": 1}]))
    assert "trials.csv" in explain(refusal.value) and "Excel" in explain(refusal.value)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("name", ["con", "NUL.tar.gz", "aux .csv", "COM1", "lpt³", "pilot.", "pilot ", "10:30", "why?"])
def test_names_that_windows_cannot_use_are_refused_there(study, tmp_path, monkeypatch, name):
    monkeypatch.setattr(paths, "IS_WINDOWS", True)
    for write in (Study.open_or_create, lambda out: export_bids(study, out), lambda out: write_atomically(out, b"")):
        with pytest.raises(UserError, match="Choose another name"):
            write(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


def test_names_that_only_resemble_them_are_fine():
    assert not any(map(paths.why_not_on_windows, ["control", "COM10", "sub-CON", ".lock", "..", "a.aux", "Zoë 李"]))


def test_a_protocol_gets_no_name_that_windows_would_lose_it_under(study):
    def save(name):
        return save_protocol(find_protocol("neuropicks").model_copy(update={"name": name}), study.folder)

    assert save("pilot") == save("pilot")
    for name, reason in [("Pilot", "cannot tell"), ("aux", "device"), ("Con ", "device")]:
        with pytest.raises(UserError, match=reason):
            save(name)
    assert [path.name for path in (study.folder / "protocols").iterdir()] == ["pilot.toml"]


def test_a_path_that_is_too_long_is_named_as_the_cause(monkeypatch):
    deep = Path("/", "x" * 150)
    missing = FileNotFoundError(errno.ENOENT, "No such file or directory", str(deep / ("y" * 110)))
    for is_limited in (True, False):
        monkeypatch.setattr(paths, "limits_paths", lambda is_limited=is_limited: is_limited)
        assert ("shorter path" in explain(missing)) == ("shorter path" in long_path_warning(deep)) == is_limited
        assert not long_path_warning(Path("/EEG"))

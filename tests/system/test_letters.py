"""Names with accents and other alphabets, whatever the system's code page is."""

import ast
import getpass
import io
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import soundfile

import eeglab_desktop
from eeglab_desktop.audio.library import read_excerpt, scan_folder
from eeglab_desktop.exchange.montage_files import _read_through_mne
from eeglab_desktop.study.personal_paths import hide_personal_paths
from eeglab_desktop.system.console import print_any_letter
from tests.support import wait_until
from tests.support.reading import Reading

NAME = "Zoë Łukasz Ёж 李"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / NAME).mkdir()
    return tmp_path / NAME


def leaves_encoding_to_the_system(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    texts = [each.value for each in call.args if isinstance(each, ast.Constant) and isinstance(each.value, str)]
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name == "open":
        owner = ast.unparse(call.func).removesuffix(".open")
        opens_no_text_file = owner in ("os", "av", "Image", "archive", "dialog", "self.source", "self.rehearsal")
        return not opens_no_text_file and not any("b" in mode for mode in texts)
    return name == "write_text" or (name == "read_text" and isinstance(call.func, ast.Attribute) and not texts)


def test_every_text_file_is_opened_with_a_stated_encoding():
    assert leaves_encoding_to_the_system(ast.parse("path.open('w')").body[0].value)
    found = [
        f"{path.name}:{node.lineno}"
        for path in Path(eeglab_desktop.__file__).parent.rglob("*.py")
        if b"open(" in (source := path.read_bytes()) or b"_text(" in source
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and leaves_encoding_to_the_system(node)
    ]
    assert found == []


def test_a_pipe_on_windows_gets_every_letter(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    with monkeypatch.context() as patch:
        patch.delenv("PYTHONIOENCODING", raising=False)
        for name, value in {"platform": "win32", "stdout": pipe, "stderr": None}.items():
            patch.setattr(sys, name, value)
        print_any_letter()
    pipe.write(NAME)
    assert pipe.buffer.getvalue().decode() == NAME


def test_songs_are_read_by_libsndfile_and_by_ffmpeg(folder):
    import av

    tone = 0.1 * np.sin(np.arange(48_000, dtype=np.float32) / 10)
    with (folder / f"{NAME} 1.flac").open("wb") as file:
        soundfile.write(file, tone, 24_000, format="FLAC")
    with (folder / f"{NAME} 2.m4a").open("wb") as file, av.open(file, "w", format="mp4") as container:
        stream = container.add_stream("aac", rate=24_000, layout="mono")
        frame = av.AudioFrame.from_ndarray(tone[None], format="fltp", layout="mono")
        frame.sample_rate = 24_000
        container.mux([*stream.encode(frame), *stream.encode(None)])
    songs = scan_folder(folder).songs
    assert [song.path.stem for song in songs] == [f"{NAME} 1", f"{NAME} 2"]
    for song in songs:
        assert np.abs(read_excerpt(song, 0.0, whole=True)[0]).max() == pytest.approx(0.1, abs=0.03)


def test_brainflow_plays_a_file(folder):
    rows = np.zeros((20, 24))
    rows[:, 0], rows[:, 1], rows[:, 22] = np.arange(20), np.arange(20), 1.7e9 + np.arange(20) / 250
    np.savetxt(folder / "cyton.csv", rows, fmt="%.6f", delimiter="\t")
    with Reading(f"brainflow://playback?file={folder / 'cyton.csv'}&master_board=cyton") as reading:
        wait_until(lambda: reading.health().state == "ended")
    assert reading.samples[:, 0].tolist() == list(range(20))


def test_a_montage_keeps_its_electrodes_names(folder):
    (path := folder / "cap.sfp").write_bytes("Cz 0 0 9\nHöger 9 0 0\n額 0 9 0\n".encode())
    assert list(_read_through_mne(path)) == ["Cz", "Höger", "額"]


def test_paths_are_hidden_on_a_windows_account_without_a_name(monkeypatch):
    monkeypatch.setattr(getpass, "getuser", lambda: import_module("a_module_that_windows_lacks"))
    assert "Ann" not in hide_personal_paths(r"C:\Users\Ann\Music")

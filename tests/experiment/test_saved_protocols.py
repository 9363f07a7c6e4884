"""Protocols as Windows and macOS save them."""

import unicodedata

import pytest

from eeglab_desktop.audio.library import Library, Song
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol_files import find_protocol

TEXT = '''[[blocks]]
kind = "page"
text = """Écoutez,
s'il vous plaît."""

[[blocks]]
kind = "listen"
stimuli = [{ folder = "fröhlich" }]
'''


@pytest.mark.parametrize(
    ("encoding", "form"),
    [("utf-8-sig", "NFC"), ("utf-16", "NFC"), ("utf-16-le", "NFC"), ("cp1252", "NFC"), ("utf-8", "NFD")],
)
def test_a_protocol_gives_the_same_plan_however_it_was_saved(tmp_path, encoding, form):
    (tmp_path / "protocols").mkdir()
    saved = unicodedata.normalize(form, TEXT).replace("\n", "\r\n").encode(encoding)
    (tmp_path / "protocols" / "mine.TOML").write_bytes(saved)
    song = Song(tmp_path / unicodedata.normalize("NFD", "Fröhlich") / "a.mp3", 9.0, "a")
    page, trial = make_plan(find_protocol("mine", tmp_path), Library(tmp_path, (song,)), 0, "P01").plan.items
    assert (page.text, trial.stimulus) == ("Écoutez,\ns'il vous plaît.", "a")


def test_a_no_break_space_is_named(tmp_path):
    (tmp_path / "a.toml").write_text(TEXT.replace("= ", "=\xa0"), encoding="utf-8")
    with pytest.raises(UserError, match=r"line 2.*no-break spaces"):
        find_protocol(str(tmp_path / "a.toml"))

"""The Linux app's libraries still load once they are stripped."""

import ctypes
import runpy
import sys
from importlib.metadata import files

import pytest

from tests.support import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="needs ELF libraries")
def test_a_library_that_auditwheel_padded_shrinks_and_works(tmp_path, monkeypatch):
    (whole,) = [file.read_binary() for file in files("av") if file.name.startswith("libXau")]
    (tmp_path / "Qt").mkdir()
    for name in ("libXau.so.6", "Qt/libXau.so.6"):
        (tmp_path / name).write_bytes(whole)
    runpy.run_path(str(ROOT / "packaging" / "stripping.py"))["strip_libraries"](tmp_path)
    assert (tmp_path / "libXau.so.6").stat().st_size < len(whole) / 2
    assert (tmp_path / "Qt" / "libXau.so.6").read_bytes() == whole

    monkeypatch.setenv("XAUTHORITY", "a name")
    name_of_file = ctypes.CDLL(str(tmp_path / "libXau.so.6")).XauFileName
    name_of_file.restype = ctypes.c_char_p
    assert name_of_file() == b"a name"

"""What Windows needs to be told, and what its users do."""

import ctypes
import sys
from types import SimpleNamespace

import pytest

from eeglab_desktop.core.clock import LslClock, ManualClock
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.sources import osc
from eeglab_desktop.sources.source import NotYet
from eeglab_desktop.system import advice, timers

WINDOWS = SimpleNamespace(platform="win32")


@pytest.mark.parametrize(
    "error",
    [
        ImportError("DLL load failed while importing QtCore: The specified module could not be found."),
        FileNotFoundError("Could not find module 'BoardController.dll' (or one of its dependencies)."),
    ],
)
def test_a_library_that_windows_cannot_load_points_to_the_runtime(error):
    assert "Visual C++" in explain(error)
    assert "Visual C++" not in explain(FileNotFoundError(2, "No such file or directory", "song.wav"))


def test_so_does_lsl(monkeypatch):
    class Unloadable:
        def __getattr__(self, name):
            if name == "local_clock":
                raise RuntimeError("liblsl library 'lsl.dll' found but could not be loaded")
            raise AttributeError(name)

    monkeypatch.setitem(sys.modules, "pylsl", Unloadable())
    monkeypatch.setattr(advice, "sys", WINDOWS)
    with pytest.raises(UserError, match=r"Visual C\+\+"):
        LslClock()


@pytest.mark.parametrize(
    ("host", "words"),
    [("127.0.0.1", "tick 'Take data from a phone on the network'"), ("0.0.0.0", "Private, not Public.*Firewall")],
)
def test_a_phone_that_is_not_heard_is_told_what_stands_in_its_way(monkeypatch, host, words):
    monkeypatch.setattr(advice, "sys", WINDOWS)
    monkeypatch.setattr(osc.OscSource, "_receive", lambda *_: None)  # so that no port is opened
    with pytest.raises(NotYet, match=words):
        osc.OscSource(f"osc://{host}:5000", ManualClock()).open()


def test_windows_is_asked_for_fine_timers_even_behind_a_hidden_window(monkeypatch):
    asked = []
    library = SimpleNamespace(
        timeBeginPeriod=asked.append,
        SetProcessInformation=lambda _, kind, state, size: asked.append((kind, *state, size)),
    )
    monkeypatch.setattr(ctypes, "WinDLL", lambda _: library, raising=False)
    monkeypatch.setattr(timers, "sys", WINDOWS)
    timers.sharpen_timers.__wrapped__()
    assert asked == [1, (4, 1, 0x1, 0, 12), (4, 1, 0x5, 0, 12)]

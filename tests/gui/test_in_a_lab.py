import logging
import socket
import sys
import threading
import time
import zipfile

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core import log
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.gui.faults import FaultDialog
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, idle, sit_down, until


@pytest.fixture
def logging_on():
    log.start_logging()
    yield
    logging.getLogger("eeglab_desktop").handlers.clear()


@pytest.fixture
def seated(open_window, tmp_path):
    sit_down(window := open_window(), tmp_path / "secret study", "sim:muse")
    until(lambda: not window.station.why_not_ready())
    return window


@pytest.mark.qt_no_exception_capture
def test_an_unexpected_error_stops_no_recording_and_its_bundle_holds_no_data(seated, tmp_path, monkeypatch, logging_on):
    def fail():
        raise ValueError(f"P01 in {seated.station.study.folder} answered something private")

    for owner in (sys, threading):
        monkeypatch.setattr(owner, "excepthook", owner.excepthook)
    (dialog := FaultDialog(seated, seated.station)).catch_everything()
    tally = seated.station.start_session().recorder.tally
    QTimer.singleShot(0, fail)
    threading.Thread(target=fail).start()
    until(dialog.isVisible)
    assert ("The recording goes on" in dialog.text.text(), dialog.isModal()) == (True, False)
    n_before = tally.n_samples
    until(lambda: tally.n_samples > n_before)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "b.zip"), ""))
    click(dialog.bundle_button)
    dialog.hide()
    with zipfile.ZipFile(tmp_path / "b.zip") as bundle:
        text = "".join(bundle.read(name).decode() for name in bundle.namelist())
    assert text.replace("\r", "").count("in fail\n  ValueError") == 1
    assert [word for word in ("P01", "secret", "private", str(tmp_path)) if word in text] == []
    assert "something private" in (log.log_folder() / log.FULL_LOG).read_text()


def test_the_log_rotates(logging_on):
    for _ in range(60):
        logging.getLogger("eeglab_desktop.test").info("x" * 100_000)
    sizes = [path.stat().st_size for path in log.log_folder().iterdir()]
    assert (len(sizes), max(sizes) <= 2**20) == (4, True)


def test_a_computer_that_slept_pauses_the_trial_and_says_so(seated, new_music, monkeypatch):
    station, now = seated.station, time.time
    session = station.start_session(playlist_plan(scan_folder(new_music), None, 0)).session
    until(lambda: station.session.runner.current_trial)
    monkeypatch.setattr(time, "time", lambda: now() + 600)
    until(lambda: "slept or hung for 600 s" in seated.banner.text())
    assert [trial.outcome for trial in session.trials()] == ["interrupted"]


def test_the_doctor_in_the_help_menu_finds_a_taken_port(open_window):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        source = f"osc://127.0.0.1:{other.getsockname()[1]}"
        Settings.load().update(setups={source: DeviceSetup(source=source)})
        window = open_window()
        window.menuBar().actions()[-1].menu().actions()[0].trigger()
        findings = window.panel.findings
        until(lambda: "is taken" in findings["ports"].text())
    assert "Plug in headphones" in findings["audio"].text()
    assert findings["lsl"].text().startswith("LSL: fine")


def test_the_window_remembers_its_size_and_the_study_but_not_the_participant(seated, open_window):
    seated.resize(790, 700)
    idle(0.1)
    size = seated.size()
    seated.close()
    (again := open_window()).show_as_last_time()
    assert (again.station.study.name, again.station.participant) == ("secret study", None)
    assert again.size().height() == size.height()
    assert again.station.settings.window_geometry


def test_a_first_session_by_keyboard_alone(open_window, tmp_path, new_music):
    window = open_window()
    window.activateWindow()
    until(QApplication.focusWidget)

    def tab_to(widget):
        until(lambda: widget.isVisible() and widget.isEnabled())
        for _ in range(60):
            if widget.hasFocus():
                return widget
            QTest.keyClick(QApplication.focusWidget() or window, Qt.Key.Key_Tab)
        raise AssertionError(f"Tab never reaches {widget}")

    def enter(widget, text):
        QTest.keyClicks(tab_to(widget), str(text))
        QTest.keyClick(widget, Qt.Key.Key_Return)

    connect = window.tabs.connect_tab
    enter(connect.study_folder.edit, tmp_path)
    enter(connect.participant, "P01")
    QTest.keyClick(tab_to(connect.desk.headset.devices), Qt.Key.Key_End)
    QTest.keyClick(tab_to(connect.desk.headset.connect_button), Qt.Key.Key_Space)
    until(lambda: not window.station.why_not_ready())
    QTest.keyClick(window, Qt.Key.Key_3, Qt.KeyboardModifier.ControlModifier)
    session = window.tabs.session_tab
    enter(session.card.music.edit, new_music)
    QTest.keyClick(tab_to(session.start_button), Qt.Key.Key_Space)
    runner = until(lambda: window.station.is_recording and window.station.session.runner)
    until(lambda: runner.step.playback)
    runner.step.playback.end = window.station.clock.now()
    until(lambda: session.run_panel.view.buttons)
    QTest.keyClick(tab_to(session.run_panel.view), Qt.Key.Key_4)
    QTest.keyClick(tab_to(session.run_panel.end_button), Qt.Key.Key_Space)
    assert Study(tmp_path).sessions("P01")[0].trials()[0].answers["rating"] == 4

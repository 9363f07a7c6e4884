"""The participant's keys and clicks in the window."""

import contextlib
import time

import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent, QShortcut
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.gui.session.press_catcher import PressCatcher
from eeglab_desktop.gui.session.run_panel import RunPanel
from eeglab_desktop.study.responses import responses_of
from tests.station.test_keeping import MOOD, RESTS, Lab
from tests.station.test_presses import plan_of
from tests.support.clicking import until
from tests.support.systems import IS_WINDOWS

TAP = ResponseSpec(kind="press", name="tap", keys=["space", "1"], mouse="left")


@pytest.fixture
def desk(qtbot, tmp_path):
    lab = Lab(tmp_path)
    qtbot.addWidget(panel := RunPanel(lab.station, contextlib.nullcontext))
    catcher = PressCatcher(lab.station, panel.views, panel)
    panel.show()
    panel.activateWindow()
    until(panel.isActiveWindow)

    def wait(seconds):
        for _ in range(round(seconds / 0.2)):
            panel.show_to_participant(run := lab.station.snapshot().run)
            catcher.follow(run)
            lab.wait(0.2)

    with contextlib.closing(lab.station):
        lab.start(plan_of(RESTS[:2], TAP).model_copy(update={"questions": (MOOD,)}))
        wait(0.6)
        yield lab, panel, wait
        catcher.stop()


def test_keys_press_no_button_and_a_late_tap_answers_nothing(desk):
    lab, panel, wait = desk
    fired, window = [], panel.windowHandle()
    for key in ("F1", "1"):
        QShortcut(QKeySequence(key), panel, lambda: fired.append(True))
    panel.pause_button.setFocus()
    for key in (Qt.Key.Key_Space, Qt.Key.Key_F1, Qt.Key.Key_Tab, Qt.Key.Key_1):
        QTest.keyClick(window, key)
    repeat = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Space, Qt.KeyboardModifier.NoModifier, " ", True)
    QApplication.sendEvent(panel.view, repeat)
    QTest.mouseClick(panel.view, Qt.MouseButton.LeftButton)
    wait(2)
    assert [r.button for r in responses_of(lab.recording.session)[1]] == ["key space", "key 1", "mouse left"]
    assert not fired
    for shortcut in panel.findChildren(QShortcut):
        shortcut.setEnabled(False)

    for _ in range(5):  # the tapping goes on into the question
        QTest.keyClick(panel.view, Qt.Key.Key_1)
        QTest.mouseClick(panel.view.buttons[0], Qt.MouseButton.LeftButton)
        wait(0.6)
    assert lab.station.session.runner.step.question
    wait(0.6)
    QTest.keyClick(panel.view, Qt.Key.Key_1)
    assert lab.recording.session.trials()[0].answers == {"mood": 1}


def test_a_note_being_typed_is_no_press_and_raises_the_alarm(desk):
    lab, panel, wait = desk
    panel.note.setFocus()
    QTest.keyClicks(panel.note, "a 1")
    wait(0.2)
    assert (panel.note.text(), responses_of(lab.recording.session)[1]) == ("a 1", [])
    assert "do not reach" in lab.station.alarms()[0]


@pytest.mark.skipif(IS_WINDOWS, reason="Windows stamps its events on another clock")
def test_a_click_has_the_time_at_which_the_system_saw_it(desk, monkeypatch):
    lab, panel, wait = desk
    left, where, now = Qt.MouseButton.LeftButton, QPointF(5, 5), lab.station.clock.now()
    click = QMouseEvent(QEvent.Type.MouseButtonPress, where, where, left, left, Qt.KeyboardModifier.NoModifier)
    click.setTimestamp(499_750)
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: 500.0)
        QApplication.sendEvent(panel.view, click)
    wait(0.2)
    (found,) = responses_of(lab.recording.session)[1]
    assert (found.time, found.stamped) == (pytest.approx(now - 0.25, abs=0.001), "system")

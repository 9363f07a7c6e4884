"""Catching the participant's keys and clicks before any widget or shortcut sees them."""

import math
from typing import cast

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QInputEvent, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QPlainTextEdit, QTextEdit, QWidget

from eeglab_desktop.experiment.buttons import FUNCTION_KEYS, NAMED_KEYS, ButtonEvent
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.station.snapshots import RunSnapshot
from eeglab_desktop.station.station import Station
from eeglab_desktop.system.input_times import InputTimes

_AFTER_TRIAL_S, _AFTER_TAP_S = 1.5, 1.0  # for this long, a response's button answers nothing
_QT_NAMES = {"enter": "Return", "ctrl": "Control"}
_KEY_NAMES = {Qt.Key[f"Key_{_QT_NAMES.get(name, name.title())}"].value: name for name in (*NAMED_KEYS, *FUNCTION_KEYS)}
_KEY_NAMES[Qt.Key.Key_Enter.value] = "enter"
_ARROWS = ("key left", "key right", "key up", "key down")
_MOUSE_BUTTONS = {Qt.MouseButton.LeftButton: ("mouse left", 1), Qt.MouseButton.RightButton: ("mouse right", 2)}
_KEY_EVENTS = (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress, QEvent.Type.KeyRelease)
_MOUSE_EVENTS = (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick, QEvent.Type.MouseButtonRelease)
_PRESSES = (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress, QEvent.Type.MouseButtonPress)


def _key_name(event: QKeyEvent) -> str:
    key = event.key()
    return f"key {_KEY_NAMES.get(key) or (chr(key).lower() if 0 < key < 0x110000 else 'other')}"


def _is_typing() -> bool:
    return isinstance(QApplication.focusWidget(), QLineEdit | QAbstractSpinBox | QPlainTextEdit | QTextEdit)


class PressCatcher(QObject):
    """Filters the whole application's events while a plan with presses runs. Call `follow` for each frame."""

    def __init__(self, station: Station, views: list[ParticipantView], parent: QObject) -> None:
        super().__init__(parent)
        self._station, self._views = station, views
        self._times: InputTimes | None = None
        self._buttons: set[str] = set()  # of the trial that is running, or else of the last one
        self._down: dict[int | str, str] = {}  # by scan code, since Shift can rename a key while it is down
        self._in_trial = False
        self._guarded_until = -math.inf

    @property
    def _view(self) -> ParticipantView:
        """The one that the participant looks at."""
        return next((view for view in reversed(self._views) if view.isVisible()), self._views[0])

    def follow(self, run: RunSnapshot | None) -> None:
        """Keep up with the running plan, or let go if there is none."""
        if not run or all(spec.is_continuous for spec in run.plan.responses):
            self.stop()
            return
        if not self._times:
            self._times = InputTimes()
            cast(QApplication, QApplication.instance()).installEventFilter(self)
        specs = [spec for spec in run.plan.responses_of(run.plan.items[run.step.index]) if not spec.is_continuous]
        was_in_trial = self._in_trial
        self._in_trial = bool(specs) and run.step.phase in ("fixation", "playing", "rest")
        if self._in_trial:
            self._buttons = {button for spec in specs for button in spec.buttons}
            if not was_in_trial and not _is_typing():
                self._view.take_keyboard()
        if self._in_trial or was_in_trial:
            self._guarded_until = self._station.clock.now() + _AFTER_TRIAL_S
        is_active = QApplication.activeWindow() is not None
        if (session := self._station.session) and session.presses:
            session.presses.has_keyboard = is_active and not _is_typing()
        while self._down and not is_active:  # their release would go to another program
            self._send(ButtonEvent(self._station.clock.now(), self._down.popitem()[1], False, "focus lost"))

    def stop(self) -> None:
        """Leave all events alone again."""
        if self._times:
            cast(QApplication, QApplication.instance()).removeEventFilter(self)
            self._times.close()
            self._times, self._in_trial, self._down, self._guarded_until = None, False, {}, -math.inf

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind in _PRESSES and not self._in_trial:  # a trial may have begun since the last frame
            self.follow(self._station.snapshot().run)
        if kind in _KEY_EVENTS:
            return self._filter_key(cast(QKeyEvent, event))
        if kind in _MOUSE_EVENTS and isinstance(watched, QWidget):
            return self._filter_click(watched, cast(QMouseEvent, event))
        return False

    def _is_guarded(self, button: str) -> bool:
        return button in self._buttons and (self._in_trial or self._station.clock.now() < self._guarded_until)

    def _filter_key(self, event: QKeyEvent) -> bool:
        button, focus = _key_name(event), QApplication.focusWidget()
        code, is_on_view = event.nativeScanCode() or button, bool(focus and self._is_on_view(focus))
        if code not in self._down and (event.key() == Qt.Key.Key_Escape or (_is_typing() and not is_on_view)):
            return False
        is_response = code in self._down or self._is_guarded(button)
        if not is_response and (not self._in_trial or (button in _ARROWS and is_on_view)):
            return False
        event.accept()  # for a ShortcutOverride, this is what keeps the shortcut from firing
        if is_response and event.type() != QEvent.Type.ShortcutOverride and not event.isAutoRepeat():
            self._move(event, code, button, event.nativeVirtualKey(), is_down=event.type() == QEvent.Type.KeyPress)
        return True

    def _filter_click(self, widget: QWidget, event: QMouseEvent) -> bool:
        button, virtual_key = _MOUSE_BUTTONS.get(event.button(), ("", 0))
        is_down = event.type() != QEvent.Type.MouseButtonRelease
        if not (self._is_guarded(button) and self._is_on_view(widget) if is_down else button in self._down):
            return False
        self._move(event, button, button, virtual_key, is_down=is_down)
        return True

    def _is_on_view(self, widget: QWidget) -> bool:
        return widget is self._view or self._view.isAncestorOf(widget)

    def _move(self, event: QInputEvent, code: int | str, button: str, virtual_key: int, *, is_down: bool) -> None:
        if not self._times or is_down == (code in self._down):
            return
        readings = []
        for _ in range(3):  # being held up between the two clocks makes a reading late, so the earliest is best
            age_s, stamped = self._times.age(event.timestamp(), virtual_key, is_down=is_down)
            readings.append(((now := self._station.clock.now()) - age_s, stamped))
        time, stamped = min(readings)
        if is_down:
            self._down[code] = button
            self._guarded_until = max(self._guarded_until, now + _AFTER_TAP_S)
        self._send(ButtonEvent(time, button if is_down else self._down.pop(code), is_down, stamped))

    def _send(self, event: ButtonEvent) -> None:
        if (session := self._station.session) and session.presses:
            session.presses.take(event)

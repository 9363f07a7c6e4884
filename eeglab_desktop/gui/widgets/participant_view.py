"""What the participant sees: calm, large, and never any EEG or prediction."""

import textwrap
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QPushButton, QScrollArea, QSizePolicy, QWidget

from eeglab_desktop.experiment.phrases import phrase
from eeglab_desktop.experiment.plan import Item, Plan, Question
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.gui.widgets.basics import Text, button, column, row


class ParticipantView(QFrame):
    """Each signal names the step that was on the screen."""

    answered = Signal(object, object)
    typed = Signal(object, str)
    page_turned = Signal(object, bool)
    replay_wanted = Signal()
    step_shown = Signal(object, object)  # the plan and the step; now is the time to `place` a widget

    def __init__(self) -> None:
        super().__init__()
        self.step: Step | None = None
        self.buttons: list[QPushButton] = []
        self._keys: dict[str, QPushButton] = {}
        self._font_size = 0
        self.text, self._hint = Text(), Text(role="hint")
        for label in (self.text, self._hint):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        scroller = QScrollArea()
        scroller.setWidget(self.text)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroller.setMinimumHeight(50)
        self._scroller = scroller
        self.entry = QLineEdit()
        self.entry.returnPressed.connect(self._send_typed)
        self._choices, self._extras = row(), row(None, None)
        self._placed: list[QWidget] = []
        self._upper = column((scroller, 1))
        entry_row = row(None, (self.entry, 2), None)
        self._layout = column((self._upper, 1), entry_row, self._choices, self._extras, self._hint)
        self.setLayout(self._layout)
        self.setObjectName("participant")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(420, 230)
        self.show_message("")

    def show_message(self, text: str) -> None:
        """Show this text alone, with no buttons."""
        self.step, self._keys = None, {}
        if self.isAncestorOf(self.focusWidget() or self):
            self.setFocus()  # or the focus, and the next key, would go to the experimenter's buttons
        for old in self.buttons:
            old.hide()
            old.deleteLater()
        self.buttons = []
        while self._placed:
            self._upper.removeWidget(placed := self._placed.pop())
            placed.hide()
        self.entry.hide()
        self.entry.clear()
        self._hint.hide()
        self.text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.text.say(text)

    def show_step(self, plan: Plan, step: Step) -> bool:
        """Returns true when the step is new and wants something from the participant."""
        if step is self.step:
            return False
        item, language = plan.items[step.index], plan.language
        calm = {"paused": phrase(language, "paused"), "done": phrase(language, "done"), "page": item.text, "pause": ""}
        named = f"{step.stimulus}\n\n" if step.stimulus and not item.is_trial else ""  # asked long after it was heard
        self.show_message(named + step.question.text if step.question else calm.get(step.phase, item.text or "+"))
        self.step = step
        if step.phase == "page" and item.consent:
            self._add_extra(button(phrase(language, "refuse"), lambda: self.page_turned.emit(step, False)))
            self._add_extra(button(phrase(language, "agree"), lambda: self.page_turned.emit(step, True)))
        elif step.phase == "page":
            self._add_extra(button(phrase(language, "continue"), lambda: self.page_turned.emit(step, True)), " ", "\r")
        elif step.question and not step.question.choices:
            self.entry.show()
            self._add_extra(button(phrase(language, "continue"), self._send_typed))
        elif step.question:
            self._add_choices(step, step.question)
            self._hint.say(phrase(language, "how to answer"))
            self._hint.show()
        if step.question and item.about is not None:
            self._add_extra(button(phrase(language, "replay"), self.replay_wanted.emit))
        self.step_shown.emit(plan, step)
        return bool(self.buttons)

    def place(self, widget: QWidget, stretch: int = 3) -> None:
        """Show a widget below the text, which has a stretch of 1, until the next step or message hides it again."""
        self._upper.addWidget(widget, stretch)
        self._placed.append(widget)
        widget.show()

    def show_moment(self, plan: Plan, item: Item, at_s: float) -> None:
        """Stand still at what the participant sees this far into an item."""
        screens = item.timeline.screens if item.timeline else ()
        texts = [screen.text for screen in screens if 0 <= at_s - screen.at_s < screen.duration_s]
        self.show_message(texts[-1] if texts else item.text or "+")

    def _add_choices(self, step: Step, question: Question) -> None:
        per_line = max(5, 54 // len(question.choices))
        labels = [textwrap.wrap(option.label, per_line, break_long_words=False) for option in question.choices]
        n_lines = max(map(len, labels))  # the same for all, so that the numbers stand in one row
        for key, option, lines in zip(question.keys, question.choices, labels, strict=True):
            text = "\n".join([key, *lines, *[""] * (n_lines - len(lines))]).replace("&", "&&")
            made = button(text, partial(self.answered.emit, step, option.value))
            made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self._choices.addWidget(made, 1)
            self.buttons.append(made)
            self._keys[key] = made

    def _add_extra(self, made: QPushButton, *keys: str) -> None:
        made.setObjectName("extra")
        self._extras.insertWidget(self._extras.count() - 1, made)
        self.buttons.append(made)
        self._keys |= dict.fromkeys(keys, made)

    def _send_typed(self) -> None:
        if self.entry.text().strip():
            self.typed.emit(self.step, self.entry.text())

    def take_keyboard(self) -> None:
        """Send the next keys here."""
        self.activateWindow()
        (self if self.entry.isHidden() else self.entry).setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = "10" if event.text() == "0" and "0" not in self._keys else event.text()
        if key in self._keys and not event.isAutoRepeat():
            self._keys[key].click()
        elif event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown):
            self._scroller.keyPressEvent(event)
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        size = max(14, round(min(self.width() / 42, self.height() / 17)))
        self._layout.setContentsMargins(
            self.width() // 16, self.height() // 14, self.width() // 16, self.height() // 14
        )
        if size != self._font_size:
            self._font_size = size
            # The same dim grey in both themes: the screen's brightness is part of the experiment.
            self.setStyleSheet(f"""
                #participant, QScrollArea, QLabel {{ background: #2b2f36; }}
                QLabel, QLineEdit {{ color: #eceff3; font-size: {size}px; }}
                QLabel[role="hint"] {{ color: #aab2bd; font-size: {max(12, size // 2)}px; }}
                QLineEdit, QPushButton {{ background: #3d434d; border: 2px solid #69727f; border-radius: 6px; }}
                QPushButton {{ color: #eceff3; font-size: {max(10, round(size * 0.66))}px; padding: {size // 2}px 0; }}
                #extra {{ padding: {size // 2}px {size}px; }}
                QPushButton:hover, QPushButton:focus {{ border-color: #8fd0f7; }}
            """)

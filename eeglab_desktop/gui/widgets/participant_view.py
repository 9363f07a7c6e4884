"""What the participant sees: calm, large, and never any EEG or prediction."""

import textwrap
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QPushButton, QScrollArea, QSizePolicy, QWidget

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.picture_files import Pixels, Size, read_picture
from eeglab_desktop.experiment.phrases import phrase
from eeglab_desktop.experiment.plan import Item, Plan, Question, Slider
from eeglab_desktop.experiment.projector import CROSS, frame_at, screens_of
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.gui.widgets.answer_slider import AnswerSlider
from eeglab_desktop.gui.widgets.basics import Text, button, column, row
from eeglab_desktop.gui.widgets.canvas import Canvas

_CHOICE_PICTURE_BOX = (400, 400)
_SLIDER_KEYS = {Qt.Key.Key_Left.value: -1, Qt.Key.Key_Right.value: 1}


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
        self.canvas, self.slider = Canvas(), AnswerSlider()
        self.slider.moved.connect(lambda: self.buttons[0].setEnabled(True))
        self._upper = column(self.canvas, (scroller, 1))
        entry_row = row(None, (self.entry, 2), None)
        self._layout = column((self._upper, 1), entry_row, self._choices, self._extras, self._hint)
        self.setLayout(self._layout)
        self.setObjectName("participant")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(420, 230)
        self.setAccessibleName("The participant's screen")
        self.show_message("")

    def show_message(self, text: str) -> None:
        """Show this text alone, with no buttons."""
        self.step, self._keys = None, {}
        if self.isAncestorOf(self.window().focusWidget() or self):
            self.setFocus()  # or the focus, and the next key, would go to the experimenter's buttons
        for old in self.buttons:
            old.hide()
            old.deleteLater()
        self.buttons = []
        while self._placed:
            self._upper.removeWidget(placed := self._placed.pop())
            placed.hide()
        self.canvas.hide()
        self.canvas.put("")
        self.slider.hide()
        self._scroller.show()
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
        calm["offer"] = calm["paused"]
        is_long_ago = item.looks_back or item.kind == "follow"
        named = f"{step.stimulus}\n\n" if step.stimulus and is_long_ago else ""
        self.show_message(named + step.question.text if step.question else calm.get(step.phase, item.text or CROSS))
        self.step = step
        if step.phase in ("fixation", "playing") and screens_of(item):
            self._show_canvas(item)
        elif step.phase == "page" and item.picture:
            self._upper.setStretchFactor(self.canvas, 2)
            self.canvas.put("", self._read(plan, item.picture, self.picture_box))
            self.canvas.show()
        if step.phase == "page" and item.consent:
            self._add_extra(button(phrase(language, "refuse"), lambda: self.page_turned.emit(step, False)))
            self._add_extra(button(phrase(language, "agree"), lambda: self.page_turned.emit(step, True)))
        elif step.phase == "page":
            self._add_extra(button(phrase(language, "continue"), lambda: self.page_turned.emit(step, True)), " ", "\r")
        elif step.question and step.question.slider:
            self._add_slider(plan, step, step.question.slider)
        elif step.question and not step.question.choices:
            self.entry.show()
            self._add_extra(button(phrase(language, "continue"), self._send_typed))
        elif step.question:
            self._add_choices(plan, step, step.question)
            self._hint.say(phrase(language, "how to answer"))
            self._hint.show()
        if step.question and item.looks_back:
            self._add_extra(button(phrase(language, "replay"), self.replay_wanted.emit))
        self.step_shown.emit(plan, step)
        self._layout.activate()  # a frame may be painted before Qt would get round to it
        return bool(self.buttons)

    def place(self, widget: QWidget, stretch: int = 3) -> None:
        """Show a widget below the text, which has a stretch of 1, until the next step or message hides it again."""
        self._upper.addWidget(widget, stretch)
        self._placed.append(widget)
        widget.show()

    def show_moment(self, plan: Plan, item: Item, at_s: float) -> None:
        """Stand still at what the participant sees this far into an item."""
        self.show_message(item.text or CROSS)
        if screens_of(item):
            try:
                frame = frame_at(plan, item, at_s, self.picture_box)
            except UserError as error:
                self.text.say(str(error))
                return
            self._show_canvas(item)
            self.text.say(frame.text)
            self.canvas.put(frame.text, frame.pixels)

    @property
    def picture_box(self) -> Size:
        """The size, in the monitor's own pixels, of a picture that has the view to itself."""
        inside, ratio = self.rect().marginsRemoved(self._layout.contentsMargins()), self.devicePixelRatioF()
        return round(inside.width() * ratio), round(inside.height() * ratio)

    def _show_canvas(self, item: Item) -> None:
        """In place of the text for a whole trial, so that nothing moves when one screen follows another."""
        has_pictures = any(screen.picture or screen.video for screen in screens_of(item))
        self._upper.setStretchFactor(self.canvas, 8 if has_pictures else 1)
        self.canvas.put(self.text.text())
        self._scroller.hide()
        self.canvas.show()

    def _read(self, plan: Plan, picture: str, box: Size) -> Pixels | None:
        """A picture that cannot be shown is named in the text."""
        try:
            return read_picture(Path(plan.music_folder) / picture, box)
        except UserError as error:
            self.text.say(f"{self.text.text()}\n{error}")
            return None

    def _add_slider(self, plan: Plan, step: Step, slider: Slider) -> None:
        def send() -> None:
            if self.slider.share is not None:
                self.answered.emit(step, slider.value_at(self.slider.share))

        pictures = [self._read(plan, name, _CHOICE_PICTURE_BOX) for name in slider.pictures]
        whole = [pixels for pixels in pictures if pixels is not None]
        self.slider.reset(slider.labels, whole if len(whole) == len(pictures) else [])
        self.place(self.slider, 3 if pictures else 1)
        self._add_extra(made := button(phrase(plan.language, "continue"), send), " ", "\r")
        made.setEnabled(False)
        self._hint.say(phrase(plan.language, "how to slide"))
        self._hint.show()

    def _add_choices(self, plan: Plan, step: Step, question: Question) -> None:
        per_line = max(5, 54 // len(question.choices))
        labels = [textwrap.wrap(option.label, per_line, break_long_words=False) for option in question.choices]
        n_lines = max(map(len, labels))  # the same for all, so that the numbers stand in one row
        for key, option, lines in zip(question.keys, question.choices, labels, strict=True):
            text = "\n".join([key, *lines, *[""] * (n_lines - len(lines))]).replace("&", "&&")
            made = button(text, partial(self.answered.emit, step, option.value))
            made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            if option.picture:
                self._add_picture(made, self._read(plan, option.picture, _CHOICE_PICTURE_BOX))
            self._choices.addWidget(made, 1)
            self.buttons.append(made)
            self._keys[key] = made

    def _add_picture(self, made: QPushButton, pixels: Pixels | None) -> None:
        """Put a picture on a choice's button, above its text."""
        picture = Canvas(is_opaque=False)
        picture.put(made.text().replace("&&", "&"), pixels)
        picture.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        made.setObjectName("pictured")
        made.setAccessibleName(picture.text)
        made.setText("")
        made.setLayout(inside := column(picture))
        inside.setContentsMargins(6, 6, 6, 6)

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
        elif event.key() in _SLIDER_KEYS and not self.slider.isHidden():
            self.slider.nudge(_SLIDER_KEYS[event.key()])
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
                QLabel, QLineEdit, Canvas {{ color: #eceff3; font-size: {size}px; }}
                QLabel[role="hint"] {{ color: #aab2bd; font-size: {max(12, size // 2)}px; }}
                QLineEdit, QPushButton {{ background: #3d434d; border: 2px solid #69727f; border-radius: 6px; }}
                QPushButton {{ color: #eceff3; font-size: {max(10, round(size * 0.66))}px; padding: {size // 2}px 0; }}
                AnswerSlider, #pictured Canvas {{ font-size: {max(10, round(size * 0.66))}px; }}
                #pictured {{ min-height: {6 * size}px; }}
                QPushButton:disabled {{ color: #69727f; border-color: #3d434d; }}
                #extra {{ padding: {size // 2}px {size}px; }}
                QPushButton:hover, QPushButton:focus {{ border-color: #8fd0f7; }}
            """)

"""The editor's preview: the participant's screen, above a strip with one trial's timeline."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.audio.library import synthetic_clip
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.experiment.examples import Example
from eeglab_desktop.experiment.plan import Item
from eeglab_desktop.experiment.runner import Phase, Step
from eeglab_desktop.experiment.timeline import TimedEvent
from eeglab_desktop.gui.session.rating_screens import RatingOnView
from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.basics import Text, column
from eeglab_desktop.gui.widgets.feedback_bar import FeedbackBar
from eeglab_desktop.gui.widgets.participant_view import ParticipantView

_MOST_LANES = 5
_NAMES_SHARE = 0.26


def _lanes(item: Item) -> dict[str, list[TimedEvent]]:
    """The steps in one lane, and each kind of sound or event in its own."""
    events = item.timeline.events if item.timeline else ()
    whole = TimedEvent(at_s=0, kind="step", name=item.stimulus, duration_s=item.duration_s)
    by_name: dict[str, list[TimedEvent]] = {}
    for event in events:
        if event.kind != "step":
            is_room = event.name in by_name or len(by_name) < _MOST_LANES - 1
            by_name.setdefault(event.name if is_room else "others", []).append(event)
    steps = [event for event in events if event.kind == "step"] or [whole]
    has_steps = steps[0] is not whole
    return {"steps" if has_steps else "trial": steps} | {
        f"{len(lane)} \N{MULTIPLICATION SIGN} {name}": lane for name, lane in by_name.items()
    }


class TimelineStrip(QWidget):
    """One trial from left to right, with a line at the moment that is shown. A click chooses another moment."""

    moment_chosen = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.lanes: dict[str, list[TimedEvent]] = {}
        self.at_s, self._length_s = 0.0, 1.0
        self.setAccessibleName("One trial's timeline")
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_item(self, item: Item, at_s: float) -> None:
        """Show a trial, with the line at this moment."""
        self.lanes, self.at_s, self._length_s = _lanes(item), at_s, max(item.duration_s, 1e-3)
        self.setFixedHeight(self._lane_height * (len(self.lanes) + 1))
        self.update()

    @property
    def _lane_height(self) -> int:
        return self.fontMetrics().height() + 8

    def _x(self, at_s: float) -> float:
        return (self.width() - 2) * (_NAMES_SHARE + (1 - _NAMES_SHARE) * at_s / self._length_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        share = (event.position().x() - self._x(0)) / (self._x(self._length_s) - self._x(0))
        self.at_s = min(max(share, 0), 0.999) * self._length_s
        self.update()
        self.moment_chosen.emit(self.at_s)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, height, flag = colours(), self._lane_height, Qt.AlignmentFlag
        with QPainter(self) as painter:

            def write(text: str, box: QRectF, colour: str, side: Qt.AlignmentFlag = flag.AlignLeft) -> None:
                painter.setPen(QColor(colour))
                shown = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
                painter.drawText(box, side | flag.AlignVCenter, shown)

            for number, (name, lane) in enumerate(self.lanes.items()):
                top = number * height
                write(name, QRectF(0, top, self._x(0) - 4, height), theme.text)
                colour = QColor((theme.accent, theme.muted, theme.bad, theme.good, theme.fair)[number % 5])
                for each in lane:
                    left, right = self._x(each.at_s), self._x(each.at_s + each.duration_s)
                    painter.fillRect(box := QRectF(left, top + 2, max(1, right - left - 1), height - 4), colour)
                    if number == 0:
                        write(each.name, box, theme.on_accent, flag.AlignHCenter)
            bottom = len(self.lanes) * height
            axis = QRectF(self._x(0), bottom, self._x(self._length_s) - self._x(0), height)
            write("0 s", axis, theme.muted)
            write(f"{round(self._length_s, 2):g} s", axis, theme.muted, flag.AlignRight)
            painter.fillRect(QRectF(self._x(self.at_s) - 1, 0, 2, bottom + 3), QColor(theme.text))


class ProtocolPreview(QWidget):
    """Shows an example as the participant would see it. Nothing sounds, and nothing is recorded."""

    def __init__(self) -> None:
        super().__init__()
        self._example: Example | None = None
        self.view, self.strip = ParticipantView(), TimelineStrip()
        self.rating = RatingOnView(self.view).control
        self.bar = FeedbackBar(self.view, ManualClock())
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.strip.moment_chosen.connect(self._show_moment)
        self.caption = Text(role="muted", optional=True)
        self.setLayout(column((self.view, 1), self.strip, self.caption))

    def show_nothing(self, reason: str) -> None:
        """Leave the screen empty, and say why."""
        self.view.show_message("")
        self.strip.hide()
        self.caption.say(reason)

    def show_example(self, example: Example) -> None:
        """Show a question, a page, or a moment of a trial with its timeline."""
        self._example, item = example, example.item
        has_strip = item.is_trial and not example.question
        self.strip.setVisible(has_strip)
        self.caption.say("")
        if has_strip:
            self.strip.show_item(item, example.at_s)
            self._show_moment(example.at_s)
            asked = f"Then it asks: {', '.join(item.questions)}." if item.questions else ""
            self.caption.say(" ".join(filter(None, ("One trial. Click to see another moment.", asked, example.remark))))
        else:
            phase: Phase = "question" if example.question else "page" if item.kind == "page" else "follow"
            self.view.show_step(example.plan, Step(phase, example.index, 0.0, example.question))

    def _show_moment(self, at_s: float) -> None:
        assert self._example
        example = self._example
        silent = Playback(synthetic_clip(np.zeros(1), 8000), onset=-at_s)  # the bar's clock stands at 0
        self.view.show_moment(example.plan, example.item, at_s)
        self.view.step_shown.emit(
            example.plan, Step("rest" if example.item.kind == "rest" else "playing", example.index, 0, playback=silent)
        )

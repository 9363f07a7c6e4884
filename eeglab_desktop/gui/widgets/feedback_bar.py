"""The bar that feedback moves. It knows only the level to show, so a sham looks like any other trial."""

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QHideEvent, QPainter, QPaintEvent, QPen, QShowEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.audio.crossfade import glide
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.gui.widgets.participant_view import ParticipantView

_FRAME_MS = 20
_INK, _LINE, _FILL = "#eceff3", "#69727f", "#8fd0f7"


class FeedbackBar(QWidget):
    """Puts itself on a view during each trial that has a bar. `level` is what it draws; None outside the stimulus."""

    def __init__(self, view: ParticipantView, clock: Clock) -> None:
        super().__init__(view)
        self._view, self._clock = view, clock
        self.level: float | None = None
        self._playback: Playback | None = None
        self._span_s, self._labels, self._drawn_at = (0.0, 0.0), ["", ""], clock.now()
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self.follow)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        view.step_shown.connect(self._show_step)

    def _show_step(self, plan: Plan, step: Step) -> None:
        spec = plan.feedback_of(item := plan.items[step.index])
        self._playback, self.level = step.playback, None
        if spec and spec.bar and step.phase in ("fixation", "playing"):
            self._span_s, self._labels = item.span_s, spec.labels or ["", ""]
            self._view.place(self)
            self.follow()

    def follow(self) -> None:
        """Glide after the level that is set for the sound, as the mix does."""
        now, playback = self._clock.now(), self._playback
        if playback and playback.onset is not None and self._span_s[0] <= now - playback.onset < self._span_s[1]:
            before = playback.level if self.level is None else self.level
            self.level = glide(before, playback.level, now - self._drawn_at)
        else:
            self.level = None
        self._drawn_at = now
        self.update()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.level is None:
            return
        painter, font = QPainter(self), self.font()
        font.setPixelSize(max(11, self.height() // 18))
        painter.setFont(font)
        margin, width = 1.8 * font.pixelSize(), self.height() / 5
        frame = QRectF((self.width() - width) / 2, margin, width, self.height() - 2 * margin)
        painter.fillRect(frame.adjusted(0, (1 - self.level) * frame.height(), 0, 0), QColor(_FILL))
        painter.setPen(QPen(QColor(_LINE), 2))
        painter.drawRect(frame)
        painter.drawLine(frame.adjusted(-width / 5, 0, 0, -frame.height() / 2).bottomLeft(), frame.center())
        painter.drawLine(frame.center(), frame.adjusted(0, 0, width / 5, -frame.height() / 2).bottomRight())
        painter.setPen(QColor(_INK))
        for top, text in zip((frame.bottom(), 0), self._labels, strict=True):
            painter.drawText(QRectF(0, top, self.width(), margin), Qt.AlignmentFlag.AlignCenter, text)

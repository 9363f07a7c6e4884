"""Putting the slider or the square on each of the participant's views, and keeping them in step."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeyEvent

from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.gui.widgets.rating_control import RatingControl

_STRETCH = {"slider": 2, "square": 8}


class RatingOnView(QObject):
    """Shows its `control` on the view in each step that has a continuous rating, and hands it the arrow keys."""

    def __init__(self, view: ParticipantView) -> None:
        super().__init__(view)
        self.control = RatingControl(view)
        view.step_shown.connect(self._show_step)
        view.installEventFilter(self)

    def _show_step(self, plan: Plan, step: Step) -> None:
        view = self.parent()
        if self.control.show_step(plan, step) and self.control.response and isinstance(view, ParticipantView):
            view.place(self.control, _STRETCH[self.control.response.kind])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        return event.type() == QEvent.Type.KeyPress and isinstance(event, QKeyEvent) and self.control.take_key(event)

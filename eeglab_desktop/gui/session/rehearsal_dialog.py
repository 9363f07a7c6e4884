"""A protocol as the participant will see and hear it, with short trials and without a headset."""

import contextlib
import secrets
from collections.abc import Iterator
from concurrent.futures import Executor, Future

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog, QPushButton, QWidget

from eeglab_desktop.audio.library import Library
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.experiment.groups import assign_group
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.playlist import Playlist, takes_playlist
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.shortening import FEW_TRIALS, SHORT_S, with_quick_songs
from eeglab_desktop.gui.session.press_catcher import PressCatcher
from eeglab_desktop.gui.session.run_panel import RunPanel
from eeglab_desktop.gui.widgets.basics import Text, button, column, resize_within, row
from eeglab_desktop.station.rehearsal import Rehearsal
from eeglab_desktop.station.station import Station

_FRAME_MS = 33
_ABOUT = f"A rehearsal, with a simulated headset: {FEW_TRIALS} trials a block, cut to {SHORT_S:g} s. Nothing is kept."


def rehearsal_of(
    station: Station,
    workers: Executor,
    protocol: Protocol,
    library: Library | None,
    *,
    playlist: Playlist | None,
    group: str,
    parent: QWidget,
) -> "RehearsalDialog":
    """A dialog that is ready to be shown. The plan is made in the background, since songs may have to be composed."""
    has_music = bool(library and library.songs)

    def plan() -> Plan:
        quick = with_quick_songs(protocol, has_music=has_music)
        assignment = assign_group(quick, "1", group if group in quick.groups else "")
        return make_plan(
            quick, library, secrets.randbelow(2**31), "", assignment, playlist=playlist, shortened=True
        ).plan

    remark = "Composed songs stand in for the music." if takes_playlist(protocol) and not has_music else ""
    return RehearsalDialog(Rehearsal(station), workers.submit(plan), remark, parent)


class RehearsalDialog(QDialog):
    """Starts as soon as `planning` is done, and closes the rehearsal with itself. `remark` says what stands in."""

    def __init__(self, rehearsal: Rehearsal, planning: Future[Plan], remark: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.rehearsal = rehearsal
        self._planning: Future[Plan] | None = planning
        self.about, self.problem = Text(f"{_ABOUT} {remark}".strip(), "good"), Text(role="warning", optional=True)
        self.message = Text("Getting the sounds ready…", "headline")
        self.panel = panel = RunPanel(rehearsal.station, self._reporting)
        panel.enlarge_button.click()
        for widget in (
            panel,
            panel.enlarge_button,
            panel.screen_button,
            panel.bad_button,
            panel.note,
            panel.end_button,
        ):
            widget.hide()
        self.close_button = button("End the rehearsal", self.reject)
        for each in (self.close_button, *panel.findChildren(QPushButton)):
            each.setAutoDefault(False)  # Enter is the participant's
        self._catcher = PressCatcher(rehearsal.station, panel.views, self)
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._follow)
        self._timer.start()
        self.finished.connect(self._end)
        layout = column(row((self.about, 1), self.close_button), self.problem, (self.message, 1), (panel, 1))
        layout.setContentsMargins(10, 10, 10, 10)
        self.setLayout(layout)
        self.setWindowTitle("Rehearsal")
        resize_within(self, 1000, 640)

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (UserError, OSError) as error:
            self.problem.say(explain(error))

    def _follow(self) -> None:
        station = self.rehearsal.station
        if self._planning and self._planning.done() and not station.why_not_ready():
            planning, self._planning = self._planning, None
            self.message.say("The rehearsal cannot start.")
            with self._reporting():
                plan = planning.result()
                group = f"This is the group {plan.group}." if plan.group else ""
                self.about.say(" ".join(filter(None, (self.about.text(), group, self.rehearsal.start(plan)))))
                self.message.say("That was the whole protocol.")
        state = station.snapshot()
        run = state.run if state.is_recording else None
        self.message.setHidden(run is not None)
        self.panel.setVisible(run is not None)
        self._catcher.follow(run)
        if run:
            self.panel.show_to_participant(run)
            self.panel.refresh(state)
            self.problem.say(" ".join(station.alarms()))

    def _end(self) -> None:
        self._timer.stop()
        self._catcher.stop()
        self.panel.screens.stop()
        self.rehearsal.close()

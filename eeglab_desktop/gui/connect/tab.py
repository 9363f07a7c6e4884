"""The Connect tab: which study this is. It shows the start page, the page for a new study, or the desk."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedLayout, QWidget

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import demo_folder, long_path_warning
from eeglab_desktop.gui.connect.desk import Desk
from eeglab_desktop.gui.connect.new_study_page import NewStudyPage
from eeglab_desktop.gui.connect.start_page import StartPage
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Offer, column
from eeglab_desktop.station.new_study import beginnings, create_study, default_place
from eeglab_desktop.station.recent_studies import (
    change_study,
    forget_study,
    holds_only_imports,
    open_recent,
    recent_studies,
)
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.unfinished_sessions import Unfinished, interrupted_last_time
from eeglab_desktop.study.joining import Recovery, recover
from eeglab_desktop.study.rescues import waiting_rescues
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:
    from eeglab_desktop.jobs.process import Job


class ConnectTab(Tab):
    """Opens a study, and then shows the desk. `demo_ready` carries a `Demo`."""

    study_changed = Signal()
    demo_ready = Signal(object)
    import_wanted = Signal()

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._settings = station.settings
        self._interrupted: Unfinished | None = None
        self._shown_study: Study | None = None
        self._demo_job: Job | None = None

        self.desk = Desk(station, workers, self.notice)
        self.start = start = StartPage()
        start.demo_wanted.connect(self._prepare_demo)
        start.cancel_wanted.connect(self.shut_down)
        start.new_wanted.connect(lambda: self._begin_study(is_for_data=False))
        start.data_wanted.connect(lambda: self._begin_study(is_for_data=True))
        start.desk_wanted.connect(lambda: self._turn_to(self.desk))
        start.folder_chosen.connect(self._open_chosen)
        start.folder_typed.connect(self._open_typed)
        start.recent_chosen.connect(self._open_recent)
        start.forget_wanted.connect(self._forget)
        self.new_study = NewStudyPage()
        self.new_study.create_wanted.connect(self._create_study)
        self.new_study.back_wanted.connect(lambda: self._turn_to(start))
        self.desk.wants_tab.connect(self.wants_tab)
        self.desk.participant_changed.connect(self.study_changed)
        self.desk.participant.change_wanted.connect(lambda: self._turn_to(start))
        self.study_folder, self.participant = start.folder, self.desk.participant.code

        self.resume_offer = Offer("Resume it", self._resume)
        self.pieces_offer = Offer("Put together", self._put_together)
        self._views = QStackedLayout()
        for page in (start, self.new_study, self.desk):
            self._views.addWidget(page)
        self.set_content(column(self.pieces_offer, self.resume_offer, (self._views, 1)))

    def _turn_to(self, page: QWidget) -> None:
        self.notice.say("")
        self._views.setCurrentWidget(page)
        self.entered()
        self.refresh()
        if page is self.start:
            self.start.new_button.setFocus()
        elif page is self.desk:
            (self.participant if self.station.study else self.desk.headset.devices).setFocus()

    def select_source(self, address: str) -> None:
        """Show the desk, with this headset selected."""
        self._views.setCurrentWidget(self.desk)
        self.desk.headset.select_source(address)

    # Opening a study.

    def reopen_last_study(self) -> None:
        """The last study, but never its participant: the next head is usually someone else's."""
        with contextlib.suppress(UserError, OSError):  # the start page then lists it as not found
            if self._settings.last_study and not self.station.study:
                self.station.choose(Study(Path(self._settings.last_study)), None)
        (self.participant if self.station.study else self.start.new_button).setFocus()
        with self.reporting():
            self._interrupted = interrupted_last_time(self._settings.last_session)
            self.resume_offer.make(self._interrupted.describe() if self._interrupted else "")
            if not self._interrupted:
                self._pass_on_imported_study()

    def _pass_on_imported_study(self) -> None:
        """A study of imported data needs no headset, so it opens in the Study tab, unless this tab has news."""
        study = self.station.study
        if study and not self.notice.text() and holds_only_imports(study) and not waiting_rescues(study.folder):
            self.wants_tab.emit("Study")

    def _take(self, study: Study) -> None:
        change_study(self.station, study)
        self._turn_to(self.desk)
        self.study_changed.emit()
        self.notice.say(long_path_warning(study.folder), "warning")

    def _open_chosen(self, folder: Path) -> None:
        with self.reporting():
            self._take(Study(folder.absolute()))
            self._pass_on_imported_study()

    def _open_typed(self) -> None:
        with self.reporting():
            if not (folder := self.study_folder.folder()):
                raise UserError("Type or browse for a folder first. A new study is made there if it holds none.")
            self._take(Study.open_or_create(folder.absolute()))

    def _open_recent(self, folder: Path) -> None:
        with self.reporting():
            self._take(open_recent(folder))
            self._pass_on_imported_study()

    def _forget(self, folder: Path) -> None:
        with self.reporting():
            forget_study(self._settings, folder)
            self.entered()

    def _begin_study(self, *, is_for_data: bool) -> None:
        with self.reporting():
            self.new_study.begin([] if is_for_data else beginnings(), default_place(self._settings))
            self._turn_to(self.new_study)
            (self.new_study.name if is_for_data else self.new_study.protocols).setFocus()

    def _create_study(self) -> None:
        page = self.new_study
        with self.reporting():
            if self.station.busy:
                raise UserError(self.station.busy)
            self._take(study := create_study(page.name.text(), page.place.folder(), page.protocol()))
            if page.is_for_data:
                self.import_wanted.emit()
            self._settings.update(studies_folder=str(study.folder.parent))

    def _prepare_demo(self) -> None:
        from eeglab_desktop.jobs.process import Job

        with self.reporting():
            self._demo_job = Job("eeglab_desktop.demo:prepare_as_job", Study.open_or_create(demo_folder()).folder, {})

    def _follow_demo(self, job: "Job") -> None:
        if job.poll():
            return
        self._demo_job = None
        if job.result:
            from eeglab_desktop.demo import Demo

            with self.reporting():
                self.demo_ready.emit(Demo.at(demo_folder()))
        elif not job.is_cancelled:
            self.notice.say(f"The demo could not be prepared. {job.error}", "warning")

    # A session that was cut short.

    def _resume(self) -> None:
        """Sit down as that session did. The Session tab then goes on with it, once the signal is back."""
        assert self._interrupted
        with self.reporting():
            self.station.choose(Study(self._interrupted.session.folder.parents[1]), self._interrupted.participant)
            self.select_source(self._interrupted.setup.source)
            self.desk.connect_with(self._interrupted.setup)
            self.resume_offer.make("")
            self.wants_tab.emit("Session")

    def _offer_pieces(self) -> None:
        study = None if self.station.is_recording else self.station.study
        self.pieces_offer.make(" ".join(each.describe() for each in waiting_rescues(study.folder)) if study else "")

    def _put_together(self) -> None:
        def show(done: Recovery) -> None:
            self.study_changed.emit()
            self._offer_pieces()
            self.notice.say(" ".join([done.describe(), *done.warnings]), "warning" if done.warnings else "good")

        if (study := self.station.study) and not self.is_busy("pieces"):
            self.in_background("pieces", lambda: recover(study.folder), show)

    # Drawing.

    def entered(self) -> None:
        if self.station.study is not self._shown_study:  # perhaps it was opened in another tab
            self._shown_study = self.station.study
            self._views.setCurrentWidget(self.desk)
        if self._views.currentWidget() is self.start:
            self.in_background("recent", lambda: recent_studies(self._settings), self.start.show_recent)
        self.desk.entered()
        with self.reporting(fresh=False):
            self._offer_pieces()

    def poll(self) -> None:
        super().poll()
        self.desk.poll()
        if self._demo_job:
            self._follow_demo(self._demo_job)

    def refresh(self) -> None:
        if self.station.study is not self._shown_study:
            self.entered()
        if self._views.currentWidget() is self.desk:
            self.desk.refresh()
        else:
            job = self._demo_job
            self.start.show_state(bool(self.station.study), self.station.busy, (job.done, job.doing) if job else None)

    def shut_down(self) -> None:
        if self._demo_job:
            self._demo_job.cancel()

"""The Session tab: what to play, the check before the start, the session as it runs, and its summary."""

import contextlib
import secrets
import webbrowser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog

from eeglab_desktop.audio.library import Library, scan_folder
from eeglab_desktop.audio.player import output_devices
from eeglab_desktop.audio.spotify import SpotifyPlayer
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.experiment.groups import assign_group
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.planning import Planned, make_plan
from eeglab_desktop.experiment.playlist import Playlist, takes_playlist
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.protocol_checks import named_files
from eeglab_desktop.experiment.protocol_files import available_protocols, find_protocol, save_protocol
from eeglab_desktop.experiment.starters import blank_protocol
from eeglab_desktop.experiment.stimuli import songs_to_compose
from eeglab_desktop.gui.session.equipment import EquipmentDialog
from eeglab_desktop.gui.session.participant_window import ParticipantWindow, participant_screen
from eeglab_desktop.gui.session.plan_card import EEG_ONLY, SIMPLE_PLAYLIST, PlanCard
from eeglab_desktop.gui.session.playlist_editing import PlaylistEditing
from eeglab_desktop.gui.session.press_catcher import PressCatcher
from eeglab_desktop.gui.session.protocol_editor import REHEARSAL_TIP, ProtocolEditor
from eeglab_desktop.gui.session.rehearsal_dialog import RehearsalDialog, rehearsal_of
from eeglab_desktop.gui.session.run_panel import RunPanel
from eeglab_desktop.gui.session.summary_card import SummaryCard
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Offer, Text, button, card, clock_time, column, disable_because, panel, row
from eeglab_desktop.station.marker_outputs import serial_ports
from eeglab_desktop.station.preflight import Finding, check_files, check_station
from eeglab_desktop.station.recording import Recorded
from eeglab_desktop.station.snapshots import SavedSession
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.unfinished_sessions import Unfinished, latest_unfinished


class SessionTab(Tab):
    """Plans a session, checks that it can start, and shows it running."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self.plan: Plan | None = None
        self.dialog: QDialog | None = None
        self.rehearsal: RehearsalDialog | None = None
        self._protocol: Protocol | None = None
        self._library: Library | None = None
        self._seed = secrets.randbelow(2**31)
        self._unfinished: Unfinished | None = None
        self._checked: Plan | Unfinished | None = None
        self._reported: Recorded | None = None
        self._seated: object = None
        self._study_folder: Path | None = None
        self._is_summary_closed = False

        self.card = PlanCard()
        self.card.changed.connect(self._make_plan)
        self.card.edit_wanted.connect(lambda: self._edit(self._protocol))
        self.card.new_wanted.connect(lambda: self._edit(None))
        self.card.music.chosen.connect(self._scan)
        self.playlist = PlaylistEditing(self, self.card)
        self.playlist.changed.connect(self._make_plan)
        self.playlist_button = button("Show the playlist", lambda: setattr(self, "_is_summary_closed", True))
        self.rehearse_button = button(
            "Rehearse", lambda: self._rehearse(self._protocol, self.playlist.kept), tip=REHEARSAL_TIP
        )
        self.start_button = button("Start", lambda: self._check(self.plan), primary=True)
        self.why_not = Text(role="muted", optional=True)
        self.equipment_button = button("Equipment…", self._open_equipment)
        self.screen_button = button(
            "Full screen", self._show_participant_window, tip="The participant's screen. Esc closes it."
        )
        self.resume_offer = Offer("Resume it", lambda: self._check(self._unfinished))
        self.despite_offer = Offer("Start anyway", self._begin)
        self.run_panel = RunPanel(station, self.reporting)
        self.run_panel.full_screen_wanted.connect(self._show_participant_window)
        self.participant_window = ParticipantWindow()
        self.participant_window.screen_lost.connect(self._pause_without_screen)
        self.run_panel.add_view(self.participant_window.view)
        self._catcher = PressCatcher(station, self.run_panel.views, self)
        self.summary = SummaryCard()
        self.summary.folder_wanted.connect(self._open_folder)
        self.summary.wants_tab.connect(self.wants_tab)
        buttons = row(
            self.start_button,
            self.rehearse_button,
            self.equipment_button,
            self.screen_button,
            None,
            self.playlist_button,
        )
        self._between_sessions = panel(
            row((card("", (self.card, 1), self.why_not, buttons), 1), (self.playlist.card, 1), (self.summary, 1))
        )
        self.set_content(
            column(self.resume_offer, self.despite_offer, (self._between_sessions, 1), (self.run_panel, 1))
        )
        for widget in (self.summary, self.playlist_button, self.run_panel):
            widget.hide()

    def entered(self) -> None:
        study, participant = self.station.study, self.station.participant
        if not self.station.is_recording:
            if self._seated != (seated := (study and study.folder, participant)):
                self._seated = seated
                self.card.offer_groups([])  # a choice of group does not pass on to the next participant
            self.card.offer_protocols(list(available_protocols(study.folder if study else None)))
            if study and study.folder != self._study_folder:
                self._study_folder = study.folder
                self._choose_studys_protocol(study.protocol)
            self._make_plan()
            with self.reporting(fresh=False):
                self._unfinished = latest_unfinished(study, participant) if study and participant else None
                self.resume_offer.make(self._unfinished.describe() if self._unfinished else "")

    def _choose_studys_protocol(self, name: str) -> None:
        place = self.card.protocol.findData(name)
        self.card.protocol.setCurrentIndex(max(0, place))
        if place < 0:
            self.notice.say(f"This study's protocol, '{name}', is no longer there. Choose another.", "warning")

    def _scan(self) -> None:
        def show(library: Library) -> None:
            self._library = library
            self._make_plan()
            if isinstance(self.dialog, ProtocolEditor):
                self.dialog.use_music(library)
            if left_out := library.unplayable:
                self.notice.say(f"Left out ({len(left_out)}): {' '.join(left_out[:5])}", "warning")

        folder = self.card.music.folder()
        if not self.station.is_recording:
            self._library = None
            self._make_plan()
            self.notice.say("")
            if folder:
                self.in_background("scan", lambda: scan_folder(folder, may_be_empty=True), show)

    def _planned(self, protocol: Protocol, playlist: Playlist | None) -> tuple[Planned | None, str]:
        """The plan if there can be one, and a sentence on it."""
        has_files = self._library and (self._library.songs or named_files(protocol))
        if protocol.expected_folders() and not has_files:
            return None, "Choose a music folder with sound files, such as MP3, M4A or WAV."
        if waiting := songs_to_compose(protocol):
            if not self.is_busy("compose"):
                self.in_background("compose", waiting[0], lambda _: self._song_composed())
            return None, f"Composing the songs; {len(waiting)} to go…"
        try:
            participant, chosen = self.station.participant or "", self.card.group.currentData()
            assignment = assign_group(
                protocol, participant, chosen if chosen in protocol.groups else "", self.station.study
            )
            playlist = playlist if takes_playlist(protocol) else None
            planned = make_plan(protocol, self._library, self._seed, participant, assignment, playlist=playlist)
        except UserError as error:
            return None, str(error)
        n_trials, length = sum(item.is_trial for item in planned.plan.items), clock_time(planned.plan.expected_s())
        trials = f"has {n_trials} trial{'s' * (n_trials > 1)}, and " if n_trials else ""
        size = f"The session {trials}takes about {length}."
        group = [f"Group: {assignment.group}."] if assignment.group else []
        more = (
            [f"There are {len(planned.remarks) - 2} more remarks."] if len(planned.remarks) > 3 else planned.remarks[2:]
        )
        return planned, " ".join([*group, size, *planned.remarks[:2], *more])

    def _song_composed(self) -> None:
        if isinstance(self.dialog, ProtocolEditor):
            self.dialog.songs_composed()
        if not self.plan and not self.station.is_recording:
            self._make_plan()

    def _make_plan(self) -> None:
        study, name = self.station.study, self.card.protocol.currentData() or SIMPLE_PLAYLIST
        self.plan = self._protocol = planned = None
        self.card.summary.say("")
        self.despite_offer.make("")
        with self.reporting(fresh=False):
            summary = "Nothing is played. EEG, markers and notes are recorded until you end the session."
            if name != EEG_ONLY:
                folder = study.folder if study else None
                protocol = find_protocol(name, folder) if name else self.card.simple_playlist()
                self.playlist.load(protocol, self._library)
                self._protocol = protocol if name else self.card.simple_playlist()  # which the playlist has filled in
                planned, summary = self._planned(self._protocol, self.playlist.kept)
                self.plan = planned.plan if planned else None
            self.card.summary.say(summary)
        self.card.offer_groups(self._protocol.groups if self._protocol else [])
        self.card.show_protocol(self._protocol)
        self.card.show_plan(self.plan)
        self.playlist.show(self._protocol, planned.stimuli if planned else ())

    def _open(self, dialog: QDialog) -> None:
        self.dialog = dialog
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.finished.connect(lambda: setattr(self, "dialog", None))
        dialog.open()

    def _edit(self, opened: Protocol | None) -> None:
        """Open the editor, with no protocol on a new one."""

        def save(protocol: Protocol) -> None:
            assert self.station.study
            with self.reporting(where=editor.status):
                name = save_protocol(protocol, self.station.study.folder).stem
                if opened:
                    self.playlist.pass_on(protocol)
                if opened and self.card.protocol.currentData() == self.station.study.protocol:
                    self.station.study.set_protocol(name)  # the study goes on with its own version
                editor.accept()
                self.entered()
                self.card.protocol.setCurrentIndex(self.card.protocol.findData(name))

        def plan(protocol: Protocol) -> tuple[Plan | None, str]:
            planned, sentence = self._planned(protocol, self.playlist.kept if opened else None)
            return planned.plan if planned else None, sentence

        assert self.station.study
        names = available_protocols(self.station.study.folder).keys()
        editor = ProtocolEditor(opened or blank_protocol(names), plan, self._library, self)
        editor.other_names = names - {opened.name} if opened else set(names)
        editor.music.edit.setText(self.card.music.edit.text())

        def take_music() -> None:
            if folder := editor.music.folder():
                self.card.music.choose(folder)

        editor.music.chosen.connect(take_music)
        editor.save_wanted.connect(save)
        editor.rehearsal_wanted.connect(lambda draft: self._rehearse(draft, self.playlist.kept if opened else None))
        self._open(editor)

    def _rehearse(self, protocol: Protocol | None, playlist: Playlist | None) -> None:
        assert protocol
        with self.reporting(fresh=False, where=self.dialog.status if isinstance(self.dialog, ProtocolEditor) else None):
            self.rehearsal = rehearsal_of(
                self.station,
                self._workers,
                protocol,
                self._library,
                playlist=playlist if takes_playlist(protocol) else None,
                group=self.card.group.currentData(),
                parent=self.dialog or self,
            )
            self.rehearsal.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            self.rehearsal.finished.connect(lambda: setattr(self, "rehearsal", None))
            self.rehearsal.open()

    def _open_equipment(self) -> None:
        def change(name: str, value: object) -> None:
            with self.reporting(where=dialog.notice):
                self.station.change_settings(**{name: value})

        def attempt(doing: str, work: Callable[[], object], done: str) -> None:
            def show(outcome: tuple[str, str]) -> None:
                (dialog.notice if self.dialog is dialog else self.notice).say(*outcome)

            dialog.notice.say(doing, "good")
            self.in_background("equipment", lambda: _outcome(work, done), show)

        def sign_in() -> None:
            SpotifyPlayer(self.station.settings.spotify_client_id).sign_in(webbrowser.open)

        dialog = EquipmentDialog(self.station.settings, output_devices(), serial_ports(), self)
        dialog.changed.connect(change)
        dialog.volume_test_wanted.connect(
            lambda: attempt("Playing…", self.station.equipment.test_volume, "That was the songs' level.")
        )
        dialog.sign_in_wanted.connect(lambda: attempt("Go on in the browser.", sign_in, "Signed in to Spotify."))
        self._open(dialog)

    def _show_participant_window(self) -> None:
        screen = participant_screen(self.station.settings.participant_screen, self.screen())
        self.participant_window.show_on(screen or self.screen())

    def _pause_without_screen(self) -> None:
        with contextlib.suppress(UserError):  # no plan is running
            self.station.require_session().pause(
                "The participant's screen has gone. Plug it in, press Full screen, then Continue."
            )

    def _check(self, wanted: Plan | Unfinished | None) -> None:
        """Start at once if all is well, ask if there are warnings, and refuse if something has failed."""
        if isinstance(wanted, Unfinished) and wanted.music_is_gone and (folder := self.card.music.folder()):
            wanted = wanted.with_music(folder)
        plan = wanted.plan if isinstance(wanted, Unfinished) else wanted

        def decide(findings: list[Finding]) -> None:
            self._checked = wanted
            failures = [finding.text for finding in findings if finding.level == "failure"]
            self.notice.say(f"The session cannot start. {' '.join(failures[:3])}" if failures else "", "warning")
            if not findings:
                self._begin()
            elif not failures:
                self.despite_offer.make(" ".join(finding.text for finding in findings))

        progress = wanted.progress() if isinstance(wanted, Unfinished) else None
        self.despite_offer.make("")
        self.notice.say("Checking the signal, the sound, the files and the disk…", "good")
        self.in_background(
            "check", lambda: (check_files(plan, progress) if plan else []) + check_station(self.station, plan), decide
        )

    def _begin(self) -> None:
        self.despite_offer.make("")
        with self.reporting():
            if isinstance(self._checked, Unfinished):
                self.card.choose_protocol_of(self._checked.plan)
                self.station.resume_session(self._checked)
            else:
                self.station.start_session(self._checked)
            self._seed = secrets.randbelow(2**31)
            self.resume_offer.make("")
            self.card.summary.say("")
            self._show_run_panel(True)
            self.run_panel.view.take_keyboard()
            self.use_second_screen()

    def use_second_screen(self) -> None:
        """Open the participant's window, if there is a monitor for it."""
        if screen := participant_screen(self.station.settings.participant_screen, self.screen()):
            self.participant_window.show_on(screen)

    def poll(self) -> None:
        super().poll()
        self.playlist.poll()
        session = self.station.snapshot().session
        if session and session.run:
            self.run_panel.show_to_participant(session.run)
        self._catcher.follow(session.run if session and session.is_recording else None)

    def refresh(self) -> None:
        state = self.station.snapshot()
        if self.point_to("Connect", "" if self.station.participant else state.why_not_ready):
            return
        self._show_run_panel(state.is_recording)
        if state.is_recording:
            self.resume_offer.make("")
            self.run_panel.refresh(state)
            return
        busy = state.busy or ("The check is running." if self.is_busy("check") else "")
        for widget in (self.card.choices, self.equipment_button):
            disable_because(widget, busy)
        disable_because(self.card.edit_button, "" if self._protocol else "There is no protocol to edit.")
        can_rehearse = self._protocol and not self.is_busy("compose") and not self.is_busy("scan")
        disable_because(self.rehearse_button, busy or ("" if can_rehearse else "There is nothing to rehearse yet."))
        disable_because(self.resume_offer.button, busy or state.why_not_ready)
        is_chosen = self.plan or self.card.protocol.currentData() == EEG_ONLY
        lacking = "" if is_chosen else self.card.summary.text() or "Choose another protocol."
        disable_because(self.start_button, busy or state.why_not_ready or lacking)
        obstacle = "" if self.is_busy("check") else state.why_not_ready  # the check is part of starting
        self.why_not.say(obstacle and f"The session cannot start yet. {obstacle}")
        saved = None if state.is_live else state.saved
        if saved and saved.recorded is not self._reported:
            self._report(saved)
        self._show_beside(has_summary=saved is not None and saved.summary is not None)

    def _show_beside(self, *, has_summary: bool) -> None:
        """The last session's summary takes the playlist's room, until the playlist is asked for."""
        has_summary &= not (self._is_summary_closed and self.playlist.applies)
        (self.playlist.card if has_summary else self.summary).hide()
        self.summary.setVisible(has_summary)
        self.playlist.card.setVisible(self.playlist.applies and not has_summary)
        self.playlist_button.setVisible(self.playlist.applies and has_summary)

    def _show_run_panel(self, is_recording: bool) -> None:
        """The one that goes is hidden first, or the window would grow to hold both."""
        (self._between_sessions if is_recording else self.run_panel).hide()
        (self.run_panel if is_recording else self._between_sessions).show()

    def _report(self, saved: SavedSession) -> None:
        self._reported, self._is_summary_closed = saved.recorded, False
        self.entered()
        if saved.summary:
            self.summary.show_summary(saved, saved.summary)
        else:
            text = " ".join((saved.recorded.describe(), saved.checks, saved.copy, *saved.warnings))
            self.notice.say(text, "warning" if saved.recorded.problem or saved.warnings else "good")

    def _open_folder(self, folder: Path) -> None:
        if not folder.is_dir() or not QDesktopServices.openUrl(QUrl.fromLocalFile(folder.absolute())):
            self.notice.say(f"The folder could not be opened. Look for {folder} with a file manager.", "warning")

    def shut_down(self) -> None:
        self._catcher.stop()
        self.participant_window.close()
        self.playlist.close()
        for dialog in filter(None, (self.rehearsal, self.dialog)):
            dialog.reject()


def _outcome(work: Callable[[], object], done: str) -> tuple[str, str]:
    try:
        work()
    except (UserError, OSError) as error:
        return explain(error), "warning"
    return done, "good"

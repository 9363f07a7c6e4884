"""The experimenter's desk: one study, one headset, one session at a time. The window and the commands both sit here."""

from __future__ import annotations

import contextlib
import gc
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.clock import Clock, LslClock, ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.repeats import RepeatPolicy
from eeglab_desktop.station.after_session import AfterSession
from eeglab_desktop.station.equipment import Equipment
from eeglab_desktop.station.headset import Headset
from eeglab_desktop.station.recording import Recorded, SessionRecording, contact_event
from eeglab_desktop.station.session_setup import SessionSetup, new_session, reopened_session
from eeglab_desktop.station.snapshots import StationSnapshot
from eeglab_desktop.station.ticker import Ticker
from eeglab_desktop.station.unfinished_sessions import Unfinished
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:  # these load when a session starts, which keeps them out of the program's own start
    from eeglab_desktop.station.average_snapshot import AverageSnapshot
    from eeglab_desktop.station.feedback_setup import FeedbackSetup
    from eeglab_desktop.station.live_setup import LiveSetup
    from eeglab_desktop.station.live_snapshot import LiveSnapshot
    from eeglab_desktop.station.running_session import RunningSession


class Station:
    """Joins the `headset`, the `equipment` and the `session`, and decides what may happen when.

    `session` is the running one, or else the last one of this participant. The station's thread moves it on, under
    the one lock that its commands also take. On a `ManualClock` there is no thread and nothing is heard: `advance`
    moves the simulation on. With `simulator_answers`, a simulated participant answers the questions itself.
    `repeats` says what becomes of spoilt trials at the end of a plan.
    Without `keeps_average`, the response to events is not averaged while recording.
    """

    def __init__(self, settings: Settings, clock: Clock | None = None) -> None:
        self.settings, self.clock = settings, clock or LslClock()
        self.study: Study | None = None
        self.participant: str | None = None
        self._lock = threading.RLock()
        self.headset = Headset(self.clock)
        self.equipment = Equipment(settings, self.clock, self.headset, self._lock, self._require_idle)
        self.session: RunningSession | None = None
        self.after_session: AfterSession | None = None
        self.simulator_answers, self.keeps_average = False, True
        self.repeats: RepeatPolicy = "never"
        self._saved_checks: list[Event] = []
        is_simulation = isinstance(self.clock, ManualClock)
        self._ticker = None if is_simulation else Ticker(self._tick, self._runs_a_plan, self._pause_after)

    # How things stand.

    @property
    def _running(self) -> RunningSession | None:
        session = self.session
        return session if session and session.is_running else None

    @property
    def is_recording(self) -> bool:
        """Whether a session is running."""
        return self._running is not None

    @property
    def last_recorded(self) -> Recorded | None:
        """How the last session ended; None while one is running."""
        session = self.session
        return session.recorded if session else None

    @property
    def is_holding(self) -> bool:
        """Whether the end of the last session is only in memory, and waits for room on a disk."""
        recorded = self.last_recorded
        return recorded is not None and recorded.is_held

    @property
    def busy(self) -> str:
        """Why the headset and the sound device are taken; empty when they are free."""
        if self.is_holding:
            return "The last session is not yet on a disk. Free some space first."
        return "A session is being recorded. End it first." if self.is_recording else self.equipment.busy

    def _require_idle(self) -> None:
        if reason := self.busy:
            raise UserError(reason)

    def why_not_ready(self) -> str:
        """What stands in the way of starting a session; empty when nothing does."""
        if reason := self.busy:
            return reason
        if not self.study:
            return "Choose a study and a participant in the Connect tab."
        if not self.participant:
            return "Add or choose a participant in the Connect tab."
        return self.headset.why_no_eeg()

    def alarms(self) -> list[str]:
        """What the experimenter must see at once, whichever tab is open."""
        reader, session, after = self.headset.reader, self._running, self.after_session
        health = reader.health() if reader else None
        alarms = []
        if health and (health.state == "silent" or (session and health.state != "streaming")):
            alarms.append(health.message)
        if reader and session:
            alarms.append(reader.sensors.missing())
        if session:
            alarms += session.alarms()
        elif recorded := self.last_recorded:
            is_joined = recorded.rescued and not any(folder.exists() for folder in recorded.rescued)
            alarms += ["" if is_joined else recorded.problem, after.problem if after else ""]
        return [alarm for alarm in alarms if alarm]

    def snapshot(self) -> StationSnapshot:
        """The station as it is now. It never waits, so a tab can take one for each redraw."""
        session, recorded, after = self.session, self.last_recorded, self.after_session
        return StationSnapshot(
            now=self.clock.now(),
            busy=self.busy,
            why_not_ready=self.why_not_ready(),
            is_silent=self.equipment.is_silent,
            headset=self.headset.snapshot(),
            session=session.snapshot() if session else None,
            saved=after.saved() if recorded and after and after.is_done else None,
        )

    def live_snapshot(self) -> LiveSnapshot | None:
        """The session's songs and predictions, if it has a model. They are many, so `snapshot` leaves them out."""
        session = self.session
        return session.live.snapshot() if session and session.live else None

    def average_snapshot(self) -> AverageSnapshot | None:
        """The average response to the events of the running session, or else of the last one."""
        session = self.session
        return session.average.snapshot if session else None

    def models(self) -> list[Path]:
        """The participant's model files, the newest first."""
        return self.study.models(self.participant) if self.study and self.participant else []

    # Between sessions.

    def choose(self, study: Study, participant: str | None) -> None:
        """Work in this study, and with this participant, who is added to it if new."""
        self._require_idle()
        before = self.participant
        self.participant = study.add_participant(participant) if participant else None
        self.study, self.session = study, None
        if before not in (None, self.participant):  # another head
            self._saved_checks = []

    def withdraw(self, participant: str) -> None:
        """Delete all that the study holds of a participant."""
        self._require_idle()
        self._wait_for_last_session()
        if self.study:
            self.study.withdraw(participant)
            self.choose(self.study, None if participant == self.participant else self.participant)

    def connect(self, setup: DeviceSetup, *, keep_from_start: bool = False) -> Reader:
        """Connect a headset in place of any other. Returns at once; the reader's health says how it goes.

        With `keep_from_start`, the next recording begins with the stream's very first sample.
        """
        self.disconnect()
        reader = self.headset.connect(setup, keep_from_start=keep_from_start)
        if self.headset.marker_streams:  # in a lab, and early, so that other recorders can find it in time
            self.equipment.open_marker_outlet()
        return reader

    def disconnect(self) -> None:
        """Let go of the headset and the sound device."""
        self._require_idle()
        self.headset.disconnect()
        self.equipment.close_player()

    def change_settings(self, **changes: object) -> None:
        """Save settings of the equipment, which take effect when it is next used."""
        self._require_idle()
        self.settings.update(**changes)
        self.equipment.close_player()

    def save_check(self) -> str:
        """Keep the contacts as they are now with a session, and say with which."""
        with self._lock:
            if not (reader := self.headset.open_reader):
                raise UserError("Connect a headset first.")
            event = contact_event(reader, "saved")
            if session := self._running:
                session.recording.log(event)
                return "the running session"
            if self.last_recorded and self.last_recorded.is_whole:
                Session(self.last_recorded.folder).append([event])
                return "the session that has just ended"
            self._saved_checks.append(event)
            return "the next session"

    # Starting and ending a session.

    def start_session(self, plan: Plan | None = None, live: LiveSetup | None = None) -> SessionRecording:
        """Record a new session: EEG alone, or with a plan running; with `live`, predictions are made as well."""
        return self._record(partial(new_session, plan=plan, live=live), plan, live)

    def resume_session(self, unfinished: Unfinished) -> SessionRecording:
        """Go on with a session where it stopped, in a new part."""
        from eeglab_desktop.station.live_setup import resumed_setup

        if reason := self.why_not_ready():
            raise UserError(reason)
        study, reader, session = self.study, self.headset.reader, unfinished.session
        assert study and reader
        live = resumed_setup(study, unfinished.participant, session, reader.info)
        return self._record(lambda *_: reopened_session(unfinished, reader), unfinished.plan, live, session.events())

    def prepare_feedback(self, plan: Plan | None, events: Sequence[Event] = ()) -> FeedbackSetup | None:
        """What the plan's feedback needs, if it has any. Raises UserError for a missing model or electrode."""
        if not (plan and any(item.feedback for item in plan.items)):
            return None
        from eeglab_desktop.station.feedback_setup import prepare_feedback

        assert self.study and self.participant and self.headset.reader
        return prepare_feedback(plan, self.study, self.participant, self.headset.reader.info, events)

    def _record(
        self,
        get_session: Callable[[Study, str, Reader], Session],
        plan: Plan | None,
        live: LiveSetup | None,
        earlier_events: Sequence[Event] = (),
    ) -> SessionRecording:
        from eeglab_desktop.station.running_session import RunningSession

        def open_session() -> Session:
            assert self.study and self.participant and self.headset.reader
            self._wait_for_last_session()
            return get_session(self.study, self.participant, self.headset.reader)

        with self._lock:
            if reason := self.why_not_ready():
                raise UserError(reason)
            feedback = self.prepare_feedback(plan, earlier_events)
            setup = SessionSetup(plan, live, feedback, self.repeats, tuple(self._saved_checks))
            self.session = RunningSession(
                open_session,
                setup,
                headset=self.headset,
                equipment=self.equipment,
                settings=self.settings,
                lock=self._lock,
            )
            self.after_session, self._saved_checks = None, []
            recording = self.session.recording
            if not self.keeps_average:
                self.session.average.stop()
            if self._ticker:
                gc.freeze()  # a full collection would walk every imported module, and stall all threads for 0.1 s
                self._ticker.wake()
                with contextlib.suppress(UserError, OSError):  # only the offer to resume depends on it
                    self.settings.update(last_session=str(recording.session.folder.absolute()))
            return recording

    def require_session(self) -> RunningSession:
        """The session to send a command to."""
        if not (session := self.session):
            raise UserError("No session is running.")
        return session

    def end_session(self, ending: str = "stopped") -> Recorded | None:
        """End the running session, if there is one, and start its copy and its signal check."""
        with self._lock:
            if session := self._running:
                try:
                    session.end(ending)
                finally:
                    gc.unfreeze()
                self._follow_up(session)
            return self.last_recorded

    def _settle(self, *, give_up: bool = False) -> None:
        with self._lock:
            if self.session and self.is_holding:
                self.session.recorded = self.session.recording.settle(give_up=give_up)
                self._follow_up(self.session)

    def _follow_up(self, session: RunningSession) -> None:
        recorded = session.recorded
        assert recorded
        if recorded.is_whole and recorded.folder != session.recording.session.folder.absolute():  # a renamed study
            self.study = Study(recorded.folder.parents[1])
        if not recorded.is_held:
            plan = session.runner.plan if session.runner else None
            self.after_session = AfterSession(recorded, plan, self.settings.copy_folder)

    def _wait_for_last_session(self) -> None:
        if self.after_session:
            self.after_session.wait()

    # Keeping time.

    def advance(self, seconds: float) -> None:
        """One step of a simulation on a manual clock."""
        self.clock.sleep(seconds)
        if self.headset.reader:
            self.headset.reader.pump(0.0)
        session = self._running
        if session and session.live:
            for predictor in session.live.predictors:
                predictor.update()
        self._tick()

    def _runs_a_plan(self) -> bool:
        session = self._running
        return session is not None and session.run is not None

    def _pause_after(self, error: Exception) -> None:
        with contextlib.suppress(Exception):
            problem = f"The session hit an unexpected error ({error}). Recording goes on; skip this trial."
            self.require_session().pause(problem)

    def _tick(self) -> None:
        with self._lock:
            session = self._running
            if session and session.tick(simulator_answers=self.simulator_answers):
                self.end_session()
            self._settle()

    def close(self) -> None:
        """Stop everything. A session that is still running can be resumed later."""
        if self._ticker:
            self._ticker.stop()
        self.end_session("interrupted")
        self._settle(give_up=True)
        self.headset.disconnect()
        self.equipment.close()
        self._wait_for_last_session()

"""What follows a session in the background: the correction of its markers, its checks, its summary and its copy."""

import contextlib
import threading
from pathlib import Path
from typing import Any

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.station.recording import Recorded
from eeglab_desktop.station.session_summary import SessionSummary, summarise
from eeglab_desktop.station.snapshots import SavedSession
from eeglab_desktop.study.copying import copy_session
from eeglab_desktop.study.presentation_report import presentation_warnings
from eeglab_desktop.study.press_report import press_warnings
from eeglab_desktop.study.pulse_report import PulseReport, pulse_report, unchecked_parts
from eeglab_desktop.study.session import Session


class AfterSession:
    """Starts at once, on a thread. `problem` is set when a step failed; the session is safe even so."""

    def __init__(self, recorded: Recorded, plan: Plan | None, copy_folder: str) -> None:
        self._recorded, self._plan, self._copy_folder = recorded, plan, copy_folder
        self._summary: SessionSummary | None = None
        self.pulses: PulseReport | None = None
        self.copied_to: Path | None = None
        self.check: dict[str, Any] | None = None
        self.problem = ""
        self._presentation: list[str] = []
        self._thread = threading.Thread(target=self._run, name="after session")
        self._thread.start()

    def _correct_markers(self, session: Session) -> None:
        try:
            if unchecked_parts(session.events()):
                from eeglab_desktop.station.pulse_check import correct_markers

                with session.locked():
                    correct_markers(session)
        finally:
            self.pulses = pulse_report(session.events())

    def _run(self) -> None:
        recorded, plan = self._recorded, self._plan
        session, is_whole = Session(recorded.folder), recorded.is_whole
        with contextlib.suppress(UserError, OSError):  # the next step names a journal that cannot be read
            self._summary = summarise(recorded, plan) if is_whole else None
        try:
            self._presentation = presentation_warnings(events := session.events()) + press_warnings(events)
            if is_whole:
                self._correct_markers(session)
        except (UserError, OSError) as error:
            self.problem = f"The session is saved, but its markers could not be corrected. {explain(error)}"
        try:
            if is_whole and plan and plan.signal_check and recorded.ending == "finished":
                from eeglab_desktop.station.signal_check import check_signal

                self.check = check_signal(session)
                session.append([{"event": "signal_check", "time": None, **self.check}])
        except (UserError, OSError) as error:
            self.problem = f"The signal check failed. {explain(error)}"
        try:
            if is_whole and self._copy_folder:
                self.copied_to = copy_session(session.folder, Path(self._copy_folder))
        except (UserError, OSError) as error:
            self.problem = f"The session is saved, but has no second copy. {explain(error)}"

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def wait(self) -> None:
        """Block until the check and the copy are done."""
        self._thread.join()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Which trials the timing pulses did not correct, and what was wrong with the volume, screens or presses."""
        return (*(self.pulses.warnings if self.pulses else ()), *self._presentation)

    def saved(self) -> SavedSession:
        """The session with all that has been found out about it. Ask once this `is_done`."""
        copied = f"A verified copy is in {self.copied_to}." if self.copied_to else ""
        checks = (self.pulses.describe() if self.pulses else "", self.check["summary"] if self.check else "")
        return SavedSession(self._recorded, self._summary, " ".join(filter(None, checks)), copied, self.warnings)

    def summary(self) -> str:
        """What the checks found and where the copy is, in words."""
        saved = self.saved()
        return f"{saved.checks} {saved.copy}".strip()

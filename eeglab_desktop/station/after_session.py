"""What follows a session in the background: the correction of its markers, its signal check and its second copy."""

import threading
from pathlib import Path
from typing import Any

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.study.copying import copy_session
from eeglab_desktop.study.presentation_report import presentation_warnings
from eeglab_desktop.study.press_report import press_warnings
from eeglab_desktop.study.pulse_report import PulseReport, pulse_report, unchecked_parts
from eeglab_desktop.study.session import Session


class AfterSession:
    """Starts at once, on a thread. `problem` is set when a step failed; the session is safe even so."""

    def __init__(self, session: Session, copy_folder: str, wants_check: bool, is_whole: bool = True) -> None:
        self.pulses: PulseReport | None = None
        self.copied_to: Path | None = None
        self.check: dict[str, Any] | None = None
        self.problem = ""
        self._presentation: list[str] = []
        self._thread = threading.Thread(
            target=self._run, args=(session, copy_folder, wants_check, is_whole), name="after session"
        )
        self._thread.start()

    def _correct_markers(self, session: Session) -> None:
        try:
            if unchecked_parts(session.events()):
                from eeglab_desktop.station.pulse_check import correct_markers

                with session.locked():
                    correct_markers(session)
        finally:
            self.pulses = pulse_report(session.events())

    def _run(self, session: Session, copy_folder: str, wants_check: bool, is_whole: bool) -> None:
        try:
            self._presentation = presentation_warnings(events := session.events()) + press_warnings(events)
            if is_whole:
                self._correct_markers(session)
        except (UserError, OSError) as error:
            self.problem = f"The session is saved, but its markers could not be corrected. {explain(error)}"
        try:
            if wants_check:
                from eeglab_desktop.station.signal_check import check_signal

                self.check = check_signal(session)
                session.append([{"event": "signal_check", "time": None, **self.check}])
        except (UserError, OSError) as error:
            self.problem = f"The signal check failed. {explain(error)}"
        try:
            if copy_folder:
                self.copied_to = copy_session(session.folder, Path(copy_folder))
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

    def summary(self) -> str:
        """What the checks found and where the copy is, in words."""
        copied = f"A verified copy is in {self.copied_to}." if self.copied_to else ""
        pulses = self.pulses.describe() if self.pulses else ""
        return " ".join(filter(None, (pulses, self.check["summary"] if self.check else "", copied)))

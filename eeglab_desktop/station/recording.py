"""One session while it is being recorded."""

import contextlib
import logging
import shutil
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from queue import SimpleQueue

from eeglab_desktop.acquisition.contact import check_contact
from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.acquisition.recorder import Recorder
from eeglab_desktop.acquisition.stream_warnings import merged
from eeglab_desktop.acquisition.tally import Tally
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder
from eeglab_desktop.core.stream import GAP_S, Chunk, Marker
from eeglab_desktop.station.marker_outputs import MarkerOutlet
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.session import Session
from eeglab_desktop.system.sleep import SleepGuard

_log = logging.getLogger(__name__)
_WARN_WITH_S_LEFT = 1800
_WARN_WITH_BYTES_LEFT = 200 * 2**20


@dataclass(frozen=True)
class Recorded:
    """`problem` is empty unless something could not be written."""

    folder: Path
    ending: str
    n_samples: int
    lost_samples: int
    problem: str = ""
    warnings: tuple[str, ...] = ()

    def describe(self) -> str:
        """Where the session is and how it went, in words."""
        if self.ending == "consent refused":
            return f"The participant did not consent, so the session has ended. Delete {self.folder} to remove its EEG."
        return f"The session is saved in {self.folder}: {self.n_samples} samples, {self.lost_samples} lost."


def marker_text(event: Event) -> str | None:
    """The marker that other programs see for a journal event, if it has one."""
    if event["event"] == "trial_start":
        return f"trial_start/{event['trial']}/{event['stimulus']}"
    if event["event"] == "trial_end":
        return f"trial_end/{event['trial']}/{event['outcome']}"
    if event["event"] == "answer" and event["trial"] and event["value"] is not None:
        return f"answer/{event['trial']}/{event['question']}/{event['value']}"
    return f"note/{event['text']}" if event["event"] == "note" else None


def contact_event(reader: Reader, when: str) -> Event:
    """The contacts as they are now, as a journal event."""
    return {"event": "check", "time": reader.clock.now(), "when": when, **asdict(check_contact(reader))}


class SessionRecording:
    """Holds the session's lock, its journal and a new XDF part, until `close`."""

    def __init__(
        self, session: Session, reader: Reader, chunks: SimpleQueue[Chunk], outlet: MarkerOutlet | None = None
    ) -> None:
        self.session, self._reader, self._outlet = session, reader, outlet
        self.started = reader.clock.now()
        self._has_checked = self._has_sensors = False
        self._warnings: tuple[str, ...] = ()
        self._disk_checked = (-float("inf"), "")
        with contextlib.ExitStack() as stack:
            self._journal = stack.enter_context(session.journal())
            self.part = session.next_part_number()
            self.recorder = Recorder(reader, chunks, session.part_path(self.part), self._journal)
            self.sleep_guard = SleepGuard(reader.clock.now, insist=not reader.info.simulated)
            stack.callback(self.sleep_guard.release)
            self._open = stack.pop_all()
        _log.info("Recording %d channels at %g Hz", len(reader.info.channels), reader.info.rate_hz)
        device = {"name": reader.info.name, "setup": reader.setup.model_dump(mode="json")}
        self.log({"event": "part_start", "time": self.started, "part": self.part, **device})

    def log(self, event: Event) -> None:
        """Returns once the line is on disk."""
        if text := marker_text(event):
            self._reader.mark(marker := Marker(event["time"], text))
            if self._outlet:
                self._outlet.send(marker)
        self._journal.write_all([event | {"part": self.part} if event["event"] == "trial_start" else event])

    def check_contact_once(self) -> None:
        """The check before the session; a recording that begins with the stream has to wait for signal to judge."""
        if not self._has_checked and (
            self._reader.contact() or self._reader.tally.n_samples >= self._reader.info.rate_hz
        ):
            self._has_checked = True
            self.log(contact_event(self._reader, "before"))

    def keep_warnings(self) -> None:
        """Store the stream's warnings in the session's description as soon as there is a new one.

        The description also has to say when the first sensor has come.
        """
        n_known, self._warnings = len(self._warnings), merged(self._warnings, self._reader.warnings.current)
        if len(self._warnings) > n_known:
            self._store_warnings()
        if not self._has_sensors:
            self._note_sensors()

    def _note_sensors(self) -> None:
        self._has_sensors = self._reader.sensors.has_any
        if self._has_sensors:
            with contextlib.suppress(OSError, UserError):  # `close` tries again
                self.session.note_sensors()

    def add_warnings(self, warnings: list[str]) -> None:
        """More sentences for `close` to store with the session."""
        self._warnings = merged(self._warnings, warnings)

    def _store_warnings(self) -> None:
        with contextlib.suppress(OSError, UserError):  # a full disk has an alarm of its own, and must not end anything
            warnings = list(merged(self.session.warnings(), self._warnings))
            self.session.update_description(warnings=warnings)

    def disk_warning(self) -> str:
        """Empty unless the disk is nearly full or refuses the recording."""
        if problem := self.recorder.disk_problem:
            return (
                f"The disk refuses the recording ({problem.strerror}). It is held in memory and will be written as "
                "soon as there is room: free some space now, and do not close the program."
            )
        if (now := self._reader.clock.now()) - self._disk_checked[0] > 5:
            self._disk_checked = (now, low_space_warning(self.session.folder, self._reader, _WARN_WITH_S_LEFT))
        return self._disk_checked[1]

    def close(self, ending: str) -> Recorded:
        """Check the contacts once more, write the rest, and release the session."""
        with self._open:
            self.log(contact_event(self._reader, "after"))
            self.recorder.stop()
            self._note_sensors()
            tally = self.recorder.tally
            counts = {"n_samples": tally.n_samples, "lost_samples": tally.lost, "repeated": tally.repeated}
            counts |= {"reordered": tally.reordered, "malformed": tally.malformed}
            self.log({"event": "session_end", "time": self._reader.clock.now(), "ending": ending, **counts})
            self._warnings = merged(self._warnings, self._reader.warnings.current, _loss_warnings(tally, self.part))
            if self._warnings:
                self._store_warnings()
        _log.info("The session ended (%s) with %d samples lost", ending, tally.lost)
        problem = self._rescue(error) if (error := self.recorder.disk_problem) else ""
        return Recorded(self.session.folder, ending, tally.n_samples, tally.lost, problem, self._warnings)

    def _rescue(self, error: OSError) -> str:
        problem = f"The end of the session could not be written ({error.strerror}). What came before is safe."
        with contextlib.suppress(OSError):
            home_folder().mkdir(parents=True, exist_ok=True)
            self.recorder.rescue_to(folder := Path(tempfile.mkdtemp(prefix="rescued-", dir=home_folder())))
            return f"{problem} The rest is in {folder}: append each file there to the session's file of its name."
        return problem


def _loss_warnings(tally: Tally, part: int) -> list[str]:
    lost_s = tally.lost / tally.rate_hz
    warnings = [f"About {lost_s:.1f} s of EEG did not arrive in part-{part:02d}.xdf."] if lost_s > GAP_S else []
    if n_left_out := tally.repeated + tally.reordered + tally.malformed:
        warnings.append(f"Samples or packets that came twice, too late or malformed were left out: {n_left_out}.")
    return warnings


def free_bytes(folder: Path) -> int:
    """The free room on a folder's disk; zero if it cannot be reached."""
    try:
        return shutil.disk_usage(folder).free
    except OSError:  # an unplugged drive
        return 0


def low_space_warning(folder: Path, reader: Reader, needed_s: float) -> str:
    """Empty if `needed_s` of this stream fit on the disk with room to spare."""
    bytes_per_s = reader.info.rate_hz * (9 + 4 * len(reader.info.channels))
    if (free := free_bytes(folder)) > needed_s * bytes_per_s + _WARN_WITH_BYTES_LEFT:
        return ""
    return f"The disk is nearly full: {free / 2**20:.0f} MB are left. Free some space now."

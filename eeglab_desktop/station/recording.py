"""One session while it is being recorded."""

import contextlib
import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from queue import SimpleQueue

from eeglab_desktop.acquisition.contact import check_contact
from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.acquisition.recorder import Recorder
from eeglab_desktop.acquisition.stream_warnings import merged
from eeglab_desktop.core.append_file import AppendFile
from eeglab_desktop.core.errors import explain
from eeglab_desktop.core.files import free_bytes
from eeglab_desktop.core.stream import GAP_S, Chunk, Marker
from eeglab_desktop.experiment.losses import EEG_LOST
from eeglab_desktop.station.marker_outputs import MarkerOutlet
from eeglab_desktop.study.consent import has_consent
from eeglab_desktop.study.journal import Event, replay_trials
from eeglab_desktop.study.journal_writer import JournalWriter
from eeglab_desktop.study.keeper import Keeper, moved_warning
from eeglab_desktop.study.responses import response_marker
from eeglab_desktop.study.session import Session
from eeglab_desktop.system.sleep import SleepGuard

_log = logging.getLogger(__name__)
_WARN_WITH_S_LEFT = 1800
_WARN_WITH_BYTES_LEFT = 200 * 2**20


@dataclass(frozen=True)
class Recorded:
    """`problem` is empty if the session lies whole in its study, or has been deleted for want of consent.

    `rescued` are the folders in which pieces of it wait. While it `is_held`, its end is only in memory.
    """

    folder: Path
    ending: str
    n_samples: int
    lost_samples: int
    problem: str = ""
    warnings: tuple[str, ...] = ()
    rescued: tuple[Path, ...] = ()
    is_held: bool = False
    is_deleted: bool = False

    @property
    def is_whole(self) -> bool:
        """Whether all of it lies in its study."""
        return not (self.problem or self.is_deleted)

    def describe(self) -> str:
        """Where the session is and how it went, in words."""
        if self.problem:
            return self.problem
        if self.is_deleted:
            return "The participant did not consent, so the session has ended and all that it recorded is deleted."
        return f"The session is saved in {self.folder}: {self.n_samples} samples, {self.lost_samples} lost."


def marker_text(event: Event) -> str | None:
    """The marker that other programs see for a journal event, if it has one."""
    if event["event"] == "trial_start":
        return f"trial_start/{event['trial']}/{event['stimulus']}"
    if event["event"] == "trial_end":
        return f"trial_end/{event['trial']}/{event['outcome']}"
    if event["event"] == "answer" and event["trial"] and event["value"] is not None:
        return f"answer/{event['trial']}/{event['question']}/{event['value']}"
    return f"note/{event['text']}" if event["event"] == "note" else response_marker(event)


def contact_event(reader: Reader, when: str) -> Event:
    """The contacts as they are now, as a journal event."""
    return {"event": "check", "time": reader.clock.now(), "when": when, **asdict(check_contact(reader))}


class SessionRecording:
    """Holds the session's lock, its journal and a new XDF part, until `close`."""

    def __init__(
        self,
        session: Session,
        reader: Reader,
        chunks: SimpleQueue[Chunk],
        outlet: MarkerOutlet | None = None,
        copy_folder: str = "",
    ) -> None:
        self.session, self._reader, self._outlet = session, reader, outlet
        self.started = reader.clock.now()
        self._has_checked = False
        self._own_trials: set[int] = set()
        self._rescue_alarm = ""
        self._warnings: tuple[str, ...] = ()
        self._disk_checked = (-float("inf"), "")
        with contextlib.ExitStack() as stack, contextlib.ExitStack() as undo:
            self._journal = stack.enter_context(session.journal())
            self.part = session.next_part_number()
            # Consent is judged from memory: a file that is lost must never look like a refusal.
            self._plan, self.events = session.stored_description().get("plan") or {}, session.events()
            self.keeper = Keeper(session.folder, copy_folder)
            undo.callback(self.keeper.release)
            self.keeper.guard(self._journal.file)
            self.recorder = Recorder(reader, chunks, session.part_path(self.part), self._journal, self.keeper)
            self.sleep_guard = SleepGuard(reader.clock.now, insist=not reader.info.simulated)
            stack.callback(self.sleep_guard.release)
            undo.pop_all()
            self._open = stack.pop_all()
        _log.info("Recording %d channels at %g Hz", len(reader.info.channels), reader.info.rate_hz)
        device = {"name": reader.info.name, "setup": reader.setup.model_dump(mode="json")}
        self.log({"event": "part_start", "time": self.started, "part": self.part, **device})

    def log(self, event: Event) -> None:
        """Returns once the line is on disk, or the alarm is raised."""
        if event["event"] == "trial_start":
            self._own_trials.add(event["trial"])
        is_of_another_part = event["event"] == "trial_end" and event["trial"] not in self._own_trials  # and its clock
        if not is_of_another_part and (text := marker_text(event)):
            self.mark(Marker(event["time"], text))
        line = event | {"part": self.part} if event["event"] == "trial_start" else event
        self.events.append(line)
        self._journal.write_all([line])

    def mark(self, marker: Marker) -> None:
        """Put a marker into the part and on LSL, without waiting for the disk."""
        self._reader.mark(marker)
        if self._outlet:
            self._outlet.send(marker)

    def open_lines(self, name: str) -> AppendFile:
        """A further file of lines in the session's folder, kept as safe as the journal."""
        file = JournalWriter(self.keeper.writing_to / name).file
        self.keeper.guard(file)
        return file

    def check_contact_once(self) -> None:
        """The check before the session; a recording that begins with the stream has to wait for signal to judge."""
        if not self._has_checked and (
            self._reader.contact() or self._reader.tally.n_samples >= self._reader.info.rate_hz
        ):
            self._has_checked = True
            self.log(contact_event(self._reader, "before"))

    def keep_warnings(self) -> None:
        """Store the stream's warnings in the session's description as soon as there is a new one."""
        n_known, self._warnings = len(self._warnings), merged(self._warnings, self._reader.warnings.current)
        if len(self._warnings) > n_known:
            self._store_warnings()

    def add_warnings(self, warnings: list[str]) -> None:
        """More sentences for `close` to store with the session."""
        self._warnings = merged(self._warnings, warnings)

    def _store_warnings(self) -> None:
        if self._warnings:
            self.keeper.update_description(warnings=list(merged(self.keeper.warnings, self._warnings)))

    def disk_warning(self) -> str:
        """Empty unless the disk is nearly full, or the session cannot be written to its own folder."""
        if problem := self.keeper.problem:
            return (
                f"No disk takes the recording ({problem.strerror}). It is held in memory and will be written as "
                "soon as there is room: free some space now, and do not close the program."
            )
        if rescues := self.keeper.rescues:
            self._rescue_alarm = (
                f"The study's folder cannot take the recording ({self.keeper.cause}). It goes on in "
                f"{rescues[-1].folder}, and the pieces can be put together when the session has ended."
            )
        if self._rescue_alarm:  # also while the session is closing, when nobody knows yet how that will end
            return self._rescue_alarm
        if (now := self._reader.clock.now()) - self._disk_checked[0] > 5:
            self._disk_checked = (now, low_space_warning(self.session.folder, self._reader, _WARN_WITH_S_LEFT))
        return self._disk_checked[1]

    def close(self, ending: str) -> Recorded:
        """Check the contacts once more, write the rest, and release the session. If it `is_held`, `settle` it."""
        with contextlib.ExitStack() as undo:
            undo.callback(self.keeper.release)
            undo.push(self._open)
            self.log(contact_event(self._reader, "after"))
            self.recorder.stop()
            self._end: Event = {"event": "session_end", "time": self._reader.clock.now(), "ending": ending}
            self._warnings = merged(self._warnings, self._reader.warnings.current)
            undo.pop_all()
        if not has_consent(self._plan, [*self.events, self._end]):
            return self._delete(ending)
        self.keeper.check(read_back=True)
        return self.settle()

    def _delete(self, ending: str) -> Recorded:
        self._open.close()
        try:
            reason = "" if self.keeper.delete_session() else "Its folder has been moved."
        except OSError as error:
            reason = explain(error)
        advice = f"The participant did not consent, but {self.session.folder} could not be deleted. Delete it yourself."
        return Recorded(self.session.folder, ending, 0, 0, reason and f"{advice} {reason}", is_deleted=not reason)

    def settle(self, *, give_up: bool = False) -> Recorded:
        """Try to write what is still held. To `give_up` drops its EEG, keeps its answers, and counts the loss."""
        keeper, recorder, tally, ending = self.keeper, self.recorder, self.recorder.tally, self._end["ending"]
        keeper.check()
        if keeper.problem and not give_up:
            return Recorded(
                keeper.folder, ending, tally.n_samples, recorder.n_missing, self.disk_warning(), is_held=True
            )
        with self._open:
            if keeper.problem:
                recorder.give_up()
                self._void_unwritten_trials()
            n_stored, n_unwritten = recorder.n_stored, tally.n_samples - recorder.n_stored
            n_lost = recorder.n_missing + n_unwritten
            counts = {"n_samples": n_stored, "lost_samples": n_lost, "repeated": tally.repeated}
            self.log(self._end | counts | {"reordered": tally.reordered, "malformed": tally.malformed})
            self.add_warnings(self._loss_warnings(n_unwritten))
            self._store_warnings()
        keeper.finish()
        _log.info("The session ended (%s) with %d samples lost", ending, n_lost)
        warnings = (*self._warnings, moved_warning(keeper.cause)) if keeper.cause else self._warnings
        rescued = tuple(rescue.folder for rescue in keeper.rescues)
        return Recorded(keeper.folder, ending, n_stored, n_lost, self._final_problem(n_unwritten), warnings, rescued)

    def _void_unwritten_trials(self) -> None:
        """A trial whose EEG was given up must not count, and is run again if the session is resumed."""
        for trial in replay_trials(self.session.name, self.events):
            if trial.part == self.part and trial.outcome == "complete" and trial.end is not None:
                first, last = trial.whole
                unwritten_s = last - max(first, self.recorder.stored_until)
                if unwritten_s > GAP_S:
                    lost_s = round(min(unwritten_s + (trial.lost_s or 0), last - first), 2)
                    end = {"event": "trial_end", "time": last, "trial": trial.number, "item": trial.item}
                    self.log(end := end | {"outcome": EEG_LOST, "lost_s": lost_s})
                    self.recorder.write_late(Marker(last, str(marker_text(end))))

    def _final_problem(self, n_unwritten: int) -> str:
        keeper, sentences = self.keeper, []
        if n_unwritten:
            sentences.append(f"No disk took {n_unwritten} samples of the session in {keeper.folder}. They are lost.")
        if keeper.problem:
            sentences.append(f"The session's last events could not be written ({keeper.problem.strerror}).")
        if keeper.rescues:
            sentences.append(
                f"Pieces of the session wait in {' and '.join(str(rescue.folder) for rescue in keeper.rescues)}. "
                f"{keeper.why_not_joined} Open the study in Connect and press Put together, or use the command recover."
            )
        return " ".join(sentences)

    def _loss_warnings(self, n_unwritten: int) -> list[str]:
        tally, name = self.recorder.tally, self.session.part_path(self.part).name
        lost_s = self.recorder.n_missing / tally.rate_hz
        warnings = [f"About {lost_s:.1f} s of EEG did not arrive in {name}."] if lost_s > GAP_S else []
        if n_unwritten:
            warnings.append(f"{n_unwritten / tally.rate_hz:.1f} s of EEG could not be written to {name}.")
        if n_left_out := tally.repeated + tally.reordered + tally.malformed:
            warnings.append(f"Samples or packets that came twice, too late or malformed were left out: {n_left_out}.")
        return warnings


def low_space_warning(folder: Path, reader: Reader, needed_s: float) -> str:
    """Empty if `needed_s` of this stream fit on the disk with room to spare."""
    bytes_per_s = reader.info.rate_hz * (9 + 4 * len(reader.info.channels))
    if (free := free_bytes(folder)) > needed_s * bytes_per_s + _WARN_WITH_BYTES_LEFT:
        return ""
    return f"The disk is nearly full: {free / 2**20:.0f} MB are left. Free some space now."

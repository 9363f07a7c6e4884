"""The test's recording: a real session in a study that is deleted afterwards."""

import contextlib
import gc
import shutil
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.doctor.acceptance.headset import Packets
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.station.recording import Recorded
from eeglab_desktop.station.running_session import RunningSession
from eeglab_desktop.station.session_setup import SessionSetup
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study

_PREFIX, _ABANDONED_S = ".acceptance-", 3600
_STUCK_S = 15.0


@contextlib.contextmanager
def scratch_study(folder: Path) -> Iterator[Study]:
    """A study inside `folder`, and so on its disk. Any that a killed test has left there goes too."""
    scratch = folder / f"{_PREFIX}{uuid.uuid4().hex[:8]}"
    try:
        try:
            for old in folder.glob(_PREFIX + "[0-9a-f]" * 8):
                if time.time() - old.stat().st_mtime > _ABANDONED_S:
                    shutil.rmtree(old, ignore_errors=True)
            scratch.mkdir()
            study = Study.open_or_create(scratch)
        except OSError as error:
            raise UserError(f"The test cannot write in {folder}. Choose another folder. {explain(error)}") from error
        yield study
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@dataclass(frozen=True)
class Run:
    """What came of the recording. `problems` are why trials were left out, or why it ended early."""

    recorded: Recorded
    events: list[Event]
    packets: Packets
    problems: tuple[str, ...]


def record(station: Station, study: Study, plan: Plan, settings: Settings, wait: Callable[[Runner], None]) -> Run:
    """Run the plan beside the station's own study and participant, which stay as they are.

    `wait` lets a moment pass, and may raise to cancel.
    """
    reader = station.headset.reader
    assert reader

    def open_session() -> Session:
        session = study.new_session(study.add_participant("test"))
        session.describe(simulated=reader.info.simulated, plan=plan.model_dump(mode="json"))
        return session

    with contextlib.ExitStack() as stack:
        gc.freeze()  # as the station does, so that the timing is that of a session
        stack.callback(gc.unfreeze)
        packets = Packets(reader.subscribe())
        stack.callback(reader.unsubscribe, packets.chunks)
        session = RunningSession(
            open_session,
            SessionSetup(plan),
            headset=station.headset,
            equipment=station.equipment,
            settings=settings,
            lock=threading.RLock(),
        )
        try:
            problems = _run_to_end(station, session, packets, wait)
        finally:
            recorded = session.end("stopped")
            recorded = session.recording.settle(give_up=True) if recorded.is_held else recorded
            for rescue in recorded.rescued:
                shutil.rmtree(rescue, ignore_errors=True)
    return Run(recorded, session.recording.events + _gaps(recorded), packets, problems)


def _gaps(recorded: Recorded) -> list[Event]:
    """The recorder writes these to the journal by itself."""
    return [event for event in Session(recorded.folder).events() if event["event"] == "gap"]


def _run_to_end(
    station: Station, session: RunningSession, packets: Packets, wait: Callable[[Runner], None]
) -> tuple[str, ...]:
    """Where a session would wait for the experimenter, this skips the trial or gives up, so that it always ends."""
    runner, clock, problems = session.runner, station.clock, []
    assert runner
    deadline = clock.now() + 1.5 * runner.plan.expected_s() + _STUCK_S
    while not session.tick(simulator_answers=False):
        packets.update()
        step = runner.step
        if step.phase == "paused":
            problems.append(step.problem.partition(". ")[0].rstrip(".") + ".")
            session.skip()
        elif clock.now() > min(deadline, step.since + runner.plan.items[step.index].expected_s + _STUCK_S):
            alarms = [*station.alarms(), *session.alarms(), "Trials could not go on, or had to be repeated too often."]
            problems.append(next(filter(None, alarms)))
            break
        wait(runner)
    return tuple(dict.fromkeys(problems))

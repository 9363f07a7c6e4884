"""One seeded session with two faults, from connecting the headset to `recover`, `check --mend` and `export`."""

import contextlib
import os
import tempfile
from unittest import mock

import numpy as np
import soundfile

from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Item, Plan, Question
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.system.sleep import SleepGuard
from tests.support.faults import kinds
from tests.support.faults.equipment import PLENTY, Disk, Headphones, RecorderTimer
from tests.support.faults.ledger import Reported, Truth
from tests.support.faults.senders import LslSender, OscSender
from tests.support.in_process import command

LINKS = ("OSC as on Linux", "OSC as on Windows", "LSL")
_N_SONGS, _SONG_S, _SHORTEST_S, _LONGEST_S = 4, 3.0, 17.0, 180.0
_RECONNECT_EVERY_S = 0.5


def draw(seed):
    """A seed's two faults and its link."""
    rng = np.random.default_rng(seed)
    faults = kinds.PAIRS[rng.integers(len(kinds.PAIRS))]
    return faults, "LSL" if kinds.other_channels in faults else LINKS[rng.integers(len(LINKS))]


def run_session(folder, seed, faults, link):
    """What truly happened, and what the program said of it. The files stay in `folder`."""
    with contextlib.ExitStack() as stack:
        lab = Lab(folder, seed, link, stack)
        truth, recorded = lab.record([fault for fault in faults if fault in kinds.DURING])
        lab.disk.room = PLENTY
        later = [fault for fault in faults if fault in kinds.AFTERWARDS]
        later = [fault for fault in later if lab.rng.random() < 0.5 or not kinds.strike_afterwards(lab, fault)]
        command("recover", lab.study_folder)
        for fault in later:
            kinds.strike_afterwards(lab, fault)
        checked = command("check", lab.study_folder, "--mend")
        command("export", lab.study_folder, "--trials", table := folder / "trials.csv")
    return truth, Reported(lab.study_folder, table, recorded.lost_samples, checked["unreadable_samples"])


def _plan(music):
    music.mkdir()
    names = [f"song{number}" for number in range(_N_SONGS)]
    for name in names:
        soundfile.write(music / f"{name}.wav", 0.1 * np.sin(np.arange(round(_SONG_S * 22050)) / 8), 22050)
    shared = {"duration_s": _SONG_S, "fixation_s": 0.5, "pause_s": 0.5, "questions": ("number",)}
    return Plan(
        protocol="faults",
        seed=0,
        music_folder=str(music),
        questions=(Question(name="number", text="Type a number."),),
        items=tuple(Item(stimulus=name, file=f"{name}.wav", **shared) for name in names),
    )


class Lab:
    """A station on a manual clock, with the people and the equipment around it. All its folders lie in `folder`."""

    def __init__(self, folder, seed, link, stack):
        self.rng, self.clock = np.random.default_rng([seed, 1]), ManualClock(1000.0)
        self.folder, self.study_folder, self._plan = folder, folder / "disk" / "study", _plan(folder / "music")
        (home := folder / "disk" / "home").mkdir(parents=True)
        (folder / "temporary").mkdir()
        homes = {"HOME": str(home), "USERPROFILE": str(home), "EEGLAB_DESKTOP_HOME": str(home / "data")}
        stack.enter_context(mock.patch.dict(os.environ, homes))
        stack.enter_context(mock.patch.object(tempfile, "tempdir", str(folder / "temporary")))
        stack.enter_context(mock.patch.object(SleepGuard, "_hold", lambda _: None))
        self.disk, self.headphones = Disk(folder / "disk", stack), Headphones(self.clock, stack)
        self._timer = RecorderTimer(self.clock, stack)
        headset_rng = np.random.default_rng([seed, 2])
        if link == "LSL":
            self.sender = LslSender(self.clock, headset_rng, stack)
        else:
            self.sender = OscSender(self.clock, headset_rng, stack, is_stamped=link == LINKS[0])
        self.station = stack.enter_context(contextlib.closing(Station(Settings(), self.clock)))
        self.is_suspended = self.wants_to_end = False
        self._answers, self._noticed, self._next_try = [], (None, 0.0), 0.0

    @property
    def session_folder(self):
        return self.study_folder / "sub-P01" / "ses-01"

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    @contextlib.contextmanager
    def another_program(self):
        """It finds room where the recording does not, or its fault could not meet a full disk."""
        with mock.patch.object(self.disk, "room", PLENTY):
            yield

    def record(self, faults):
        """Run the session, with each fault at a random moment."""
        station = self.station
        self._connect()
        first_sample, start = self.sender.n_taken, self.clock.now()
        station.start_session(self._plan)
        station.session._real_time = True  # so that it notices having been suspended
        self._timer.wait_for_recorder()
        pending = {fault(self): start + self.rng.uniform(0, _SHORTEST_S) for fault in faults}
        while station.is_recording:
            assert self.clock.now() < start + _LONGEST_S, f"the session does not end: {station.alarms()}"
            self._next_packet()
            was_suspended = self.is_suspended
            for fault in [fault for fault, due in pending.items() if due <= self.clock.now()]:
                pending[fault] = self.clock.now() + next(fault, np.inf)
            if not self.is_suspended:
                self._run_program(was_suspended)
                self._act()
        sent = range(first_sample, self.sender.n_taken)
        if station.is_holding and self.rng.random() < 0.5:
            self.disk.room = PLENTY
            station._tick()
        station.close()
        for fault in (fault for fault in pending if fault.__name__ in ("study_moved", "files_replaced")):
            list(fault)  # the other program finishes its work
        truth = Truth(sent, self.sender.time_of, self._answers, self.headphones.onsets, self.headphones.moves)
        return truth, station.last_recorded

    def _connect(self):
        self.station.choose(Study.open_or_create(self.study_folder), "P01")
        self._reader = self.station.connect(DeviceSetup(source=self.sender.address))
        read = self._reader.source.read

        def read_and_note(timeout_s):
            self._has_more = bool(chunk := read(timeout_s))
            return chunk

        self._reader.source.read = read_and_note
        for _ in range(2000):
            self._next_packet()
            self._read()
            if self._reader.health().n_samples > 3 * 256:
                return
        raise AssertionError(f"no EEG arrives: {self._reader.health().message}")

    def _next_packet(self):
        self.clock.sleep(max(0.0, self.sender.next_due - self.clock.now()))
        self.sender.send_what_is_due()

    def _read(self):
        """What the reader's thread does until it has to wait. A try to connect takes it a while."""
        if self.clock.now() < self._next_try:
            return
        self.sender.wait_for_delivery(self._reader.source)
        self._has_more = True
        while self._has_more:
            self._has_more = False
            self._reader.pump(0.0)
        if isinstance(self.sender, LslSender) and not self._reader._connected:
            self._next_try = self.clock.now() + _RECONNECT_EVERY_S

    def _run_program(self, is_waking):
        """A packet wakes the reader. After a suspension the three threads wake together, so any may be first."""
        for index in self.rng.permutation(3) if is_waking else range(3):
            (self._read, self._timer.run_if_due, self.station._tick)[index]()

    def _act(self):
        """The participant answers, and the experimenter goes on after a pause. Each takes a moment."""
        if not self.station.is_recording:
            return
        session = self.station.session
        if (step := session.runner.step) is not self._noticed[0]:
            self._noticed = (step, self.clock.now() + self.rng.uniform(0.3, 1.5))
        if self.wants_to_end:
            self.station.end_session()
        elif step.question and self.clock.now() >= self._noticed[1]:
            value = 101.0 + len(self._answers)
            self._answers.append((self.headphones.onsets[-1][1], value))
            session.answer(step, value)
        elif step.phase == "paused" and self.clock.now() >= self._noticed[1]:
            self.headphones.moved = ""
            session.resume()

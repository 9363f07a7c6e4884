"""The acceptance test from start to end. One thread runs it; any other may watch, answer or cancel."""

import contextlib
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from importlib import import_module
from pathlib import Path

from eeglab_desktop.audio.loopback import measure_sound_delay
from eeglab_desktop.audio.player import NoSoundDevice, Player, play_to_end
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.doctor.acceptance import disk, headset, sound, trigger
from eeglab_desktop.doctor.acceptance.page import describe_equipment, without_names
from eeglab_desktop.doctor.acceptance.plan import FULL, Lengths, acceptance_plan
from eeglab_desktop.doctor.acceptance.result import Acceptance, Line, judged, of_a_stand_in, untested
from eeglab_desktop.doctor.acceptance.scratch import Run, record, scratch_study
from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.station.after_session import AfterSession
from eeglab_desktop.station.marker_outputs import TriggerBox
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.personal_paths import hide_personal_paths
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.xdf import Part

SKIP = "Skip"
_AGAIN, _MEASURE = "Play again", "Measure"
_TICK_S, _SIMULATED_STEP_S = 0.01, 0.1
_BETWEEN_SOUNDS_S, _CABLE_S, _JUDGING_S = 0.25, 15.0, 5.0


@dataclass(frozen=True)
class Options:
    """What the lab says of its bench. `input_device` is where the loopback cable ends; None is the default input."""

    is_worn: bool = False
    has_cable: bool = False
    is_wired: bool = False
    input_device: str | None = None
    lengths: Lengths = FULL


@dataclass(frozen=True)
class Status:
    """The step that the test is at. With `choices` it waits for one; `unattended` is the one if nobody is there."""

    title: str
    text: str
    left_s: float
    choices: tuple[str, ...] = ()
    unattended: str = SKIP


class Cancelled(UserError):
    """The user has stopped the test."""


class AcceptanceTest:
    """Call `run` once. `watch` is called on its thread at every moment, and may answer or cancel."""

    def __init__(
        self, station: Station, folder: Path, options: Options, watch: Callable[[Status], None] = lambda _: None
    ) -> None:
        self._station, self._folder, self._options, self._watch = station, folder, options, watch
        self.status = Status("Preparing", "The equipment is being opened.", 0.0)
        self.total_s = 0.0
        self._answer: tuple[Status, str] | None = None
        self._is_cancelled = False
        self._after_recording_s = _JUDGING_S + _CABLE_S * options.has_cable

    def answer(self, status: Status, choice: str) -> None:
        """Ignored unless `status` is still the current one, so a double click cannot answer two questions."""
        self._answer = (status, choice)

    def cancel(self) -> None:
        """Have `run` clean up and raise `Cancelled`."""
        self._is_cancelled = True

    def now(self) -> float:
        """With `sleep`, this makes the test a clock on which every wait can be cancelled."""
        return self._station.clock.now()

    def sleep(self, seconds: float) -> None:
        """Let time pass, unless the test is cancelled."""
        self._watch(self.status)
        if self._is_cancelled:
            raise Cancelled("The test was cancelled, and nothing of it is kept.")
        if isinstance(self._station.clock, ManualClock):
            self._station.advance(max(seconds, _SIMULATED_STEP_S))
        else:
            self._station.clock.sleep(seconds)

    def run(self) -> Acceptance:
        """Blocks for the length of the test. No session can start meanwhile."""
        station, options = self._station, self._options
        started = datetime.now().astimezone().isoformat(" ", "minutes")
        with station.equipment.reserved("the acceptance test"), scratch_study(self._folder) as study:
            if reason := station.headset.why_no_eeg():
                raise UserError(reason)
            reader = station.headset.reader
            assert reader
            import_module("scipy.signal")  # loading it in mid-recording would hold up the sound
            player, sound_problem = self._open_sound()
            trigger_port, trigger_problem = self._try_trigger_box()
            plan = acceptance_plan(options.lengths, is_worn=options.is_worn, has_sound=player is not None)
            self.total_s = plan.expected_s() + _BETWEEN_SOUNDS_S * len(plan.items) + self._after_recording_s
            ears = self._ask_ears(player) if player else None
            settings = station.settings.model_copy(update={"copy_folder": "", "trigger_port": trigger_port})
            run = record(station, study, plan, settings, self._show_trial)
            cable = self._measure_by_cable() if player and options.has_cable else None
            self._enter(Status("Judging", "The recording is being read back.", _JUDGING_S))
            part = _open_part(run)
            sections = {
                "Headset": self._headset_lines(run, part),
                "Sound": _sound_lines(run, ears, cable, reader.setup.pulse_input)
                if ears
                else sound.silent_lines(sound_problem),
                "Trigger": self._trigger_lines(run, part) if trigger_port else trigger.unsent_lines(trigger_problem),
                "Disk and session": [
                    disk.room_line(study.folder, reader.info),
                    disk.speed_line(study.folder, reader.info, options.lengths.n_syncs),
                    disk.read_back_line(run.recorded),
                    _session_line(run, len(plan.items)),
                ],
            }
            self.sleep(0.0)
        cautions = [f"{self._stand_in()}, so nothing here proves a real headset."] if self._stand_in() else []
        cautions += [] if player or sound_problem else ["The silent player stood in for a sound device."]
        cautions += [] if options.lengths == FULL else ["The test was shortened, and may miss rare faults."]
        return Acceptance(
            started,
            run.recorded.n_samples / reader.tally.rate_hz,
            {title: tuple(map(_without_folders, lines)) for title, lines in sections.items()},
            describe_equipment(reader, station.settings, player.name if player else "none"),
            tuple(cautions),
            tuple(map(without_names, run.recorded.warnings)),
        )

    # Before the recording.

    def _open_sound(self) -> tuple[Player | None, str]:
        """A player that can be heard; or else why there is none, which is empty for the silent player."""
        try:
            player = self._station.equipment.open_player()
        except UserError as error:
            return None, without_names(str(error))
        return (None if player.silent else player), ""

    def _try_trigger_box(self) -> tuple[str, str]:
        """The port to use; or else why the one that is set cannot be used."""
        settings = self._station.settings
        try:
            if settings.trigger_port:
                TriggerBox(settings.trigger_port, settings.trigger_baud, self._station.clock).close()
        except UserError as error:
            return "", without_names(str(error))
        return settings.trigger_port, ""

    def _enter(self, status: Status) -> None:
        self.status = status
        self.sleep(0.0)

    def _ask(self, status: Status) -> str:
        self._enter(status)
        while not ((answer := self._answer) and answer[0] is status and answer[1] in status.choices):
            self.sleep(_TICK_S)
        return answer[1]

    def _ask_ears(self, player: Player) -> Line:
        """The sides come in an order that the listener cannot know."""
        if self._station.settings.pulse_channel == 2:
            why = "The pulse takes the right channel, so music is mono."
            return untested(sound.EARS, why, "Stereo takes a device with a third channel for the pulse.")
        title, heard = "Left and right", {}
        ready = "Put the headphones on, at a low volume. Two chimes will play, each on one side."
        answer = self._ask(Status(title, ready, self.total_s, ("Play", SKIP)))
        for ordinal, side in zip(("first", "second"), random.sample(sound.SIDES, 2), strict=True):
            while answer != SKIP and side not in heard:
                self._enter(Status(title, "Listen.", self.total_s))
                with contextlib.suppress(NoSoundDevice):  # the listener then hears nothing, and says so
                    play_to_end(player, self, sound.one_sided(side, player.rate_hz))
                choices = (*sound.SIDES, "Both", "Nothing", _AGAIN, SKIP)
                answer = self._ask(Status(title, f"Where did you hear the {ordinal} chime?", self.total_s, choices))
                if answer not in (_AGAIN, SKIP):
                    heard[side] = answer
        if heard and self._options.is_worn:
            self._ask(Status("Recording", "Give the headphones to the wearer.", self.total_s, ("Go on",), "Go on"))
        return sound.ears_line(heard)

    # The recording, and what follows it.

    def _show_trial(self, runner: Runner) -> None:
        items, index = runner.plan.items, runner.step.index
        left_s = runner.remaining_s() + _BETWEEN_SOUNDS_S * (len(items) - index) + self._after_recording_s
        self.status = Status(f"Recording: {items[index].block}", items[index].text, left_s)
        self.sleep(_TICK_S)

    def _measure_by_cable(self) -> Line | None:
        title, left_s, options = "The sound's delay", self._after_recording_s, self._options
        text = "Take the headphones off. Join the sound output to the input with the cable."
        if self._ask(Status(title, text, left_s, (_MEASURE, SKIP), _MEASURE)) == SKIP:
            return None
        self._enter(Status(title, "Test sounds go through the cable.", left_s))
        try:
            player = self._station.equipment.open_player()
            return sound.cable_line(*measure_sound_delay(player, self, options.input_device, options.lengths.n_sweeps))
        except Cancelled:
            raise
        except UserError as error:
            return Line(sound.DELAY, "failed", without_names(str(error)))

    def _stand_in(self) -> str:
        reader = self._station.headset.reader
        assert reader
        if reader.setup.source.lower().startswith("replay:"):
            return "The EEG was replayed"
        return "The headset was simulated" if reader.info.simulated else ""

    def _headset_lines(self, run: Run, part: Part | None) -> list[Line]:
        reader = self._station.headset.reader
        assert reader
        lines = headset.stream_lines(reader.info, run.packets, run.recorded, run.events)
        lines += headset.signal_lines(Session(run.recorded.folder), part, self._options.is_worn)
        what = self._stand_in()
        return [of_a_stand_in(line, what, "Connect the real one.") for line in lines] if what else lines

    def _trigger_lines(self, run: Run, part: Part | None) -> list[Line]:
        markers, rate_hz = (part.markers, part.info.rate_hz) if part else ((), 1.0)
        return trigger.trigger_lines(run.events, markers, rate_hz, self._options.is_wired)


def _open_part(run: Run) -> Part | None:
    """None if the recording is not whole on the study's disk, which the disk's lines then say."""
    try:
        return None if run.recorded.problem else Session(run.recorded.folder).open_part(1)
    except (UserError, OSError):
        return None


def _sound_lines(run: Run, ears: Line, cable: Line | None, pulse_input: str) -> list[Line]:
    after_session = AfterSession(run.recorded, None, "")
    after_session.wait()
    pulses = sound.pulse_line(after_session.pulses, pulse_input)
    if after_session.problem or run.recorded.problem:
        pulses = untested(sound.PULSES, "The recording cannot be read.", "Mend the disk first.")
    delay = cable or sound.unmeasured_delay()
    return [sound.device_line(run.events), sound.underrun_line(run.events), ears, delay, pulses]


def _session_line(run: Run, n_planned: int) -> Line:
    outcomes = {event["trial"]: event["outcome"] for event in run.events if event["event"] == "trial_end"}
    n_complete = sum(outcome == "complete" for outcome in outcomes.values())
    found = f"{n_complete} of {n_planned} trials ran to their end, in {len(outcomes)} tries."
    is_good = n_complete == len(outcomes) == n_planned and not run.problems
    return judged(
        "Trials", is_good, " ".join([found, *map(without_names, run.problems[:2])]), "Mend what failed above."
    )


def _without_folders(line: Line) -> Line:
    return replace(line, found=hide_personal_paths(line.found))

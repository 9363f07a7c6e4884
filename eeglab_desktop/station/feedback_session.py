"""Feedback while a session runs: it measures baselines, sets each trial's level, and records both.

All that a later trial needs stands in the journal, so a resumed session has its baselines and its earlier courses.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.stream import Array, Channel, SensorInfo, SensorSamples
from eeglab_desktop.experiment.feedback_planning import CONDITION, LEAST_BASELINE_S
from eeglab_desktop.experiment.feedback_spec import FeedbackSpec
from eeglab_desktop.experiment.plan import Feedback, Plan
from eeglab_desktop.experiment.runner import Runner, Step
from eeglab_desktop.live.feedback_levels import MIDDLE, STEP_S, ends_around, next_level, replayed_course, seeded_course
from eeglab_desktop.live.feedback_meters import NO_EEG, BandMeter, Meter, ModelMeter, Reading
from eeglab_desktop.station.feedback_setup import FeedbackSetup
from eeglab_desktop.station.recording import SessionRecording
from eeglab_desktop.study.journal import Event

_COLUMNS = ("true_level", "shown_level", "sham", "artefact", "eeg_lost")
_SILENCE_S = 0.5  # without a new sample; headsets send in bursts
_ALARM_AFTER_S = 3.0
_MOSTLY_HELD = "Artefacts or lost EEG left feedback without a value for over half of these trials"
_MOSTLY_AT_AN_END = "Feedback's value lay beyond one end of its scale for over 80 % of these trials"


@dataclass
class _Stretch:
    """One feedback during one trial. A baseline has no `ends`; a sham has a `course`, and the trial it is from."""

    spec: FeedbackSpec
    start: float
    end: float
    ends: tuple[float, float] | None = None
    course: Array | None = None
    course_from: int | None = None
    trial: int | None = None
    level: float = MIDDLE
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)


class FeedbackSession:
    """Call `begin` once, and `tick` after each tick of the runner, under the same lock."""

    def __init__(self, setup: FeedbackSetup, plan: Plan, reader: Reader) -> None:
        self._setup, self._plan, self._reader, self._clock = setup, plan, reader, reader.clock
        self._models = {
            spec.name: ModelMeter(spec, setup.models[spec.name], reader) for spec in setup.specs if spec.kind == "model"
        }
        self._meters: dict[str, Meter] = {
            spec.name: self._models.get(spec.name) or BandMeter(spec, reader) for spec in setup.specs
        }
        self._step: Step | None = None
        self._stretches: list[_Stretch] = []
        self._n_rows, self._last_rows_at, self._last_value_at, self._last_count = 0, -math.inf, -math.inf, -1
        self._doubtful: dict[str, list[int | None]] = {_MOSTLY_HELD: [], _MOSTLY_AT_AN_END: []}
        self.problem = ""

    def begin(self, recording: SessionRecording) -> None:
        """Note the models in the journal, and start them."""
        self._recording = recording
        for name, file in self._setup.files.items():
            self._log("feedback_model", name=name, file=file.name, sha256=file_hash(file))
        if not isinstance(self._clock, ManualClock):
            for meter in self._models.values():
                meter.predictor.start()

    def _log(self, event: str, **fields: object) -> None:
        self._recording.log({"event": event, "time": self._clock.now(), **fields})

    def tick(self, runner: Runner) -> None:
        """Take a new value if one is due."""
        now, step = self._clock.now(), runner.step
        if (n_rows := self._reader.ring.n_written) != self._n_rows:
            self._n_rows, self._last_rows_at = n_rows, now
        if isinstance(self._clock, ManualClock):
            for meter in self._models.values():
                meter.predictor.update()
        if step is not self._step:
            self._finish(self._stretches)
            if not self._enter(runner):
                return
        # Updates keep to one grid through the session, so that their recording has one rate.
        if (count := math.floor(now / STEP_S + 1e-3)) != self._last_count:
            self._last_count = count
            for stretch in self._stretches:
                if stretch.start <= now < stretch.end:
                    stretch.trial = runner.current_trial
                    self._update(stretch, step, now)
            # Before the trial's end is written, so that no crash leaves a finished rest without its baseline.
            self._finish([stretch for stretch in self._stretches if (count + 1) * STEP_S >= stretch.end])

    def _enter(self, runner: Runner) -> bool:
        """Set up a new step. False if it has to wait: for its sound's onset, or for a baseline."""
        step, plan = runner.step, self._plan
        item, onset = plan.items[step.index], step.playback.onset if step.playback else None
        if step.phase == "rest":
            names = {
                each.feedback.name for each in plan.items if each.feedback and each.feedback.baseline == step.index
            }
            self._stretches = [
                _Stretch(spec, step.since + self._meters[spec.name].window_s, step.since + item.duration_s)
                for spec in self._setup.specs
                if spec.name in names
            ]
        elif item.feedback and (spec := plan.feedback_of(item)) and step.phase in ("fixation", "playing"):
            if not (ends := self._ends(spec, item.feedback, runner)):
                self._ask_for_baseline(spec, item.feedback, runner)
                return False
            if step.phase == "playing":
                if onset is None:
                    return False
                self._stretches = [stretch := _Stretch(spec, onset + item.span_s[0], onset + item.span_s[1], ends)]
                if item.feedback.sham:
                    self._make_sham(stretch, runner)
        self._step = step
        return True

    def _lines(self, event: str, name: str, runner: Runner) -> list[Event]:
        """The journal's lines of this kind and feedback, from the trials that count."""
        progress = runner.progress
        return [
            line
            for line in self._recording.events
            if line["event"] == event and line["name"] == name and line["trial"] not in progress.bad_trials
            if line["trial"] in progress.complete.get(line["item"], ())
        ]

    def _ends(self, spec: FeedbackSpec, feedback: Feedback, runner: Runner) -> tuple[float, float] | None:
        if feedback.baseline is None:
            return spec.ends or self._models[spec.name].ends
        for line in self._lines("feedback_baseline", spec.name, runner):
            if line["item"] == feedback.baseline and line["clean_s"] >= LEAST_BASELINE_S and line["deviation"]:
                return ends_around(spec, line["mean"], line["deviation"])
        return None

    def _ask_for_baseline(self, spec: FeedbackSpec, feedback: Feedback, runner: Runner) -> None:
        assert feedback.baseline is not None
        runner.pause(
            f"The feedback '{spec.name}' has no baseline: the rest '{spec.baseline}' was left out, or gave under "
            f"{LEAST_BASELINE_S:g} s of clean EEG. Check the contacts, then continue: the rest is run again."
        )
        lines = [{"event": "unskip", "time": self._clock.now(), "item": feedback.baseline}]
        counted = runner.progress.complete.get(feedback.baseline, ())
        ends = {e["trial"]: e for e in self._recording.events if e["event"] == "trial_end" and e["trial"] in counted}
        for line in lines + [end | {"outcome": "repeated"} for end in ends.values()]:
            self._recording.log(line)
            runner.progress.apply(line)

    def _make_sham(self, stretch: _Stretch, runner: Runner) -> None:
        """Replay an earlier real trial: one with the same labels if there is one, and the least replayed."""
        spec, index, items = stretch.spec, runner.step.index, self._plan.items
        n_steps = math.ceil((stretch.end - stretch.start) / STEP_S) + 1
        earlier = self._lines("feedback", spec.name, runner)
        n_replays, labels = Counter(line["course_from"] for line in earlier), items[index].labels | {CONDITION: "real"}
        if real := [line for line in earlier if not line["sham"] and line["held_share"] <= 0.5]:
            line = min(real, key=lambda line: (items[line["item"]].labels != labels, n_replays[line["trial"]]))
            stretch.course, stretch.course_from = replayed_course(line["levels"], n_steps), line["trial"]
        else:
            rng = np.random.default_rng([abs(self._plan.seed), runner.progress.next_trial()])
            stretch.course = seeded_course(spec, self._meters[spec.name].window_s, n_steps, rng)

    def _update(self, stretch: _Stretch, step: Step, now: float) -> None:
        spec, meter, shown = stretch.spec, self._meters[stretch.spec.name], math.nan
        reading = meter.read() if now - self._last_rows_at < _SILENCE_S else Reading(reason=NO_EEG)
        if stretch.ends and step.playback:
            seconds = now - stretch.times[-1] if stretch.times else STEP_S
            shown = stretch.level = next_level(spec, stretch.ends, stretch.level, reading.value, seconds)
            if stretch.course is not None:
                shown = float(stretch.course[int((now - stretch.start) / STEP_S + 1e-3)])
            step.playback.level = shown
        if not (reading.reason and stretch.times):
            self._last_value_at = now
        is_stuck = now - self._last_value_at >= _ALARM_AFTER_S
        self.problem = f"The feedback '{spec.name}' gets no value ({reading.reason})." if is_stuck else ""
        stretch.times.append(now)
        stretch.values.append(reading.value)
        stretch.levels.append(stretch.level)
        flags = stretch.course is not None, bool(reading.reason) and not reading.is_lost, reading.is_lost
        row = np.array([[reading.value, stretch.level if stretch.ends else math.nan, shown, *flags]], np.float32)
        channels = (Channel("value", "aux", meter.unit), *(Channel(name, "aux", "") for name in _COLUMNS))
        info = SensorInfo(f"feedback {spec.name}", "Feedback", channels, 1 / STEP_S)
        self._reader.record(SensorSamples(info, row, np.array([now])))

    def _finish(self, finished: list[_Stretch]) -> None:
        self._stretches = [each for each in self._stretches if not any(each is other for other in finished)]
        for stretch in (each for each in finished if each.times):
            assert self._step
            self.problem = ""
            about = {"name": stretch.spec.name, "trial": stretch.trial, "item": self._step.index}
            clean = np.array([value for value in stretch.values if math.isfinite(value)])
            if not stretch.ends:
                mean, deviation = (float(f(clean)) if len(clean) else None for f in (np.mean, np.std))
                clean_s = round((stretch.times[-1] - stretch.times[0] + STEP_S) * len(clean) / len(stretch.times), 2)
                self._log("feedback_baseline", **about, mean=mean, deviation=deviation, clean_s=clean_s)
                continue
            held_share = round(1 - len(clean) / len(stretch.times), 3)
            grid = stretch.times[0] + STEP_S * np.arange(round((stretch.times[-1] - stretch.times[0]) / STEP_S) + 1)
            levels = np.interp(grid, stretch.times, stretch.levels).round(3).tolist()
            sham = {"sham": stretch.course is not None, "course_from": stretch.course_from}
            self._log("feedback", **about, **sham, ends=stretch.ends, held_share=held_share, levels=levels)
            if held_share > 0.5:
                self._doubtful[_MOSTLY_HELD].append(stretch.trial)
            elif max(np.mean(clean < stretch.ends[0]), np.mean(clean > stretch.ends[1])) > 0.8:
                self._doubtful[_MOSTLY_AT_AN_END].append(stretch.trial)

    def close(self) -> list[str]:
        """Stop the models, and return sentences to keep with the session."""
        self._finish(self._stretches)
        for meter in self._models.values():
            meter.predictor.stop()
        doubts = [f"{text}: {', '.join(map(str, trials))}." for text, trials in self._doubtful.items() if trials]
        return self._setup.warnings + doubts

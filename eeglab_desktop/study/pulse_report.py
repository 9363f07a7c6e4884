"""What the timing pulses of a session showed, as its journal tells it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.study.journal import Event, Trial, replay_trials

_SHORTEST_DRIFT_S = 10.0
_FEWEST_TO_CONFIRM, _ODD_S, _ODD_SPREADS = 3, 0.005, 5


@dataclass(frozen=True)
class PulseReport:
    """The error of the markers as they were sent: positive when the pulses came later. None where it is unknown.

    `spread_ms` is the standard deviation, and `uncorrected` holds the numbers of trials.
    """

    n_sent: int
    n_found: int
    mean_ms: float | None
    spread_ms: float | None
    drift_ms_per_min: float | None
    uncorrected: tuple[int, ...]
    warnings: tuple[str, ...]

    def describe(self) -> str:
        """The figures in words."""
        text = f"Timing pulses found: {self.n_found} of {self.n_sent}."
        if self.mean_ms is None:
            return text
        drift = "" if self.drift_ms_per_min is None else f", drift {self.drift_ms_per_min:+.2f} ms a minute"
        error = f"{abs(self.mean_ms):.1f} ms {'after' if self.mean_ms >= 0 else 'before'} their markers"
        return f"{text} They came {error} (SD {self.spread_ms:.1f} ms{drift}), and their trials are corrected."


def pulse_inputs(events: Sequence[Event]) -> dict[int, str]:
    """The input that the headset's set-up named for the pulses, for each part that had one."""
    setups = {event["part"]: event.get("setup") for event in events if event["event"] == "part_start"}
    named = {part: setup.get("pulse_input") for part, setup in setups.items() if isinstance(setup, dict)}
    return {part: str(name) for part, name in named.items() if name}


def unchecked_parts(events: Sequence[Event]) -> dict[int, str]:
    """The parts whose recorded pulses have not been looked for yet, with their inputs."""
    pulsed = {event["part"] for event in events if event["event"] == "trial_start" and event.get("pulses")}
    checked = {event["part"] for event in events if event["event"] == "pulse_check"}
    return {part: name for part, name in pulse_inputs(events).items() if part in pulsed - checked}


def pulse_report(events: Sequence[Event]) -> PulseReport | None:
    """None for a session that neither sent pulses nor expected any."""
    inputs = pulse_inputs(events)
    if not (inputs or any(event.get("pulses") for event in events)):
        return None
    ended = (trial for trial in replay_trials("", events) if trial.end is not None)
    trials = [trial for trial in ended if trial.pulses_s or ((trial.sha256 or trial.events) and trial.part in inputs)]
    if not trials:
        return None
    late_ms = 1000 * np.array([late_s for trial in trials for late_s in trial.late_s])
    return PulseReport(
        n_sent=sum(len(trial.pulses_s) for trial in trials),
        n_found=len(late_ms),
        mean_ms=round(float(late_ms.mean()), 3) if len(late_ms) else None,
        spread_ms=round(float(late_ms.std()), 3) if len(late_ms) else None,
        drift_ms_per_min=_drift_ms_per_min(trials),
        uncorrected=tuple(trial.number for trial in trials if not trial.late_s),
        warnings=_warnings(events, trials),
    )


def _drift_ms_per_min(trials: list[Trial]) -> float | None:
    """The slope of the error over time. Each part has a clock of its own, and so an intercept of its own."""
    centred: list[Array] = []
    for part in {trial.part for trial in trials if trial.late_s}:
        own = [np.array([np.add(t.start, t.found_s), t.late_s]) for t in trials if t.part == part]
        centred.append((points := np.hstack(own)) - points.mean(axis=1, keepdims=True))
    times, late_s = np.hstack(centred) if centred else np.zeros((2, 1))
    return round(60_000 * float(times @ late_s / (times @ times)), 3) if np.ptp(times) >= _SHORTEST_DRIFT_S else None


def _doubtful(trials: list[Trial]) -> set[int]:
    """The trials with an unusual delay and too few pulses to confirm it: a stray edge may have stood in for one."""
    numbers = set()
    for part in {trial.part for trial in trials}:
        own = [trial for trial in trials if trial.part == part and trial.late_s]
        if not own:
            continue
        delays_s, offs_s = np.array([np.median(trial.late_s) for trial in own]), []
        for row, trial in enumerate(own):
            neighbours = np.argsort(np.abs(np.arange(len(own)) - row), kind="stable")[:5]
            offs_s.append(np.abs(np.array(trial.late_s) - np.median(delays_s[neighbours])).max())
        limit_s = max(_ODD_S, _ODD_SPREADS * 1.48 * float(np.median(np.abs(delays_s - np.median(delays_s)))))
        odd = (trial for trial, off_s in zip(own, offs_s, strict=True) if off_s > limit_s)
        numbers |= {trial.number for trial in odd if len(trial.late_s) < _FEWEST_TO_CONFIRM}
    return numbers


def _warnings(events: Sequence[Event], trials: list[Trial]) -> tuple[str, ...]:
    inputs, unchecked = pulse_inputs(events), unchecked_parts(events)
    problems = {event["part"]: event["problem"] for event in events if event["event"] == "pulse_check"}
    doubtful = _doubtful(trials)

    def fault(trial: Trial) -> tuple[str, str] | None:
        if trial.number in doubtful:
            why = "Their delay is unlike their neighbours', and they have too few pulses to confirm it."
            return "may be wrongly corrected", f"{why} Look for stray edges in the input, or exclude the trials."
        if trial.late_s:
            why = "Where a pulse is missing, the time comes from its neighbours."
            return ("are only partly corrected", why) if len(trial.late_s) < len(trial.pulses_s) else None
        if not trial.pulses_s:
            why = "No pulses were sent. Choose a channel for them under Equipment."
        elif trial.part not in inputs:
            why = "Name the input that records the pulses in the headset's set-up."
        elif trial.part in unchecked:
            why = "Their pulses have not been looked for yet. Check the study and mend it."
        else:
            cause = problems.get(trial.part) or "Their pulses are missing."
            why = f"{inputs[trial.part]}: {cause} Check the cable, the volume and the input's name."
        return "are not corrected", why

    faults: dict[tuple[str, str], list[str]] = {}
    for trial in trials:
        if found := fault(trial):
            faults.setdefault(found, []).append(str(trial.number))
    return tuple(
        f"The markers of these trials {state} by timing pulses: {', '.join(numbers)}. {why}"
        for (state, why), numbers in faults.items()
    )

"""Looking for the timing pulses in a recorded session, and noting in its journal where they were."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from eeglab_desktop.core.setups import MARKER_INPUT, input_column, sensor_column
from eeglab_desktop.core.stream import DEVICE, Array
from eeglab_desktop.dsp.pulses import SEARCH_S, NoPulses, find_pulses, match_pulses, without_strays
from eeglab_desktop.study.journal import Event, Trial, replay_trials
from eeglab_desktop.study.journal_writer import JournalWriter
from eeglab_desktop.study.pulse_report import unchecked_parts
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.xdf import Part, read_sensors

_PIECE_S = 120.0  # of all channels, in memory at once
_FEWEST_FOUND = 0.5


def correct_markers(session: Session) -> None:
    """Append a `pulse_check` line for each readable part that lacks one. The caller holds the session's lock."""
    events = session.events()
    inputs = unchecked_parts(events)
    for number, part in session.readable_parts(inputs):
        line = _check_part(part, inputs[number], list(_trials_by_device(events, number)))
        with contextlib.closing(JournalWriter(session.journal_path)) as journal:
            journal.write("pulse_check", None, part=number, input=inputs[number], **line)
        if journal.file.problem:
            raise journal.file.problem


def _trials_by_device(events: Sequence[Event], part: int) -> Iterator[list[Trial]]:
    """A part's trials with pulses, in a group for each sound device, since each has a delay of its own."""
    device, devices = "", {}
    for event in events:
        if event["event"] == "sound":
            device = str(event.get("device"))
        elif event["event"] == "trial_start":
            devices[event["trial"]] = device
    trials = [trial for trial in replay_trials("", events) if trial.part == part and trial.pulses_s]
    for device in dict.fromkeys(devices[trial.number] for trial in trials):
        yield [trial for trial in trials if devices[trial.number] == device]


def _check_part(part: Part, name: str, groups: list[list[Trial]]) -> Event:
    corrected, problem = [], ""
    for trials in groups:
        sent = [trial.start + np.array(trial.pulses_s) for trial in trials]
        try:
            find, step_s = _open_input(part, name, sent[0][0] - SEARCH_S, sent[-1][-1] + SEARCH_S)
            all_late_s = find(np.concatenate(sent))
        except NoPulses as refusal:
            problem = str(refusal)
            continue
        delays_s = np.split(all_late_s, np.cumsum([len(each) for each in sent])[:-1])
        for trial, own_sent, late_s in zip(trials, sent, delays_s, strict=True):
            own_s = _own_delays(find, own_sent) if np.isnan(late_s).any() else None
            is_found = np.isfinite(kept_s := without_strays(late_s if own_s is None else own_s, 1.5 * step_s))
            if is_found.mean() >= _FEWEST_FOUND:
                found = {"found_s": np.array(trial.pulses_s)[is_found], "late_s": kept_s[is_found].round(6)}
                corrected.append({"trial": trial.number} | {key: each.tolist() for key, each in found.items()})
    return {"trials": corrected, "problem": problem}


def _own_delays(find: Callable[[Array], Array], sent: Array) -> Array | None:
    """A trial may have another delay than the rest, if every one of its pulses confirms it."""
    try:
        late_s = find(sent)
    except NoPulses:
        return None
    return late_s if np.isfinite(late_s).all() else None


def _open_input(part: Part, name: str, start: float, end: float) -> tuple[Callable[[Array], Array], float]:
    """What finds the delays of pulses in that input, and the seconds between its samples."""
    step_s = 1 / part.info.rate_hz
    if name.lower().startswith(MARKER_INPUT):
        words = name[len(MARKER_INPUT) :].split()
        markers = [marker for marker in part.markers if marker.origin and marker.text.split() == words]
        # An amplifier marks the first sample after the edge, which is half a sample late on average.
        heard = np.array([marker.time - (marker.origin == DEVICE) * step_s / 2 for marker in markers])
        return partial(match_pulses, heard), step_s
    if (column := input_column(name, part.info.channels)) is not None:
        samples, times = [np.zeros(0)], [np.zeros(0)]
        for first in np.arange(start, min(end, part.last_stamp()), _PIECE_S) if part.n_samples else ():
            piece = part.read(first, min(first + _PIECE_S, end))
            samples.append(piece.samples[:, column].copy())
            times.append(piece.times)
        return partial(find_pulses, np.concatenate(samples), np.concatenate(times)), step_s
    for sensor in read_sensors(part.path)[0]:
        if (column := sensor_column(name, sensor.info)) is not None and sensor.times is not None:
            if not sensor.info.rate_hz:
                raise NoPulses("It has no regular samples.")
            return partial(find_pulses, sensor.samples[:, column], sensor.times), 1 / sensor.info.rate_hz
    raise NoPulses("No channel of that name was recorded.")

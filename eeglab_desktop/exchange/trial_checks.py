"""Whether trials fit their recordings and each other. The doubtful gets a warning, and the impossible is refused."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.sound_files import AUDIO_SUFFIXES, Unplayable, sound_length
from eeglab_desktop.core.stream import Recording
from eeglab_desktop.core.tables import read_numbers
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.study.bad_stretches import bad_stretches_in

OVERRUN_S = 1.0  # tables round their durations
_ROUNDED_SHARE = 0.05  # of a trial's duration
_TOUCHING_S = 0.05
_SHORTEST_LIKELY_S = 0.1
_MOST_NAMED = 4
_IN_MILLISECONDS = "They look like milliseconds; if they are, write seconds, or head a trial table's column '{} (ms)'."

_WITH_COLONS = "Times with colons are read as m:ss or h:mm:ss, so write a minute and a half as 1:30, not 01:30:00."


def name_some(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    return listed(names, _MOST_NAMED)


def _places(trials: Sequence[IncomingTrial]) -> str:
    """Such as `trials.csv, line 2, line 5`."""
    places = list(dict.fromkeys(trial.place for trial in trials))
    table = places[0].rpartition(", ")[0] + ", "
    first = places[0].removeprefix(f"{trials[0].eeg_file.name}, ")  # every sentence about a recording names it anyway
    return name_some([first, *(place.removeprefix(table) for place in places[1:])])


def warnings_of(trials: Iterable[IncomingTrial]) -> list[str]:
    """The warnings that these trials carry, each once."""
    return list(dict.fromkeys(warning for trial in trials for warning in trial.warnings))


def length_of(recording: Recording) -> float:
    """Seconds from the first sample to the end of the last."""
    return float(recording.times[-1]) + 1 / recording.info.rate_hz


def holds_no_eeg(trial: IncomingTrial, recording: Recording) -> bool:
    """Whether a trial spans no two samples, because it is so short or lies in a gap."""
    first, last = np.searchsorted(recording.times, [trial.onset_s, trial.onset_s + (trial.duration_s or np.inf)])
    return bool(last - first < 2)


def _bare(name: str) -> str:
    stem, dot, suffix = folded(name).rpartition(".")
    name = stem if dot + suffix in AUDIO_SUFFIXES else folded(name)
    return re.sub(r"(?<![\d.])0+(?=\d)", "", name.replace("_", " "))


def check_code(code: str, others: Iterable[str], what: str = "participants") -> list[str]:
    """A warning if one of the others differs from a code only by leading zeros, underscores or a sound's suffix."""
    bare = _bare(code)
    twins = sorted(other for other in set(others) if _bare(other) == bare and folded(other) != folded(code))
    return [
        f"{' and '.join(sorted([code, twin]))} were taken for two {what}. If they are one, spell them alike."
        for twin in twins[:1]
    ]


def with_spelling_warnings(trials: Sequence[IncomingTrial]) -> list[IncomingTrial]:
    """The trials, with a warning on those whose participant, session or stimulus also occurs in a like spelling."""
    checked = list(trials)
    for field, what in (("participant", "participants"), ("session", "sessions"), ("stimulus", "stimuli")):
        spellings: dict[str, set[str]] = {}
        for name in {getattr(trial, field) for trial in trials}:
            spellings.setdefault(_bare(name), set()).add(name)
        warnings = {name: check_code(name, alike, what) for alike in spellings.values() for name in alike}
        checked = [trial.with_warnings(*warnings[getattr(trial, field)]) for trial in checked]
    return checked


def check_against_recording(trials: Sequence[IncomingTrial], recording: Recording) -> Iterator[str]:
    """The recording's own warnings, and those about the trials that lie in it."""
    trials = sorted(trials, key=lambda trial: trial.onset_s)
    name, length_s = trials[0].eeg_file.name, length_of(recording)
    starts = np.array([trial.onset_s for trial in trials])
    ends = np.array([length_s if t.duration_s is None else t.onset_s + t.duration_s for t in trials])
    durations = ends - starts

    def those(are_meant: Iterable[bool]) -> list[IncomingTrial]:
        return [trial for trial, is_meant in zip(trials, are_meant, strict=True) if is_meant]

    if late := those(starts >= length_s):
        fits_as_ms = starts[-1] >= 1000 and starts[-1] / 1000 < length_s
        advice = _IN_MILLISECONDS.format("onset") if fits_as_ms else "Check the sampling rate too."
        advice = _WITH_COLONS if late[0].has_clock_times else advice
        raise UserError(
            f"{late[0].place}: the onset is {late[0].onset_s:g} s, but {name} lasts {length_s:.1f} s. Onsets are "
            f"seconds from the start of the file. {advice}"
        )
    yield from (warning if name in warning else f"{name}: {warning}" for warning in recording.warnings)
    if bad := bad_stretches_in(recording):
        yield (
            f"{name} marks {sum(end - start for start, end, _ in bad):.1f} s as bad "
            f"({name_some(list(dict.fromkeys(text for *_, text in bad)))}). The standard analyses leave that out; "
            "calibration judges the EEG for itself."
        )
    if past := those(ends - length_s > np.minimum(OVERRUN_S, _ROUNDED_SHARE * durations)):
        fits_as_ms = durations.max() >= max(500, 3 * length_s) and durations.max() / 1000 <= length_s + OVERRUN_S
        advice = f" {_IN_MILLISECONDS.format('duration')}" if fits_as_ms else ""
        advice = f" {_WITH_COLONS}" if advice and past[0].has_clock_times else advice
        yield f"Trials run past the end of {name}, at {length_s:.1f} s, and were cut there: {_places(past)}.{advice}"
    if early := those(starts < -_TOUCHING_S):
        yield f"Trials begin before {name} does, and lack that much EEG: {_places(early)}."
    if overlapping := those([False, *(starts[1:] < np.maximum.accumulate(ends)[:-1] - _TOUCHING_S)]):
        cause = " A trial with no duration runs to the end of its file." * any(t.duration_s is None for t in trials)
        yield (
            f"Trials overlap an earlier trial of {name}: {_places(overlapping)}. A model could be tested on EEG that "
            f"it was trained on.{cause}"
        )
    if brief := those(durations < _SHORTEST_LIKELY_S):
        yield f"Trials last under {_SHORTEST_LIKELY_S:g} s: {_places(brief)}. Check that their times are in seconds."
    if empty := those(holds_no_eeg(trial, recording) for trial in trials):
        cause = f"are too short for {name}" if empty[0] in brief else f"lie in a gap of {name}"
        yield f"Trials {cause}, and hold no EEG: {_places(empty)}. They are excluded."
    if beyond := those(map(_has_onsets_outside, trials, np.minimum(ends, length_s) - starts)):
        yield (
            f"Onsets files list onsets outside their trials: {_places(beyond)}. Onsets are seconds from the start of "
            "the trial, not milliseconds or times in the recording."
        )
    yield from filter(
        None, map(_sound_problem, dict.fromkeys(trial.audio_file for trial in trials if trial.audio_file))
    )


def _sound_problem(path: Path) -> str:
    try:
        length = sound_length(path)
    except Unplayable as error:
        return f"{path.name} cannot be played, so analyses of the sound leave its trials out: {error.reason}"
    return f"{path.name} ends early, after {length.duration_s:.1f} s. Check that it is whole." * length.cut_short


def _has_onsets_outside(trial: IncomingTrial, duration_s: float) -> bool:
    onsets_s = read_numbers(trial.onsets_file) if trial.onsets_file else []
    return any(not 0 <= onset_s <= duration_s + _TOUCHING_S for onset_s in onsets_s)

"""Cutting a recording into trials at its markers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Recording
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.exchange.trial_checks import length_of, name_some

LABEL = "marker"
_SAME_MOMENT_S = 0.002


@dataclass(frozen=True)
class MarkerRule:
    """A trial begins at each marker of `starts`, and lasts `duration_s` or until the marker `end`.

    In a text, `*` stands for anything. With `names_stimulus`, trials with one text are hearings of one stimulus.
    """

    starts: tuple[str, ...]
    duration_s: float | None = None
    end: str = ""
    names_stimulus: bool = False


def matches(text: str, patterns: Sequence[str]) -> bool:
    """Whether a marker's text is one of these, whatever its letter case and spacing."""
    return any(re.fullmatch(".*".join(map(re.escape, folded(each).split("*"))), folded(text)) for each in patterns)


def trials_at_markers(whole: IncomingTrial, recording: Recording, rule: MarkerRule) -> list[IncomingTrial]:
    """The trials of one recording, each labelled with its marker's text. `whole` is the file as a single trial."""
    if (rule.duration_s is None) == (not rule.end):
        raise UserError("Trials that begin at markers need either a duration or an end marker. Give one of the two.")
    name, length_s = whole.eeg_file.name, length_of(recording)
    markers = sorted(recording.markers, key=lambda marker: marker.time)
    ends = [marker.time for marker in markers if rule.end and matches(marker.text, [rule.end])]
    # With `song*` and `song end`, the end begins no trial, unless it is itself among the texts that were chosen.
    may_be_both = not rule.end or folded(rule.end) in map(folded, rule.starts)
    chosen = [m for m in markers if matches(m.text, rule.starts) and (may_be_both or not matches(m.text, [rule.end]))]
    trials: list[IncomingTrial] = []
    left_out: dict[str, list[str]] = {}
    for index, marker in enumerate(chosen):
        following = (later.time for later in chosen[index + 1 :] if later.time > marker.time + _SAME_MOMENT_S)
        limit_s = next(following, float("inf")) + _SAME_MOMENT_S
        end_s = next((time for time in ends if marker.time + _SAME_MOMENT_S < time <= limit_s), None)
        if not 0 <= marker.time < length_s:
            reason = "lie outside the EEG"
        elif trials and marker.time - trials[-1].onset_s < _SAME_MOMENT_S:
            reason = "fall on the start of another trial"
        elif rule.end and end_s is None:
            reason = f"have no '{rule.end}' before the next trial or the file's end"
        else:
            text = " ".join(marker.text.split())
            trials.append(
                replace(
                    whole,
                    place=f"{name}, marker at {marker.time:.2f} s",
                    stimulus=text if rule.names_stimulus else f"{whole.stimulus} {len(trials) + 1}",
                    onset_s=marker.time,
                    duration_s=rule.duration_s if end_s is None else end_s - marker.time,
                    answers={LABEL: folded(text)},
                )
            )
            continue
        left_out.setdefault(reason, []).append(f"{marker.time:.2f} s")
    warnings = [f"{name}: markers that {why} begin no trial: at {name_some(times)}." for why, times in left_out.items()]
    if not trials:
        texts = list(dict.fromkeys(f"'{marker.text}'" for marker in markers))
        has = f"Its markers are {', '.join(texts[:20])}." if texts else "It has no markers."
        raise UserError(" ".join([f"No trial of {name} begins at '{', '.join(rule.starts)}'.", *warnings, has]))
    unseen = [each for each in rule.starts if not any(matches(marker.text, [each]) for marker in markers)]
    warnings += [f"{name} has no marker '{text}'." for text in unseen]
    return [trial.with_warnings(*warnings) for trial in trials]

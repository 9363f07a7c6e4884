"""Whether a part and a journal tell the same story. A restore or a sync can leave two whole files that do not."""

import re
from collections.abc import Sequence

from eeglab_desktop.study.journal import Event, replay_trials
from eeglab_desktop.study.xdf import Part

TRIAL_MARKER = re.compile(r"(trial_start|trial_end|answer)/(\d{1,9})/(.+)", re.DOTALL)
_UNWRITTEN_S = 1.0  # more than a kill takes from a part's end


def _marked(part: Part) -> set[tuple[str, int, float]]:
    matches = ((TRIAL_MARKER.fullmatch(marker.text), marker.time) for marker in part.own_markers)
    return {(found[1], int(found[2]), time) for found, time in matches if found}


def is_foreign(part: Part, number: int, events: Sequence[Event]) -> bool:
    """Whether the part marks none of the journal's trials for it, but other ones or those of another part."""
    marked = {(trial, time) for kind, trial, time in _marked(part) if kind == "trial_start"}
    starts = {(event["trial"], event["time"]): event["part"] for event in events if event["event"] == "trial_start"}
    ours = {start for start, its_part in starts.items() if its_part == number}
    has_other_times = {trial for trial, _ in marked} & {trial for trial, _ in ours}
    return not marked & ours and bool(has_other_times or marked & starts.keys())


def is_ahead(part: Part, events: Sequence[Event]) -> bool:
    """Whether the part marks a trial or an answer that the journal lacks."""
    return bool(_marked(part) - {(event["event"], event.get("trial"), event.get("time")) for event in events})


def trials_past_the_end(part: Part, number: int, events: Sequence[Event]) -> list[int]:
    """The trials that the journal calls complete, though the part's samples end before they do."""
    trials = (trial for trial in replay_trials("", events) if trial.part == number and trial.outcome == "complete")
    end = part.last_stamp() + _UNWRITTEN_S
    return [trial.number for trial in trials if trial.end is not None and trial.end - (trial.lost_s or 0) > end]

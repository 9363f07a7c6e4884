"""What a journal says was wrong with the volume and the screens. It is read from there, so no crash can lose it."""

from collections.abc import Sequence
from itertools import groupby

from eeglab_desktop.study.journal import Event

SILENT = "muted"


def volume_levels(events: Sequence[Event]) -> list[str]:
    """Each volume that the system told of, in words and in order, without repeats."""
    levels = (line["level"] for line in events if line["event"] == "volume" and line.get("percent"))
    return [level for level, _ in groupby(levels)]


def complete_trials(events: Sequence[Event]) -> list[Event]:
    """The `trial_end` lines of the trials that count."""
    ends = {line["trial"]: line for line in events if line["event"] == "trial_end"}
    return [end for end in ends.values() if end["outcome"] == "complete"]


def presentation_warnings(events: Sequence[Event]) -> list[str]:
    """Whether the sound was muted or its volume changed, and which trials were not shown as planned."""
    levels = volume_levels(events)
    warnings = ["The system's sound was muted during the session. The journal has the times."] * (SILENT in levels)
    if len(audible := [level for level, _ in groupby(level for level in levels if level != SILENT)]) > 1:
        steps = f", in {len(audible) - 1} steps" if len(audible) > 2 else ""
        warnings.append(f"The volume changed from {audible[0]} to {audible[-1]}{steps}. The journal has the times.")
    faults = {line.get("trial"): line.get("fault") for line in events if line["event"] == "screens"}
    if faulty := [end["trial"] for end in complete_trials(events) if faults.get(end["trial"])]:
        text = f"These trials count, but were not shown as planned: {', '.join(map(str, faulty))}."
        warnings.append(f"{text} Trial {faulty[0]}: {faults[faulty[0]]}")
    return warnings

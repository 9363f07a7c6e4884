"""What was wrong with a session's presses. It is read from the journal, so a crash loses none of it."""

from collections import Counter, defaultdict

from eeglab_desktop.study.journal import Event

_ROUGH_STAMPS = {
    "window": "when the window got them, since the system's own times were not usable. They are late",
    "system tick": "by the system's coarse clock, and may be 16 ms off",
    "arrival": "by their arrival, since their sender is not on LSL's clock",
}


def press_warnings(events: list[Event]) -> list[str]:
    """The trials in which no key could be caught, and the presses that were timed roughly."""
    warnings = []
    if unheard := ", ".join(str(line.get("trial")) for line in events if line["event"] == "presses_unheard"):
        warnings.append(f"Keys and clicks did not reach the program in some or all of these trials: {unheard}.")
    stamps: dict[str, Counter[str]] = defaultdict(Counter)
    for line in events:
        if line["event"] == "press":
            stamps[str(line.get("response"))][str(line.get("stamped"))] += 1
    return warnings + [
        f"{counts[stamped]} of the {counts.total()} presses of '{name}' were timed {how}."
        for name, counts in stamps.items()
        for stamped, how in _ROUGH_STAMPS.items()
        if stamped in counts
    ]

"""Which of the lab's trigger codes are sent when. The lines carry one code at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from eeglab_desktop.experiment.plan import Item, Plan

CODES_APART_S = 0.02  # a code is held for 10 ms, and the lines then rest for as long
_LONGEST_DELAY_S = 0.1


@dataclass(frozen=True)
class ScheduledCode:
    """A code for the moment `at_s` of a trial. It waits `delay_s` for free lines, or is left out if that is None."""

    at_s: float
    code: int
    delay_s: float | None


def has_own_codes(plan: Plan) -> bool:
    """Whether the protocol chooses codes. Trials' numbers are then not sent, since they would be taken for those."""
    if any(response.code for response in plan.responses) or any(item.onset_code for item in plan.items):
        return True
    return any(item.code or (item.timeline and any(e.code for e in item.timeline.events)) for item in plan.items)


def schedule_codes(item: Item, onsets_s: Sequence[float] | None = None) -> list[ScheduledCode]:
    """The item's codes in the order of time. At one moment, sounds go first, then steps, and the trial's own last.

    `onsets_s` are those of the song that fills the span, counted from there.
    """
    events = item.timeline.events if item.timeline else ()
    wanted = [(event.at_s, int(event.kind == "step"), event.code) for event in events if event.code]
    wanted += [(item.span_s[0] + onset_s, 0, item.onset_code) for onset_s in onsets_s or () if item.onset_code]
    wanted += [(0.0, 2, item.code)] if item.code else []
    codes, free_s = [], 0.0
    for at_s, _, code in sorted(wanted, key=lambda each: each[:2]):
        delay_s = round(max(0.0, free_s - at_s), 6)
        codes.append(ScheduledCode(at_s, code, delay_s if delay_s <= _LONGEST_DELAY_S else None))
        if delay_s <= _LONGEST_DELAY_S:
            free_s = at_s + delay_s + CODES_APART_S
    return codes


def crowding_warnings(items: Iterable[Item], onsets_s: Iterable[Sequence[float] | None] = ()) -> list[str]:
    """Sentences about the codes that fall too close together to be sent on time. `onsets_s` has each item's."""
    codes = [code for item, own_s in zip_longest(items, onsets_s) if item for code in schedule_codes(item, own_s)]
    fates = {
        f"are sent up to {1000 * max((c.delay_s or 0 for c in codes), default=0):.0f} ms late": [
            each.code for each in codes if each.delay_s
        ],
        "are not sent": [each.code for each in codes if each.delay_s is None],
    }
    return [
        f"Trigger codes that come within {1000 * CODES_APART_S:.0f} ms of another {fate}: {len(found)} in all, with "
        f"the code {' or '.join(map(str, sorted(set(found))))}. Their markers are on time. Give one moment one code."
        for fate, found in fates.items()
        if found
    ]

"""Groups of participants, each of which gets its own blocks."""

from dataclasses import dataclass

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.experiment.ordering import participant_number
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.study.groups import group_of
from eeglab_desktop.study.study import Study


@dataclass(frozen=True)
class Assignment:
    """A participant's group, and their `number` within it, from 0.

    Blocks are counterbalanced by that number. By the participant's own, two groups in rotation would each get only
    one of two orders.
    """

    group: str
    number: int


def assign_group(protocol: Protocol, participant: str, chosen: str = "", study: Study | None = None) -> Assignment:
    """The group that was chosen, or else the one that the participant had before, or else the next in rotation."""
    groups, number = protocol.groups, participant_number(participant)
    if chosen and not (chosen := next((g for g in groups if folded(g) == folded(chosen)), "")):
        advice = f"Choose one of: {', '.join(groups)}." if groups else "Leave the group out."
        raise UserError(f"The protocol {protocol.name} has no such group. {advice}")
    if not groups:
        return Assignment("", number)
    earlier = _assignments(study, groups) if study else {}
    own = earlier.pop(study.spelling(participant), None) if study and participant else None
    if own and chosen in ("", own.group):
        return own
    if not chosen and participant and not any(map(str.isdecimal, participant)):
        raise UserError(f"The code {participant} has no number for the rotation. Choose a group: {', '.join(groups)}.")
    if not chosen:
        return Assignment(groups[number % len(groups)], number // len(groups))
    if not study:
        return Assignment(chosen, number // len(groups))
    taken = {other.number for other in earlier.values() if other.group == chosen}
    return Assignment(chosen, min(set(range(len(taken) + 1)) - taken))


def _assignments(study: Study, groups: list[str]) -> dict[str, Assignment]:
    """Each participant's latest assignment to one of these groups."""
    found = {}
    for participant in study.participants():
        for session in study.sessions(participant):
            if (group := group_of(session)) in groups:
                found[participant] = Assignment(group, session.stored_description()["plan"].get("number_in_group", 0))
    return found

"""The two groups of participants that `--between` names."""

from collections.abc import Sequence

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.conditions import all_conditions
from eeglab_desktop.trials.levels import in_order, listed
from eeglab_desktop.trials.selection import gather_trials


def groups_between(study: Study, name: str, results: Sequence[Result]) -> tuple[list[str], list[bool | None] | None]:
    """The names of groups B and A, in alphabetical order, and who is in B; None for somebody who lacks the label.

    With no name, there are no groups.
    """
    if not name:
        return [], None
    own: list[str | None] = []
    for result in results:
        found = next(all_conditions(gather_trials(study, result["participant"], with_rests=True), name), None)
        if found and len(found.levels) > 1:
            raise UserError(
                f"'{name}' changes within {result['participant']}, so it makes no groups. Use it with --by."
            )
        own.append(found.levels[0] if found else None)
    groups = in_order(list({folded(level): level for level in own if level}.values()))
    if len(groups) != 2:
        raise UserError(
            f"--between needs two groups, and '{name}' makes {len(groups)} ({listed(groups) or 'nobody has it'}). "
            f"Check the name and that each group can be analysed, or choose two with --only."
        )
    return groups, [folded(level) == folded(groups[0]) if level else None for level in own]

"""What a study offers to an analysis: the names of conditions with their levels, and electrodes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.conditions import Kind, all_conditions
from eeglab_desktop.trials.levels import HIGH, LOW, in_order
from eeglab_desktop.trials.selection import gather_trials


@dataclass(frozen=True)
class Offered:
    """`conditions` has each name's levels, and `counts` how many trials or events have each.

    The `numeric` names hold numbers, and also offer `high` and `low`. A continuous rating offers only those two.
    """

    conditions: dict[str, list[str]]
    kinds: dict[str, Kind]
    counts: dict[str, dict[str, int]]
    numeric: list[str]
    electrodes: list[str]


def offered(study: Study, participants: Sequence[str] = ()) -> Offered:
    """What any of these participants has, by default anybody. Every part is opened for this."""
    counts: dict[str, Counter[str]] = {}
    kinds: dict[str, Kind] = {}
    worded, electrodes = set[str](), dict[str, int]()
    for code in participants or study.participants():
        selection, seen = gather_trials(study, code, with_rests=True), set[str]()
        for info in dict.fromkeys(example.part.info for example in selection.examples):
            electrodes |= info.good_columns
        for each in all_conditions(selection):
            own = counts.setdefault(each.name, Counter())
            kinds.setdefault(each.name, each.kind)
            levels = Counter(span.level for span in each.spans if each.kind != "trace")
            own.update({level: n for level, n in levels.items() if each.name not in seen or level not in own})
            worded |= set() if each.is_numeric or each.name in seen else {each.name}
            seen.add(each.name)
    numeric = [name for name in counts if name not in worded]
    halves = [name for name in numeric if len(counts[name]) > 2 or kinds[name] == "trace"]
    levels_of = {name: in_order(list(own)) + [LOW, HIGH] * (name in halves) for name, own in counts.items()}
    return Offered(levels_of, kinds, {name: dict(own) for name, own in counts.items()}, numeric, list(electrodes))

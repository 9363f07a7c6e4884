"""A recording's own markers, as the analyses see them."""

from collections import Counter

import numpy as np

from eeglab_desktop.core.stream import Array, Marker
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.study.bad_stretches import bad_stretches_of
from eeglab_desktop.study.breaks import BREAKS
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.trials.selection import Example, Selection

SAME_MOMENT_S = 0.002
OUTSIDE, REPEATED = "lie outside every trial", "repeat another at the same moment"
_REPEAT_S = 0.0005
_EARLY_S = 0.05  # a trial table may be timed by raw stamps, which put a trial's start just after its marker


def level_of(marker: Marker) -> str:
    """Its text, with single spaces and with a number in its shortest form."""
    text = " ".join(marker.text.split())
    number = None if "," in text else parse_number(text)
    return text if number is None else f"{number:.15g}"


def own_markers(example: Example) -> tuple[list[Marker], list[Marker]]:
    """The markers of a trial's part that this program did not set, in order, and the repeats that were taken out.

    Those of breaks and of bad stretches are no events, and are in neither.
    """
    is_imported = "imported" in example.session.stored_description()
    bad = {text for *_, text in bad_stretches_of(example.session, example.trial.part)}
    kept, repeats, latest = list[Marker](), list[Marker](), dict[str, float]()
    for marker in sorted(example.part.markers, key=lambda marker: marker.time):
        is_own = marker.origin != BREAKS and (marker.origin or is_imported)
        if is_own and marker.text.strip() and marker.text not in bad:
            level = level_of(marker)
            (repeats if marker.time - latest.get(level, -np.inf) < _REPEAT_S else kept).append(marker)
            latest[level] = marker.time
    return kept, repeats


def rows_in(trial: Trial, times: Array) -> range:
    """Which of these ascending times belong to the trial."""
    return range(*np.searchsorted(times, np.subtract(trial.whole, _EARLY_S)))


def unused_markers(selection: Selection) -> Counter[tuple[str, str]]:
    """How many markers in these trials' recordings give no event, by the reason and the level."""
    counts = Counter[tuple[str, str]]()
    for example in {example.part: example for example in selection.examples}.values():
        markers, repeats = own_markers(example)
        times, is_outside = np.array([marker.time for marker in markers]), np.ones(len(markers), bool)
        for trial in example.session.trials() if markers else ():
            if trial.part == example.trial.part:
                is_outside[rows_in(trial, times)] = False
        counts.update((OUTSIDE, level_of(markers[row])) for row in np.flatnonzero(is_outside))
        counts.update((REPEATED, level_of(marker)) for marker in repeats)
    return counts

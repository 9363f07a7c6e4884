"""Matching the levels that the user typed to those of a condition."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from eeglab_desktop.core import signal_checks
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.marker_trials import matches

HIGH, LOW = "high", "low"
_MOST_LISTED = 20


def listed(names: Sequence[str]) -> str:
    """Names for a message, with a long list cut short."""
    return signal_checks.listed(names, _MOST_LISTED)


def in_order(levels: Sequence[str]) -> list[str]:
    """Numbers by size, and then words by the alphabet."""
    return sorted(levels, key=lambda level: (np.inf if (n := parse_number(level)) is None else n, folded(level)))


def _without_spaces(text: str) -> str:
    return folded(text).replace(" ", "")


def _code(level: str) -> float | None:
    found = re.fullmatch(r"(?:[a-z]+/)?[a-z](\d+)", _without_spaces(level))
    return float(found[1]) if found else None


# From the strictest to the loosest. The last two are for BrainVision's `Stimulus/S  1`, typed as `S1` or as `1`.
_SPELLINGS: tuple[Callable[[str, str], bool], ...] = (
    lambda typed, level: parse_number(typed) is not None and parse_number(typed) == parse_number(level),
    lambda typed, level: _without_spaces(typed) in (_without_spaces(level), _without_spaces(level).partition("/")[2]),
    lambda typed, level: _code(level) is not None and parse_number(typed) == _code(level),
)


def levels_meant(typed: str, levels: Sequence[str]) -> list[str]:
    """The levels that a typed one stands for. `a+b` pools two, and `*` stands for anything."""
    if found := [level for level in levels if folded(level) == folded(typed)]:
        return found
    for is_spelling in _SPELLINGS if typed.strip() else ():
        if len(found := [level for level in levels if is_spelling(typed, level)]) > 1:
            raise UserError(f"'{typed}' could mean {' or '.join(found)}. Type the one that you mean in full.")
        if found:
            return found
    if "+" in typed:
        return [level for piece in typed.split("+") for level in levels_meant(piece, levels)]
    return [level for level in levels if matches(level, [typed])]


def lowest_high(values: Sequence[float]) -> float | None:
    """The lowest value that counts as high in a split at the median, or None if all are the same.

    Values at the median go to the side that makes the halves more equal, and else to the low one.
    """
    distinct, counts = np.unique(values, return_counts=True)
    imbalance = np.abs(2 * np.cumsum(counts)[:-1] - len(values))
    return float(distinct[len(imbalance) - np.argmin(imbalance[::-1])]) if len(imbalance) else None

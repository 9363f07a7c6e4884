"""Whether synchrony differs between two levels or two groups.

Listeners are compared with those of their own level and group. The tests use the jackknife over listeners.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from eeglab_desktop.analysis.standard.comparison import Estimate
from eeglab_desktop.analysis.standard.inference import across_participants, between_groups
from eeglab_desktop.analysis.synchrony.correlation import mean_r, pseudo_values
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array

_TOO_FEW = "A test takes at least three listeners on each side, since one correlation takes two."


def compare(levels: list[Array], is_b: list[Any] | None) -> Estimate:
    """`levels` has the pair sums of B and of A, or only one if groups are compared. `is_b` says who is in group B."""
    everybody = np.ones(levels[0].shape[1], bool)
    if is_b is not None:
        sides = [_effect(levels, np.array([each is not None and each == side for each in is_b])) for side in (1, 0)]
    elif len(levels) == 2 and not (_takes_part(levels[0]) & _takes_part(levels[1])).any():
        sides = [_effect([sums], everybody) for sums in levels]
    else:
        effect, values = _effect(levels, everybody)
        if values is None:
            return Estimate(effect, None, None, None, len(everybody), caution=_TOO_FEW)
        return across_participants(len(values)).estimate(values)
    (effect_b, b), (effect_a, a) = sides
    if b is None or a is None:
        return Estimate(effect_b - effect_a, None, None, None, len(everybody), caution=_TOO_FEW)
    return between_groups(np.arange(len(b) + len(a)) < len(b)).estimate(np.r_[b, a])


def across_stimuli(estimate: Estimate, b: list[float | None], a: list[float | None]) -> Estimate:
    """Where the levels have different stimuli, the difference must also hold with the stimulus as the unit.

    `b` and `a` have each stimulus's r in that level, or None.
    """
    n_both = sum(one is not None and other is not None for one, other in zip(b, a, strict=True))
    own_b, own_a = ([r for r in side if r is not None] for side in (b, a))
    if 2 * n_both > min(len(own_b), len(own_a)) or estimate.low is None or estimate.high is None:
        return estimate
    if min(len(own_b), len(own_a)) < 2:
        caution = "One level has a single stimulus, so the difference may be one between particular stimuli."
        return replace(estimate, caution=caution)
    values = np.r_[np.array(own_b) - np.mean(own_b) + estimate.effect, np.array(own_a) - np.mean(own_a)]
    other = between_groups(np.arange(len(values)) < len(own_b)).estimate(values)
    if (other.p_value or 0) <= (estimate.p_value or 0):
        return estimate
    return replace(other, unit="stimuli", caution="The levels have different stimuli, so these are the unit.")


def _takes_part(sums: Array) -> Array:
    return np.asarray(sums[1].any(axis=1))


def _effect(levels: list[Array], members: Array) -> tuple[float, Array | None]:
    """Among these listeners, r or its difference between two levels, with a pseudo-value for each."""
    levels = [sums[:, members][:, :, members] for sums in levels]
    counted = np.any([_takes_part(sums) for sums in levels], axis=0)
    effect, values = 0.0, []
    for sign, sums in zip((1, -1), levels, strict=False):
        if (r := mean_r(sums)) is None:
            raise UserError("In one level or group, no two listeners heard the same sound. Compare something else.")
        effect += sign * r
        own = pseudo_values(sums[:, counted][:, :, counted])
        values.append(None if own is None else sign * own)
    known = [own for own in values if own is not None]
    return effect, np.sum(known, axis=0) if len(known) == len(values) else None

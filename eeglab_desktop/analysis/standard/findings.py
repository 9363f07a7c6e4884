"""The sentences in which every standard analysis gives its result."""

from collections.abc import Sequence

import numpy as np

from eeglab_desktop.analysis.standard.comparison import ALPHA, Comparison, Estimate, most_needed
from eeglab_desktop.analysis.standard.two_groups import TwoGroups
from eeglab_desktop.jobs.work import Result


def verdict(what: str, estimate: Estimate, unit: str = "", results: Sequence[Result] = ()) -> str:
    """The finding, as in "Alpha power, closed minus open: +8.08 dB (95 % interval +5.62 to +10.54, p < 0.001, ...".

    `what` names the figure, and `unit` is its own, such as dB. With a group's `results`, it also says how many
    people show the effect alone.
    """
    sentences = [f"{what}: {effect_in_words(estimate, unit)}.", doubt_in_words(estimate)]
    sentences += [alone_in_words(results, estimate.effect), estimate.caution]
    return " ".join(filter(None, sentences))


def effect_in_words(estimate: Estimate, unit: str = "") -> str:
    """The effect with its interval, its p-value and the number of units, where it has them."""
    size = max(abs(estimate.effect), abs(estimate.low or 0), abs(estimate.high or 0))
    digits = int(np.clip(1 - np.floor(np.log10(size or 1)), 2, 6))
    effect = f"{estimate.effect:+.{digits}f} {unit}".strip()
    if estimate.p_value is None:
        return effect
    interval = (
        "" if estimate.low is None else f"95 % interval {estimate.low:+.{digits}f} to {estimate.high:+.{digits}f}, "
    )
    return f"{effect} ({interval}{p_in_words(estimate.p_value)}, {estimate.n_units} {estimate.unit})"


def p_in_words(p_value: float) -> str:
    """A p-value as a journal prints it, never rounded up to 0.05 from below."""
    if p_value < 0.001:
        return "p < 0.001"
    return f"p = {min(p_value, 0.049) if p_value < ALPHA else p_value:.{3 if p_value < 0.1 else 2}f}"


def doubt_in_words(estimate: Estimate) -> str:
    """That an effect was not found, and how much more data it would take. Empty if it was found or not tested."""
    if estimate.p_value is None or estimate.is_found:
        return ""
    doubt = f"Cannot be sure with {estimate.n_units} {estimate.unit}."
    if estimate.n_needed is None:
        return doubt
    if estimate.n_needed >= most_needed(estimate.n_units):
        return f"{doubt} An effect this small would take more than {estimate.n_needed}, and there may be none."
    return f"{doubt} If the effect is real and of this size, about {estimate.n_needed} would show it, as a rough guide."


def alone_in_words(results: Sequence[Result], effect: float | None = None) -> str:
    """How many of a group show an effect in their own test, and if `effect` is given, in its direction."""
    tested = [result for result in results if result.get("p_value") is not None]
    if len(results) < 2 or not tested:
        return ""
    found = [result for result in tested if result["is_found"]]
    against = 0 if effect is None else sum(result["effect"] * effect < 0 for result in found)
    opposite = f", and {against} the opposite" if against else ""
    count = len(found) - against
    return f"Tested alone, {count} of {len(tested)} people show{'s' if count == 1 else ''} it{opposite}."


def reach_in_words(comparison: Comparison, test: str = "A cluster test") -> str:
    """That a permutation test cannot reach 0.05 with so few units. Empty if it can, or if nothing can be tested."""
    if comparison.why_not or comparison.smallest_p < ALPHA:
        return ""
    few = f"{comparison.n_units} {comparison.unit}"
    return f"{test} cannot reach p < 0.05 with {few}: its smallest possible p is {comparison.smallest_p:.2g}."


def method_in_words(comparison: Comparison) -> str:
    """What the units were and how they were treated, for a methods paragraph."""
    if comparison.why_not:
        return "The design allowed no test."
    units = f"The units of the test were {comparison.n_units} {comparison.unit}"
    if isinstance(comparison, TwoGroups):
        return f"{units}. The groups were compared by Welch's t, which does not assume equal variances."
    if comparison.exchange != "rotations":
        return f"{units}."
    return (
        f"{units}. Since the conditions had a course in time, the trend and the likeness of neighbours were taken out."
    )

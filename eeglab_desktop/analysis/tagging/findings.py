"""From the tests of each level and frequency to the keys and the sentence of a result."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from eeglab_desktop.analysis.standard.comparison import Estimate
from eeglab_desktop.analysis.standard.findings import alone_in_words, verdict
from eeglab_desktop.analysis.tagging.beat import HARMONICS
from eeglab_desktop.analysis.tagging.peaks import clearest, corrected, screened_difference
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.trials.conditions import ALL

if TYPE_CHECKING:
    from eeglab_desktop.analysis.tagging.tagging import Tagging

Cells = dict[tuple[str, str], Estimate]  # by level and frequency
_MOST_NAMED = 8


def frequency_in_words(name: str) -> str:
    """As in "20 Hz", "the beat" or "2 times the beat"."""
    if name not in HARMONICS:
        return f"{name} Hz"
    return "the beat" if HARMONICS[name] == 1 else f"{HARMONICS[name]} times the beat"


def cell_in_words(level: str, name: str) -> str:
    """As in "20 Hz in slow"."""
    return frequency_in_words(name) + ("" if level == ALL else f" in {level}")


def findings_of(
    analysis: "Tagging",
    peaks: Cells,
    differences: dict[str, Estimate],
    compared: str = "",
    people: Sequence[Result] = (),
) -> tuple[Result, list[str]]:
    """The keys that a participant's result and the summary share, and the warnings.

    The leading figure is the clearest difference, or else the clearest peak, with a p-value corrected for that choice.
    With a group's `people`, the verdict counts those who show that same figure in their own test.
    """
    fair = dict(zip(peaks, corrected(list(peaks.values())), strict=True))
    keys: Result = {
        "snr_db": _nested(fair, lambda each: each.effect),
        "p_values": _nested(fair, lambda each: each.p_value),
        "intervals": _nested(fair, lambda each: each.as_json()["interval"]),
        "found": _nested(fair, lambda each: each.is_found),
    }
    standing = [f"{cell_in_words(*key)} ({each.effect:+.1f} dB)" for key, each in fair.items() if each.is_found]
    overview = f"Standing out: {listed(standing, _MOST_NAMED)}." if standing else ""
    differences = {
        name: screened_difference(each, [peak for key, peak in peaks.items() if key[1] == name])
        for name, each in differences.items()
    }
    if differences:
        estimates = corrected(list(differences.values()))
        keys["differences"] = {name: each.as_json() for name, each in zip(differences, estimates, strict=True)}
        best = clearest(list(differences.values()), signed=False)
        what = f"SNR at {frequency_in_words(list(differences)[best])}, {compared or ' minus '.join(analysis.contrast)}"
        own = [person.get("differences", {}).get(list(differences)[best], {}) for person in people]
        alone = alone_in_words(own, estimates[best].effect)
    else:
        estimates, best = list(fair.values()), clearest(list(peaks.values()))
        what = f"SNR at {cell_in_words(*list(fair)[best])}"
        alone = alone_in_words([_own_peak(person, *list(fair)[best]) for person in people])
    if len(estimates) > 1:
        what += f", the clearest of {len(estimates)} tests and corrected for that"
    elif not differences:
        overview = ""
    sentence = " ".join(filter(None, [verdict(what, estimates[best], "dB"), alone, overview]))
    cautions = [f"At {cell_in_words(*key)}: {each.caution}" for key, each in fair.items() if each.caution]
    cautions += [
        f"The difference at {frequency_in_words(name)}: {each.caution}"
        for name, each in differences.items()
        if each.is_found and each.caution
    ]
    if analysis.contrast and not differences:
        cautions.append("Only one of the two levels is there, so this result is its peak and not a difference.")
    return keys | estimates[best].as_json() | {"verdict": sentence}, cautions


def _own_peak(person: Result, level: str, name: str) -> Result:
    return {new: person[key].get(level, {}).get(name) for new, key in (("p_value", "p_values"), ("is_found", "found"))}


def _nested(cells: Cells, value: Callable[[Estimate], Any]) -> dict[str, dict[str, Any]]:
    levels: dict[str, dict[str, Any]] = {}
    for (level, name), estimate in cells.items():
        levels.setdefault(level, {})[name] = value(estimate)
    return levels

"""The group's tracking, and the verdict."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.between import groups_between
from eeglab_desktop.analysis.standard.findings import effect_in_words, p_in_words, verdict
from eeglab_desktop.analysis.standard.inference import ALPHA, Estimate, across_participants, of_group
from eeglab_desktop.analysis.tracking.tracking import Tracking
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study

_FEATURE_WORDS = {"onsets": "the envelope's onsets", "envelope": "the envelope", "flux": "spectral flux"}
_UNEQUAL_HEARINGS = 1.2


def features_in_words(analysis: Tracking) -> str:
    """As in "the envelope and 'surprise'"."""
    return " and ".join(_FEATURE_WORDS.get(name.lower(), f"'{name}'") for name in analysis.feature)


def summarise(analysis: Tracking, study: Study, results: list[Result]) -> Result:
    """`p_value` is that of the comparison, if there is one. `tracking_p_value` is always that of r."""
    people = without_errors(results)
    groups, is_b = groups_between(study, analysis.between, people)
    for person, in_b in zip(people, is_b or (), strict=False):
        person["group"] = None if in_b is None else groups[not in_b]
    r, null_r = (float(np.mean([person[key] for person in people])) for key in ("r", "null_r"))
    pooled_null = np.mean([person["details"]["null"] for person in people], axis=0)
    summary: Result = {
        "results": results,
        "r": r,
        "null_r": null_r,
        "pooled_p_value": float((1 + np.sum(pooled_null >= r)) / (1 + len(pooled_null))),
        "identification": _identification(people),
        "warnings": [],
    }
    tracking = above_zero(np.array([person["r"] - person["null_r"] for person in people]))
    summary["tracking_p_value"] = tracking.p_value if len(people) > 1 else people[0]["tracking_p_value"]
    what = f"{'Reconstruction' if analysis.backward else 'Tracking'} of {features_in_words(analysis)}"
    sentences = [f"{what}, held out: r = {r:.3f}, and {null_r:.3f} with the sound shifted in time."]
    if analysis.by or analysis.between:
        estimate, what, summary["warnings"] = _comparison(analysis, people, groups)
        sentences.append(verdict(what, estimate, results=() if analysis.between else people))
    else:
        estimate = tracking if len(people) > 1 else Estimate.from_json(people[0])
        sentences.append(verdict("Difference", estimate, results=people))
        if not estimate.is_found and summary["pooled_p_value"] < ALPHA:
            pooled = p_in_words(summary["pooled_p_value"])
            sentences.append(f"The mean of just these people is above its null ({pooled}); others may differ.")
    if len(analysis.feature) > 1:
        added = above_zero(np.array([person["r_added"] for person in people]))
        summary |= {"r_added": added.effect, "added_p_value": added.p_value}
        untested = " It takes two or more people to test that." if len(people) < 2 else ""
        sentences.append(f"What '{analysis.feature[-1]}' adds to r: {effect_in_words(added)}.{untested}")
    if found := summary["identification"]:
        tested = "" if found["p_value"] is None else f" ({p_in_words(found['p_value'])})"
        sentences.append(
            f"From {found['window_s']} s of EEG, the song was identified in {100 * found['accuracy']:.0f} % "
            f"of windows, where chance is {100 * found['chance']:.0f} %{tested}."
        )
    return summary | estimate.as_json() | {"verdict": " ".join(sentences)}


def above_zero(differences: Array) -> Estimate:
    """Only a mean above zero is a finding. Held-out scores of noise lie a little below it more often than not."""
    estimate = across_participants(len(differences)).estimate(differences)
    if estimate.effect > 0 or estimate.p_value is None:
        return estimate
    return replace(estimate, p_value=1 - estimate.p_value / 2, n_needed=None)


def _comparison(analysis: Tracking, people: list[Result], groups: list[str]) -> tuple[Estimate, str, list[str]]:
    """The estimate, its name, and warnings."""
    b, a, names, warnings = [person["r"] for person in people], None, [], []
    if analysis.by:
        b, a = ([person["r_by_level"][level] for person in people] for level in analysis.contrast)
        names.append(" minus ".join(analysis.contrast))
        if any(person.get("levels_differ_in_songs") for person in people):
            warnings.append("The conditions have different songs, and some songs are easier to track than others.")
    if len(people) == 1 and not analysis.between:
        if people[0]["effect"] is None:
            raise UserError("This participant has usable trials of only one condition. Check what was left out.")
        return Estimate.from_json(people[0]), f"r, {names[0]}", warnings
    is_b = None
    if groups:
        is_b = [person["group"] and person["group"] == groups[0] for person in people]
        names.append(" minus ".join(groups))
        hearings = [[one["hearings_averaged"] for one in people if one["group"] == name] for name in groups]
        if max(map(np.mean, hearings)) > _UNEQUAL_HEARINGS * min(map(np.mean, hearings)):
            warnings.append("One group heard the songs more often, which raises its r. Do not average the hearings.")
    group = of_group(people, b, a, is_b)
    return (
        group.comparison.estimate(group.values_of(b, a)),
        f"r, {', in group '.join(names)}",
        warnings + group.warnings,
    )


def _identification(people: list[Result]) -> Result | None:
    """The mean for the tested window that everybody has."""
    found = [person["identification"] for person in people if person["identification"]]
    if not found:
        return None
    window_s = min(own["window_s"] for own in found)
    scores = [(each, own["chance"]) for own in found for each in own["by_length"] if each["window_s"] == window_s]
    accuracy, chance = np.array([(each["accuracy"], chance) for each, chance in scores]).T
    p_value = above_zero(accuracy - chance).p_value if len(scores) > 1 else scores[0][0]["p_value"]
    return {
        "window_s": window_s,
        "accuracy": float(accuracy.mean()),
        "chance": float(chance.mean()),
        "p_value": p_value,
    }

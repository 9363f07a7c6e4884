"""The study's summary: one participant's own test, or the group's."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglab_desktop.analysis.bands.choices import MEASURES, Band
from eeglab_desktop.analysis.bands.participant import describe, run_tests
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.between import groups_between
from eeglab_desktop.analysis.standard.findings import verdict
from eeglab_desktop.analysis.standard.inference import Estimate, of_group
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:
    from eeglab_desktop.analysis.bands.bands import Bands


def summarise(analysis: "Bands", study: Study, results: list[Result]) -> Result:
    """The summary. Its `details` have the same keys for a group as for one participant."""
    people, measure = without_errors(results), MEASURES[analysis.measure]
    contrast, warnings = people[0]["contrast"], list[str]()
    groups, is_b = groups_between(study, analysis.between, people)
    for person, place in zip(people, is_b or (), strict=False):
        person["group"] = None if place is None else groups[not place]
    if len(people) > 1 or groups:
        estimate, details, warnings = _test_group(people, is_b)
    elif people[0]["effect"] is None:
        missing = next(level for level in contrast if level not in people[0]["means"])
        raise UserError(f"{people[0]['participant']} has no usable '{missing}', so there is nothing to compare.")
    else:
        estimate, details = Estimate.from_json(people[0]), people[0]["details"] | {"design": "alone", "members": [0]}

    places = Counter(people[i]["electrodes"] for i in details["members"])
    electrodes = places.most_common(1)[0][0]
    if len(places) > 1:
        electrodes = "all electrodes" if all(each.startswith("all ") for each in places) else "differing electrodes"
        warnings.append(f"The participants were not measured alike: {'; '.join(list(places)[:6])}.")
    band = Band.parse(analysis.band)
    what = f"{measure.words} in {band} at {electrodes}"
    what = f"{measure.words} ({next(iter(places))})" if analysis.measure == "feedback" else what
    change = " minus ".join(contrast) or f"for each step of {analysis.by}"
    change += f", in {groups[0]} minus in {groups[1]}" if groups else ""
    change = f"{analysis.by} {change}" if contrast and contrast[0][:1].isdigit() else change
    alone = people if details["design"] in ("paired", "one_sample") else []
    return estimate.as_json() | {
        "effect_db": estimate.effect if measure.unit == "dB" else None,
        "measure": analysis.measure,
        "band_hz": [band.low_hz, band.high_hz],
        "contrast": contrast,
        "electrodes": electrodes,
        "verdict": verdict(f"{what[0].upper()}{what[1:]}, {change}", estimate, measure.unit, alone),
        "warnings": warnings,
        "results": results,
        "details": details | {"change": change, "groups": groups},
    }


def _test_group(people: list[Result], is_b: list[bool | None] | None) -> tuple[Estimate, Result, list[str]]:
    contrast, own = people[0]["contrast"], [person["details"] for person in people]
    channels = [name for name in own[0]["channels"] if all(name in each["channels"] for each in own)]
    bands = min((each["bands"] for each in own), key=len)  # a low rate takes only the last ones away
    sources = [[each["levels"].get(level) for each in own] for level in contrast] or [[each["tests"] for each in own]]
    present = [each for source in sources for each in source if each]
    n_frequencies = min(len(each.get("spectra", ())) for each in present)
    names = ["figure", *["maps"] * bool(channels and bands), *["spectra"] * bool(n_frequencies)]

    def shared(name: str, means: Result | None, details: Result) -> Any:
        """One participant's values at the electrodes and frequencies that everybody has."""
        if means is None or name == "figure":
            return means and means[name]
        if name == "spectra":
            return means[name][:n_frequencies]
        return np.array(means[name])[: len(bands), [details["channels"].index(each) for each in channels]]

    arrays = {
        name: [[shared(name, *pair) for pair in zip(source, own, strict=True)] for source in sources] for name in names
    }
    b, *a = arrays["figure"]
    group = of_group(people, b, a[0] if a else None, is_b)
    values = {name: group.values_of(*arrays[name]) for name in names}
    levels = {}
    for side, level in enumerate(contrast):
        members = [i for i in group.members if sources[side][i]]
        levels[level] = describe({name: np.array([arrays[name][side][i] for i in members]) for name in names})
    details = {"design": group.design, "members": group.members, "levels": levels}
    details |= {"channels": channels, "places": own[0]["places"], "bands": bands}
    details["tests"] = run_tests(group.comparison, values)
    return group.comparison.estimate(values["figure"]), details, list(group.warnings)

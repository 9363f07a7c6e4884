"""The group: everybody's averages on one time axis, and the test across participants."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eeglab_desktop.analysis.evoked.evoked import Evoked
from eeglab_desktop.analysis.evoked.participant import levels_of, search_for
from eeglab_desktop.analysis.evoked.search import as_list, effect_curve, find_effect, mean_curve
from eeglab_desktop.analysis.evoked.wording import unit_keys, verdict
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.between import groups_between
from eeglab_desktop.analysis.standard.inference import Group, of_group
from eeglab_desktop.core.channels import find_column, shared_electrodes
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study

_OF_ONE_PERSON = ("participant", "details", "warnings", "left_out", "simulated", "n_trials_read", "reject_uv")


def summarise(analysis: Evoked, study: Study, results: list[Result]) -> Result:
    """The summary. With one participant it is their own result."""
    people, levels = without_errors(results), levels_of(analysis)
    groups, is_b = groups_between(study, analysis.between, people)
    by_level = ([person["averages"].get(level) for person in people] for level in levels)
    group = of_group(people, next(by_level), next(by_level, None), is_b)
    members = [people[place] for place in group.members]
    if len(members) == 1:
        summary = {key: value for key, value in members[0].items() if key not in _OF_ONE_PERSON}
        images = [{"name": level, "values": image} for level, image in members[0]["details"]["images"].items()]
        images.sort(key=lambda image: levels.index(image["name"]))
        details = members[0]["details"]["own"] | {"images": images, "people": []}
        summary |= {"design": "one_participant", "warnings": group.warnings}
    else:
        in_b = None if is_b is None else np.array([is_b[place] for place in group.members])
        summary, details = _across(analysis, group, people, groups, in_b)
    details |= {"frequencies_hz": members[0]["details"]["frequencies_hz"], "band_hz": list(analysis.hz)}
    details["units"] = summary["unit"]
    return summary | {"measure": analysis.measure, "groups": list(groups), "results": results, "details": details}


def _across(
    analysis: Evoked, group: Group, people: list[Result], groups: Sequence[str], in_b: Array | None
) -> tuple[Result, Result]:
    levels, members = levels_of(analysis), [people[place] for place in group.members]
    times_s = np.array(min((member["times_s"] for member in members), key=len))
    channels, warnings = _shared_channels(members)

    def stacked(read: Any) -> tuple[Array, dict[str, Array]]:
        """What the comparison tests, and the sides that the figures set against each other, by name."""
        each = [
            [
                _on_axis(read(person, level), person, times_s) if place in group.members else None
                for place, person in enumerate(people)
            ]
            for level in levels
        ]
        tested = group.values_of(*each)
        if in_b is not None:
            return tested, {groups[0]: tested[in_b], groups[1]: tested[~in_b]}
        return tested, {
            level: np.array([one for one in side if one is not None]) for level, side in zip(levels, each, strict=True)
        }

    values, map_sides = stacked(lambda person, level: _rows(person, level, channels))
    traces, sides = stacked(lambda person, level: person["averages"].get(level))
    places = {name: place for member in members for name, place in member["details"]["places"].items()}
    named = list(dict.fromkeys(name for member in members for name in member["electrodes"]))
    search = search_for(analysis, times_s, channels, places, named if analysis.channels else [])
    finding = find_effect(group.comparison, values, traces, search)
    summary = finding.keys | {
        "design": group.design,
        "times_s": times_s.tolist(),
        "difference": as_list(group.comparison.effect(traces)),
        "averages": {name: as_list(side.mean(axis=0)) for name, side in sides.items()},
        "electrodes": named,
        "warnings": group.warnings + warnings,
    }
    for key in ("n_epochs", "n_left_out"):
        summary[key] = {level: sum(member[key][level] for member in members) for level in levels}
    summary["verdict"] = verdict(analysis, summary, finding.details["reach"], groups, members)

    shown = {name: side[:, finding.rows[0]] for name, side in map_sides.items()} if finding.rows else sides
    images: dict[str, Array] = {}
    if analysis.measure != "amplitude":
        _, images = stacked(lambda person, level: person["details"]["images"].get(level))
    if in_b is not None:
        belongs = [groups[0] if is_b else groups[1] for is_b in in_b]
    else:
        belongs = [next(iter(member["averages"])) if group.design == "two_groups" else "" for member in members]
    details = finding.details | {
        "difference": effect_curve(group.comparison, finding.traces),
        "curves": [mean_curve(name, side) for name, side in shown.items()],
        "images": [{"name": name, "values": as_list(side.mean(axis=0))} for name, side in images.items()],
        "people": [
            {"code": member["participant"], "group": name, "curve": as_list(curve), "found_s": _found_s(member)}
            for member, name, curve in zip(members, belongs, finding.traces, strict=True)
        ],
    }
    return unit_keys(analysis, summary), details


def _found_s(person: Result) -> list[list[float]]:
    """The clusters of their own test, if that was one over time at the group's electrodes."""
    clusters = person["clusters"] if person.get("test") == "time" else []
    return [[cluster["from_s"], cluster["to_s"]] for cluster in clusters if cluster["is_found"]]


def _columns(person: Result) -> dict[str, int]:
    return {name: row for row, name in enumerate(person["details"]["channels"])}


def _shared_channels(members: list[Result]) -> tuple[list[str], list[str]]:
    """The electrodes that everybody has, and a warning if some have more."""
    columns = [_columns(member) for member in members]
    shared = shared_electrodes(columns)
    if not shared:
        raise UserError("These participants have no good electrode in common. Choose some with --participant.")
    if all(len(each) == len(shared) for each in columns):
        return shared, []
    return shared, [f"The group's maps have only the {len(shared)} good electrodes that all participants share."]


def _rows(person: Result, level: str, channels: list[str]) -> Any:
    """Their mean of this level at these electrodes, or None if they lack the level."""
    mean, columns = person["details"]["means"].get(level), _columns(person)
    return mean and [mean[find_column(name, columns)] for name in channels]


def _on_axis(values: Any, person: Result, times_s: Array) -> Array | None:
    """Their (..., n_times) values at the group's times, which differ if their rate does."""
    from scipy.interpolate import CubicSpline

    if values is None:
        return None
    own_s = np.array(person["times_s"])
    if np.array_equal(own_s, times_s):
        return np.array(values)
    return np.asarray(CubicSpline(own_s, values, axis=-1)(np.clip(times_s, own_s[0], own_s[-1])))

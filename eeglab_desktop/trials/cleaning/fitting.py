"""From a recipe and a participant's EEG to their cleaning. The same files always give the same cleaning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.study.cleaning import Overrules, Recipe, load_overrules, load_recipe, map_likeness
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.cleaning.caps import Cap, caps_of, members_of
from eeglab_desktop.trials.cleaning.components import FEWEST_ELECTRODES, Decomposition, decompose
from eeglab_desktop.trials.cleaning.electrodes import bad_electrodes, bridged_pairs
from eeglab_desktop.trials.cleaning.filters import runs_of
from eeglab_desktop.trials.cleaning.fitted import Electrode, FittedCleaning, SessionCleaning, Stretch
from eeglab_desktop.trials.cleaning.rejection import find_stretches, with_rules
from eeglab_desktop.trials.cleaning.sample import WINDOW_S
from eeglab_desktop.trials.cleaning.spatial import interpolation, reference_electrodes, without_components

_SAME_COMPONENT, _CLEAR_LEAD = 0.95, 0.01  # likeness of maps from two fits
_MOST_LISTED = 8
_MANY_BAD, _MUCH_REJECTED, _FEW_FOR_AVERAGE = 0.2, 0.25, 16


def fit_cleaning(study: Study, participant: str) -> FittedCleaning:
    """The cleaning of each of a participant's sessions, by the study's recipe and their overrules."""
    return fit_caps(study, participant, caps_of(members_of(study, participant)))


def fit_caps(study: Study, participant: str, caps: Sequence[Cap]) -> FittedCleaning:
    """The same for a caller that has the participant's caps already."""
    recipe, overrules = load_recipe(study), load_overrules(study, participant)
    sessions = tuple(_fit(cap, recipe, overrules) for cap in caps)
    warnings = [f"Cleaning of session {each.session}: {text}" for each in sessions for text in each.warnings]
    return FittedCleaning(recipe, sessions, tuple(dict.fromkeys([*warnings, *_stray_rules(caps, overrules)])))


def model_cleaning(study: Study, participant: str, sessions: Sequence[str] = ()) -> SessionCleaning:
    """One cleaning for these sessions, by default all, as a model needs it.

    Where they have different cleanings, this is a fit to all of them together, on the electrodes that they share.
    An electrode that is bad in one of them is bad.
    """
    members = [each for each in members_of(study, participant) if not sessions or each[0].name in sessions]
    if not members:
        raise UserError(f"These sessions of {participant} have no EEG to clean. Choose others.")
    recipe, overrules, caps = load_recipe(study), load_overrules(study, participant), caps_of(members)
    if len(caps) == 1:
        return _fit(caps[0], recipe, overrules)
    pooled = Cap(members)
    bad = {each.name: each for cap in caps for each in _judge_electrodes(cap, recipe, overrules) if each.is_bad}
    return _fit(pooled, recipe, overrules, [bad.get(name, Electrode(name)) for name in pooled.channels])


@dataclass(frozen=True)
class _Survey:
    bad: dict[str, str]
    mains_hz: float
    bridged: list[tuple[str, str]]


def _survey(cap: Cap) -> _Survey:
    def measure() -> _Survey:
        sample, n = cap.sample, len(cap.channels)
        bad = bad_electrodes(sample.windows_uv[:, :n], sample.faults[:, :n], cap.channels, cap.places)
        return _Survey(bad, sample.mains_hz, bridged_pairs(sample.windows_uv[:, :n], cap.channels))

    return cap.cached(_Survey, measure, "survey")


def _fit(cap: Cap, recipe: Recipe, overrules: Overrules, electrodes: Sequence[Electrode] = ()) -> SessionCleaning:
    electrodes = electrodes or _judge_electrodes(cap, recipe, overrules)
    good = [electrode.name for electrode in electrodes if not electrode.is_bad]
    if not good:
        raise UserError(
            f"Every electrode of session {cap.sessions[0]} is bad. Call one good, or move the session away."
        )
    found = _with_component_rules(_decompose(cap, good) if recipe.remove_eyes else Decomposition(), cap, overrules)

    matrix = np.zeros((len(cap.channels),) * 2)
    spread = interpolation(cap.channels, good, cap.places)
    matrix[:, [cap.channels.index(name) for name in good]] = spread @ without_components(good, found.components)
    is_kept = np.asarray(spread.any(axis=1))
    kept = [name for name, flag in zip(cap.channels, is_kept, strict=True) if flag]
    if reference := reference_electrodes(recipe.reference, kept, cap.places):
        matrix[is_kept] -= matrix[[cap.channels.index(name) for name in reference]].mean(axis=0)

    cleaning = SessionCleaning(
        session=" + ".join(cap.sessions),
        parts=tuple(cap.parts),
        channels=tuple(cap.channels),
        rows=tuple(map(tuple, matrix.tolist())),
        electrodes=tuple(replace(each, is_interpolated=each.is_bad and each.name in kept) for each in electrodes),
        components=found.components,
        reference=recipe.reference,
        band_hz=(recipe.low_hz, recipe.high_hz),
        mains_hz=_survey(cap).mains_hz if recipe.mains == "auto" else float(recipe.mains.replace("off", "0")),
        duration_s=cap.duration_s,
        notes=found.notes + _marked_notes(cap),
    )
    cleaning = replace(cleaning, stretches=_stretches(cap, cleaning, recipe, overrules))
    about_cap = (*_about_short_runs(cap, cleaning), *_about_bridges(cap, good if recipe.find_bad_electrodes else ()))
    return replace(cleaning, warnings=(*found.warnings, *about_cap, *_cautions(cleaning, reference)))


def _judge_electrodes(cap: Cap, recipe: Recipe, overrules: Overrules) -> list[Electrode]:
    bad = _survey(cap).bad if recipe.find_bad_electrodes else {}
    ruled = {rule.name: rule.is_bad for rule in overrules.electrodes if rule.session in cap.sessions}
    return [
        Electrode(name, ruled[name], f"called {'bad' if ruled[name] else 'good'} by hand", is_overruled=True)
        if name in ruled
        else Electrode(name, name in bad, bad.get(name, ""))
        for name in cap.channels
    ]


def _decompose(cap: Cap, good: list[str]) -> Decomposition:
    if len(good) < FEWEST_ELECTRODES:
        text = f"ICA is off: with fewer than {FEWEST_ELECTRODES} good electrodes (here {len(good)}) it would remove"
        text += " brain activity along with the blinks. Only rejection deals with them."
        is_expected = len(cap.channels) < FEWEST_ELECTRODES
        return Decomposition(notes=(text,)) if is_expected else Decomposition(warnings=(text,))

    def measure() -> Decomposition:
        sample, rows = cap.sample, [cap.channels.index(name) for name in good]
        is_whole = (sample.faults[:, rows] == "").all(axis=1)
        windows_uv = sample.windows_uv[is_whole]
        return decompose(windows_uv[:, rows], windows_uv[:, len(cap.channels) :], good, cap.places)

    return cap.cached(Decomposition, measure, "components", good)


def _with_component_rules(found: Decomposition, cap: Cap, overrules: Overrules) -> Decomposition:
    """Each rule goes to the component that has its map. If none clearly has, a warning says so."""
    components, warnings = list(found.components), list(found.warnings)
    for rule in (rule for rule in overrules.components if rule.session in cap.sessions):
        likeness = [map_likeness(rule.weights, component.weights) for component in components]
        best, second = sorted([*likeness, 0.0, 0.0], reverse=True)[:2]
        if best > 1 - 1e-6 or (best >= _SAME_COMPONENT and best - second >= _CLEAR_LEAD):
            index, reason = likeness.index(best), f"{'removed' if rule.is_removed else 'kept'} by hand"
            components[index] = replace(components[index], is_removed=rule.is_removed, reason=reason, is_overruled=True)
        else:
            warnings.append(
                f"A component that was {'removed' if rule.is_removed else 'kept'} by hand is not in the present fit, "
                "so that choice has no effect. Look at the components again."
            )
    return replace(found, components=tuple(components), warnings=tuple(dict.fromkeys(warnings)))


def _stretches(cap: Cap, cleaning: SessionCleaning, recipe: Recipe, overrules: Overrules) -> tuple[Stretch, ...]:
    found: tuple[Stretch, ...] = ()
    if recipe.reject:
        depends_on = ("stretches", cleaning.rows, cleaning.mains_hz, float(recipe.reject_uv))
        found = cap.cached(
            tuple[Stretch, ...], lambda: find_stretches(cap.parts, cleaning, recipe.reject_uv), depends_on
        )
    rules = []
    for rule in overrules.stretches:
        if part := cap.parts.get((rule.session, rule.part)):
            start, end = max(rule.start, part.times[0]), min(rule.end, part.times[-1] + 1 / part.info.rate_hz)
            rules += [replace(rule, start=float(start), end=float(end))] if start < end else []
    return with_rules(found, rules)


def _marked_notes(cap: Cap) -> tuple[str, ...]:
    return (f"Marked bad in the recording, and left out: {' '.join(cap.marked_bad)}.",) if cap.marked_bad else ()


def _about_bridges(cap: Cap, good: Sequence[str]) -> list[str]:
    pairs = [f"{a} and {b}" for a, b in _survey(cap).bridged if a in good and b in good]
    listed = "; ".join(pairs[:_MOST_LISTED]) + "; and others" * (len(pairs) > _MOST_LISTED)
    return [f"These electrodes carry the same signal, as when gel joins them: {listed}. They were kept."] * bool(pairs)


def _about_short_runs(cap: Cap, cleaning: SessionCleaning) -> list[str]:
    runs_s = [(stop - first) / part.info.rate_hz for part in cap.parts.values() for first, stop in runs_of(part)]
    if max(runs_s) >= WINDOW_S - 0.01:
        return []
    distorted = ", and the high-pass distorts the slow waves" if cleaning.band_hz[0] else ""
    return [f"No unbroken stretch lasts {WINDOW_S:g} s, so mains and bad electrodes were not looked for{distorted}."]


def _cautions(cleaning: SessionCleaning, reference: Sequence[str]) -> list[str]:
    found, bad = [], cleaning.bad_channels
    if lost := [each for each in cleaning.electrodes if each.is_bad and not each.is_interpolated]:
        names = "; ".join(f"{each.name} ({each.reason})" for each in lost)
        found.append(f"Left out, with too few neighbours at known places to be interpolated: {names}.")
    if len(bad) > max(1, _MANY_BAD * len(cleaning.channels)):
        found.append(f"{len(bad)} of {len(cleaning.channels)} electrodes are bad. Consider leaving the session out.")
    if cleaning.reference == "mastoids" and (made_up := [name for name in reference if name in bad]):
        found.append(f"The reference rests on {' and '.join(made_up)}, which had to be interpolated.")
    if cleaning.reference == "average" and len(reference) < _FEW_FOR_AVERAGE:
        found.append(f"An average of only {len(reference)} electrodes is no neutral reference.")
    if cleaning.rejected_s > _MUCH_REJECTED * cleaning.duration_s:
        found.append(f"{cleaning.rejected_s / cleaning.duration_s:.0%} of the EEG is rejected.")
    return found


def _stray_rules(caps: Sequence[Cap], overrules: Overrules) -> list[str]:
    """A warning for each rule whose session, electrode or stretch is not there."""
    electrodes = {(session, name) for cap in caps for session in cap.sessions for name in cap.channels}
    parts = {key: part for cap in caps for key, part in cap.parts.items()}
    stray = [(f"electrode {r.name}", r.session) for r in overrules.electrodes if (r.session, r.name) not in electrodes]
    stray += [("a component", r.session) for r in overrules.components if all(r.session != s for s, _ in parts)]
    for rule in overrules.stretches:
        part = parts.get((rule.session, rule.part))
        if not part or rule.end <= part.times[0] or rule.start > part.times[-1]:
            stray.append((f"a stretch of part {rule.part}", rule.session))
    return [
        f"The choice made by hand for {what} of session {name} has no effect: it is not there." for what, name in stray
    ]

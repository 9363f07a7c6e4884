"""One participant's result: their spans measured, averaged by level and tested."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eeglab_desktop.analysis.bands import measures
from eeglab_desktop.analysis.bands.choices import MEASURES, WINDOW_S, Band
from eeglab_desktop.analysis.bands.windows import with_stretch
from eeglab_desktop.analysis.standard.findings import method_in_words, reach_in_words
from eeglab_desktop.analysis.standard.inference import Comparison, within_participant
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.text import folded
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.conditions import Conditions, Span, conditions_by
from eeglab_desktop.trials.selection import gather_trials
from eeglab_desktop.trials.signals import SignalReader

if TYPE_CHECKING:
    from eeglab_desktop.analysis.bands.bands import Bands
from eeglab_desktop.trials.spans import NO_BUTTON

_UNITS = {"trial": "trials", "event": "events", "press": "events"}
_NO_EFFECT = {"effect": None, "interval": None, "p_value": None, "is_found": False, "n_needed": None}


def only_two_levels(study: Study, by: str) -> tuple[str, ...]:
    """The levels if the whole study has just two: the higher or alphabetically later one first, and `none` last."""
    found: dict[str, Span] = {}
    for code in study.participants():
        try:
            spans = conditions_by(gather_trials(study, code, with_rests=True), by).spans
        except UserError:  # this participant's own result will say why
            continue
        found |= {folded(span.level): span for span in spans}
        if len(found) > 2:
            break
    are_numbers = not any(isinstance(span.value, str) for span in found.values())
    ordered = sorted(found, key=lambda level: float(found[level].value) if are_numbers else level, reverse=True)
    ordered.sort(key=lambda level: level == NO_BUTTON)
    return tuple(found[level].level for level in ordered) if len(found) == 2 else ()


def analyse(analysis: "Bands", reader: SignalReader) -> tuple[Result, list[str]]:
    """The result and its warnings."""
    conditions = conditions_by(reader.selection, analysis.by)
    conditions = conditions.with_levels(analysis.contrast) if analysis.contrast else conditions
    conditions, warnings = with_stretch(conditions, analysis.window)
    x = _x_of(conditions, analysis.contrast)
    measured = _measure(analysis, reader, conditions, x)
    spans, x, unit = [conditions.spans[i] for i in measured.kept], x[measured.kept], _UNITS.get(conditions.kind)
    warnings += [*measured.warnings, *_losses(conditions, spans, measured.window_s)]
    arrays = {"figure": measured.figure, "maps": measured.maps, "spectra": measured.spectra}
    values = {name: each for name, each in arrays.items() if each is not None}
    by_level = {level: x == is_b for level, is_b in zip(analysis.contrast, (1, 0), strict=False) if is_b in x}

    details: Result = {
        "channels": list(reader.channels),
        "places": {name: list(place) for name, place in reader.places.items()},
        "bands": list(map(str, measured.bands)),
        "is_mean_of_db": measured.is_mean_of_db,
        "spans": [[*span.example.key, span.example.trial.stimulus, span.level] for span in spans],
        "x": x.tolist(),
        "values": measured.figure.tolist(),
        "levels": {
            level: describe({name: each[rows] for name, each in values.items()}) for level, rows in by_level.items()
        },
    }
    if np.ptp(x):
        comparison = within_participant(spans, x, unit or "stretches")
        found, details["tests"] = comparison.estimate(measured.figure).as_json(), run_tests(comparison, values)
    elif analysis.contrast:
        found = _NO_EFFECT | {"caution": f"Has only '{spans[0].level}', so cannot be tested alone."}
    else:
        raise UserError(f"'{conditions.name}' is always {spans[0].level}, so there is no slope. Check the answers.")
    return found | {
        "effect_db": found["effect"] if MEASURES[analysis.measure].unit == "dB" else None,
        "contrast": list(analysis.contrast),
        "means": {level: means["figure"] for level, means in details["levels"].items()},
        "n_spans": {level: int(rows.sum()) for level, rows in by_level.items()} or {"all": len(spans)},
        "electrodes": measured.electrodes,
        "window_s": measured.window_s,
        "details": details,
    }, warnings


def describe(values: dict[str, Array]) -> Result:
    """The mean of each array's rows, and the standard error of the spectrum where there are several."""
    means = {name: each.mean(axis=0).tolist() for name, each in values.items()}
    if (spectra := values.get("spectra")) is not None and len(spectra) > 1:
        means["spectra_error"] = (spectra.std(axis=0, ddof=1) / np.sqrt(len(spectra))).tolist()
    return means


def run_tests(comparison: Comparison, values: dict[str, Array]) -> Result:
    """The effect in each array, with the spectrum's intervals and the maps' corrected p-values.

    The chosen band's map is corrected for its electrodes, and the other bands' maps for all their cells together.
    """
    tests: Result = {name: comparison.effect(each).tolist() for name, each in values.items()}
    tests |= {"method": method_in_words(comparison), "reach": reach_in_words(comparison, "A corrected map")}
    if comparison.why_not:
        return tests
    if "maps" in values:
        families = [each for each in np.split(values["maps"], [1], axis=1) if each.size]
        tests["maps_p"] = np.concatenate([comparison.corrected_map(each).p_values for each in families]).tolist()
    if "spectra" in values:
        tests["spectra_interval"] = [[each.low, each.high] for each in map(comparison.estimate, values["spectra"].T)]
    return tests


def _x_of(conditions: Conditions, contrast: Sequence[str]) -> Array:
    if contrast:
        return np.array([span.level == contrast[0] for span in conditions.spans], float)
    if any(isinstance(span.value, str) for span in conditions.spans):
        raise UserError(
            f"Name two levels of '{conditions.name}' with --contrast B A. It is: {', '.join(conditions.levels[:20])}."
        )
    return np.array([span.value for span in conditions.spans], float)


def _measure(analysis: "Bands", reader: SignalReader, conditions: Conditions, x: Array) -> measures.Measured:
    band = Band.parse(analysis.band)
    if analysis.measure == "feedback":
        return measures.measure_feedback(conditions)
    if analysis.measure in ("plv", "gaussian"):
        return measures.measure_connectivity(reader, conditions, band, analysis.measure == "gaussian")
    sides = measures.frontal_sides(reader, bool(analysis.channels)) if analysis.measure == "asymmetry" else None
    return measures.measure_power(reader, conditions, x, band, sides)


def _losses(conditions: Conditions, kept: Sequence[Span], window_s: float) -> list[str]:
    warnings = []
    if 0 < window_s < WINDOW_S:
        warnings.append(f"The stretches are short, so the windows last {window_s:g} s. That blurs neighbouring bands.")
    if lost := Counter(span.level for span in conditions.spans) - Counter(span.level for span in kept):
        levels = f" ({', '.join(f'{n} of {level}' for level, n in lost.items())})" if len(lost) <= 2 else ""
        warnings.append(
            f"{lost.total()} of {len(conditions.spans)} stretches{levels} are left out, because they are too short or "
            "have no whole window of good data."
        )
    return warnings

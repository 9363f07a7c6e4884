"""One participant: from their events to epochs, averages and a test."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from eeglab_desktop.analysis.evoked.evoked import Evoked
from eeglab_desktop.analysis.evoked.measures import Responses, frequencies_for, oscillations, wavelet_reach_s
from eeglab_desktop.analysis.evoked.search import Search, as_list, effect_curve, find_effect, mean_curve
from eeglab_desktop.analysis.evoked.wording import unit_keys, verdict
from eeglab_desktop.analysis.standard.inference import Comparison, across_participants, within_participant
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.trials.conditions import ALL, Conditions, Span, conditions_by
from eeglab_desktop.trials.epochs import EpochRecipe, Epochs, cut_epochs
from eeglab_desktop.trials.selection import Selection
from eeglab_desktop.trials.signals import SignalReader

_LOWEST_RATE_HZ, _SHOWN_HZ = 200.0, (4.0, 30.0)
_SAMPLES_A_CYCLE = 2.5  # of the filter's upper edge, in the clusters over electrodes
_UNTESTED = ("effect", "interval", "p_value", "n_needed", "peak_s", "peak")


def levels_of(analysis: Evoked) -> tuple[str, ...]:
    """B and A, or the one level."""
    return analysis.contrast or analysis.level or (ALL,)


def measure_participant(analysis: Evoked, reader: SignalReader) -> tuple[Epochs, Responses]:
    """The epochs, and the values that are measured in them."""
    conditions, notes = _conditions(analysis, reader.selection)
    low, high = analysis.filter
    recipe = EpochRecipe(
        band_hz=(low or None, high or None),
        window_s=analysis.epoch,
        baseline=analysis.has_baseline,
        reject_uv=analysis.reject[0] if analysis.reject else None,
        reject_on=cast(Any, analysis.reject_on),
        lowest_rate_hz=max(_LOWEST_RATE_HZ, 4 * high),
    )
    shown_hz = min(analysis.hz[0], max(_SHOWN_HZ[0], low)), max(analysis.hz[1], min(_SHOWN_HZ[1], high or np.inf))
    if analysis.measure != "amplitude":
        if shown_hz[1] >= (rate_hz := reader.selection.lowest_rate_hz()) / 2:
            raise UserError(
                f"EEG sampled at {rate_hz:g} Hz holds nothing at {shown_hz[1]:g} Hz. Lower --hz or --filter."
            )
        reader.require_passed(*analysis.hz)
        recipe = replace(recipe, baseline=False, padding_s=wavelet_reach_s(shown_hz[0]))
    epochs = cut_epochs(reader, conditions, recipe)
    epochs = replace(epochs, warnings=(*notes, *epochs.warnings))
    counts, fewest = Counter(span.level for span in epochs.spans), 2 if analysis.measure == "coherence" else 1
    if short := [level for level in conditions.levels if counts[level] < fewest]:
        raise UserError(" ".join([f"{counts[short[0]]} epochs of '{short[0]}' can be used.", *epochs.warnings]))
    if analysis.measure == "amplitude":
        return epochs, Responses(epochs.eeg_uv, epochs.times_s, epochs.spans)
    return epochs, oscillations(
        epochs,
        reader.chosen,
        analysis.epoch,
        analysis.hz,
        frequencies_for(analysis.hz, shown_hz),
        coherence=analysis.measure == "coherence",
        baseline=analysis.baseline,
    )


def participant_result(analysis: Evoked, reader: SignalReader, epochs: Epochs, responses: Responses) -> Result:
    """Their averages and, unless they lack a level, their own test."""
    wanted, levels = levels_of(analysis), np.array([span.level for span in responses.spans])
    present = [level for level in wanted if level in levels]
    traces = responses.values[:, reader.chosen].mean(axis=1)
    averages = {level: traces[levels == level].mean(axis=0, dtype=float) for level in present}
    kept, lost = Counter(span.level for span in epochs.spans), Counter(span.level for span, _ in epochs.dropped)
    result: Result = {
        "times_s": responses.times_s.tolist(),
        "averages": {level: as_list(average) for level, average in averages.items()},
        "electrodes": [reader.channels[row] for row in reader.chosen],
        "n_epochs": {level: kept[level] for level in wanted},
        "n_left_out": {level: lost[level] for level in wanted},
        "reject_uv": epochs.reject_uv,
        "rejected_on": "all" if len(epochs.judged) == len(epochs.channels) else "chosen",
    } | ({"itc": {level: as_list(itc) for level, itc in responses.itc.items()}} if responses.itc else {})
    details: Result = {
        "channels": list(reader.channels),
        "places": {name: list(place) for name, place in reader.places.items()},
        "means": {level: as_list(responses.values[levels == level].mean(axis=0)) for level in present},
        "frequencies_hz": responses.frequencies_hz.tolist(),
        "images": {level: as_list(image) for level, image in responses.images.items()},
    }
    if len(present) < len(wanted):
        result |= dict.fromkeys(_UNTESTED) | {"difference": None, "is_found": False}
        result["verdict"] = f"Has only '{present[0]}', and so no test of their own."
    else:
        named = result["electrodes"] if analysis.channels else []
        search = search_for(analysis, responses.times_s, reader.channels, reader.places, named)
        comparison = own_comparison(analysis, responses.spans)
        finding = find_effect(comparison, responses.values, traces, search)
        result |= finding.keys | {"difference": as_list(averages[wanted[0]] - sum(averages[a] for a in wanted[1:]))}
        curves = [mean_curve(level, finding.traces[levels == level]) | {"n": kept[level]} for level in present]
        details["own"] = finding.details | {"curves": curves, "difference": effect_curve(comparison, finding.traces)}
        result["verdict"] = verdict(analysis, result, finding.details["reach"])
    return unit_keys(analysis, result) | {"details": details} | reader.account(*epochs.warnings)


def own_comparison(analysis: Evoked, spans: Sequence[Span]) -> Comparison:
    """How one participant's epochs are compared."""
    unit = "batches of epochs" if analysis.measure == "coherence" else "epochs"
    if not analysis.contrast:
        return across_participants(len(spans), unit)
    return within_participant(spans, [span.level == analysis.contrast[0] for span in spans], unit)


def search_for(
    analysis: Evoked, times_s: Array, channels: Sequence[str], places: Mapping[str, Any], named: Sequence[str]
) -> Search:
    """Where this analysis looks. A baseline is zero by construction, so it is not searched."""
    if len(times_s) < 3 or (analysis.has_baseline and times_s[-1] <= 0):
        raise UserError("The epoch holds too few samples. Lengthen it with --epoch.")
    high_hz = analysis.filter[1] or np.inf
    step = max(1, int(1 / (times_s[1] - times_s[0]) / (_SAMPLES_A_CYCLE * high_hz)))
    from_s = 0.0 if analysis.has_baseline else times_s[0]
    only_positive = analysis.measure == "coherence" and not (analysis.contrast or analysis.between)
    return Search(times_s, channels, places, named, analysis.window, from_s, step, only_positive)


def _conditions(analysis: Evoked, selection: Selection) -> tuple[Conditions, list[str]]:
    """A span for each event, and what the user should know about them."""
    conditions, notes = conditions_by(selection, analysis.by), []
    if analysis.contrast or analysis.level:
        conditions = conditions.with_levels(levels_of(analysis))
    else:
        if len(conditions.levels) > 1:
            notes.append(
                f"All levels of '{analysis.by}' ({', '.join(sorted(conditions.levels)[:8])}) are averaged together and "
                "tested against zero. To compare two, give --contrast B A."
            )
        conditions = replace(conditions, spans=tuple(replace(span, value=ALL) for span in conditions.spans))
    if conditions.kind == "trace":
        raise UserError(
            f"'{analysis.by}' is a running rating, with no moment to average around. Name events with --only, as in "
            "--only event=onset."
        )
    return conditions, notes

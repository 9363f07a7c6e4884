"""One participant's tracking, from their trials to a small result."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeglab_desktop.analysis.standard.comparison import Estimate
from eeglab_desktop.analysis.standard.inference import within_participant
from eeglab_desktop.analysis.tracking.features import Features
from eeglab_desktop.analysis.tracking.fitting import Fit, Model, fit_model
from eeglab_desktop.analysis.tracking.identification import identify_songs
from eeglab_desktop.analysis.tracking.sounds import NOT_AT_HAND
from eeglab_desktop.analysis.tracking.stretches import (
    FEWEST_SONGS,
    Reading,
    Stretch,
    cut_into_parts,
    number_songs,
    read_stretches,
)
from eeglab_desktop.analysis.tracking.tracking import Tracking
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.conditions import Span, conditions_by
from eeglab_desktop.trials.selection import Selection
from eeglab_desktop.trials.signals import SignalReader

_SOUND_CACHE = "sound-cache"
_TOO_FEW_SONGS = (
    f"With fewer than {FEWEST_SONGS} different songs, fifths of them were held out in place of whole songs. "
    "So r says nothing of music that the model has not met."
)


def track_participant(analysis: Tracking, study: Study, participant: str) -> Result:
    """Read, fit, test against shifted sounds, and compare the conditions if there are any."""
    reader = analysis.open_signals(study, participant, only_named=True)
    stretches, warnings = read_participant(analysis, study, reader)
    songs = number_songs(stretches, analysis.rate_hz)
    warnings += _merged_songs(stretches, songs)
    if in_parts := songs.max() + 1 < FEWEST_SONGS:
        stretches, songs = cut_into_parts(stretches)
        warnings.append(_TOO_FEW_SONGS)
    fit = fit_model(model_of(analysis), stretches, songs)
    if n_lost := len(stretches) - len(fit.stretches):
        warnings.append(f"{n_lost} stretches were left out, since too little of their EEG is unbroken.")
    # The cache of results knows nothing of files outside the study, which may be changed or put back.
    never_cache = bool(analysis.feature_folder) or any(NOT_AT_HAND in warning for warning in warnings)
    result = {
        "r": fit.r,
        "null_r": float(fit.null_r.mean()),
        "null_r_95": float(np.quantile(fit.null_r, 0.95)),
        "tracking_p_value": fit.p_value,
        "n_songs": None if in_parts else int(fit.songs.max()) + 1,
        "hearings_averaged": float(np.mean([stretch.n_hearings for stretch in fit.stretches])),
        "identification": None if in_parts else identify_songs(fit),
        "details": _details(fit, reader) | {"never_cache": never_cache},
    }
    if len(analysis.feature) > 1:
        fewer = [replace(stretch, features=stretch.features[:, :-1]) for stretch in fit.stretches]
        result["r_added"] = fit.r - fit_model(fit.model, fewer, fit.songs, n_draws=1).r
    tested = compare_conditions(fit, analysis.contrast, in_parts) if analysis.by else _against_null(fit).as_json()
    return result | tested | reader.account(*warnings)


def model_of(analysis: Tracking) -> Model:
    """The lags reach at least as far as was asked."""
    first, last = (lag_ms / 1000 * analysis.rate_hz for lag_ms in analysis.lags)
    return Model(np.arange(math.floor(first), math.ceil(last) + 1), analysis.rate_hz, analysis.band, analysis.backward)


def read_participant(analysis: Tracking, study: Study, reader: SignalReader) -> tuple[list[Stretch], list[str]]:
    """The participant's stretches, and the warnings that reading them gave."""
    selection = reader.selection
    spans = _spans(analysis, selection)
    if analysis.band[1] >= (rate_hz := selection.lowest_rate_hz()) / 2:
        raise UserError(f"EEG at {rate_hz:g} Hz holds nothing from {rate_hz / 2:g} Hz up. Choose a lower band.")
    song_labels = conditions_by(selection, analysis.same_song).spans if analysis.same_song else ()
    same_song = {span.example.key: span.level for span in song_labels}
    reading = Reading(
        analysis.feature, analysis.band, analysis.rate_hz, *analysis.skip, analysis.is_averaged, same_song
    )
    features = Features(selection.examples, analysis.rate_hz, analysis.feature_folder, study.folder / _SOUND_CACHE)
    stretches, warnings = read_stretches(reader, spans, features, reading)
    return stretches, [*warnings, *dict.fromkeys(features.warnings)]


def _spans(analysis: Tracking, selection: Selection) -> Sequence[Span]:
    if not selection.examples:
        raise UserError("This participant has no trial with EEG. Record or import some.")
    conditions = conditions_by(selection, analysis.by)
    if conditions.kind != "trial":
        raise UserError(f"'{analysis.by}' changes within a trial. Tracking takes whole trials: choose their label.")
    return (conditions.with_levels(analysis.contrast) if analysis.by else conditions).spans


def _merged_songs(stretches: Sequence[Stretch], songs: Array) -> list[str]:
    names: dict[int, set[str]] = {}
    for stretch, song in zip(stretches, songs, strict=True):
        names.setdefault(song, set()).update(stretch.stimuli)
    merged = [" and ".join(sorted(own)[:3]) for own in names.values() if len(own) > 1]
    shown = "; ".join(merged[:4]) + ("; and more" if len(merged) > 4 else "")
    return [f"Some stimuli count as one song, and were held out together: {shown}."] if merged else []


def _against_null(fit: Fit) -> Estimate:
    """The interval is r's distance from the null, give or take the null's own spread."""
    low, high = (fit.r - float(edge) for edge in np.quantile(fit.null_r, [0.975, 0.025]))
    return Estimate(fit.r - float(fit.null_r.mean()), low, high, fit.p_value, int(fit.songs.max()) + 1, unit="songs")


def compare_conditions(fit: Fit, contrast: Sequence[str], in_parts: bool = False) -> Result:
    """B minus A, with one model for both. Where each song has only one level, the songs are the units."""
    spans, r = [stretch.span for stretch in fit.stretches], fit.validation.r.mean(axis=1)
    is_b = np.array([span.level == contrast[0] for span in spans])
    levels = zip(contrast, (is_b, ~is_b), strict=True)
    result = {"r_by_level": {level: float(r[rows].mean()) if rows.any() else None for level, rows in levels}}
    if is_b.all() or not is_b.any():
        return result | Estimate(0.0, None, None, None, 0, caution="Only one condition.").as_json() | {"effect": None}
    units, unit = np.array([spans.index(span) for span in spans]) if in_parts else np.arange(len(spans)), "trials"
    if not in_parts and not set(fit.songs[is_b]) & set(fit.songs[~is_b]):
        units, unit = fit.songs, "songs"
    firsts = np.sort(np.unique(units, return_index=True)[1])
    means = np.array([r[units == units[first]].mean() for first in firsts])
    estimate = within_participant([spans[first] for first in firsts], is_b[firsts], unit).estimate(means)
    by_level = {contrast[0]: float(means[is_b[firsts]].mean()), contrast[1]: float(means[~is_b[firsts]].mean())}
    return {"r_by_level": by_level, "levels_differ_in_songs": unit == "songs"} | estimate.as_json()


def _details(fit: Fit, reader: SignalReader) -> Result:
    """Response functions are (feature, electrode, lag), in microvolts for one deviation of the feature."""
    channels, r = [reader.channels[row] for row in reader.chosen], fit.validation.r
    details = {
        "channels": channels,
        "places": {name: reader.places[name] for name in channels if name in reader.places},
        "null": fit.null_r.round(6).tolist(),
        "penalties": fit.validation.penalties,
        "lags_s": (fit.model.lags / fit.model.rate_hz).tolist(),
        "stretches": [
            [stretch.span.example.trial.stimulus, stretch.span.level, stretch.n_hearings, float(own.mean())]
            for stretch, own in zip(fit.stretches, r, strict=True)
        ],
    }
    if fit.model.backward:
        return details
    weights = np.mean(fit.validation.weights, axis=0, dtype=float).reshape(len(fit.model.lags), -1, len(channels))
    deviations = np.sqrt(np.mean([stretch.features.var(axis=0) for stretch in fit.stretches], axis=0))
    responses = weights.transpose(1, 2, 0) * deviations[:, None, None]
    return details | {"r_by_channel": r.mean(axis=0).tolist(), "responses_uv": responses.round(6).tolist()}

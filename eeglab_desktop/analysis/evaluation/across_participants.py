"""Scoring a participant with a model that has learned neither from them nor from the songs that it is tested on."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from eeglab_desktop.analysis.evaluation.pooling import OnsetPool, Pool, RatingPool
from eeglab_desktop.calibration.confounds import find_cautions
from eeglab_desktop.calibration.cross_validation import CrossValidation, training_means
from eeglab_desktop.calibration.onsets.pipeline import decode_folds
from eeglab_desktop.calibration.onsets.scoring import f_measure, tally
from eeglab_desktop.calibration.onsets.verdict import judge_onsets
from eeglab_desktop.calibration.result import CalibrationResult, Provenance
from eeglab_desktop.calibration.sound_leak import find_sound_leak
from eeglab_desktop.calibration.splits import Split, song_folds
from eeglab_desktop.calibration.validation import validate_fixed
from eeglab_desktop.calibration.verdict import judge_ratings
from eeglab_desktop.calibration.without_eeg import SESSION, SOUND, BlindPrediction, design_sources, predict_without_eeg
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.onset_decoders import NetworkOnsets, OnsetDecoder
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.labels import LabelledTrials
from eeglab_desktop.trials.selection import FEWEST_SONGS

_SONG_FOLDS, _NETWORK_SONG_FOLDS = 5, 2
_AS_IN_THE_PAPERS = 1  # fold: the participant alone is held out, and their songs are not
_MOST_TRAINING_TRIALS = 500  # the ridge's work grows with their cube


def score_across(pool: Pool, participant: str) -> CalibrationResult:
    """One participant's result. Raises UserError if they could not be pooled."""
    if participant in pool.errors:
        raise UserError(pool.errors[participant])
    with threadpool_limits(1):
        if isinstance(pool, OnsetPool):
            return _score_onsets(pool, pool.provenances[participant])
        assert isinstance(pool, RatingPool)
        return _score_ratings(pool, pool.provenances[participant])


def _splits(pool: Pool, own: Array, usable: Array, n_folds: int, seed: int) -> list[Split]:
    """Folds of the trials `own`, each trained on the other participants' `usable` trials of other songs."""
    rng, stimuli, owners, splits = np.random.default_rng(seed), np.array(pool.selection.stimuli), pool.owners, []
    for test in (own[fold] for fold in song_folds(stimuli[own].tolist(), rng, n_folds)):
        allowed = usable & (owners != owners[own[0]])
        if n_folds != _AS_IN_THE_PAPERS:
            allowed &= ~np.isin(stimuli, stimuli[test])
        if len(set(stimuli[allowed])) < 2:
            raise UserError("The other participants heard too few other songs to learn from. Record more songs.")
        splits.append((np.sort(rng.permutation(np.flatnonzero(allowed))[:_MOST_TRAINING_TRIALS]), test))
    return splits


def _score_onsets(pool: OnsetPool, provenance: Provenance) -> CalibrationResult:
    own, decoder = np.flatnonzero(pool.owners == provenance.participant), pool.decoder
    trials = [pool.trials[index] for index in own]

    def decode(each: OnsetDecoder, n_folds: int) -> list[Array]:
        splits = _splits(pool, own, np.ones(len(pool.trials), bool), n_folds, provenance.seed)
        folds = [([pool.trials[index] for index in train], np.searchsorted(own, test)) for train, test in splits]
        return decode_folds(each, trials, folds, provenance.seed)

    found_s = decode(decoder, _NETWORK_SONG_FOLDS if isinstance(decoder, NetworkOnsets) else _SONG_FOLDS)
    # Only other participants taught the decoders, so the folds cannot teach each other and need no order.
    result = judge_onsets(provenance, decoder, trials, found_s, {}, None).changed(notes=pool.selection.notes)
    selection = replace(pool.selection, examples=tuple(trial.example for trial in trials))
    result = result.with_cautions(find_sound_leak(selection, decoder.channels))
    if not provenance.request.paper_mode:
        return result
    as_published = decode(type(decoder)(decoder.channels, decoder.rate_hz, ahead=False), _AS_IN_THE_PAPERS)
    return result.changed(paper_mode_score=float(f_measure(tally(trials, as_published))))


def _score_ratings(pool: RatingPool, provenance: Provenance) -> CalibrationResult:
    request, seed = provenance.request, provenance.seed
    usable = np.isin(np.arange(len(pool.labels)), np.concatenate([each.trial_of for each in pool.candidates]))
    own = np.flatnonzero(usable & (pool.owners == provenance.participant))
    selection = replace(pool.selection, examples=tuple(pool.selection.examples[index] for index in own))
    trials = LabelledTrials(selection, pool.target, pool.labels[own])
    if selection.n_songs < FEWEST_SONGS or len(set(trials.labels)) < 2:
        raise UserError(f"It takes {FEWEST_SONGS} songs with usable EEG and more than one answer. Record more songs.")

    splits = _splits(pool, own, usable, _SONG_FOLDS, seed)
    predicted, most_chosen = _predict(pool, splits, seed)
    means, (by_design, by_all) = training_means(pool.labels, splits)[own], _predict_without_eeg(pool, splits, own)
    validation = validate_fixed(trials, predicted[own], means, by_design, by_all, splits, seed, request.permutations)
    cautions = find_cautions(trials, pool.screening)
    result = judge_ratings(provenance, trials, validation, most_chosen, cautions).changed(advice=())
    if not request.paper_mode:
        return result
    as_published = _predict(pool, _splits(pool, own, usable, _AS_IN_THE_PAPERS, seed), seed)[0]
    return result.changed(paper_mode_score=float(pool.target.score(trials.labels, as_published[own])))


def _predict(pool: RatingPool, splits: list[Split], seed: int) -> tuple[Array, Features]:
    """Each tested trial's prediction, and the candidate that was chosen most."""
    able = [each for each in pool.candidates if all(np.isin(train, each.trial_of).mean() > 0.5 for train, _ in splits)]
    candidates, design = able or pool.candidates[:1], Design.of(pool.selection)
    predicted, winners = np.zeros_like(pool.labels), []
    for train, test in splits:  # one at a time: a fold's operators are large
        fold = CrossValidation(candidates, pool.target, design, [(train, test)], seed).predict(pool.labels[None])
        predicted[test] = fold.chosen[0, test]
        winners.append(candidates[int(fold.winners[0, 0])])
    names = [winner.method.name for winner in winners]
    return predicted, max(winners, key=lambda winner: names.count(winner.method.name))


def _predict_without_eeg(pool: RatingPool, splits: list[Split], own: Array) -> tuple[BlindPrediction, BlindPrediction]:
    """The trials `own`, from the others' answers: by the design alone, and with the sound too."""
    design = Design.of(pool.selection)

    def predict(sources: dict[str, Array]) -> BlindPrediction:
        blind = predict_without_eeg(sources, design, pool.target, pool.labels, splits)
        return replace(blind, outputs=blind.outputs[own])

    # The participant's own sessions are not among those that are learned from.
    sources = {name: features for name, features in design_sources(design).items() if name != SESSION}
    by_design = predict(sources)
    return by_design, by_design if pool.sound is None else predict(sources | {SOUND: pool.sound})

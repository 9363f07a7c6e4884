"""The pipeline for a decoder of onsets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration.cleaned import cleaned_if_asked
from eeglab_desktop.calibration.model import OnsetModel
from eeglab_desktop.calibration.onsets.fitting import FEWEST_TRAINING_SONGS, fit, held_out
from eeglab_desktop.calibration.onsets.shifts import Stage
from eeglab_desktop.calibration.onsets.trials import LEAD_IN_S, OnsetTrial, OnsetTrials, prepare_onset_trials
from eeglab_desktop.calibration.onsets.verdict import judge_onsets
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult, Provenance
from eeglab_desktop.calibration.sound_leak import find_sound_leak
from eeglab_desktop.calibration.splits import song_folds
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress, StepProgress, no_progress, step
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.onset_decoders import LinearOnsets, NetworkOnsets, OnsetDecoder
from eeglab_desktop.methods.registry import AUTO, ONSET_METHODS, ONSETS, find_form
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.screening import screen_trials
from eeglab_desktop.trials.selection import Selection, select_trials
from eeglab_desktop.trials.target import Target

OnsetFold = tuple[Sequence[OnsetTrial], Array]
"""The trials to learn from, and the indices of the trials to decode."""

_LINEAR_FOLDS, _NETWORK_FOLDS = 6, 3
_LIVE_WINDOW_S = 5.0


@dataclass(frozen=True)
class OnsetCalibration:
    """A tested decoder. `found_s` holds each trial's onsets, decoded without its song."""

    decoder: OnsetDecoder
    prepared: OnsetTrials
    found_s: list[Array]
    result: CalibrationResult

    @property
    def selection(self) -> Selection:
        """The trials that were used, and those that were left out."""
        return self.prepared.selection

    def with_result(self, result: CalibrationResult) -> "OnsetCalibration":
        """The same calibration, with more in its result."""
        return replace(self, result=result)

    @cached_property
    def model(self) -> OnsetModel:
        """The decoder, fitted on all trials. That can take a network a minute, so it is done on first use."""
        with threadpool_limits(1):
            state = fit(self.decoder, self.prepared.trials, self.result.seed) | {"scale_uv": self.prepared.scale_uv}
        limits_uv, nothing = self.prepared.limits_uv, np.empty(0)
        model = OnsetModel(
            self.decoder, Target(ONSETS), _LIVE_WINDOW_S, LEAD_IN_S, limits_uv, state, nothing, nothing, self.result
        )
        return model.cleaned_like(self.selection)


def calibrate_onsets(study: Study, request: Request, progress: Progress) -> OnsetCalibration:
    """Select the trials, find their true onsets, and decode each song with what was learned from the others."""
    decoder_class = decoder_asked_for(request)
    selection = cleaned_if_asked(study, request, select_trials(study, request.participant, None))
    screening = screen_trials(selection, step(progress, 0, 0.05, "Checking the signal"))
    decoder = decoder_class(screening.channels, screening.selection.lowest_rate_hz())
    prepared = prepare_onset_trials(
        screening.selection, decoder, step(progress, 0.05, 0.1, "Finding the songs' onsets")
    )
    trials, is_network = prepared.trials, isinstance(decoder, NetworkOnsets)
    folds = _folds(prepared, _NETWORK_FOLDS if is_network else _LINEAR_FOLDS, request.seed)

    testing_ends = 0.55 if request.paper_mode and is_network else 1.0
    halfway = (0.1 + testing_ends) / 2
    scoring = step(progress, 0.1, halfway, "Testing on songs that the decoder has not heard")
    found_s = decode_folds(decoder, trials, folds, request.seed, scoring)
    testing = step(progress, halfway, testing_ends, "Asking whether luck could do as well")
    stages = _decode_in_order(decoder, trials, [test for _, test in folds], found_s, request.seed, testing)

    repeating = step(progress, testing_ends, 1, "Scoring the decoder's other forms")
    compared = {
        name: decode_folds(other, trials, folds, request.seed, repeating)
        for name, other in _compared_decoders(decoder, request).items()
    }
    provenance = Provenance.of(study.spelling(request.participant), request, prepared.selection)
    result = judge_onsets(provenance, decoder, trials, found_s, compared, stages)
    result = result.changed(notes=prepared.selection.notes, n_folds=len(folds))
    result = result.with_cautions(find_sound_leak(prepared.selection, screening.channels))
    return OnsetCalibration(decoder, prepared, found_s, result)


def decoder_asked_for(request: Request) -> type[OnsetDecoder]:
    """The class of the request's decoder. Raises UserError if the method and the target do not go together."""
    if request.target.casefold() != ONSETS:
        raise UserError(f"{request.method} decodes when notes begin. Use the target {ONSETS}, or another method.")
    if request.method not in (AUTO, *ONSET_METHODS):
        raise UserError(f"{request.method} cannot decode onsets. Use one of: {', '.join(ONSET_METHODS)}.")
    decoder = find_form(ONSET_METHODS[0] if request.method == AUTO else request.method, request.form).load()
    assert issubclass(decoder, OnsetDecoder)
    return decoder


def decode_folds(
    decoder: OnsetDecoder,
    trials: Sequence[OnsetTrial],
    folds: Sequence[OnsetFold],
    seed: int,
    progress: StepProgress = no_progress,
) -> list[Array]:
    """Each trial's onsets in seconds, decoded in the fold that holds it out."""
    found_s: dict[int, Array] = {}
    for done, (training, test) in enumerate(folds):
        progress(done / len(folds))
        found_s.update(zip(test.tolist(), held_out(decoder, training, [trials[i] for i in test], seed), strict=True))
    return [found_s[index] for index in range(len(trials))]


def _decode_in_order(
    decoder: OnsetDecoder,
    trials: Sequence[OnsetTrial],
    tests: Sequence[Array],
    found_s: Sequence[Array],
    seed: int,
    progress: StepProgress,
) -> list[Stage]:
    """Each fold decoded again, with what the folds before it taught and no others.

    The last fold has learned from all the others, so `found_s` already holds its onsets. While a response is faint,
    the evidence for it grows with the root of the songs learned from and of those tested, which gives the weights.
    """
    stages = []
    for done, test in enumerate(tests[1:], 1):
        progress(done / len(tests))
        earlier, own = ([trials[index] for index in each] for each in (np.concatenate(tests[:done]), test))
        n_learned, n_tested = (len({trial.song for trial in each}) for each in (earlier, own))
        if n_learned >= FEWEST_TRAINING_SONGS:
            is_last = done == len(tests) - 1
            decoded = [found_s[index] for index in test] if is_last else held_out(decoder, earlier, own, seed)
            stages.append(Stage(own, decoded, weight=np.sqrt(n_learned * n_tested)))
    return stages


def _folds(prepared: OnsetTrials, n_folds: int, seed: int) -> list[OnsetFold]:
    tests = song_folds(prepared.selection.stimuli, np.random.default_rng(seed), n_folds)
    return [([trial for index, trial in enumerate(prepared.trials) if index not in test], test) for test in tests]


def _compared_decoders(decoder: OnsetDecoder, request: Request) -> dict[str, OnsetDecoder]:
    """What a network is scored beside, by name: the linear decoder, and its own form as it was published."""
    others: dict[str, OnsetDecoder] = {}
    if isinstance(decoder, NetworkOnsets) and request.compare:
        others[LinearOnsets.name] = LinearOnsets(decoder.channels, decoder.rate_hz)
    if isinstance(decoder, NetworkOnsets) and request.paper_mode:
        others[f"{decoder.name}, not looking ahead"] = type(decoder)(decoder.channels, decoder.rate_hz, ahead=False)
    return others

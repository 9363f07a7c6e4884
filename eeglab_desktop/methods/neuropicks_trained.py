"""The forms of NeuroPicks that learn from labels: a biomarker chosen among all descriptors, and the SVM."""

from collections.abc import Sequence

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.coupling import amplitudes_and_couplings, band_pairs, can_carry
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.methods.elm import elm_outputs, train_elm
from eeglab_desktop.methods.method import Method, State
from eeglab_desktop.methods.neuropicks import BANDS, MUSE_SITES, NeuroPicks, stand_in_notes, stand_in_rows
from eeglab_desktop.methods.selection import Selector
from eeglab_desktop.methods.svm import svm_outputs, train_svm
from eeglab_desktop.methods.trained import TrainedMethod, Trainer, TrainingSet, trial_means


class TrainedNeuroPicks(TrainedMethod, NeuroPicks):
    """NeuroPicks with a biomarker or a readout that is learned from the labels.

    With `learned`, the descriptors are rows of four: amplitudes, asymmetries, couplings and relative amplitudes.

    Their columns are `MUSE_SITES`; for asymmetries, the temporal and the frontal pair, plain and then normalised.
    """

    def __init__(self, channels: Sequence[str], rate_hz: float, learned: bool = True, svm: bool = False) -> None:
        super().__init__(channels, rate_hz)
        self.learned = learned
        self.svm = svm

    @property
    def title(self) -> str:
        return f"neuropicks ({'learned' if self.learned else 'published'}, {'SVM' if self.svm else 'ELM'})"

    def account(self) -> str:
        biomarker = "A biomarker chosen from the descriptors of" if self.learned else "The five-part biomarker of"
        readout = "an RBF support vector machine" if self.svm else "eight extreme learning machines of 15 hidden units"
        chosen = " by distance correlation" * self.learned
        return f"{biomarker} NeuroPicks (Kalaganis et al. 2017){chosen} was read out by {readout}."

    def adaptations(self) -> list[str]:
        if not self.learned:
            return super().adaptations()
        bands = self.bands()
        narrow = [not can_carry(bands[slow], bands[fast]) for slow, fast in band_pairs(len(bands))]
        return [
            *stand_in_notes(MUSE_SITES, self),
            *([f"The bands end at {bands[-1][1]:.0f} Hz at this sampling rate."] if bands[-1] != BANDS[-1] else []),
            f"In {sum(narrow)} of {len(narrow)} band pairs the fast band is too narrow to carry the coupling; they are "
            "computed as published.",
        ]

    def describe(self, spectrum: Spectrum) -> Array:
        if not self.learned:
            return super().describe(spectrum)
        sites = Spectrum(spectrum.coefficients[stand_in_rows(MUSE_SITES, self)], spectrum.frequencies_hz)
        amplitudes, couplings = amplitudes_and_couplings(sites, self.bands())
        amplitudes += 1e-9
        left, right = amplitudes[:, [0, 1]], amplitudes[:, [3, 2]]
        asymmetries = np.hstack([left - right, (left - right) / (left + right)])
        return np.vstack([amplitudes, asymmetries, couplings, amplitudes / amplitudes.sum(axis=0)]).ravel()

    def learn(self, descriptors: Array) -> State:
        return Method.learn(self, descriptors)

    def embed(self, descriptors: Array, state: State) -> Array:
        return Method.embed(self, descriptors, state)[:, 0]

    def trainer(self, lesson: TrainingSet) -> Trainer:
        selector = Selector(lesson.features, lesson) if self.learned else None

        def train(labels: Array) -> State:
            chosen = np.array(selector.select(labels)[0] if selector else range(lesson.features.shape[1]))
            scaled = lesson.features[:, chosen]
            if self.svm:
                pooled = trial_means(scaled, lesson.trial_of, len(labels))
                return {"chosen": chosen} | train_svm(pooled, labels, lesson.classify)
            return {"chosen": chosen} | train_elm(scaled, lesson, labels)

        return train

    def respond(self, features: Array, state: State) -> Array:
        return (svm_outputs if self.svm else elm_outputs)(features[:, state["chosen"]], state)

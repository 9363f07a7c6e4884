"""Filter-bank covariances in the Riemannian tangent space."""

from collections.abc import Callable

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.threads import side_by_side
from eeglab_desktop.dsp.spectra import RHYTHMS, Band, Spectrum, within_reach
from eeglab_desktop.methods.method import Method, State

_SHRINKAGE = 0.01  # a narrow band in a short window has fewer degrees of freedom than a cap has electrodes
_VALUES_AT_ONCE, _HEAVY_CHANNELS = 2**18, 16


class Tangent(Method):
    """Maps the covariance matrices of five bands to the Riemannian tangent space."""

    name = "tangent"
    embeds_slowly = True

    def account(self) -> str:
        return (
            "Covariance matrices in five bands were mapped to the Riemannian tangent space (Barachant et al. 2012) and "
            "read out by ridge regression, from all bands or from the one that inner validation chose."
        )

    def bands(self) -> list[Band]:
        return within_reach([band for rhythm, band in RHYTHMS.items() if rhythm != "delta"], self.rate_hz)

    def n_separable_bands(self) -> int:
        return len(self.bands())

    def describe(self, spectrum: Spectrum) -> Array:
        """(n_bands, n_channels, n_channels), each positive definite."""
        covariances = np.array([spectrum.covariance(band) for band in self.bands()])
        mean_variance = np.trace(covariances, axis1=1, axis2=2)[:, None, None] / len(self.channels)
        return (1 - _SHRINKAGE) * covariances + (_SHRINKAGE * mean_variance + 1e-9) * np.eye(len(self.channels))

    def learn(self, descriptors: Array) -> State:
        """The reference is the log-Euclidean mean, which is close to the Riemannian one and needs no iteration."""
        return self.learner(descriptors, np.arange(len(descriptors)) // 16)(np.arange(len(descriptors)))

    def learner(self, descriptors: Array, trial_of: Array) -> Callable[[Array], State]:
        """Each window's logarithm is taken once, and a fold only adds up those of its trials."""
        trials, firsts, counts = np.unique(trial_of, return_index=True, return_counts=True)
        by_trial = np.split(descriptors, firsts[1:])
        sums = np.array(self._each(lambda own: _through(own, np.log).sum(axis=0), by_trial))

        def learn(train: Array) -> State:
            is_used = np.isin(trials, train)
            return {"references": _through(sums[is_used].sum(axis=0) / counts[is_used].sum(), np.exp)}

        return learn

    def _each(self, work: Callable[[Array], Array], parts: list[Array]) -> list[Array]:
        return side_by_side(work, parts, len(self.channels) >= _HEAVY_CHANNELS)

    def embed(self, descriptors: Array, state: State) -> Array:
        """pyRiemann's `tangent_space`, without the memory and the seconds that importing it costs a live session."""
        whitening = _through(state["references"], lambda values: values**-0.5)
        rows, columns = np.triu_indices(len(self.channels))
        weights = np.where(rows == columns, 1, np.sqrt(2))
        vectors = self._each(
            lambda part: _through(whitening @ part @ whitening, np.log)[..., rows, columns] * weights,
            np.array_split(descriptors, descriptors.size // _VALUES_AT_ONCE + 1),
        )
        return np.concatenate(vectors).reshape(len(descriptors), 1, -1)


def _through(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """A function of symmetric matrices, through their eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)

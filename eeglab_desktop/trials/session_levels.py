"""Days differ more than songs do: how far a session's signal lies from the calibration's, and taking that away.

A level is the log power of each rhythm at each electrode, (n_bands, n_channels). It is measured in blocks of 2 s from
each song's start, and only the blocks heard so far count, so the same correction can be made live.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import RHYTHMS, Band, Spectrum, within_reach

BLOCK_S = 2.0


def level_bands(rate_hz: float) -> list[Band]:
    """The rhythms that this sampling rate carries."""
    return within_reach(list(RHYTHMS.values()), rate_hz)


def level_of(spectrum: Spectrum, bands: Sequence[Band]) -> Array:
    """The natural log of the power in squared microvolts; (n_bands, n_channels)."""
    return np.log(spectrum.powers(bands) + 1e-9)


@dataclass(frozen=True)
class UsualLevel:
    """The calibration's mean `level`. `spread` is the deviation between songs, and `limits_uv` tells a good block.

    A session's mean deviation is shrunk as if `prior_blocks` usual blocks had come first. That number is estimated
    from how much the sessions differ against how much songs do; it is infinite for one session, or for equal ones.
    """

    level: Array
    spread: Array
    limits_uv: Array
    prior_blocks: Array

    @classmethod
    def of(cls, blocks: list[Array], sessions: Sequence[str], limits_uv: Array) -> "UsualLevel":
        """From each trial's good blocks, (n_blocks, n_bands, n_channels); some trial must have one."""
        usable = [index for index, levels in enumerate(blocks) if len(levels)]
        songs = np.array([blocks[index].mean(axis=0) for index in usable])
        _, session_of, sizes = np.unique(np.array(sessions)[usable], return_inverse=True, return_counts=True)
        days = np.array([songs[session_of == day].mean(axis=0) for day in range(len(sizes))])
        within = np.sum((songs - days[session_of]) ** 2, axis=0) / max(1, len(songs) - len(days))
        between = days.var(axis=0, ddof=1).mean() - within.mean() * np.mean(1 / sizes) if len(days) > 1 else 0.0
        can_tell = between > 0 and len(songs) > len(days)
        prior_songs = within.mean() / between if can_tell else np.inf
        prior_blocks = np.array(prior_songs * np.mean([len(blocks[index]) for index in usable]))
        return cls(days.mean(axis=0), np.maximum(songs.std(axis=0), 0.1), limits_uv, prior_blocks)

    @property
    def recentres(self) -> bool:
        """Whether the sessions differ enough for a correction to help."""
        return bool(np.isfinite(self.prior_blocks))

    def recentred(self, spectrum: Spectrum, total: Array, n_blocks: int) -> Spectrum:
        """Given the sum of the levels of the session's good blocks so far."""
        if not self.recentres or not n_blocks:
            return spectrum
        offsets = (total - n_blocks * self.level) / (n_blocks + self.prior_blocks)
        inner_edges = [low for low, _ in list(RHYTHMS.values())[1 : len(offsets)]]
        gains = np.exp(-offsets / 2).T[:, np.searchsorted(inner_edges, spectrum.frequencies_hz, "right")]
        return replace(spectrum, coefficients=spectrum.coefficients * gains)

    def distances(self, total: Array, n_blocks: int) -> Array:
        """For each electrode, how many song-to-song deviations the session lies from the usual level."""
        return np.sqrt(np.mean(((total / n_blocks - self.level) / self.spread) ** 2, axis=0))

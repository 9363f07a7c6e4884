"""Log band power at every electrode."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import RHYTHMS, Band, Spectrum, within_reach
from eeglab_desktop.methods.method import Method

_FINE_BANDS = [(float(low), low + 2.0) for low in range(1, 45, 2)]


class BandPower(Method):
    """Measures the log power of each frequency band at each electrode.

    In the classic rhythms or, with `fine`, in 2 Hz steps, which keep a narrow peak from drowning in its band.
    """

    name = "bandpower"

    def __init__(self, channels: Sequence[str], rate_hz: float, fine: bool = False) -> None:
        super().__init__(channels, rate_hz)
        self.fine = fine

    @classmethod
    def variants(cls, channels: Sequence[str], rate_hz: float) -> list[Self]:
        return [cls(channels, rate_hz), cls(channels, rate_hz, fine=True)]

    @property
    def title(self) -> str:
        return "bandpower (2 Hz steps)" if self.fine else "bandpower (six rhythms)"

    def account(self) -> str:
        return "Log band power at each electrode was read out by ridge regression."

    def bands(self) -> list[Band]:
        return within_reach(_FINE_BANDS if self.fine else list(RHYTHMS.values()), self.rate_hz)

    def describe(self, spectrum: Spectrum) -> Array:
        return np.log(spectrum.powers(self.bands()).ravel() + 1e-9)

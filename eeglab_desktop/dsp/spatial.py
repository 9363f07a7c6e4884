"""A spatial filter that is applied to each window by itself, so that live and stored EEG are treated alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.channels import find_column
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import GAMMA_ENDS_HZ, Inspection, bridge_missing, examine, inspect_mixed
from eeglab_desktop.dsp.spectra import Spectrum


@dataclass(frozen=True, eq=False)
class SpatialFilter:
    """Makes the electrodes in `outputs` from the recorded ones in `inputs`, by `matrix` (n_outputs, n_inputs).

    Without a matrix, the two are the same and nothing is changed. An interpolated electrode is not among the inputs.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    matrix: Array | None = None

    @classmethod
    def none(cls, channels: Sequence[str]) -> "SpatialFilter":
        """The filter that leaves these electrodes as they are."""
        return cls(tuple(channels), tuple(channels))

    def giving(self, channels: Sequence[str]) -> "SpatialFilter":
        """The filter for some of the outputs, which reads only the electrodes that those need."""
        if self.matrix is None:
            return self.none(channels)
        row_of = {name: row for row, name in enumerate(self.outputs)}
        rows = self.matrix[np.array([find_column(name, row_of) for name in channels])]
        columns = np.flatnonzero(rows.any(axis=0))
        inputs = tuple(self.inputs[column] for column in columns)
        return SpatialFilter(inputs, tuple(channels), np.ascontiguousarray(rows[:, columns]))

    def apply(self, eeg_uv: Array) -> Array:
        """From (n_inputs, n_times) to (n_outputs, n_times). Missing values are bridged, or they would spread."""
        if self.matrix is None:
            return eeg_uv
        return self.matrix @ np.ascontiguousarray(bridge_missing(eeg_uv), np.float64)

    def examine(self, eeg_uv: Array, rate_hz: float, up_to_hz: float = GAMMA_ENDS_HZ) -> tuple[Inspection, Spectrum]:
        """The inspection and the spectrum of the outputs, for one window of (n_inputs, n_times) as it was recorded.

        Mixing hides a flat or clipped electrode, so faults are looked for before it. Each is put down to its own
        electrode or, if that is not an output, to those that are made from it. Sizes are measured after the mixing.
        """
        recorded, spectrum = examine(eeg_uv, rate_hz, up_to_hz)
        if self.matrix is None:
            return recorded, spectrum
        spectrum = spectrum.mixed(self.matrix)
        inspection = inspect_mixed(spectrum)
        for column in np.flatnonzero(recorded.faults != ""):
            is_own = np.array(self.outputs) == self.inputs[column]
            inspection.faults[is_own if is_own.any() else self.matrix[:, column] != 0] = recorded.faults[column]
        return inspection, spectrum

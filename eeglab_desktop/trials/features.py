"""Cutting trials into windows, leaving out the bad ones, and measuring the rest with a method."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.progress import StepProgress, no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import GAP, Inspection, size_limits, stack_inspections
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.methods.method import Method
from eeglab_desktop.trials.screening import Screening
from eeglab_desktop.trials.selection import Selection


@dataclass(frozen=True)
class Features:
    """What one method measured in the clean windows.

    `descriptors` is (n_windows, ...), and `trial_of` (n_windows,) gives each window's trial, in ascending order.
    `limits_uv` is the largest size that was accepted at each electrode. `rejected` counts the other windows by reason.
    """

    method: Method
    cutting: Cutting
    descriptors: Array
    trial_of: Array
    limits_uv: Array
    rejected: Counter[str]

    @property
    def share_rejected(self) -> float:
        """Of all windows, from 0 to 1."""
        return self.rejected.total() / (self.rejected.total() + len(self.trial_of))

    def of_trials(self, kept: Array) -> "Features":
        """The windows of these trials alone, with the trials numbered anew."""
        inside = np.isin(self.trial_of, kept)
        trial_of = np.searchsorted(kept, self.trial_of[inside])
        return replace(self, descriptors=self.descriptors[inside], trial_of=trial_of)


def extract_features(
    selection: Selection,
    methods: Sequence[Method],
    seed: int,
    progress: StepProgress = no_progress,
    screening: Screening | None = None,
    cuttings: Sequence[Cutting] = (),
) -> list[Features]:
    """The features of each method, cut its own way unless `cuttings` says otherwise.

    Each trial is read once, and methods that cut alike share their windows and spectra. With a `screening`, each
    session is recentred.
    """
    channels = methods[0].channels
    cuttings = [cutting.within(selection.common_s()) for cutting in cuttings or [m.cutting() for m in methods]]
    inspected: dict[Cutting, list[tuple[int, Inspection]]] = {cutting: [] for cutting in cuttings}
    lost_to_gaps: Counter[Cutting] = Counter()
    descriptors: list[list[Array]] = [[] for _ in methods]
    for index, example in enumerate(selection.examples):
        progress(index / len(selection.examples))
        spatial = example.spatial(channels)
        (eeg_uv, times), rate_hz = example.read(spatial.inputs), example.part.info.rate_hz
        for cutting, inspections in inspected.items():
            windows, n_lost = cutting.cut(times, rate_hz, np.random.default_rng([seed, index]))
            lost_to_gaps[cutting] += n_lost
            for window in windows:
                inspection, spectrum = spatial.examine(eeg_uv[:, window], rate_hz)
                inspections.append((index, inspection))
                if screening and screening.usual:
                    spectrum = screening.usual.recentred(spectrum, *screening.level_so_far(example, window.stop))
                for method, its_cutting, found in zip(methods, cuttings, descriptors, strict=True):
                    if its_cutting == cutting:
                        found.append(method.describe(spectrum))
    return [
        _keep_clean(method, cutting, np.array(found), inspected[cutting], lost_to_gaps[cutting])
        for method, cutting, found in zip(methods, cuttings, descriptors, strict=True)
    ]


def _keep_clean(
    method: Method, cutting: Cutting, descriptors: Array, inspected: list[tuple[int, Inspection]], n_lost_to_gaps: int
) -> Features:
    """Judge every window by limits that are set from all of them. `inspected` has each one's trial."""
    limits_uv, reasons = np.full(len(method.channels), np.inf), []
    if inspected:
        windows = stack_inspections([inspection for _, inspection in inspected])
        limits_uv = size_limits(windows.rms_uv)
        reasons = [next(filter(None, verdicts), "") for verdicts in windows.verdicts(limits_uv).tolist()]
    is_clean, trial_of = np.array(reasons, str) == "", np.array([trial for trial, _ in inspected], int)
    rejected = Counter(filter(None, reasons)) + Counter({GAP: n_lost_to_gaps})
    return Features(method, cutting, descriptors[is_clean], trial_of[is_clean], limits_uv, rejected)

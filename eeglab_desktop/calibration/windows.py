"""Cutting trials into windows, leaving out the bad ones, and describing the rest."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from eeglab_desktop.calibration.trials import Selection
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, gap_rows
from eeglab_desktop.dsp.artefacts import GAP, Inspection, bridge_missing, inspect, size_limits
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.methods.method import Method

_SHORTEST_S = 0.5
_SHORTEST_BESIDE_A_GAP_S = 2.0
_SURVEY_WINDOW_S = 2.0


@dataclass(frozen=True)
class Cutting:
    window_s: float
    lead_in_s: float = 0.0
    extracts: int | None = None

    @classmethod
    def fitted(cls, method: Method, trial_s: float) -> "Cutting":
        """The method's own windows, shortened where the typical trial is too short for them."""
        lead_in_s = method.lead_in_s if trial_s >= 3 * method.lead_in_s else 0.0
        return cls(min(method.window_s, round(trial_s - lead_in_s, 2)), lead_in_s, method.extracts)

    def cut(self, times: Array, rate_hz: float, rng: np.random.Generator) -> tuple[list[slice], int]:
        """The windows that span no gap, and how many were lost to gaps. A short trial is used whole."""
        n_rows, n_lead = len(times), round(self.lead_in_s * rate_hz)
        first = n_lead if n_rows >= 3 * n_lead else 0
        size = min(round(self.window_s * rate_hz), n_rows - first)
        if size < _SHORTEST_S * rate_hz:
            return [], 0
        if n_rows - first < 1.02 * size:
            starts = np.array([first])
        elif self.extracts:
            starts = np.sort(rng.integers(first, n_rows - size, self.extracts, endpoint=True))
        else:
            starts = np.linspace(first, n_rows - size, math.ceil((n_rows - first) / size - 0.25), dtype=int)
        gaps = gap_rows(times, rate_hz)
        windows = [slice(int(s), int(s) + size) for s in starts if not np.any((gaps > s) & (gaps < s + size))]
        n_lost = len(starts) - len(windows)
        if not windows:
            stretches = pairwise([first, *gaps[gaps > first].tolist(), n_rows])
            windows = [slice(a, min(b, a + size)) for a, b in stretches if b - a >= _SHORTEST_BESIDE_A_GAP_S * rate_hz]
        return windows, n_lost


@dataclass(frozen=True)
class Survey:
    """A first look at every trial: the working electrodes, and per trial the traces that artefacts leave."""

    channels: list[str]
    nuisances: dict[str, Array]


@dataclass(frozen=True)
class Described:
    """One method's descriptors of the good windows; `trial_of` gives each one's trial."""

    method: Method
    cutting: Cutting
    descriptors: Array
    trial_of: Array
    limits_uv: Array
    rejected: Counter[str]

    def of_trials(self, kept: Array) -> "Described":
        inside = np.isin(self.trial_of, kept)
        trial_of = np.searchsorted(kept, self.trial_of[inside])
        return replace(self, descriptors=self.descriptors[inside], trial_of=trial_of)


def survey(selection: Selection, report: Callable[[float], None]) -> Survey:
    """Drops the trials that have no EEG, and the channels that are dead most of the time."""
    channels = selection.shared_channels()
    looks: list[list[tuple[Inspection, Array, Array]]] = []
    for index, example in enumerate(selection.examples):
        report(index / len(selection.examples))
        (eeg_uv, times), rate_hz = example.read(channels), example.part.info.rate_hz
        windows, _ = Cutting(_SURVEY_WINDOW_S).cut(times, rate_hz, np.random.default_rng(0))
        looks.append([])
        for window in windows:
            spectrum = Spectrum.of(bridge_missing(eeg_uv[:, window]), rate_hz)
            looks[-1].append((inspect(eeg_uv[:, window], rate_hz), spectrum.power((1, 4)), spectrum.power((30, 45))))
    kept = selection.keep_unless(["" if windows else "no unbroken EEG" for windows in looks])
    selection.require_enough()
    looks = [looks[index] for index in kept]

    faults = np.array([inspection.faults for windows in looks for inspection, _, _ in windows])
    alive = np.mean(faults != "", axis=0) < 0.5
    for column in np.flatnonzero(~alive):
        fault = Counter(faults[faults[:, column] != "", column]).most_common(1)[0][0]
        selection.notes.append(f"Electrode {channels[column]} is left out: {fault} most of the time.")
    if not alive.any():
        raise UserError(
            "Every electrode is flat, clipped or missing most of the time. Check the contacts and record again; for an "
            "imported file, check that its values are microvolts, not volts."
        )
    limits_uv = size_limits(np.array([inspection.rms_uv for windows in looks for inspection, _, _ in windows]))
    nuisances = {
        "artefacts": [np.mean([(look.verdicts(limits_uv)[alive] != "").any() for look, _, _ in w]) for w in looks],
        "eyes": [np.log(np.mean([slow[alive].max() for _, slow, _ in w]) + 1e-9) for w in looks],
        "muscles": [np.log(np.mean([fast[alive].max() for _, _, fast in w]) + 1e-9) for w in looks],
    }
    working = [name for name, works in zip(channels, alive, strict=True) if works]
    return Survey(working, {name: np.array(values) for name, values in nuisances.items()})


def describe_trials(
    selection: Selection, methods: list[Method], seed: int, report: Callable[[float], None]
) -> list[Described]:
    """Reads each trial once. Methods that cut alike share their windows and spectra."""
    channels = list(methods[0].channels)
    trial_s = float(np.median([(example.trial.end or 0) - example.trial.start for example in selection.examples]))
    cuttings = [Cutting.fitted(method, trial_s) for method in methods]
    looks: dict[Cutting, list[tuple[int, Inspection]]] = {cutting: [] for cutting in cuttings}
    lost_to_gaps: Counter[Cutting] = Counter()
    descriptors: list[list[Array]] = [[] for _ in methods]
    for index, example in enumerate(selection.examples):
        report(index / len(selection.examples))
        (eeg_uv, times), rate_hz = example.read(channels), example.part.info.rate_hz
        for cutting, seen in looks.items():
            windows, n_lost = cutting.cut(times, rate_hz, np.random.default_rng([seed, index]))
            lost_to_gaps[cutting] += n_lost
            for window in windows:
                seen.append((index, inspect(eeg_uv[:, window], rate_hz)))
                spectrum = Spectrum.of(bridge_missing(eeg_uv[:, window]), rate_hz)
                for method, its_cutting, found in zip(methods, cuttings, descriptors, strict=True):
                    if its_cutting == cutting:
                        found.append(method.describe(spectrum))

    described = []
    for method, cutting, found in zip(methods, cuttings, descriptors, strict=True):
        if not found:
            continue
        limits_uv = size_limits(np.array([inspection.rms_uv for _, inspection in looks[cutting]]))
        reasons = [next(filter(None, look.verdicts(limits_uv).tolist()), "") for _, look in looks[cutting]]
        good = np.array(reasons) == ""
        trial_of = np.array([index for index, _ in looks[cutting]])
        rejected = Counter(filter(None, reasons)) + Counter({GAP: lost_to_gaps[cutting]})
        described.append(Described(method, cutting, np.array(found)[good], trial_of[good], limits_uv, rejected))
    return described

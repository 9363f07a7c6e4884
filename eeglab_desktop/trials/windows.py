"""Cutting trials into windows, leaving out the bad ones, and describing the rest."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import GAP, Inspection, examine, size_limits
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.methods.method import Method
from eeglab_desktop.trials.selection import Example, Selection
from eeglab_desktop.trials.session_levels import BLOCK_S, UsualLevel, level_bands, level_of

_TrialKey = tuple[str, int]


@dataclass(frozen=True)
class _SoFar:
    """For one trial: where its good blocks end, and the session's sum of levels before each and after the last."""

    stops: Array
    totals: Array
    n_before: int


@dataclass(frozen=True)
class Survey:
    """A first look at every trial: the working electrodes, the traces that artefacts leave, and the levels."""

    channels: list[str]
    nuisances: dict[str, Array]
    usual: UsualLevel | None
    so_far: dict[_TrialKey, _SoFar]

    def heard(self, example: Example, stop: int) -> tuple[Array, int]:
        """The sum and the number of the session's levels, up to row `stop` of this trial."""
        so_far = self.so_far[example.trial.session, example.trial.number]
        n_own = int(np.searchsorted(so_far.stops, stop, "right"))
        return so_far.totals[n_own], so_far.n_before + n_own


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


@dataclass(frozen=True)
class _Blocks:
    """One trial. The first axis of each is the block; `stops` holds the rows at which they end."""

    stops: Array
    looks: Inspection
    levels: Array


def _blocks_of(example: Example, channels: list[str], lowest_rate_hz: float) -> _Blocks | None:
    (eeg_uv, times), rate_hz = example.read(channels), example.part.info.rate_hz
    windows, _ = Cutting(BLOCK_S, step_s=BLOCK_S).cut(times, rate_hz, np.random.default_rng(0))
    looks, levels = [], []
    for window in windows:
        look, spectrum = examine(eeg_uv[:, window], rate_hz)
        looks.append(look)
        levels.append(level_of(spectrum, level_bands(lowest_rate_hz)))
    return _Blocks(np.array([window.stop for window in windows]), _joined(looks), np.array(levels)) if looks else None


def _joined(looks: Sequence[Inspection]) -> Inspection:
    return Inspection(np.array([look.rms_uv for look in looks]), np.array([look.faults for look in looks]))


def survey(selection: Selection, report: Callable[[float], None]) -> Survey:
    """Drops the trials that have no EEG, and the channels that are dead most of the time."""
    channels, found = selection.shared_channels(), []
    for index, example in enumerate(selection.examples):
        report(index / len(selection.examples))
        found.append(_blocks_of(example, channels, selection.lowest_rate_hz()))
    selection.keep_unless(["" if blocks else "no unbroken EEG" for blocks in found])
    selection.require_enough()
    trials = [blocks for blocks in found if blocks]

    faults = np.concatenate([blocks.looks.faults for blocks in trials])
    alive = np.mean(faults != "", axis=0) < 0.5
    for column in np.flatnonzero(~alive):
        fault = Counter(faults[faults[:, column] != "", column]).most_common(1)[0][0]
        selection.notes.append(f"Electrode {channels[column]} is left out: {fault} most of the time.")
    if not alive.any():
        raise UserError(
            "Every electrode is flat, clipped or missing most of the time. Check the contacts and record again; for an "
            "imported file, check that its values are microvolts, not volts."
        )
    limits_uv = size_limits(np.concatenate([blocks.looks.rms_uv for blocks in trials]))
    good = [(blocks.looks.verdicts(limits_uv)[:, alive] == "").all(axis=1) for blocks in trials]
    loudest = [np.log(np.exp(blocks.levels[..., alive].max(axis=2)).mean(axis=0)) for blocks in trials]
    nuisances = {
        "artefacts": np.array([1 - clean.mean() for clean in good]),
        "eyes": np.array(loudest)[:, 0],
        "muscles": np.array(loudest)[:, -1],
    }

    levels = [blocks.levels[clean][..., alive] for blocks, clean in zip(trials, good, strict=True)]
    sessions = [example.trial.session for example in selection.examples]
    usual = UsualLevel.of(levels, sessions, limits_uv[alive]) if any(clean.any() for clean in good) else None
    so_far, running = {}, dict[str, tuple[Array, int]]()
    for example, blocks, clean, own in zip(selection.examples, trials, good, levels, strict=True):
        total, n_before = running.get(example.trial.session, (np.zeros(own.shape[1:]), 0))
        totals = np.cumsum(np.concatenate([total[None], own]), axis=0)
        so_far[example.trial.session, example.trial.number] = _SoFar(blocks.stops[clean], totals, n_before)
        running[example.trial.session] = (totals[-1], n_before + len(own))
    if usual and usual.recentres:
        selection.notes.append(f"Each of the {len(running)} sessions is recentred on what had been heard in it so far.")
    return Survey([name for name, works in zip(channels, alive, strict=True) if works], nuisances, usual, so_far)


def describe_trials(
    selection: Selection,
    methods: list[Method],
    seed: int,
    report: Callable[[float], None],
    looked: Survey | None = None,
    cuttings: Sequence[Cutting] = (),
) -> list[Described]:
    """One for each method, cut its own way unless `cuttings` says otherwise.

    Each trial is read once, and methods that cut alike share their windows and spectra.
    """
    channels = list(methods[0].channels)
    cuttings = [cutting.within(selection.typical_s()) for cutting in cuttings or [m.cutting() for m in methods]]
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
                look, spectrum = examine(eeg_uv[:, window], rate_hz)
                seen.append((index, look))
                if looked and looked.usual:
                    spectrum = looked.usual.recentred(spectrum, *looked.heard(example, window.stop))
                for method, its_cutting, found in zip(methods, cuttings, descriptors, strict=True):
                    if its_cutting == cutting:
                        found.append(method.describe(spectrum))

    judged = {cutting: _judge(seen, len(channels)) for cutting, seen in looks.items()}
    described = []
    for method, cutting, found in zip(methods, cuttings, descriptors, strict=True):
        limits_uv, reasons = judged[cutting]
        good = np.array(reasons, str) == ""
        trial_of = np.array([index for index, _ in looks[cutting]], int)
        rejected = Counter(filter(None, reasons)) + Counter({GAP: lost_to_gaps[cutting]})
        described.append(Described(method, cutting, np.array(found)[good], trial_of[good], limits_uv, rejected))
    return described


def _judge(seen: list[tuple[int, Inspection]], n_channels: int) -> tuple[Array, list[str]]:
    """The size limits, and why each window is left out (or nothing)."""
    if not seen:
        return np.full(n_channels, np.inf), []
    looks = _joined([look for _, look in seen])
    limits_uv = size_limits(looks.rms_uv)
    return limits_uv, [next(filter(None, verdicts), "") for verdicts in looks.verdicts(limits_uv).tolist()]

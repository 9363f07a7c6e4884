"""A first look at every trial's EEG, in blocks of 2 s: dead electrodes, artefacts, and each session's level."""

from collections import Counter
from dataclasses import asdict, dataclass

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import StepProgress, no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.threads import side_by_side
from eeglab_desktop.dsp.artefacts import Inspection, size_limits, stack_inspections
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.trials.array_cache import ArrayCache, Arrays, is_heavy
from eeglab_desktop.trials.selection import Example, Selection
from eeglab_desktop.trials.session_levels import BLOCK_S, UsualLevel, level_bands, level_of
from eeglab_desktop.trials.trial_spectra import TrialSpectra, fine_frequencies, fine_powers


@dataclass(frozen=True)
class _Blocks:
    """One trial's blocks. `stops` holds the rows at which they end.

    `levels` is (n_blocks, n_rhythms, n_channels), and `fine_powers` (n_blocks, n_channels, n_bands).
    """

    stops: Array
    inspection: Inspection
    levels: Array
    fine_powers: Array


@dataclass(frozen=True)
class _RunningLevel:
    """For one trial: where its clean blocks end, and the session's sum of levels before each and after the last."""

    stops: Array
    totals: Array
    n_blocks_before: int


@dataclass(frozen=True)
class Screening:
    """The trials that have EEG, and the electrodes that work.

    `bad_shares`, the share of blocks with an artefact, and `spectra` have a row for each trial of `selection`.
    """

    selection: Selection
    channels: list[str]
    bad_shares: Array
    spectra: TrialSpectra
    usual: UsualLevel | None
    running_levels: dict[tuple[str, int], _RunningLevel]

    def level_so_far(self, example: Example, stop: int) -> tuple[Array, int]:
        """The sum and the number of the session's levels, up to row `stop` of this trial."""
        running = self.running_levels[example.key]
        n_own = int(np.searchsorted(running.stops, stop, "right"))
        return running.totals[n_own], running.n_blocks_before + n_own

    def recentring_of(self, example: Example) -> tuple[object, ...]:
        """All on which this trial's recentring depends; nothing if the sessions are not recentred."""
        if not (self.usual and self.usual.recentres):
            return ()
        running = self.running_levels[example.key]
        return self.usual.level, self.usual.prior_blocks, running.stops, running.totals, running.n_blocks_before


def screen_trials(selection: Selection, progress: StepProgress = no_progress) -> Screening:
    """Leave out the trials that have no EEG, and the electrodes that are dead most of the time."""
    channels, lowest_rate_hz = selection.shared_channels(), selection.lowest_rate_hz()
    caps = (each.cleaning.outputs if each.cleaning else each.part.info.good_columns for each in selection.examples)
    if len(channels) < max(map(len, caps)):
        note = f"The sessions' electrodes differ; only the {len(channels)} that they share are used."
        selection = selection.with_notes(note)
    heavy = is_heavy(selection)
    measured = side_by_side(
        lambda example: _blocks_of(example, channels, lowest_rate_hz, heavy), selection.examples, heavy, progress
    )
    selection = selection.without(["" if blocks else "no unbroken EEG" for blocks in measured]).require_enough()
    trials = [blocks for blocks in measured if blocks]

    works, notes = _working_electrodes(trials, channels)
    _refuse_dead_inputs(selection, channels, works)
    limits_uv = size_limits(np.concatenate([blocks.inspection.rms_uv for blocks in trials]))
    clean = [(blocks.inspection.verdicts(limits_uv)[:, works] == "").all(axis=1) for blocks in trials]
    levels = [blocks.levels[is_clean][..., works] for blocks, is_clean in zip(trials, clean, strict=True)]
    stops = [blocks.stops[is_clean] for blocks, is_clean in zip(trials, clean, strict=True)]
    usual = UsualLevel.of(levels, selection.sessions, limits_uv[works]) if any(map(len, levels)) else None
    if usual and usual.recentres:
        n_sessions = len(set(selection.sessions))
        notes.append(f"Each of the {n_sessions} sessions is recentred on what had been heard in it so far.")
    return Screening(
        selection.with_notes(*notes),
        [name for name, is_working in zip(channels, works, strict=True) if is_working],
        np.array([1 - is_clean.mean() for is_clean in clean]),
        TrialSpectra.of([blocks.fine_powers[:, works] for blocks in trials], clean, fine_frequencies(lowest_rate_hz)),
        usual,
        _running_levels(selection, stops, levels),
    )


def _blocks_of(example: Example, channels: list[str], lowest_rate_hz: float, use_cache: bool) -> _Blocks | None:
    cache = ArrayCache.of(example, example.spatial(channels)) if use_cache else ArrayCache()
    found = cache.cached(lambda: _measure_blocks(example, channels, lowest_rate_hz), "blocks", lowest_rate_hz)
    if not found:
        return None
    return _Blocks(found["stops"], Inspection(found["rms_uv"], found["faults"]), found["levels"], found["powers"])


def _measure_blocks(example: Example, channels: list[str], lowest_rate_hz: float) -> Arrays:
    spatial = example.spatial(channels)
    (eeg_uv, times), rate_hz = example.read(spatial.inputs), example.part.info.rate_hz
    windows, _ = Cutting(BLOCK_S, step_s=BLOCK_S).cut(times, rate_hz, np.random.default_rng(0))
    if not windows:
        return {}
    inspections, levels, powers = [], [], []
    bands, frequencies_hz = level_bands(lowest_rate_hz), fine_frequencies(lowest_rate_hz)
    for window in windows:
        inspection, spectrum = spatial.examine(eeg_uv[:, window], rate_hz)
        inspections.append(inspection)
        levels.append(level_of(spectrum, bands))
        powers.append(fine_powers(spectrum, frequencies_hz))
    stops = np.array([window.stop for window in windows])
    measures = {"stops": stops, "levels": np.array(levels), "powers": np.array(powers, np.float32)}
    return measures | asdict(stack_inspections(inspections))


def _working_electrodes(trials: list[_Blocks], channels: list[str]) -> tuple[Array, list[str]]:
    """Whether each electrode is sound in over half of the blocks, and a note on each that is not."""
    faults = np.concatenate([blocks.inspection.faults for blocks in trials])
    works = np.mean(faults != "", axis=0) < 0.5
    if not works.any():
        raise UserError(
            "Every electrode is flat, clipped or missing most of the time. Check the contacts and record again; for an "
            "imported file, check that its values are microvolts, not volts."
        )
    notes = []
    for column in np.flatnonzero(~works):
        fault = Counter(faults[faults[:, column] != "", column]).most_common(1)[0][0]
        notes.append(f"Electrode {channels[column]} is left out: {fault} most of the time.")
    return works, notes


def _refuse_dead_inputs(selection: Selection, channels: list[str], works: Array) -> None:
    """A dead electrode cannot be left out if the cleaning mixes it into the others."""
    working = [name for name, is_working in zip(channels, works, strict=True) if is_working]
    for cleaning in dict.fromkeys(example.cleaning for example in selection.examples if example.cleaning):
        if dead := [name for name in cleaning.giving(working).inputs if name in channels and name not in working]:
            raise UserError(
                f"The cleaning mixes {', '.join(dead[:8])} into the other electrodes, but that is flat, clipped or "
                "missing most of the time. Mark it as bad in the study's cleaning, or calibrate without cleaning."
            )


def _running_levels(
    selection: Selection, stops: list[Array], levels: list[Array]
) -> dict[tuple[str, int], _RunningLevel]:
    running, by_session = {}, dict[str, tuple[Array, int]]()
    for example, own_stops, own_levels in zip(selection.examples, stops, levels, strict=True):
        total, n_before = by_session.get(example.trial.session, (np.zeros(own_levels.shape[1:]), 0))
        totals = np.cumsum(np.concatenate([total[None], own_levels]), axis=0)
        running[example.key] = _RunningLevel(own_stops, totals, n_before)
        by_session[example.trial.session] = (totals[-1], n_before + len(own_levels))
    return running

"""A participant's trials as filtered EEG on an even grid, which is what the standard analyses start from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglab_desktop.core.channels import canonical_name, find_column
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.core.text import folded
from eeglab_desktop.study.bad_stretches import bad_stretches_of
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.cleaning.filters import Edges
from eeglab_desktop.trials.conditions import narrowed
from eeglab_desktop.trials.dropouts import STUCK_S
from eeglab_desktop.trials.filtering import Filter, Flaws, Signal, read_filtered
from eeglab_desktop.trials.selection import NOT_CHOSEN, Example, Selection, gather_trials

if TYPE_CHECKING:
    from eeglab_desktop.trials.cleaning.fitted import FittedCleaning, SessionCleaning

__all__ = ["Edges", "Signal", "SignalReader", "open_signals"]

_N_PROBES = 100
_FLAT_UV = 0.01
# A flat stretch of one electrode costs that stretch of all, so one that nobody asked for is given up sooner.
_MOST_DEAD, _MOST_DEAD_IF_NAMED = 0.1, 0.5
_PASSED_SHARE = 0.4  # of a rate: the frequencies that survive resampling to it


class SignalReader:
    """Reads one participant's trials, all with the same `channels` in the same order, and at the same rate.

    `chosen` has the rows of the electrodes that the user named, or of all. `account` says what was left out.
    """

    def __init__(
        self,
        selection: Selection,
        named: Sequence[str] = (),
        *,
        only_named: bool = False,
        cleaning: "FittedCleaning | None" = None,
    ) -> None:
        reasons = {part: _why_unsteady(part) for part in {example.part for example in selection.examples}}
        selection = selection.without([reasons[example.part] for example in selection.examples]).require_any()
        self.selection, self.cleaning = selection, cleaning
        self.warnings = [*selection.notes, *_about_left_out(selection), *(cleaning.warnings if cleaning else ())]
        self.places: dict[str, Place] = selection.places()
        self._streams = list(dict.fromkeys(example.part.info for example in selection.examples))
        self._flaws: dict[tuple[str, int], tuple[Example, Flaws]] = {}
        self._marked_bad = {
            part: [(start, end) for start, end, _ in bad_stretches_of(example.session, example.trial.part)]
            for part, example in {example.part: example for example in selection.examples}.items()
        }
        known = list(dict.fromkeys(name for info in self._streams for name in info.eeg_columns))
        wanted = list(dict.fromkeys(_as_recorded(name, known) for name in named))
        usable, lost = self._usable_electrodes(known, wanted)
        for reason, names in lost.items():
            if names := [name for name in names if name in wanted or not (wanted and only_named)]:
                self.warnings.append(f"Electrodes that are {reason} are left out: {' '.join(names)}.")
        chosen = [usable[row] for name in wanted or usable if (row := _row_among(name, usable)) is not None]
        if not chosen:
            why = "; ".join(f"{' '.join(names)}: {reason}" for reason, names in lost.items() if names)
            advice = f"Choose among: {' '.join(usable)}." if usable else "Check the contacts and record again."
            raise UserError(f"No usable electrode is left ({why}). {advice}")
        self.channels = list(dict.fromkeys(chosen)) if only_named else usable
        self.chosen = [self.channels.index(name) for name in dict.fromkeys(chosen)]
        if made_up := [name for name in self._interpolated() if wanted and _row_among(name, chosen) is not None]:
            listed = " ".join(made_up)
            self.warnings.append(f"These electrodes were bad, so their EEG is interpolated from the others: {listed}.")
        if len(rates := sorted({round(info.rate_hz) for info in self._streams})) > 1:
            listed = " and ".join(map(str, rates))
            self.warnings.append(f"The recordings differ in their rate ({listed} Hz), and are brought to one.")

    def read(
        self,
        example: Example,
        band_hz: Edges,
        lowest_rate_hz: float | None = None,
        margin_s: float = 0.0,
        *,
        only_to_thin: bool = False,
    ) -> Signal:
        """The whole trial, with its cues and with `margin_s` more on both sides where that was recorded.

        The filter is MNE's default one. With `lowest_rate_hz`, every n-th sample is kept, so that the rate stays at
        or above that. Ask for at least three times the band's upper edge. If a cleaning moves an edge, that is a
        warning, unless the band is there `only_to_thin` the samples.
        """
        part, trial, (low, high) = example.part, example.trial, band_hz
        rate_hz, lowest_rate_hz = part.info.rate_hz, lowest_rate_hz if high else None
        common_hz = min(info.rate_hz / _step(info.rate_hz, lowest_rate_hz) for info in self._streams)
        names, matrix, mains_hz, cuts = self.channels, None, 0.0, [*trial.cuts, *self._marked_bad[part]]
        if self.cleaning:
            own = self.cleaning.of_part(trial.session, trial.part)
            matrix = own.matrix[np.array([_row_among(name, own.channels) for name in self.channels])]
            is_used = matrix.any(axis=0)
            names, matrix = np.array(own.channels)[is_used].tolist(), matrix[:, is_used].astype(np.float32)
            low, high = own.narrowed(band_hz)
            self.warnings += [] if only_to_thin else _about_narrowing(band_hz, (low, high))
            mains_hz, cuts = own.mains_hz, cuts + own.rejected_in(trial.session, trial.part)
        step = _step(rate_hz, lowest_rate_hz)
        if rate_hz / step > 1.01 * common_hz:
            high = min(high or np.inf, _PASSED_SHARE * common_hz)
        columns = np.array([find_column(name, part.info.eeg_columns) for name in names])
        design = Filter(rate_hz, (low, high), step, mains_hz)
        signal, flaws = read_filtered(part, columns, design, trial.whole[0] - margin_s, trial.whole[1] + margin_s)
        self._flaws[example.key] = (example, flaws)
        if matrix is not None:
            signal = replace(signal, eeg_uv=matrix @ signal.eeg_uv)
        for first, stop in np.searchsorted(signal.times, np.reshape(cuts, (-1, 2))):
            signal.is_good[first : max(stop, first + (first > 0))] = False
        return signal if signal.rate_hz == common_hz else _resampled(signal, common_hz)

    def filtered_out(self, low_hz: float, high_hz: float) -> str:
        """What the cleaning takes from this range, as in "what lies above 30 Hz". Empty if it takes nothing."""
        return max((each.takes_from(low_hz, high_hz) for each in self._cleanings()), key=len, default="")

    def require_passed(self, low_hz: float, high_hz: float) -> None:
        """Refuse to measure frequencies that the cleaning's band leaves out, and warn of a notch among them."""
        if not self.cleaning or not (taken := self.filtered_out(low_hz, high_hz)):
            return
        said = f"The cleaning filters out {taken}, which cuts into {low_hz:g}-{high_hz:g} Hz."
        if low_hz < self.cleaning.recipe.low_hz or 0 < self.cleaning.recipe.high_hz < high_hz:
            raise UserError(f"{said} Widen its band.")
        self.warnings.append(f"{said} The result leaves that part out, unless you clean with --mains off.")

    def account(self, *warnings: str) -> dict[str, Any]:
        """What each participant's result says of its data. Ask after reading, with any further warnings."""
        selection = self.selection
        return {
            "warnings": list(dict.fromkeys([*self.warnings, *self._about_flaws(), *warnings])),
            "left_out": [asdict(entry) for entry in selection.left_out if entry.reason != NOT_CHOSEN],
            "simulated": any(info.simulated for info in self._streams),
            "n_trials_read": len(self._flaws),
        }

    def _cleanings(self) -> list["SessionCleaning"]:
        parts = dict.fromkeys((example.trial.session, example.trial.part) for example in self.selection.examples)
        return [self.cleaning.of_part(*part) for part in parts] if self.cleaning else []

    def _interpolated(self) -> list[str]:
        return list(dict.fromkeys(e.name for each in self._cleanings() for e in each.electrodes if e.is_interpolated))

    def _usable_electrodes(self, known: list[str], wanted: list[str]) -> tuple[list[str], dict[str, list[str]]]:
        """Those that can be read in every trial, and the others by the reason."""
        if self.cleaning:
            caps = {tuple(each.kept_channels) for each in self._cleanings()}
        else:
            caps = {tuple(info.good_columns) for info in self._streams}
        everywhere = [n for n in known if all(find_column(n, i.eeg_columns) is not None for i in self._streams)]
        shared = [name for name in everywhere if name in self._streams[0].eeg_columns]
        good = [name for name in shared if all(_row_among(name, cap) is not None for cap in caps)]
        shares = np.zeros(len(good)) if self.cleaning or not good else _dead_shares(self.selection.examples, good)
        limits = [_MOST_DEAD_IF_NAMED if name in wanted else _MOST_DEAD for name in good]
        dead = [name for name, is_dead in zip(good, shares > limits, strict=True) if is_dead]
        return [name for name in good if name not in dead], {
            "not in every recording": [name for name in known if name not in everywhere],
            "marked bad": [name for name in shared if name not in good],
            "flat or missing for much of the time": dead,
        }

    def _about_flaws(self) -> list[str]:
        found, flaws = [], [each for _, each in self._flaws.values()]
        if seconds := sum(each.unusable_s for each in flaws):
            names = {e.part.info.channels[column].name for e, each in self._flaws.values() for column in each.columns}
            measured = set(self.channels) - set(self._interpolated())
            where = "every electrode" if names >= measured else " or ".join(sorted(names))
            found.append(f"{seconds:.1f} s are left out, in which {where} is flat or missing.")
        if (seconds := sum(each.bridged_s for each in flaws)) >= 0.05:
            found.append(f"Losses of up to 0.1 s were bridged with straight lines, {seconds:.1f} s in all.")
        if seconds := sum(each.in_short_runs_s for each in flaws):
            found.append(f"{seconds:.1f} s lie in stretches shorter than the filter, which distorts their slow waves.")
        return found


def open_signals(
    study: Study,
    participant: str,
    channels: str = "",
    only: Sequence[str] = (),
    *,
    clean: bool = False,
    only_named: bool = False,
) -> SignalReader:
    """The reader of a participant's trials and rests, in the order of recording. The options are those of `analyse`."""
    selection = narrowed(gather_trials(study, participant, with_rests=True).in_order_of_recording(), only)
    cleaning = None
    if clean:
        from eeglab_desktop.trials.cleaning.fitting import fit_cleaning

        cleaning = fit_cleaning(study, participant)
    return SignalReader(selection, channels.replace(",", " ").split(), only_named=only_named, cleaning=cleaning)


def _why_unsteady(part: Part) -> str:
    """Such a recording has no even grid, and every frequency in it would be wrong."""
    rows = np.arange(1, part.n_samples, 1 + part.n_samples // 1000)
    is_off = len(rows) and abs(np.median(part.times[rows] - part.times[rows - 1]) * part.info.rate_hz - 1) > 0.05
    return "its samples do not come at its recording's rate" if is_off else ""


def _about_narrowing(asked: Edges, left: Edges) -> list[str]:
    return [
        f"The cleaning's {name} is at {edge:g} Hz, so that is the band's edge, and not the {wanted:g} Hz asked for."
        for name, wanted, edge in zip(("high-pass", "low-pass"), asked, left, strict=True)
        if wanted and edge != wanted
    ]


def _step(rate_hz: float, lowest_rate_hz: float | None) -> int:
    return max(1, int(rate_hz / lowest_rate_hz + 0.01)) if lowest_rate_hz else 1


def _resampled(signal: Signal, rate_hz: float) -> Signal:
    if not (n_times := len(signal.times)):
        return replace(signal, rate_hz=rate_hz)
    places = np.arange(0, n_times - 0.999, signal.rate_hz / rate_hz)
    eeg_uv, is_good = signal.at(times := np.interp(places, np.arange(n_times), signal.times))
    # No bad sample may fall between two that are kept.
    return Signal(eeg_uv, rate_hz, times, is_good & np.logical_and.reduceat(signal.is_good, places.astype(int)))


def _row_among(name: str, names: Sequence[str]) -> int | None:
    return find_column(name, {each: row for row, each in enumerate(names)})


def _as_recorded(name: str, known: list[str]) -> str:
    """An electrode's name as the recordings spell it."""
    row = _row_among(name if name in known else canonical_name(name), known)
    alike = [each for each in known if folded(name) in (folded(each), folded(each).replace(" ", ""))]
    if row is None and not alike:
        raise UserError(f"There is no electrode called '{name}'. Choose among: {' '.join(known)}.")
    return alike[0] if row is None else known[row]


def _about_left_out(selection: Selection) -> list[str]:
    reasons = Counter(entry.reason for entry in selection.left_out if entry.reason not in (NOT_CHOSEN, "practice"))
    listed = ", ".join(f"{count} ({reason})" for reason, count in reasons.most_common())
    return [f"Trials that are left out: {listed}."] if reasons else []


def _dead_shares(examples: Sequence[Example], names: list[str]) -> Array:
    """How often each electrode is flat or missing while another is not, in short looks spread over the trials."""
    ends_s, looks = np.cumsum([example.duration_s for example in examples]), []
    for moment_s in (np.arange(_N_PROBES) + 0.5) / _N_PROBES * ends_s[-1]:
        example = examples[index := int(np.searchsorted(ends_s, moment_s))]
        part, n_rows = example.part, max(2, round(STUCK_S * example.part.info.rate_hz))
        time = example.trial.start + example.duration_s - (ends_s[index] - moment_s)
        if (first := min(int(np.searchsorted(part.times, time)), part.n_samples - n_rows)) >= 0:
            columns = np.array([find_column(name, part.info.eeg_columns) for name in names])
            samples = part.samples(first, first + n_rows)[:, columns]
            with np.errstate(invalid="ignore"):
                looks.append(~(np.fmax.reduce(samples) - np.fmin.reduce(samples) > _FLAT_UV))
    alive = [is_dead for is_dead in looks if not is_dead.all()]
    return np.mean(alive, axis=0) if alive else np.ones(len(names))

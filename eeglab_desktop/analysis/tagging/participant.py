"""One participant's spectra, and their own tests."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglab_desktop.analysis.standard.comparison import Estimate
from eeglab_desktop.analysis.standard.inference import within_participant
from eeglab_desktop.analysis.tagging import spectrum
from eeglab_desktop.analysis.tagging.beat import HARMONICS, Beat, beat_of, is_tempo_label
from eeglab_desktop.analysis.tagging.findings import Cells, findings_of
from eeglab_desktop.analysis.tagging.peaks import peak_of, screened
from eeglab_desktop.analysis.tagging.shared_order import Course, positions_of
from eeglab_desktop.analysis.tagging.spectrum import CENTRE, finite_mean, noise_of, snr_db_of
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.trials.conditions import Conditions, Span, conditions_by
from eeglab_desktop.trials.signals import SignalReader
from eeglab_desktop.trials.sound_identity import SoundIdentities

if TYPE_CHECKING:
    from eeglab_desktop.analysis.tagging.tagging import Tagging

_LEAST_GOOD, _MOST_LEVELS, _MOST_POINTS = 0.7, 24, 3000
_BINS_APART = 3
_SHOWN = 1.3  # the figure goes this far past the highest frequency


@dataclass(frozen=True)
class Stretch:
    """The EEG of a span, or the mean of its hearings. Its rate is in samples for each second of the sound."""

    span: Span
    eeg_uv: Array
    is_good: Array
    rate_hz: float
    unit_hz: float  # what the frequencies are multiples of: 1 Hz, or the beat


@dataclass
class _Cell:
    """What is gathered for one frequency in one level."""

    spans: list[Span] = field(default_factory=list)
    profiles: list[Array] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    by_channel: Any = 0.0  # the sums of the peaks and of the noise, (2, n_channels)


def tag_participant(analysis: "Tagging", reader: SignalReader) -> tuple[Result, list[str]]:
    """The participant's result, and the warnings about it."""
    conditions = conditions_by(reader.selection, analysis.by)
    conditions = conditions.with_levels(analysis.contrast) if analysis.contrast else conditions
    if len(conditions.levels) > _MOST_LEVELS:
        raise UserError(f"'{analysis.by}' has {len(conditions.levels)} levels. Choose two of them with --contrast.")
    targets = {f"{hz:.10g}": float(hz) for hz in analysis.hz} or {name: float(k) for name, k in HARMONICS.items()}
    source = _Source(reader, targets, is_beat=not analysis.hz, needs_rests=bool(analysis.by))
    stretches = source.averaged(conditions) if analysis.average_hearings else source.single(conditions)
    axis = _axis(conditions, targets, 1.0 if analysis.hz else 2.0)
    cells, curves = _measure(stretches, targets, axis, reader, source.left_out)
    warnings = source.warnings()
    if not cells:
        advice = "Fill in --hz, or give the songs a label `tempo`." if not analysis.hz else ""
        if conditions.kind != "trial":
            advice += f" '{analysis.by}' names parts of trials. To take whole trials, name a label of the trials."
        raise UserError(" ".join(["No trial can be analysed.", *warnings, advice.strip()]).strip())

    unit = "averages" if analysis.average_hearings else "trials" if conditions.kind == "trial" else "stretches"
    peaks: Cells = {}
    for (level, name), cell in cells.items():
        profiles, hz = np.array(cell.profiles), targets[name] if analysis.hz else None
        peaks[level, name] = screened(peak_of(profiles, unit), finite_mean(profiles), _typical_s(cell), hz)
    differences, courses = _differences(cells, conditions, list(analysis.contrast), unit)
    warnings += _too_close(cells, targets) if analysis.hz else []
    details = {
        "axis": axis.tolist(),
        "curves": {level: listed(curve) for level, curve in curves.items()},
        "channels": reader.channels,
        "places": {name: reader.places[name] for name in reader.channels if name in reader.places},
        "targets": targets,
        "courses": {} if analysis.average_hearings else courses,
        "cells": [_stored(*key, cell) for key, cell in cells.items()],
    }
    tempos = [{"stimulus": name, "bpm": 60 * beat.hz, "from": beat.source} for name, beat in source.beats.items()]
    about = {"channels": [reader.channels[row] for row in reader.chosen], "tempos": tempos, "details": details}
    found, cautions = findings_of(analysis, peaks, differences)
    return found | about, warnings + cautions


def listed(values: Array) -> list[float | None]:
    """The values for JSON, with None for NaN."""
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]


class _Source:
    """Reads the stretches, and counts what it leaves out and why."""

    def __init__(self, reader: SignalReader, targets: dict[str, float], *, is_beat: bool, needs_rests: bool) -> None:
        self.left_out, self.beats = Counter[str](), dict[str, Beat]()
        self._reader, self._highest, self._is_beat = reader, max(targets.values()), is_beat
        self._needs_rests, self._sounds, self._notes = needs_rests and not is_beat, SoundIdentities(), list[str]()
        self._why_no_tempo = ""  # one reason stands for all, since each names its own song
        self._known: dict[tuple[str, str], Beat | str] = {}

    def warnings(self) -> list[str]:
        notes = [f"Left out ({count}): {reason}" for reason, count in self.left_out.items()] + self._notes
        if any(beat.source == "sound" for beat in self.beats.values()):
            notes.append(
                "The tempo was estimated from the sound, and may be a multiple or a part of what one would tap. "
                "Check it under `tempos`, or give the songs a label `tempo` in beats a minute."
            )
        return notes

    def single(self, conditions: Conditions) -> Iterator[Stretch]:
        only_rests = all(self._sounds.is_rest(example) for example, _ in conditions.by_trial())
        for example, spans in conditions.by_trial():
            if self._sounds.is_rest(example) and not (self._needs_rests or only_rests):
                continue
            if not (unit_hz := self._unit_hz(spans[0])):
                continue
            edge_hz = _SHOWN * self._highest * unit_hz + 15
            band_hz = (None, float(np.ceil(edge_hz / 10) * 10))
            signal = self._reader.read(example, band_hz, 3 * edge_hz + 30, only_to_thin=True)
            for span in spans:
                rows = slice(*np.searchsorted(signal.times, [span.start - 1e-7, span.end - 1e-7]))
                times, is_good = signal.times[rows], signal.is_good[rows]
                if (span.end - span.start) * self._highest * unit_hz < spectrum.FEWEST_CYCLES - 0.01:
                    self.left_out[f"too short to hold {spectrum.FEWEST_CYCLES} cycles of any frequency."] += 1
                elif is_good.sum() < _LEAST_GOOD * (span.end - span.start) * signal.rate_hz:
                    self.left_out[f"less than {100 * _LEAST_GOOD:.0f} % of the EEG is good."] += 1
                else:
                    # The amplifier's clock and the sound card's both stray, which moves a peak in a long trial.
                    pace = float(np.diff(example.trial.seconds_at([0, example.duration_s]))[0]) / example.duration_s
                    rate_hz = pace * (len(times) - 1) / (times[-1] - times[0])
                    eeg_uv = spectrum.without_trend(signal.eeg_uv[:, rows], is_good)
                    yield Stretch(span, eeg_uv, is_good, rate_hz, unit_hz)

    def averaged(self, conditions: Conditions) -> Iterator[Stretch]:
        """The mean in time of each level's hearings of one sound, or of all its stretches if they are not trials."""
        groups = defaultdict(list)
        for span in conditions.spans:
            by_sound = conditions.kind == "trial" or self._is_beat
            groups[span.level, self._sounds.of(span.example) if by_sound else ""].append(span)
        if len(groups) == len(conditions.spans):
            self._notes.append("No stimulus was heard twice, so there were no hearings to average.")
        for spans in groups.values():
            first, total, count = None, np.zeros(0), np.zeros(0)
            for each in self.single(Conditions(conditions.name, conditions.kind, tuple(spans))):
                if first is None:
                    first, n_times = each, round(np.median([s.end - s.start for s in spans]) * each.rate_hz)
                    total, count = np.zeros((len(each.eeg_uv), n_times), np.float32), np.zeros(n_times)
                rows = np.rint(np.arange(len(count)) * each.rate_hz / first.rate_hz).astype(int)
                rows = rows[rows < len(each.is_good)]
                total[:, : len(rows)] += each.eeg_uv[:, rows]
                count[: len(rows)] += each.is_good[rows]
            if first:
                mean = (total / np.maximum(count, 1)).astype(np.float32)
                yield Stretch(first.span, mean, count > 0, first.rate_hz, first.unit_hz)

    def _unit_hz(self, span: Span) -> float | None:
        if not self._is_beat:
            return 1.0
        trial = span.example.trial
        key = (self._sounds.of(span.example), str([v for k, v in trial.answers.items() if is_tempo_label(k)]))
        if isinstance(self._known.get(key, ""), str):
            try:
                self._known[key] = beat_of(span.example)
            except UserError as error:
                self._known[key] = str(error)
        if isinstance(beat := self._known[key], str):
            self._why_no_tempo = self._why_no_tempo or beat
            self.left_out[f"its tempo is unknown. For the first: {self._why_no_tempo}"] += 1
            return None
        self.beats[trial.stimulus] = beat
        return beat.hz


def _axis(conditions: Conditions, targets: dict[str, float], unit_hz: float) -> Array:
    """Where the figure's spectrum is taken: finely, and at each frequency itself."""
    top = _SHOWN * max(targets.values())
    seconds = max(1.0, float(np.median([span.end - span.start for span in conditions.spans])))
    grid = np.linspace(0, top, int(np.clip(3 * top * unit_hz * seconds, 50, _MOST_POINTS)))
    return np.union1d(grid.round(5), list(targets.values()))


def _measure(
    stretches: Iterator[Stretch], targets: dict[str, float], axis: Array, reader: SignalReader, left_out: Counter[str]
) -> tuple[dict[tuple[str, str], _Cell], dict[str, Array]]:
    cells, curves = defaultdict[tuple[str, str], _Cell](_Cell), defaultdict[str, Any](float)
    chosen, filtered_out = reader.chosen, cache(reader.filtered_out)
    for stretch in stretches:
        level, frequencies = stretch.span.level, [stretch.unit_hz * multiple for multiple in targets.values()]
        eeg_uv = spectrum.without_hum(stretch.eeg_uv, stretch.is_good, stretch.rate_hz, frequencies)
        profiles = spectrum.profiles_at(eeg_uv, stretch.rate_hz, frequencies)
        seconds = len(stretch.is_good) / stretch.rate_hz
        for name, hz, profile in zip(targets, frequencies, profiles, strict=True):
            if taken := filtered_out(hz, hz):
                left_out[f"{hz:.4g} Hz cannot be measured, since the cleaning filters out {taken}."] += 1
                continue
            if profile is None or not np.isfinite(profile[chosen]).any():
                left_out[_why_not(name, hz, seconds, stretch.span.example.part.info.rate_hz)] += 1
                continue
            cell = cells[level, name]
            cell.spans.append(stretch.span)
            cell.profiles.append(finite_mean(profile[chosen]))
            cell.seconds.append(seconds)
            cell.by_channel += np.nan_to_num([profile[:, CENTRE], noise_of(profile)])
        curve = spectrum.snr_spectrum(stretch.eeg_uv[chosen], stretch.rate_hz, axis * stretch.unit_hz)
        curves[level] += np.array([np.nan_to_num(curve), np.isfinite(curve)])
    with np.errstate(invalid="ignore", divide="ignore"):
        return dict(cells), {level: 10 * np.log10(total / count) for level, (total, count) in curves.items()}


def _why_not(name: str, hz: float, seconds: float, rate_hz: float) -> str:
    named = name if name in HARMONICS else f"{name} Hz"
    if hz >= rate_hz / 2:
        return f"{named} is not below half of the sampling rate of {rate_hz:g} Hz."
    if hz * seconds < spectrum.FEWEST_CYCLES:
        return f"too short for {named}, which takes {spectrum.FEWEST_CYCLES} cycles."
    return f"{named} has no free neighbouring bins, or the EEG is flat. Longer trials have finer bins."


def _too_close(cells: dict[tuple[str, str], _Cell], targets: dict[str, float]) -> list[str]:
    seconds = min(map(_typical_s, cells.values()))
    return [
        f"Trials of {seconds:.2g} s cannot keep {low:g} and {high:g} Hz apart, so a response at one may show at the "
        f"other. That takes {_BINS_APART / (high - low):.3g} s."
        for low, high in pairwise(sorted({targets[name] for _, name in cells}))
        if (high - low) * seconds < _BINS_APART - 0.1
    ]


def _typical_s(cell: _Cell) -> float:
    return float(np.median(cell.seconds))


def _stored(level: str, name: str, cell: _Cell) -> Result:
    with np.errstate(invalid="ignore", divide="ignore"):
        by_channel = 10 * np.log10(cell.by_channel[0] / cell.by_channel[1])
    measured = {"profile": listed(finite_mean(np.array(cell.profiles))), "by_channel": listed(by_channel)}
    return {"level": level, "frequency": name, "seconds": _typical_s(cell), "n": len(cell.spans)} | measured


def _differences(
    cells: dict[tuple[str, str], _Cell], conditions: Conditions, contrast: list[str], unit: str
) -> tuple[dict[str, Estimate], dict[str, Course]]:
    """B minus A at each frequency that both have, and the trials' values behind it."""
    order = {id(span): place for place, span in enumerate(conditions.spans)}
    differences, courses, positions = {}, dict[str, Course](), positions_of(conditions.spans)
    for name in dict.fromkeys(name for _, name in cells):
        if contrast and all((level, name) in cells for level in contrast):
            b, a = (cells[level, name] for level in contrast)
            spans, values = b.spans + a.spans, np.r_[shares_db(np.array(b.profiles)), shares_db(np.array(a.profiles))]
            rows = np.argsort([order[id(span)] for span in spans])
            comparison = within_participant([spans[row] for row in rows], rows < len(b.spans), unit)
            if unit == "averages":  # each has the place of its first hearing, which says little about the order
                is_b = [span.level == contrast[0] for span in conditions.spans]
                comparison = replace(comparison, order_r=float(np.corrcoef(is_b, range(len(is_b)))[0, 1]))
            differences[name] = comparison.estimate(values[rows])
            courses[name] = [(positions[id(spans[i])], i < len(b.spans), float(values[i])) for i in rows.tolist()]
    return differences, courses


def shares_db(profiles: Array) -> Array:
    """A value for each trial whose mean is the SNR of the mean spectrum, and whose scatter gives that SNR's error."""
    peaks, noises = profiles[:, CENTRE], noise_of(profiles)
    return snr_db_of(finite_mean(profiles)) + 10 / np.log(10) * (peaks / peaks.mean() - noises / noises.mean())

"""One value for each span: its power, asymmetry, connectivity or stored feedback."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from eeglab_desktop.analysis.bands.choices import STEP_HZ, Band
from eeglab_desktop.analysis.bands.windows import Windows, each_batch, window_length_s
from eeglab_desktop.analysis.standard.comparison import Comparison
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import size_limits
from eeglab_desktop.dsp.connectivity import gaussian_bandwidth
from eeglab_desktop.study.xdf import read_sensors
from eeglab_desktop.trials.conditions import Conditions
from eeglab_desktop.trials.signals import SignalReader

_TOP_HZ, _LEAST_POWER = 45.0, 1e-12
_FRONTAL_PAIRS = (("F3", "F4"), ("AF3", "AF4"), ("F7", "F8"), ("AF7", "AF8"), ("Fp1", "Fp2"))
_UNEQUAL_LENGTHS = 0.05  # in one over the number of windows, which the bias of a logarithm follows
_ARTEFACTS_MATTER_DB = 1.0


@dataclass(frozen=True)
class Measured:
    """The spans that could be measured, by their numbers in `kept`, and the `figure` (n,) that is tested.

    `maps` is (n, n_bands, n_channels), and `spectra` (n, n_frequencies) in dB, in steps of 0.5 Hz from 0.5 Hz.
    `electrodes` says in words where the figure is from. With `is_mean_of_db`, windows were averaged in decibels.
    """

    kept: Array
    figure: Array
    electrodes: str
    window_s: float = 0.0
    bands: list[Band] = field(default_factory=list)
    maps: Array | None = None
    spectra: Array | None = None
    is_mean_of_db: bool = False
    warnings: list[str] = field(default_factory=list)


def measure_power(reader: SignalReader, conditions: Conditions, x: Array, band: Band, sides: Array | None) -> Measured:
    """Welch's power in dB at the chosen electrodes, or with `sides` (-1, 0 or 1 for each), right minus left."""
    (low_hz, top_hz), length_s = _reach_hz(reader, conditions, band), window_length_s(conditions)
    bands = band.and_others(low_hz, top_hz)
    hz = np.arange(STEP_HZ, min(max(_TOP_HZ, band.high_hz), top_hz) + STEP_HZ / 100, STEP_HZ)
    in_band = np.array([(hz >= each.low_hz) & (hz <= each.high_hz) for each in bands], np.float32) * STEP_HZ
    rows = reader.chosen if sides is None else np.flatnonzero(sides).tolist()
    batches = []
    for windows in each_batch(reader, conditions, length_s):
        density = _density(windows, len(hz))
        batches.append((windows.span_of, in_band @ density.swapaxes(1, 2), density[:, rows].mean(axis=1)))
    span_of, power, spectra = _joined(batches, conditions)
    kept, counts = np.unique(span_of, return_counts=True)
    # The logarithm of a mean is lower, the fewer windows it has. That must not pass for an effect.
    is_mean_of_db = bool(abs(Comparison.of_slope(x[kept], "").effect(1 / counts)) * np.ptp(x) > _UNEQUAL_LENGTHS)

    def in_db(values: Array, among: Array = span_of) -> Array:
        return _means(_db(values), among) if is_mean_of_db else _db(_means(values, among))

    def figure_of(chosen: Array | slice) -> Array:
        tested, among = power[chosen, 0], span_of[chosen]
        if sides is None:
            return in_db(tested[:, rows].mean(axis=1), among)
        return in_db(tested[:, sides > 0].mean(axis=1), among) - in_db(tested[:, sides < 0].mean(axis=1), among)

    names = np.array(reader.channels)
    where = _named(reader) if sides is None else f"{' '.join(names[sides > 0])} minus {' '.join(names[sides < 0])}"
    warnings = _artefact_warnings(np.sqrt(spectra[:, 1:].sum(axis=1)), span_of, x, figure_of)
    figure = figure_of(slice(None))
    return Measured(kept, figure, where, length_s, bands, in_db(power), in_db(spectra), is_mean_of_db, warnings)


def frontal_sides(reader: SignalReader, are_named: bool) -> Array:
    """For each channel, -1 if it is a left one of the asymmetry, 1 if it is a right one, and otherwise 0."""
    sides = np.zeros(len(reader.channels))
    if are_named:
        for row in reader.chosen:
            sides[row] = np.sign(round(reader.places.get(reader.channels[row], (0, 0))[0], 2))
    elif pairs := [pair for pair in _FRONTAL_PAIRS if set(pair) <= set(reader.channels) & set(reader.places)]:
        sides[[reader.channels.index(name) for name in pairs[0]]] = -1, 1
    if not sides.min() < 0 < sides.max() or (are_named and not sides[reader.chosen].all()):
        raise UserError(
            "An asymmetry needs good electrodes on the left and on the right, and none in the middle. Name them, as in "
            f'--channels "F3 F4", from: {" ".join(reader.channels)}.'
        )
    return sides


def measure_connectivity(reader: SignalReader, conditions: Conditions, band: Band, is_gaussian: bool) -> Measured:
    """The mean over the pairs of chosen electrodes, against the common average. The map has each one's mean."""
    n_channels, length_s = len(reader.channels), window_length_s(conditions)
    if n_channels < 3 or len(reader.chosen) < 2:
        raise UserError("Connectivity needs three good electrodes, and at least two chosen ones. Choose more.")
    _reach_hz(reader, conditions, band)
    first, second = np.triu_indices(n_channels, 1)
    batches = [
        (windows.span_of, pair_matrices(windows.eeg_uv, is_gaussian)[:, first, second])
        for windows in each_batch(reader, conditions, length_s, (band.low_hz, band.high_hz))
    ]
    span_of, pairs = _joined(batches, conditions)
    if is_gaussian:
        pairs = np.exp(-pairs / (2 * gaussian_bandwidth(pairs[:: 1 + len(pairs) // 200], n_channels) ** 2))
    pairs, rows = _means(pairs, span_of), np.arange(n_channels)
    figure = pairs[:, np.isin(first, reader.chosen) & np.isin(second, reader.chosen)].mean(axis=1)
    maps = pairs @ (np.equal.outer(first, rows) | np.equal.outer(second, rows)) / (n_channels - 1)
    return Measured(np.unique(span_of), figure, _named(reader), length_s, [band], maps[:, None])


def pair_matrices(analytic: Array, is_gaussian: bool) -> Array:
    """Phase locking or mean squared distance, (n_windows, n_channels, n_channels), as in `dsp.connectivity`.

    Matrix products make it fast enough for every pair of 128 electrodes.
    """
    analytic = analytic - analytic.mean(axis=1, keepdims=True)
    weights = np.hanning(analytic.shape[-1] + 2)[1:-1].astype(np.float32)
    signals = analytic.real if is_gaussian else analytic / (np.abs(analytic) + 1e-12)
    products = (signals * (weights / weights.sum())) @ signals.conj().swapaxes(1, 2)
    if not is_gaussian:
        return np.asarray(np.abs(products))
    squares = np.einsum("wcc->wc", products)
    return np.asarray(np.maximum(squares[:, :, None] + squares[:, None] - 2 * products, 0))


def measure_feedback(conditions: Conditions) -> Measured:
    """The mean of the values that the feedback took from the EEG, also in sham trials."""
    paths = {span.example.part.path for span in conditions.spans}
    streams = {path: [each for each in read_sensors(path)[0] if each.info.kind == "Feedback"] for path in paths}
    batches, names = [], set()
    for number, span in enumerate(conditions.spans):
        for stream in streams[span.example.part.path]:
            assert stream.times is not None
            values = stream.samples[slice(*np.searchsorted(stream.times, [span.start, span.end])), 0]
            if len(values := values[np.isfinite(values)]):
                batches.append((np.full(len(values), number), values))
                names.add(stream.info.name)
    if not names:
        raise UserError("These trials have no stored feedback values. Choose another measure.")
    if len(names) > 1:
        raise UserError(
            f"These trials have different kinds of value ({', '.join(sorted(names))}), which cannot be compared. "
            "Narrow them with --only, or compare a band's power."
        )
    span_of, values = _joined(batches, conditions)
    return Measured(np.unique(span_of), _means(values, span_of), names.pop())


def _reach_hz(reader: SignalReader, conditions: Conditions, band: Band) -> tuple[float, float]:
    """The lowest and highest frequency that the rate and the cleaning leave. The band must lie between them."""
    rate_hz = min(example.part.info.rate_hz for example, _ in conditions.by_trial())
    if band.high_hz > (top_hz := rate_hz / 2 - STEP_HZ):
        raise UserError(f"{rate_hz:g} samples a second cannot carry {band}. Choose a band below {top_hz:g} Hz.")
    if not reader.cleaning:
        return 0.0, top_hz
    low_hz, top_hz = reader.cleaning.recipe.low_hz, min(reader.cleaning.recipe.high_hz or top_hz, top_hz)
    reader.require_passed(band.low_hz, band.high_hz)
    return low_hz, top_hz


def _density(windows: Windows, n_frequencies: int) -> Array:
    """(n_windows, n_channels, n_frequencies) in µV² per Hz. Short windows are padded, to keep the step of 0.5 Hz."""
    from scipy.fft import rfft

    taper = np.hanning(windows.eeg_uv.shape[-1] + 1)[:-1].astype(np.float32)
    tapered = (windows.eeg_uv - windows.eeg_uv.mean(axis=-1, keepdims=True)) * taper
    spectrum = rfft(tapered, round(windows.rate_hz / STEP_HZ))[..., 1 : n_frequencies + 1]
    return np.asarray((spectrum.real**2 + spectrum.imag**2) * (2 / windows.rate_hz / (taper @ taper)))


def _joined(batches: Sequence[tuple[Array, ...]], conditions: Conditions) -> list[Array]:
    if not batches:
        raise UserError(
            f"No stretch of '{conditions.name}' has a whole window of good EEG. Check the recording's gaps."
        )
    return [np.concatenate(each) for each in zip(*batches, strict=True)]


def _means(values: Array, span_of: Array) -> Array:
    """The mean of each span's rows, in the order of the spans' numbers."""
    order = np.argsort(span_of, kind="stable")
    _, starts, counts = np.unique(span_of[order], return_index=True, return_counts=True)
    return np.asarray((np.add.reduceat(values[order], starts, dtype=float).T / counts).T)


def _db(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(power, _LEAST_POWER)))


def _named(reader: SignalReader) -> str:
    is_all = len(reader.chosen) == len(reader.channels) > 4
    return f"all {len(reader.channels)} electrodes" if is_all else " ".join(reader.channels[i] for i in reader.chosen)


def _artefact_warnings(sizes: Array, span_of: Array, x: Array, figure_of: Callable[[Array], Array]) -> list[str]:
    """No window is rejected for its size, since that would also drop strong rhythms. This says when it matters."""

    def effect_among(is_used: Array) -> float:
        used = x[np.unique(span_of[is_used])]
        figure = figure_of(is_used)
        return float(Comparison.of_slope(used, "").effect(figure) * np.ptp(x) if np.ptp(x) else figure.mean())

    is_calm = sizes <= size_limits(sizes[:, None])[0]
    if is_calm.all() or np.ptp(x[span_of[is_calm]]) < np.ptp(x) / 2:
        return []
    plain, calm = effect_among(np.ones(len(sizes), bool)), effect_among(is_calm)
    if abs(plain - calm) < max(_ARTEFACTS_MATTER_DB, abs(plain) / 4 * bool(np.ptp(x))):
        return []
    return [
        f"{np.sum(~is_calm)} of {len(sizes)} windows are far larger than the rest, and move the result by "
        f"{plain - calm:+.1f} dB. They may be blinks or movements. Look at the cleaning, and compare with --clean."
    ]

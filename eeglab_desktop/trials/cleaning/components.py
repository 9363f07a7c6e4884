"""Independent components, and which of them are the eyes."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.trials.cleaning.fitted import Component
from eeglab_desktop.trials.cleaning.sample import RATE_HZ, WINDOW_S, robust_size

FEWEST_ELECTRODES, MOST_COMPONENTS = 12, 30
_SHORTEST_S, _SAMPLES_PER_WEIGHT, _MOST_ITERATIONS = 30.0, 20, 300
_TIMES_USUAL, _LARGEST_UV = 5.0, 2000.0  # a window beyond these is a movement, which would take up the components
_FRONT_Y, _FRONT_DEPTH = 0.45, 0.2
_EYES_BELOW_HZ = 8.0
_BLINK_UV, _BLINK_DEVIATIONS, _BLINK_WIDTH_S, _FEWEST_BLINKS = 50.0, 4.0, (0.05, 0.5), 2
_SHARE_OF_BLINK, _ENOUGH_OF_BLINK, _STANDS_OUT = 0.05, 0.9, 3.0
_FOLLOWS_EOG, _MOSTLY_SLOW = 0.7, 0.7
_MUCH_LEFT = 0.3


@dataclass(frozen=True)
class Decomposition:
    """The components, with those of the eyes marked as removed. `notes` and `warnings` are as a session's are."""

    components: tuple[Component, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def decompose(windows_uv: Array, eog_uv: Array, names: Sequence[str], places: Mapping[str, Place]) -> Decomposition:
    """ICA of a sample's windows of good electrodes. `eog_uv` has the same windows of the EOG channels, if any."""
    if len(windows_uv):
        ranges = np.ptp(windows_uv, axis=2)
        typical = np.median(ranges, axis=1)
        is_calm = (typical <= _TIMES_USUAL * np.median(typical)) & (ranges.max(axis=1) < _LARGEST_UV)
        windows_uv, eog_uv = windows_uv[is_calm], eog_uv[is_calm]
    if len(windows_uv) * WINDOW_S < _SHORTEST_S:
        return Decomposition(warnings=(f"ICA needs {_SHORTEST_S:g} s of calm EEG, so blinks were not taken out.",))
    eeg_uv, eog_uv = np.hstack(list(windows_uv)).astype(float), np.hstack(list(eog_uv)).astype(float)
    variances = np.linalg.eigvalsh(np.cov(eeg_uv))
    if (rank := int((variances > 1e-7 * variances[-1]).sum())) < FEWEST_ELECTRODES - 1:
        return Decomposition(warnings=(f"The electrodes hold only {rank} different signals, too few for ICA.",))
    n_components = min(rank, MOST_COMPONENTS, int(np.sqrt(eeg_uv.shape[1] / _SAMPLES_PER_WEIGHT)))
    mixing, unmixing = _ica(eeg_uv, n_components)
    front = np.array([places[name][1] if name in places else np.nan for name in names])
    reasons, notes, cautions = _eye_reasons(eeg_uv, eog_uv, mixing, unmixing @ eeg_uv, front)
    percents = 100 * (mixing**2).sum(axis=0) / variances.sum()
    components = (
        Component(
            number=index + 1,
            weights=dict(zip(names, mixing[:, index].tolist(), strict=True)),
            unmixing=tuple(unmixing[index].tolist()),
            variance_percent=float(percents[index]),
            is_removed=index in reasons,
            reason=reasons.get(index, ""),
        )
        for index in range(n_components)
    )
    return Decomposition(tuple(components), notes, cautions)


def _ica(eeg_uv: Array, n_components: int) -> tuple[Array, Array]:
    """Mixing (n_channels, n_components) and unmixing, largest first. Courses have unit variance; maps peak above 0."""
    import mne

    raw = mne.io.RawArray(eeg_uv * 1e-6, mne.create_info(len(eeg_uv), RATE_HZ, "eeg"), verbose="error")
    infomax = {"ortho": False, "extended": True, "tol": 1e-4}
    ica = mne.preprocessing.ICA(
        n_components, method="picard", fit_params=infomax, max_iter=_MOST_ITERATIONS, random_state=0, verbose="error"
    )
    with warnings.catch_warnings():
        # Components that are nearly Gaussian never settle among themselves. Blinks are far from Gaussian.
        warnings.filterwarnings("ignore", "Picard did not converge")
        ica.fit(raw, verbose="error")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:n_components]
    unmixing /= (unmixing @ eeg_uv).std(axis=1, keepdims=True)
    mixing = np.linalg.pinv(unmixing)
    signs = np.sign(mixing[np.abs(mixing).argmax(axis=0), np.arange(n_components)])
    order = np.argsort(-(mixing**2).sum(axis=0))
    return (mixing * signs)[:, order], (unmixing * signs[:, None])[order]


def _eye_reasons(
    eeg_uv: Array, eog_uv: Array, mixing: Array, courses: Array, front: Array
) -> tuple[dict[int, str], tuple[str, ...], tuple[str, ...]]:
    """Why each eye component is one, by its index; then notes, and warnings. `front` is each electrode's y, or NaN."""
    from scipy.signal import butter, sosfiltfilt

    def slow(values: Array) -> Array:
        return np.asarray(sosfiltfilt(butter(4, _EYES_BELOW_HZ, fs=RATE_HZ, output="sos"), values))

    has_front = bool((front >= _FRONT_Y).any())
    if not has_front and not len(eog_uv):
        text = "No EOG channel or electrode is known to lie near the eyes, so blinks were not taken out."
        return {}, (), (f"{text} Import with a montage, or choose the components by hand.",)
    slow_courses, peaks, reasons = slow(courses), np.zeros(0, int), {}
    if len(eog_uv):
        leads = slow(np.array([*eog_uv, *(a - b for a, b in combinations(eog_uv[:8], 2))]))
        reasons = _following_eog(mixing, courses, slow_courses, leads)
        # A blink may point either way in an EOG lead, and is the largest thing in any of them.
        found = [(lead, _blinks_in(lead)) for lead in (*leads, *-leads)]
        peaks = max(found, key=lambda pair: float((pair[0][pair[1]] ** 2).sum()))[1]
    if len(peaks) < _FEWEST_BLINKS and has_front:
        foremost = front >= np.nanmax(front) - _FRONT_DEPTH
        peaks = _blinks_in(slow(eeg_uv[foremost].mean(axis=0) - np.median(eeg_uv, axis=0)))
    if len(peaks) < _FEWEST_BLINKS:
        return reasons, ("No blinks were found.",), ()
    blink, heights = slow(eeg_uv)[:, peaks].mean(axis=1), slow_courses[:, peaks].mean(axis=1)
    shares = heights * (blink @ mixing) / (blink @ blink)
    is_blink = (shares >= _SHARE_OF_BLINK) & (np.abs(heights) >= _STANDS_OUT * robust_size(slow_courses))
    if has_front:
        peak_y = front[np.abs(mixing - np.median(mixing, axis=0)).argmax(axis=0)]
        is_blink &= ~(peak_y < _FRONT_Y)
    for index in sorted(np.flatnonzero(is_blink).tolist(), key=lambda index: -shares[index]):
        if shares[list(reasons)].sum() >= _ENOUGH_OF_BLINK:  # each further component takes some brain with it
            break
        reasons[index] = f"blinks: it carries {min(shares[index], 1):.0%} of the average of {len(peaks)} blinks"
    if (left := 1 - shares[list(reasons)].sum()) > _MUCH_LEFT:
        text = f"ICA could not part the blinks from the rest: {min(left, 1):.0%} of their size is left."
        return reasons, (), (f"{text} Look at the components.",)
    return reasons, (), ()


def _blinks_in(lead_uv: Array) -> Array:
    """The sample at which each upward blink peaks."""
    from scipy.signal import find_peaks

    height = max(_BLINK_UV, _BLINK_DEVIATIONS * float(robust_size(lead_uv)))
    widths = tuple(RATE_HZ * seconds for seconds in _BLINK_WIDTH_S)
    return np.asarray(find_peaks(lead_uv, height, prominence=height, width=widths, distance=0.3 * RATE_HZ)[0])


def _following_eog(mixing: Array, courses: Array, slow_courses: Array, leads: Array) -> dict[int, str]:
    """Components that follow an EOG lead. That picks up brain too, so they must be as slow and large as eyes are."""
    reasons = {}
    leads = leads[leads.std(axis=1) > 0]
    for index, course in enumerate(slow_courses):
        r = max((abs(np.corrcoef(course, lead)[0, 1]) for lead in leads), default=0.0)
        range_uv = np.ptp(np.percentile(course, [0.5, 99.5])) * np.abs(mixing[:, index]).max()
        if r >= _FOLLOWS_EOG and range_uv >= _BLINK_UV and course.var() >= _MOSTLY_SLOW * courses[index].var():
            reasons[index] = f"eye movements: it follows the EOG (r = {r:.2f})"
    return reasons

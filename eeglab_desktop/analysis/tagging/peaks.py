"""Whether a frequency stands out, and whether what stands out is the narrow line of a steady response."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.analysis.group_statistics import holm
from eeglab_desktop.analysis.standard.comparison import ALPHA, Estimate
from eeglab_desktop.analysis.tagging.spectrum import CENTRE, FAR, MAINS_HZ, NEAR, finite_mean, noise_of, snr_db_of
from eeglab_desktop.core.stream import Array

_LONGEST_BLURRED_S = 15.0  # in a longer trial, no rhythm of the brain's own is as narrow as three bins
_MAINS_WANDERS_HZ = 0.1
_MAINS = "This frequency cannot be told from the hum of the mains, so it is not tested."


def peak_of(profiles: Array, unit: str = "trials") -> Estimate:
    """One participant's SNR from their trials' profiles (n_trials, 25), with an F-test that needs only one trial.

    The degrees of freedom come from how much the bins around it scatter: within trials, or in the mean spectrum if
    that is more. So trials or electrodes that move together, and a spectrum that is bumpy anyway, do not flatter it.
    """
    from scipy.special import fdtrc, fdtri

    mean, around = finite_mean(profiles), profiles[:, NEAR | FAR]
    levels = finite_mean(around, 1)
    n_bins = np.isfinite(around).sum(axis=1)
    variances = finite_mean((around - levels[:, None]) ** 2, 1) * n_bins / (n_bins - 1)
    within = np.minimum(variances * (1 + 4 / n_bins.sum()), levels**2).sum() / levels.sum() ** 2
    bins = mean[NEAR | FAR][np.isfinite(mean[NEAR | FAR])]
    overall = (1.4826 * np.median(np.abs(bins / np.median(bins) - 1))) ** 2
    df = 2 / np.clip(max(within, overall), 1e-6, 1)
    df_noise, snr_db = df * np.isfinite(profiles[:, NEAR]).sum(axis=1).mean(), float(snr_db_of(mean))
    high, low = snr_db - 10 * np.log10(fdtri(df, df_noise, [ALPHA / 2, 1 - ALPHA / 2]))
    p_value = float(min(1, 2 * fdtrc(df, df_noise, 10 ** (snr_db / 10))))
    return Estimate(snr_db, float(low), float(high), p_value, len(profiles), unit=unit)


def screened(estimate: Estimate, profile: Array, duration_s: float, hz: float | None) -> Estimate:
    """The estimate, with no finding if it is a dip, the mains, a broad bump, or the flank of another peak."""
    if hz and any(abs(hz - mains) <= max(1 / duration_s, _MAINS_WANDERS_HZ) for mains in MAINS_HZ):
        return _as_mains(estimate)
    if estimate.p_value is None:
        return estimate
    if estimate.effect <= 0:
        return replace(estimate, p_value=1.0, n_needed=None)
    if fault := _fault_of(profile, duration_s):
        return replace(estimate, p_value=1.0, n_needed=None, caution=fault if estimate.is_found else "")
    return estimate


def screened_difference(difference: Estimate, peaks: list[Estimate]) -> Estimate:
    """The difference, untested at the mains, and with a caution if none of the levels' `peaks` is a response."""
    if any(peak.caution == _MAINS for peak in peaks):
        return _as_mains(difference)
    if difference.is_found and not any(peak.is_found for peak in peaks):
        caution = "No narrow peak stands out at this frequency, so the difference may be one of the background."
        return replace(difference, caution=f"{difference.caution} {caution}".strip())
    return difference


def _as_mains(estimate: Estimate) -> Estimate:
    return replace(estimate, p_value=None, low=None, high=None, n_needed=None, caution=_MAINS)


def _fault_of(profile: Array, duration_s: float) -> str:
    peak, near, far = profile[CENTRE], noise_of(profile), finite_mean(profile[FAR])
    beside = profile[[CENTRE - 1, CENTRE + 1]]
    if (beside > peak).any():
        return "The power peaks beside this frequency and not on it, so it does not count. Check the frequency."
    has_shoulders = duration_s <= _LONGEST_BLURRED_S and finite_mean(beside) - near > (peak - near) / 3
    if has_shoulders or near - far > peak - near:
        return "The peak is broad, as alpha and the brain's other rhythms are, so it does not count as a response."
    return ""


def corrected(estimates: list[Estimate]) -> list[Estimate]:
    """The estimates with Holm's correction for their number."""
    rows = [row for row, estimate in enumerate(estimates) if estimate.p_value is not None]
    p_values = dict(zip(rows, holm(np.array([estimates[row].p_value for row in rows], float)).tolist(), strict=True))
    return [replace(estimate, p_value=p_values.get(row)) for row, estimate in enumerate(estimates)]


def clearest(estimates: list[Estimate], *, signed: bool = True) -> int:
    """The place of the one with the smallest p-value, and among equals of the largest."""
    ranks = [(2 if e.p_value is None else e.p_value, -(e.effect if signed else abs(e.effect))) for e in estimates]
    return ranks.index(min(ranks))

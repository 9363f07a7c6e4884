"""Is the scale that of EEG?"""

from dataclasses import replace

import numpy as np

from eeglab_desktop.core.signal_checks import EEG_RANGE_UV, amplitudes_uv, scale_warnings
from eeglab_desktop.core.stream import Recording

_USUAL_UV = (2.0, 200.0)
# Only a factor of a million is certain. One of a thousand could as well be an amplifier's gain, or counts.
_CERTAIN = {1e6: "volts that were called microvolts", 1e-6: "microvolts that were called volts"}
_ADVICE = "Export the recording again in microvolts, or with its unit stated, before you trust any amplitude."


def with_checked_scale(recording: Recording) -> Recording:
    """Mend a mix-up of volts and microvolts, and name any other amplitude that cannot be EEG."""
    amplitudes = amplitudes_uv(recording.samples, recording.info)
    typical = float(np.median(list(amplitudes.values()))) if amplitudes else np.nan
    factor = next((factor for factor in _CERTAIN if _USUAL_UV[0] <= typical * factor <= _USUAL_UV[1]), None)
    if factor is None:
        return recording.with_warnings(*scale_warnings(amplitudes, _ADVICE))
    # A channel that has the scale of EEG already had a unit of its own.
    right = {name for name, uv in amplitudes.items() if EEG_RANGE_UV[0] <= uv <= EEG_RANGE_UV[1]}
    factors = [1.0 if c.kind == "aux" or c.name in right else factor for c in recording.info.channels]
    with np.errstate(over="ignore", invalid="ignore"):
        recording = replace(recording, samples=recording.samples * np.array(factors, np.float32))
    return recording.with_warnings(
        f"As stated, the signal swings by {typical:.3g} microvolts, which cannot be EEG. The values were taken for "
        f"{_CERTAIN[factor]}, which gives {typical * factor:.3g} microvolts.",
        *scale_warnings(amplitudes_uv(recording.samples, recording.info), _ADVICE),
    )

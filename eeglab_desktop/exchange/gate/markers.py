"""Do the markers fall inside the signal?"""

import math
from dataclasses import replace

from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import GAP_S, Recording


def with_checked_markers(recording: Recording) -> Recording:
    """The recording, whose times start at zero, with its markers in order of time. Those outside it are named."""
    timed = sorted((marker for marker in recording.markers if math.isfinite(marker.time)), key=lambda m: m.time)
    end_s = float(recording.times[-1]) + 1 / recording.info.rate_hz
    warnings = []
    if n_untimed := len(recording.markers) - len(timed):
        warnings.append(f"Markers that have no time were left out: {n_untimed} of {len(recording.markers)}.")
    if outside := [marker for marker in timed if not -GAP_S <= marker.time <= end_s + GAP_S]:
        named = listed([f"'{marker.text[:40]}' at {marker.time:.6g} s" for marker in outside])
        warnings.append(f"Some markers lie outside the {end_s:.1f} s of signal, so no EEG belongs to them: {named}.")
    return replace(recording, markers=tuple(timed)).with_warnings(*warnings)

"""Do the sensors' samples have times, and do those fall beside the signal?"""

from dataclasses import replace

import numpy as np

from eeglab_desktop.core.sample_times import times_from_stamps
from eeglab_desktop.core.signal_checks import stamp_warnings
from eeglab_desktop.core.stream import Recording

_NEAR_S = 600.0


def with_checked_sensors(recording: Recording) -> Recording:
    """The recording, whose times start at zero, with each sensor's samples in order of time."""
    sensors, warnings, end_s = [], [], float(recording.times[-1])
    for sensor in recording.sensors:
        name, times = sensor.info.name, sensor.times
        assert times is not None
        kept = np.flatnonzero((times > -_NEAR_S) & (times < end_s + _NEAR_S))
        if len(kept) < len(times):
            warnings.append(
                f"Samples of {name} that have no time, or one over ten minutes from the EEG, were left out: "
                f"{len(times) - len(kept)} of {len(times)}."
            )
        if not len(kept):
            continue
        ordered = sensor.part(kept)
        if sensor.info.rate_hz:  # its order is surer than its stamps
            ascending, mended = times_from_stamps(times[kept], sensor.info.rate_hz)
            if len(mended.replaced) or mended.resets or (np.diff(times[kept]) < 0).any():
                ordered = replace(ordered, times=ascending)
                warnings += [f"{name}: {warning}" for warning in stamp_warnings(mended, ascending)]
        else:
            ordered = sensor.part(kept[np.argsort(times[kept], kind="stable")])
        if times[kept].max() < 0 or times[kept].min() > end_s:
            warnings.append(f"All samples of {name} lie outside the {end_s:.1f} s of signal.")
        sensors.append(ordered)
    return replace(recording, sensors=tuple(sensors)).with_warnings(*warnings)

"""The motion and pulse of a simulated participant who sits still."""

import numpy as np

from eeglab_desktop.core.stream import SensorSamples
from eeglab_desktop.sources.headset_sensors import MOTION_UNITS, MUSE_MOTION_HZ, MUSE_OPTICAL_HZ, headset_sensor

_BREATH_HZ, _HEART_HZ = 0.25, 1.15
_EVERY_S = 0.25
# Each sensor, the values at which it rests, the rhythm that moves it, that rhythm's size, and the noise's.
_SENSORS = (
    (headset_sensor("ACC", 3, MUSE_MOTION_HZ, MOTION_UNITS["ACC"]), (0.0, 0.0, 1.0), _BREATH_HZ, 0.005, 0.002),
    (headset_sensor("GYRO", 3, MUSE_MOTION_HZ, MOTION_UNITS["GYRO"]), (0.0, 0.0, 0.0), _BREATH_HZ, 0.5, 0.2),
    (headset_sensor("PPG", 3, MUSE_OPTICAL_HZ), (3e4, 2e5, 1.2e5), _HEART_HZ, 600.0, 30.0),
)


class SimulatedSensors:
    """A Muse's accelerometer, gyroscope and pulse sensor. They have nothing to do with the music or the EEG."""

    def __init__(self, start: float, rng: np.random.Generator) -> None:
        self._start, self._rng, self._sent_s = start, rng, 0.0

    def until(self, now: float) -> tuple[SensorSamples, ...]:
        """The samples that are due, a few times a second."""
        from_s, to_s = self._sent_s, now - self._start
        if to_s - from_s < _EVERY_S:
            return ()
        self._sent_s, due = to_s, []
        for info, rest, rhythm_hz, size, noise in _SENSORS:
            seconds = np.arange(int(from_s * info.rate_hz), int(to_s * info.rate_hz)) / info.rate_hz
            rhythm = size * np.sin(2 * np.pi * rhythm_hz * seconds)
            values = self._rng.normal(0, noise, (len(seconds), len(rest))) + rest + rhythm[:, None]
            due.append(SensorSamples(info, values.astype(np.float32), self._start + seconds))
        return tuple(due)

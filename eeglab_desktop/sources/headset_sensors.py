"""The names and units of a headset's other sensors, the same whichever way they come in."""

from eeglab_desktop.core.stream import Channel, SensorInfo

MUSE_MOTION_HZ, MUSE_2014_MOTION_HZ, MUSE_OPTICAL_HZ = 52.0, 50.0, 64.0
# By LSL's type: the sensor's name, and what its channels' names begin with.
_NAMES = {
    "ACC": ("Accelerometer", "Acc"),
    "GYRO": ("Gyroscope", "Gyro"),
    "MAG": ("Magnetometer", "Mag"),
    "PPG": ("Pulse", "PPG"),
    "OPTICS": ("Optics", "Optics"),
    "EDA": ("Skin conductance", "EDA"),
    "TEMP": ("Temperature", "Temp"),
    "ANALOG": ("Analog inputs", "Analog"),
    "AUX": ("Extra electrodes", "AUX"),
}
MOTION_UNITS = {"ACC": "g", "GYRO": "deg/s"}


def headset_sensor(kind: str, n_channels: int, rate_hz: float, unit: str = "") -> SensorInfo:
    """Describe a sensor of one of the kinds above. `unit` is empty where the device's scale is its own."""
    name, stem = _NAMES[kind]
    has_axes = kind in ("ACC", "GYRO", "MAG") and n_channels == 3
    endings = list("XYZ") if has_axes else [str(number + 1) for number in range(n_channels)]
    return SensorInfo(name, kind, tuple(Channel(stem + ending, "aux", unit) for ending in endings), rate_hz)

"""How well each electrode sits: measured where the device can, estimated from the signal where it cannot."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import Array, ContactReading
from eeglab_desktop.dsp.artefacts import bridge_missing, inspect
from eeglab_desktop.dsp.spectra import MAINS_HZ, power_density

GOOD, FAIR, BAD, UNKNOWN = "good", "fair", "bad", "unknown"
_ESTIMATE_S = 3
_FAIR_UV, _BAD_UV = 50.0, 120.0
_FAIR_MAINS_UV, _BAD_MAINS_UV = 40.0, 150.0


@dataclass(frozen=True)
class Electrode:
    """The contact quality of one electrode.

    `value` is kOhm for an impedance and the signal's size in microvolts for an estimate; a grade has none.
    """

    name: str
    grade: str
    value: float | None = None
    remark: str = ""


@dataclass(frozen=True)
class ContactCheck:
    """The contact quality of all electrodes. `age_s` is how long ago the device measured."""

    kind: Literal["impedance", "grade", "estimate"]
    electrodes: tuple[Electrode, ...]
    age_s: float = 0.0

    @property
    def n_good(self) -> int:
        """How many electrodes are graded good."""
        return sum(electrode.grade == GOOD for electrode in self.electrodes)


def describe_contact(check: ContactCheck) -> str:
    """Name the worst electrodes, in a sentence for someone who is busy with a participant."""
    for grade, one, several in ((BAD, "is loose", "are loose"), (FAIR, "is only fair", "are only fair")):
        if found := [electrode for electrode in check.electrodes if electrode.grade == grade]:
            names = listed([electrode.name for electrode in found], 4)
            signs = ", ".join(sorted({electrode.remark.removeprefix("now ") for electrode in found} - {""}))
            return f"{names} {one if len(found) == 1 else several}{f' ({signs})' if signs else ''}."
    if n_unknown := len(check.electrodes) - check.n_good:
        return f"There is no reading from {n_unknown} of {len(check.electrodes)} electrodes."
    return "Every electrode is good."


def check_contact(reader: Reader) -> ContactCheck:
    """The state of every EEG electrode now. The reader must be open."""
    reading, native = reader.contact(), [channel.name for channel in reader.native_info.channels]
    if not reading:
        return _estimate_now(reader)
    # The device knows its channels by its own names, which the set-up may have changed. It may add its ground.
    own_names = {name: native[column] for name, column in reader.info.eeg_columns.items()}
    own_names |= {name: name for name in reading.values if name not in native and name not in own_names}
    check = from_device(reading, own_names, reader.setup.impedance_limit_kohm)
    if reading.kind == "grade":
        return check
    # An old impedance must not hide an electrode that has come off since.
    since = {e.name: f"now {e.remark}" for e in _estimate_now(reader).electrodes if e.grade == BAD}
    electrodes = (replace(e, grade=BAD, remark=since[e.name]) if e.name in since else e for e in check.electrodes)
    return replace(check, electrodes=tuple(electrodes))


def _estimate_now(reader: Reader) -> ContactCheck:
    columns, rate_hz = reader.info.eeg_columns, reader.tally.rate_hz
    stretch = reader.ring.latest(round(_ESTIMATE_S * rate_hz))
    if len(stretch.times) < rate_hz or not columns or reader.health().state != "streaming":
        return ContactCheck("estimate", tuple(Electrode(name, UNKNOWN, remark="no signal") for name in columns))
    return estimate(stretch.samples[:, list(columns.values())].T, rate_hz, list(columns))


def from_device(reading: ContactReading, own_names: dict[str, str], limit_kohm: float) -> ContactCheck:
    """Grade the electrodes by the device's own impedances or grades."""
    electrodes = []
    for name, own_name in own_names.items():
        value = reading.values.get(own_name, np.nan)
        if not value >= 0:
            electrodes.append(Electrode(name, UNKNOWN, remark="no reading"))
        elif reading.kind == "grade":
            electrodes.append(Electrode(name, (GOOD, FAIR, BAD)[int(value)]))
        else:
            electrodes.append(Electrode(name, _graded(value, limit_kohm, 2.5 * limit_kohm), float(value)))
    return ContactCheck(reading.kind, tuple(electrodes), reading.age_s)


def _graded(value: float, fair_above: float, bad_above: float) -> str:
    return GOOD if value <= fair_above else FAIR if value <= bad_above else BAD


def estimate(eeg_uv: Array, rate_hz: float, names: list[str]) -> ContactCheck:
    """Grade the electrodes from their EEG (n_channels, n_times).

    A loose electrode is flat, clipped, large or full of hum. The quietest second counts, so blinks do not.
    """
    faults = inspect(eeg_uv, rate_hz).faults
    seconds = np.array_split(eeg_uv, max(1, round(eeg_uv.shape[1] / rate_hz)), axis=1)
    sizes_uv = np.min([inspect(second, rate_hz).rms_uv for second in seconds], axis=0)
    hz, density = power_density(bridge_missing(eeg_uv), rate_hz)
    near_mains = np.abs(hz[:, None] - MAINS_HZ).min(axis=1) <= 2
    hum_uv = np.sqrt(density[:, near_mains].sum(axis=1) * hz[1])
    electrodes = []
    for name, fault, size, hum in zip(names, faults, sizes_uv, hum_uv, strict=True):
        findings = [
            (BAD if fault else GOOD, str(fault)),
            (_graded(hum, _FAIR_MAINS_UV, _BAD_MAINS_UV), "mains hum"),
            (_graded(size, _FAIR_UV, _BAD_UV), "noisy"),
        ]
        grade, remark = max(findings, key=lambda finding: (GOOD, FAIR, BAD).index(finding[0]))
        electrodes.append(Electrode(name, grade, float(size), remark))
    return ContactCheck("estimate", tuple(electrodes))

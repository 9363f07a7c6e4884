"""What the laboratory formats share: which signals are EEG, and their scale."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from eeglab_desktop.core.channels import canonical_name, guess_kind, microvolts_per, position, with_unique_names
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import MOST_CHANNELS, Array, Channel, ChannelKind, Recording, StreamInfo

_NO_UNIT = ("", "n/a", "na", "none", "unknown", "-", "?")
_EXTERNAL = re.compile(r"EXG ?\d|BIP ?\d+", re.IGNORECASE)  # BioSemi's and ANT's loose electrodes, stuck on anywhere
_FASTEST_HZ = 1e6


@dataclass(frozen=True)
class Signal:
    """What a header says of one signal. `kind` is "eeg" unless the header calls it something else."""

    label: str
    unit: str
    kind: ChannelKind = "eeg"
    bad: bool = False

    @property
    def is_electrode(self) -> bool:
        """Whether the label names a place on the head."""
        return position(canonical_name(self.label)) is not None

    @property
    def lacks_unit(self) -> bool:
        """Whether the unit is blank, or a word for blank."""
        return self.unit.strip().lower() in _NO_UNIT


def damaged(file_name: str, cause: str) -> UserError:
    """The refusal of a file that cannot be made sense of."""
    return UserError(f"{file_name} cannot be read: {cause}. Restore it from a copy, or export it again.")


def decode(content: bytes) -> str:
    """Text in UTF-8, in UTF-16 with its mark, or else in Western Windows' code page."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def stated_date(text: str, layout: str) -> float | None:
    """A header's date and time in seconds since 1970, or None. Headers name no time zone, so UTC stands for any."""
    try:
        return datetime.strptime(text, layout).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None


def encoding_warnings(file_name: str, content: bytes) -> list[str]:
    """A warning for text that is neither Unicode nor Western, whose accented letters seldom come in runs."""
    text = decode(content)
    if content.startswith((b"\xff\xfe", b"\xfe\xff")) or content.endswith(text.encode()):
        return []
    if not re.search(r"[^\x00-\x7f]{3}|\ufffd", text):
        return []
    return [f"The text in {file_name} is not Unicode. It was read as Western European, so some letters may be wrong."]


def kinds_of(signals: Sequence[Signal]) -> list[ChannelKind]:
    """Tell EEG from the rest, by each signal's stated kind, its label and its unit."""
    kinds = [guess_kind(signal.label) if signal.kind == "eeg" else signal.kind for signal in signals]
    eeg = [signal for signal, kind in zip(signals, kinds, strict=True) if kind == "eeg"]
    has_cap = any(not _EXTERNAL.fullmatch(signal.label) for signal in eeg)
    has_volts = any(microvolts_per(signal.unit) for signal in eeg)

    def is_something_else(signal: Signal) -> bool:
        if has_cap and _EXTERNAL.fullmatch(signal.label):
            return True
        if microvolts_per(signal.unit):
            return False
        is_named = signal.is_electrode or re.search("eeg|eog", signal.label, re.IGNORECASE) is not None
        return (has_volts and not is_named) if signal.lacks_unit else (has_volts or not is_named)

    return ["aux" if is_something_else(signal) else kind for signal, kind in zip(signals, kinds, strict=True)]


def recording_of(file_name: str, signals: Sequence[Signal], values: Array, rate_hz: float) -> Recording:
    """An evenly sampled recording with its EEG in microvolts, from `values` (n_samples, n_signals) in their units."""
    if not 1 / _FASTEST_HZ < rate_hz <= _FASTEST_HZ:
        raise damaged(file_name, f"its header gives a sampling rate of {rate_hz:g} Hz")
    if len(signals) > MOST_CHANNELS:
        raise UserError(f"{file_name} has over {MOST_CHANNELS} channels. Export it again with fewer.")
    kinds = kinds_of(signals)
    if "eeg" not in kinds:
        raise no_eeg(file_name, signals)
    factors = [1.0 if kind == "aux" else microvolts_per(s.unit) for s, kind in zip(signals, kinds, strict=True)]
    warnings, assumed_factor = [], 1.0
    if unscaled := [column for column, factor in enumerate(factors) if factor is None]:
        unit, assumed_factor = _likeliest_unit(values, unscaled)
        warnings.append(
            f"{file_name} gives no unit of voltage for {listed([signals[column].label for column in unscaled])}. "
            f"Going by the size of the values, {unit} were assumed."
        )
    pairs = list(zip(signals, kinds, strict=True))
    if odd := [s.label for s, kind in pairs if kind == "aux" and s.kind == "eeg" and s.is_electrode]:
        warnings.append(f"{file_name} gives {listed(odd)} a unit that is no voltage, so they are not used as EEG.")
    channels = [
        Channel(canonical_name(s.label), kind, "" if kind == "aux" else "uV", s.bad and kind != "aux")
        for s, kind in pairs
    ]
    with np.errstate(over="ignore", invalid="ignore"):
        scale = np.array([factor or assumed_factor for factor in factors])
        samples = np.multiply(values, scale, out=np.empty(values.shape, np.float32), casting="unsafe")
    info = StreamInfo(file_name, with_unique_names(channels), rate_hz)
    return Recording(info, samples, np.arange(len(samples)) / rate_hz, warnings=tuple(warnings))


def no_eeg(file_name: str, signals: Sequence[Signal]) -> UserError:
    """The refusal of a file whose signals are all something else, such as motion."""
    others = listed([signal.label for signal in signals]) or "annotations"
    return UserError(f"{file_name} holds no EEG, only {others}. Choose the file with the raw EEG.")


def _likeliest_unit(values: Array, columns: list[int]) -> tuple[str, float]:
    """The unit, and its microvolts, in which these columns have the size of EEG."""
    some = np.nan_to_num(values[:: 1 + len(values) // 10_000, columns].astype(float), posinf=0, neginf=0)
    spread = float(np.median(np.abs(some - np.median(some, axis=0)))) if len(some) else 0.0
    if spread == 0 or spread > 0.3:
        return "microvolts", 1.0
    return ("millivolts", 1e3) if spread > 5e-4 else ("volts", 1e6)


def stated_kind(stated_type: str) -> ChannelKind:
    """The kind that a header's word for a channel's type, such as ECG or MISC, stands for."""
    kind = guess_kind(stated_type)
    return "aux" if stated_type.strip().lower() in ("misc", "other", "bio", "fid") else kind


def as_epochs(recording: Recording, n_times: int) -> Recording:
    """Set epochs of `n_times` samples, which lay end to end, a second apart. Markers move with their samples."""
    rate_hz = recording.info.rate_hz
    markers = [replace(m, time=m.time + (m.time * rate_hz + 0.5) // n_times) for m in recording.markers]
    return replace(recording, times=recording.times + np.arange(len(recording.times)) // n_times, markers=(*markers,))

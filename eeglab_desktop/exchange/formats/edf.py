"""EDF, EDF+, BDF and BDF+. A file is a header and then records, each with a stretch of every signal in turn."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import Array, ChannelKind, Recording
from eeglab_desktop.exchange.formats.edf_annotations import read_annotations, record_starts
from eeglab_desktop.exchange.formats.edf_header import EdfHeader, EdfSignal, read_header
from eeglab_desktop.exchange.formats.lab_events import (
    Annotation,
    is_trigger,
    with_annotations,
    with_breaks,
    with_triggers,
)
from eeglab_desktop.exchange.formats.lab_signals import Signal, damaged, kinds_of, no_eeg, recording_of

# BioSemi's Status channel has the trigger inputs in its low 16 bits, and the amplifier's state above them.
_TRIGGER_BITS, _SECOND_PORT, _NEW_EPOCH, _CMS_IN_RANGE = 0xFFFF, 0xFF00, 1 << 16, 1 << 20
_MOST_GROWTH = 100  # bringing all signals to one rate multiplies their size by no more, unless the header is damaged
_Stored = tuple[EdfSignal, Array]  # a signal, and its bytes as (n_records, n_bytes)


def read_edf_file(path: Path) -> Recording:
    """Read the signals at the rate of the EEG, with annotations and trigger codes as markers."""
    with path.open("rb") as file:
        header = read_header(file, path.name)
        records, warnings = _whole_records(path.name, header, np.frombuffer(file.read(), np.uint8))
    ends = np.cumsum([signal.n_samples * header.sample_bytes for signal in header.signals])
    stored = [pair for pair in zip(header.signals, np.split(records, ends[:-1], axis=1), strict=True) if pair[1].size]
    sampled = [(signal, content) for signal, content in stored if not signal.holds_annotations]
    texts = [content for signal, content in stored if signal.holds_annotations]

    recording = replace(_read_signals(path.name, header, sampled), began=header.began).with_warnings(*warnings)
    per_record = len(recording.times) // len(records)
    recording, annotations = _placed_in_time(recording, header, texts) if texts else (recording, [])
    if not texts and header.variant[3:5] == "+D":
        raise damaged(path.name, "it is marked as discontinuous, but does not say when its pieces begin")
    for signal, content in sampled:
        if is_trigger(signal.label):
            recording = _with_codes(recording, signal, _integers(content, header.sample_bytes), header, per_record)
    return with_breaks(recording, annotations, zeroed=np.repeat(~records.any(axis=1), per_record))


def _whole_records(file_name: str, header: EdfHeader, content: Array) -> tuple[Array, list[str]]:
    """The bytes as (n_records, n_bytes). The file's size counts the records, since a header may be out of date."""
    record_bytes = sum(signal.n_samples for signal in header.signals) * header.sample_bytes
    if not 0 < record_bytes <= len(content):
        raise damaged(file_name, "it ends before its first samples")
    n_records, n_spare = divmod(len(content), record_bytes)
    found = f"The {n_records * header.record_s:g} s that it holds were read."
    warnings = []
    if header.n_records < 0:
        warnings = [f"{file_name} does not state its length, as when a recording is not stopped properly. {found}"]
    elif header.n_records != n_records:
        fault = "is cut short" if n_records < header.n_records else "is longer than it says"
        warnings = [f"{file_name} {fault}: its header states {header.n_records * header.record_s:g} s. {found}"]
    elif n_spare:
        warnings = [f"{file_name} ends with {n_spare} bytes that make no whole record. {found}"]
    return content[: n_records * record_bytes].reshape(n_records, record_bytes), warnings


def _integers(content: Array, sample_bytes: int) -> Array:
    """Little-endian signed numbers of two or three bytes, as (n_samples,)."""
    padded = np.zeros((content.size // sample_bytes, 4), np.uint8)
    padded[:, 4 - sample_bytes :] = content.reshape(-1, sample_bytes)
    return padded.view("<i4").ravel() >> (8 * (4 - sample_bytes))


def _physical(signal: EdfSignal, digital: Array) -> Array:
    return digital if signal.gain is None else (digital - signal.digital[0]) * signal.gain + signal.physical[0]


def _described(signal: EdfSignal, header: EdfHeader) -> Signal:
    """Emotiv's programs state microvolts for everything, so there only an electrode's name makes a signal EEG."""
    described = Signal(signal.label, signal.unit)
    is_emotiv = "emotiv" in (header.variant + signal.transducer).lower()
    return replace(described, kind="aux") if is_emotiv and not described.is_electrode else described


def _read_signals(file_name: str, header: EdfHeader, sampled: Sequence[_Stored]) -> Recording:
    signals = [_described(signal, header) for signal, _ in sampled]
    kinds = kinds_of(signals)
    if "eeg" not in kinds:
        raise no_eeg(file_name, signals)
    if not header.record_s > 0:
        raise damaged(file_name, "its header does not say how long a record lasts")
    per_record = max(signal.n_samples for (signal, _), kind in zip(sampled, kinds, strict=True) if kind == "eeg")
    if per_record * len(sampled) > _MOST_GROWTH * sum(signal.n_samples for signal, _ in sampled):
        raise damaged(file_name, "its header gives the signals sampling rates that do not go together")
    rate_hz = round(per_record / header.record_s, 9)

    values = np.empty((len(sampled), len(sampled[0][1]) * per_record), np.float32)
    resampled, unscaled, wrapped = [], [], []
    for row, ((signal, content), kind) in enumerate(zip(sampled, kinds, strict=True)):
        digital = _integers(content, header.sample_bytes)
        with np.errstate(over="ignore"):
            values[row] = _resampled(_physical(signal, digital), values.shape[1], kind)
        is_lossless = signal.n_samples == per_record or (kind == "aux" and signal.n_samples < per_record)
        if not is_lossless and not is_trigger(signal.label):
            resampled.append(f"{signal.label} ({signal.n_samples / header.record_s:g} Hz)")
        limit = 2 ** (8 * header.sample_bytes - 1)
        if kind != "aux" and (signal.gain is None or max(map(abs, signal.digital)) > limit):
            unscaled.append(signal.label)
            if (np.abs(np.diff(digital)) > limit).any():
                wrapped.append(signal.label)
                signals[row] = replace(signals[row], bad=True)
    warnings = [
        (resampled, f"{listed(resampled)} in {file_name} were resampled to the EEG's {rate_hz:g} Hz."),
        (unscaled, f"{file_name} states an impossible range for {listed(unscaled)}, so their scale may be wrong."),
        (wrapped, f"The values of {listed(wrapped)} overflowed when they were saved, so they are marked bad."),
    ]
    recording = recording_of(file_name, signals, values.T, rate_hz)
    return recording.with_warnings(*(sentence for names, sentence in warnings if names))


def _resampled(values: Array, n_samples: int, kind: ChannelKind) -> Array:
    """Electrodes are filtered. Other signals may be codes or counts, and so hold their last value."""
    if len(values) == n_samples:
        return values
    if kind == "aux" or len(values) < 2:
        return values[np.arange(n_samples) * len(values) // n_samples]
    from scipy.signal import resample_poly

    level = values.mean()  # the filter's ripple would turn an electrode's offset into a tone
    return resample_poly(values - level, n_samples, len(values), padtype="edge") + level


def _placed_in_time(
    recording: Recording, header: EdfHeader, texts: Sequence[Array]
) -> tuple[Recording, list[Annotation]]:
    """Put each record at the time that its first annotation gives, and add the other annotations as markers."""
    name, rate_hz = recording.info.name, recording.info.rate_hz
    annotations, stamps, warnings = read_annotations(name, texts)
    per_record = len(recording.times) // len(stamps)
    starts, broken, n_doubted = record_starts(stamps, header.record_s, tolerance_s=0.9 / rate_hz)
    if n_doubted:
        warnings.append(
            f"{n_doubted} records of {name} have a time that is missing or out of order. Each was put straight after "
            "the record before it, so check the markers there."
        )
    if broken and header.variant[3:5] != "+D":
        warnings.append(f"{name} is marked as continuous, but the times of its records show breaks, which were kept.")
    times = (starts[:, None] + np.arange(per_record) / rate_hz).ravel()
    placed = replace(recording, times=times, breaks=tuple(record * per_record for record in broken))
    return with_annotations(placed, annotations).with_warnings(*warnings), annotations


def _with_codes(
    recording: Recording, signal: EdfSignal, digital: Array, header: EdfHeader, per_record: int
) -> Recording:
    """Add the markers of a trigger channel, read at its own rate so that no short pulse is missed."""
    starts = recording.times[::per_record]
    times = (starts[:, None] + np.arange(signal.n_samples) * header.record_s / signal.n_samples).ravel()
    if signal.label.lower() != "status":
        return with_triggers(recording, signal.label, _physical(signal, digital), times)
    # Some recorders give Status the ranges of the EEG, which do not apply to it. They show by giving no whole codes.
    levels = _physical(signal, np.unique(digital))
    is_whole = np.abs(levels - levels.round()).max() <= 1.01 * abs(signal.gain or 1) and np.abs(levels).max() < 2**24
    is_scaled = is_whole and len(np.unique(levels.round())) == len(levels)
    status = _physical(signal, digital).round().astype(np.int64) if is_scaled else digital
    codes = status & _TRIGGER_BITS
    unplugged = np.bitwise_and.reduce(codes) & _SECOND_PORT  # inputs with nothing on them stay high
    recording = with_triggers(recording, signal.label, codes & ~unplugged, times)
    if header.sample_bytes == 2:
        return recording
    resumed = np.flatnonzero(np.diff(status & _NEW_EPOCH) > 0) + 1
    recording = replace(recording, breaks=(*recording.breaks, *(resumed * per_record // signal.n_samples).tolist()))
    is_off = (status & _CMS_IN_RANGE) == 0
    if is_off.all() or not is_off.any():  # other makers never set the bit
        return recording
    return recording.with_warnings(
        f"The amplifier reports that CMS was out of range for {is_off.mean() * len(starts) * header.record_s:.3g} s, "
        f"first at {times[is_off][0] - times[0]:.1f} s. The EEG is not valid there."
    )

"""XDF files: this program's own parts, and other recorders' files with their many streams."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import SeveralStreams, UserError
from eeglab_desktop.core.event_codes import MarkerTexts, code_onsets
from eeglab_desktop.core.lsl_header import describe_signal
from eeglab_desktop.core.made_up_samples import blank_made_up
from eeglab_desktop.core.sample_times import measured_rate
from eeglab_desktop.core.sensor_header import describe_sensor
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import Array, Marker, Recording, SensorSamples
from eeglab_desktop.exchange.formats.xdf_clocks import drift_warnings, on_clock_of, recorder_stamps
from eeglab_desktop.exchange.formats.xdf_streams import Stream, read_streams
from eeglab_desktop.study.breaks import with_breaks_as_rows
from eeglab_desktop.study.xdf import Part, is_part, read_sensors

_MOST_EVENTS_HZ, _FEW_EVENTS = 20.0, 500  # a stream of numbers that sends more, for longer, is a sensor's
_SENSOR_WORDS = re.compile(
    r"heart|pulse|breath|resp(?!onse)|temp(?!o)|gaze|pupil|motion|accel|gyro"
    r"|(?<![a-z])(hrv?|rr|ibi|ppi|bpm|ppg|ecg|eda|gsr|acc|spo2)(?![a-z])",
    re.IGNORECASE,
)


def read_xdf_file(path: Path, stream: str = "") -> Recording:
    """Read the EEG with its raw stamps, and all markers and sensors. `stream` names the EEG if there is a choice."""
    if is_part(path):
        sensors, damage = read_sensors(path)
        return replace(with_breaks_as_rows(Part(path).read()), sensors=sensors).with_warnings(*damage)
    streams, damage = read_streams(path)
    filled = [each for each in streams if each.n_samples]
    signals = _by_name([each for each in filled if not _holds_events(each)])
    if not signals:
        found = listed([_in_words(each.header.name, each) for each in streams]) or "nothing"
        advice = "Restore it from a copy." if damage else "Record again with the headset's stream ticked."
        raise UserError(
            " ".join([f"{path.name} has no stream of type EEG with samples in it. It holds: {found}.", *damage, advice])
        )
    signal = _choose(path.name, signals, stream)
    recording = _read_signal(signal).with_warnings(*damage)
    for each in filter(_holds_events, filled):
        stamps, warnings = on_clock_of(signal, recording.times, each)
        recording = replace(recording, markers=recording.markers + _markers(each, stamps)).with_warnings(*warnings)
    for name, each in signals.items():
        if each is not signal:
            recording = _with_sensor(recording, signal, name, each)
    others = [_in_words(each.header.name, each) for each in streams if each.header.is_eeg and not each.n_samples]
    return recording.with_warnings(f"Other streams were not read: {'; '.join(others)}.") if others else recording


def _with_sensor(recording: Recording, signal: Stream, name: str, stream: Stream) -> Recording:
    info, factors, warnings = describe_sensor(stream.header, name)
    stamps, clock_warnings = on_clock_of(signal, recording.times, stream, "samples")
    values = np.concatenate(stream.values)
    sensor = SensorSamples(info, values if factors is None else values * factors, stamps)
    if stream.header.is_eeg:
        warnings.append(f"{_in_words(name, stream)} is kept as a sensor, and is not analysed as EEG.")
    return replace(recording, sensors=(*recording.sensors, sensor)).with_warnings(*warnings, *clock_warnings)


def _holds_events(stream: Stream) -> bool:
    header = stream.header
    if header.is_eeg or header.names_events:
        return not header.is_eeg
    is_dense = stream.n_samples > _FEW_EVENTS and (measured_rate(np.concatenate(stream.stamps)) or 0) > _MOST_EVENTS_HZ
    is_measured = _SENSOR_WORDS.search(f"{header.kind} {header.name}")
    return header.rate_hz == 0 and not is_dense and not is_measured


def _by_name(streams: list[Stream]) -> dict[str, Stream]:
    """Streams that share a name are numbered in the order of the file: `Muse#1`, `Muse#2`."""
    totals, seen, named = Counter(stream.header.name for stream in streams), Counter[str](), {}
    for stream in streams:
        seen[name := stream.header.name] += 1
        named[name if name and totals[name] == 1 else f"{name}#{seen[name]}"] = stream
    return named


def _in_words(name: str, stream: Stream) -> str:
    header = stream.header
    rate = f" at {header.rate_hz:g} Hz" if header.rate_hz else ""
    host = f", from {header.host}" if header.host else ""
    shape = f"{len(header.columns)} channel{'s' * (len(header.columns) > 1)}{rate}, {stream.n_samples} samples"
    return f"'{name}' (type {header.kind or 'not stated'}, {shape}{host})"


def _choose(file_name: str, signals: dict[str, Stream], wanted: str) -> Stream:
    if wanted in signals:
        return signals[wanted]
    key = wanted.strip().casefold()
    fitting = {n: each for n, each in signals.items() if not key or key in (n.casefold(), each.header.name.casefold())}
    eeg = {name: each for name, each in fitting.items() if each.header.is_eeg}
    if len(eeg) == 1 or (key and len(fitting) == 1):
        return next(iter((eeg or fitting).values()))
    if not fitting:
        problem = f"has no signal called '{wanted}'"
    else:
        problem = f"has {len(eeg)} streams of EEG" if eeg else "has no stream of type EEG"
    choices = eeg or fitting or signals
    raise SeveralStreams(
        f"{file_name} {problem}. Choose from: {'; '.join(_in_words(name, each) for name, each in choices.items())}. "
        "Give the name with --stream NAME, as in `info --stream NAME`, or in a trial table's stream column.",
        tuple(choices),
    )


def _read_signal(stream: Stream) -> Recording:
    header, values, stamps = stream.header, np.concatenate(stream.values), recorder_stamps(stream)
    info, to_units, warnings = describe_signal(header, values[:: 1 + len(values) // 10_000])
    if not info.rate_hz:
        if not (rate_hz := round(measured_rate(stamps) or 0, 1)):
            raise UserError(f"The stream {info.name} states no sampling rate, and its times show none. Record again.")
        info = replace(info, rate_hz=rate_hz)
        warnings.append(f"{info.name} states no sampling rate. Its times show {rate_hz:g} Hz, which is used.")
    info, to_microvolts = info.in_microvolts()
    markers = []
    with np.errstate(over="ignore", invalid="ignore"):
        samples = values.astype(np.float32) * (to_units * to_microvolts).astype(np.float32)
        warnings += blank_made_up(samples, info)
        for column in header.trigger_columns:
            name, codes = info.channels[column].name, values[:, column]
            onsets = code_onsets(np.where(codes == np.median(codes), 0, codes))  # not every channel rests at zero
            if len(onsets) > max(_FEW_EVENTS, len(codes) / 4):
                warnings.append(f"{name} changes too often to hold event codes, so it gave no markers.")
            else:
                markers += [Marker(float(stamps[row]), text, row=row) for row, text in onsets]
    return Recording(info, samples, stamps, tuple(markers)).with_warnings(*warnings, *drift_warnings(stream, stamps))


def _markers(stream: Stream, stamps: Array) -> tuple[Marker, ...]:
    texts = MarkerTexts(stream.header.rate_hz)
    with np.errstate(over="ignore", invalid="ignore"):
        found = [
            (stamp, texts.text_of(values, stamp))
            for values, stamp in zip(np.concatenate(stream.values), stamps.tolist(), strict=True)
        ]
    return tuple(Marker(stamp, text, stream.header.name) for stamp, text in found if text is not None)

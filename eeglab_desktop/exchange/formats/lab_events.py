"""What the laboratory formats share: trigger channels, and the marks of a pause or a cut."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.stream import GAP_S, Array, Marker, Recording, gap_rows
from eeglab_desktop.study.bad_stretches import marker_of

_TRIGGER = re.compile(
    r"(status|sti|stim(ulus)?|trig(ger)?s?|trg|ttl|markers?|events?)"
    r"([ _]?(channel|code|marker|hardware|valueint))?[ _]?\d*",
    re.IGNORECASE,
)
# Converters carry one format's words into another, so each is known in all of them.
_BREAK = re.compile(
    r"(comment/|stimulus/)?((bad|edge)[ _])?(boundary|acq_skip)|(comment/)?(new segment|dc correction)(/.*)?"
    r"|(comment/)?recording (paused|resumed)",
    re.IGNORECASE,
)
_LONGEST_PADDING_S = 1.0  # writers fill up their last second with zeros; a power cut leaves more
_SKIP = "bad_acq_skip"  # MNE's word for samples that were filled in, since none were acquired


@dataclass(frozen=True)
class Annotation:
    """A text about a moment or a stretch of a recording."""

    onset_s: float
    text: str
    duration_s: float = 0.0


def is_trigger(label: str) -> bool:
    """Whether a channel of this name carries event codes."""
    return _TRIGGER.fullmatch(label.strip()) is not None


def with_triggers(recording: Recording, label: str, values: Array, times: Array) -> Recording:
    """Add a marker wherever a trigger channel, `values` (n,) at `times`, steps to a code other than zero."""
    codes = np.nan_to_num(values.astype(float), posinf=0, neginf=0).round()
    rows = np.flatnonzero((np.diff(codes) != 0) & (codes[1:] != 0)) + 1
    if len(rows) > max(100, len(codes) / 4):
        return recording.with_warnings(f"{label} changes too often to hold event codes, so it gave no markers.")
    if len(codes) and codes[0] != 0 and np.median(codes) == 0:  # a pulse, not the level at which the channel rests
        rows = np.append(0, rows)
    # Many programs write each event twice: in the channel, and as an annotation.
    known = {(round(m.time, 3), re.split(r"\D", m.text[-20:])[-1]) for m in recording.markers}
    found = (Marker(float(times[row]), f"{codes[row]:.0f}") for row in rows)
    new = [marker for marker in found if (round(marker.time, 3), marker.text) not in known]
    return replace(recording, markers=tuple(sorted([*recording.markers, *new], key=lambda marker: marker.time)))


def with_trigger_channels(recording: Recording, columns: Iterable[int] | None = None) -> Recording:
    """Add the markers of these columns; by default, of those that are named as trigger channels."""
    channels = recording.info.channels
    for column in [n for n, each in enumerate(channels) if is_trigger(each.name)] if columns is None else columns:
        recording = with_triggers(recording, channels[column].name, recording.samples[:, column], recording.times)
    return recording


def with_annotations(recording: Recording, annotations: Sequence[Annotation]) -> Recording:
    """Add annotations as markers."""
    added = tuple(marker_of(note.onset_s, note.text, note.duration_s) for note in annotations)
    return replace(recording, markers=recording.markers + added)


def with_breaks(
    recording: Recording, annotations: Sequence[Annotation], rows: Iterable[int] = (), zeroed: Array | None = None
) -> Recording:
    """Break the recording before `rows`, and wherever an annotation says so. Filled-in samples become gaps.

    `zeroed` (n_samples,) marks samples that were stored as zeros, in a format in which that is not zero volts.
    """
    times, rate_hz = recording.times, recording.info.rate_hz

    def row_at(seconds: float) -> int:
        return int(np.searchsorted(times, seconds - 0.25 / rate_hz))

    breaks, absent = {*recording.breaks, *rows}, np.zeros(len(times), bool)
    for note in annotations:
        if _BREAK.fullmatch(note.text.strip()):
            breaks.add(row_at(note.onset_s))
        if note.text.lower().endswith(_SKIP):
            absent[row_at(note.onset_s) : row_at(note.onset_s + note.duration_s)] = True
    # A format with no timestamps can hold a gap only as a long run of NaN.
    absent |= _in_long_runs(np.asarray(np.isnan(recording.samples).all(axis=1)), GAP_S * rate_hz)
    is_zero = ~recording.samples.any(axis=1) if zeroed is None else zeroed | ~recording.samples.any(axis=1)
    is_lost = _in_long_runs(is_zero & ~absent, _LONGEST_PADDING_S * rate_hz)
    if is_lost.any():
        recording = recording.with_warnings(
            f"{is_lost.sum() / rate_hz:.3g} s of {recording.info.name} hold nothing but zeros, and count as missing."
        )
    return _without_rows(replace(recording, breaks=tuple(breaks)), absent | is_lost)


def _in_long_runs(flags: Array, shortest: float) -> Array:
    """`flags` (n,) with only those left true that lie in a run of at least this length."""
    kept = np.zeros(len(flags), bool)
    for start, stop in np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2):
        kept[start:stop] = stop - start >= shortest
    return kept


def _without_rows(recording: Recording, absent: Array) -> Recording:
    """Leave out the samples where `absent` (n_samples,) is true, with a break there. The others keep their times."""
    follows_break = np.zeros(len(absent), bool)
    follows_break[[row for row in recording.breaks if 0 < row < len(absent)]] = True
    follows_break[1:] |= absent[:-1] & ~absent[1:]
    # Onsets count from the file's first sample, so what is absent at the start stays in place.
    kept = ~absent | np.logical_and.accumulate(absent)
    if not kept.all():
        recording = replace(recording, samples=recording.samples[kept], times=recording.times[kept])
    breaks = np.setdiff1d(np.flatnonzero(follows_break[kept]), gap_rows(recording.times, recording.info.rate_hz))
    return replace(recording, breaks=tuple(breaks.tolist()))

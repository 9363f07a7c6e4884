"""A study as MNE's FIF files: one for each part, with its events as annotations."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.channels import places_in
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import refuse_unusable_names
from eeglab_desktop.core.stream import Array, Recording
from eeglab_desktop.dsp.artefacts import bridge_missing
from eeglab_desktop.exchange.head_positions import head_positions, set_positions
from eeglab_desktop.exchange.regular_grid import BREAK_TEXTS, GAP, RegularRecording, mne_info
from eeglab_desktop.study.bad_stretches import bad_stretches_of
from eeglab_desktop.study.breaks import BREAKS
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.responses import responses_of
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.trial_events import EVENT_KINDS, SPAN, event_marker
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.system.files import move
from eeglab_desktop.system.temporary import export_folder, temporary_file
from eeglab_desktop.trials.cleaning.filters import blocks_of, columns_of, filter_taps
from eeglab_desktop.trials.cleaning.fitted import SessionCleaning
from eeglab_desktop.trials.cleaning.fitting import fit_cleaning
from eeglab_desktop.trials.cleaning.wording import describe_session

Annotation = tuple[float, float, str]  # its start and end on the part's clock, and its text
_BLOCK_S, _MOST_VALUES_IN_MEMORY = 120.0, 25_000_000
_FROM_THE_JOURNAL = ("trial_start", "trial_end", "response", "response_end", SPAN, *EVENT_KINDS)


def export_fif(study: Study, out: Path, *, clean: bool = False) -> tuple[list[Path], list[str]]:
    """Write the files into a new folder, which appears whole or not at all. Returns them, and the warnings."""
    refuse_unusable_names(out)
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise UserError(f"{out} is not an empty folder. Export to a new folder.")
    out.absolute().parent.mkdir(parents=True, exist_ok=True)
    warnings, refusals = [], []
    with export_folder(out) as staging:
        (root := staging / "fif").mkdir()
        for code in filter(study.sessions, study.participants()):
            try:
                fitted = fit_cleaning(study, code) if clean else None
            except UserError as error:
                refusals.append(f"{code} could not be cleaned, and is left out. {error}")
                continue
            warnings += [f"{code}: {warning}" for warning in (fitted.warnings if fitted else ())]
            for session in study.sessions(code):
                for number, part in session.readable_parts():
                    stem = f"sub-{code}_ses-{session.name}_part-{number:02d}"
                    if part.n_samples > 1 and (not fitted or part.info.good_columns):
                        cleaning = fitted.of_part(session.name, number) if fitted else None
                        found = _write_part(root / f"{stem}_raw.fif", session, number, part, cleaning)
                        warnings += [f"{stem}: {warning}" for warning in found]
                    elif part.n_samples > 1:
                        warnings.append(f"{stem} has no good electrode to clean, and is left out.")
        if not any(root.iterdir()):
            raise UserError(" ".join(refusals[:1] or ["This study has no recorded EEG to export."]))
        if out.exists():
            out.rmdir()
        move(root, out)
    return sorted(out.iterdir()), refusals + warnings


def _write_part(path: Path, session: Session, number: int, part: Part, cleaning: SessionCleaning | None) -> list[str]:
    import mne

    # Only the times are put on the grid here. The samples follow a block at a time.
    no_samples = np.zeros((len(part.times), 0), np.float32)
    grid = RegularRecording(Recording(replace(part.info, channels=()), no_samples, part.times, part.markers))
    rows = np.rint(grid.all_seconds(part.times) * part.info.rate_hz).astype(int)
    info, length_s = _info(part, cleaning), (rows[-1] + 1) / part.info.rate_hz
    with _room_for((len(part.info.channels), rows[-1] + 1), path.parent.parent) as volts:
        missing = _fill(volts, rows, part, cleaning)
        spans = [*_annotations(session, number, part), *missing]
        if cleaning:
            spans += [(start, end, "BAD_rejected") for start, end in cleaning.rejected_in(session.name, number)]
        notes = [(grid.seconds(start), grid.seconds(end), text) for start, end, text in spans]
        notes += [(onset, onset + duration, GAP) for onset, duration in grid.gaps]
        notes += [(time, time, text) for time in grid.breaks for text in BREAK_TEXTS]
        inside = [
            (max(start, 0.0), min(end, length_s) - max(start, 0.0), text.encode(errors="replace").decode())
            for start, end, text in notes
            if start < length_s and end >= 0
        ]
        raw = mne.io.RawArray(volts, info, verbose="error")
        if inside:
            raw.set_annotations(mne.Annotations(*zip(*inside, strict=True)), verbose="error")
        raw.save(path, verbose="error")
    warnings = [f"{len(notes) - len(inside)} events lie outside its EEG, and are left out."] * (
        len(notes) > len(inside)
    )
    if grid.gaps or missing:
        lost = "never came or hold no EEG" if cleaning else "never came"
        warnings.append(f"Samples that {lost} are filled in with a straight line, and marked {GAP} or BAD_missing.")
    return warnings


@contextlib.contextmanager
def _room_for(shape: tuple[int, int], folder: Path) -> Iterator[Array]:
    """An array of zeros, which lies on disk if it is large."""
    if shape[0] * shape[1] <= _MOST_VALUES_IN_MEMORY:
        yield np.zeros(shape)
    else:
        with temporary_file(folder) as file:
            # Written out first, since a full disk under a mapped file would end the program with no message.
            file.writelines(bytes(8 * int(shape[1])) for _ in range(shape[0]))
            file.flush()
            yield np.memmap(file, float, "r+", shape=shape)


def _info(part: Part, cleaning: SessionCleaning | None) -> Any:
    channels, info = part.info.channels, mne_info(part.info)
    set_positions(info, head_positions(places_in(part.info)))
    left_out = set(cleaning.channels) - set(cleaning.kept_channels) if cleaning else set()
    info["bads"] = [channel.name for channel in channels if channel.bad or channel.name in left_out]
    words = ["Simulated."] if part.info.simulated else []
    if cleaning:
        words.append(f"Cleaned. Reference: {cleaning.reference}. {describe_session(cleaning)}")
        info["line_freq"] = cleaning.mains_hz or None
        with info._unlock():  # MNE sets these only when it does the filtering itself
            info["highpass"] = cleaning.band_hz[0]
            info["lowpass"] = min(cleaning.band_hz[1] or np.inf, info["lowpass"])
    info["description"] = " ".join(words) or None
    return info


def _fill(volts: Array, rows: Array, part: Part, cleaning: SessionCleaning | None) -> list[Annotation]:
    """Put each sample in its row of (n_channels, n_times), and return the stretches in which some EEG is missing.

    Holes are bridged, since one NaN would spread over a whole channel in MNE's filters.
    """
    channels, rate_hz = part.info.channels, part.info.rate_hz
    is_aux = np.array([channel.kind == "aux" for channel in channels])
    judged = columns_of(part, cleaning.channels if cleaning else list(part.info.good_columns))
    needed = np.array(judged, int)[cleaning.matrix.any(axis=0) if cleaning else slice(None)]
    is_missing, last_row = np.zeros(len(rows), bool), -1
    for block in blocks_of(part, max(1, round(_BLOCK_S * rate_hz))):
        if cleaning:
            taps = filter_taps(rate_hz, cleaning.band_hz, cleaning.mains_hz)
            recorded, values = block.read(range(len(channels)), taps, blanked=True)
            is_kept = cleaning.matrix.any(axis=1)
            values[np.array(judged)[is_kept]] = cleaning.apply(values[judged])[is_kept]
            values[is_aux] = bridge_missing(part.samples(block.first, block.stop).T[is_aux])
        else:
            values = bridge_missing(recorded := part.samples(block.first, block.stop).T)
        is_missing[block.first : block.stop] = ~np.isfinite(recorded[needed]).all(axis=0)
        first = rows[block.first]
        volts[:, first : first + values.shape[1]] = values * np.where(is_aux, 1.0, 1e-6)[:, None]
        for channel in volts if first > last_row + 1 else ():
            channel[last_row : first + 1] = np.linspace(channel[last_row], channel[first], first - last_row + 1)
        last_row = rows[block.stop - 1]
    edges = np.flatnonzero(np.diff(is_missing, prepend=False, append=False)).reshape(-1, 2)
    return [(part.times[first], part.times[stop - 1] + 1 / rate_hz, "BAD_missing") for first, stop in edges]


def _annotations(session: Session, number: int, part: Part) -> Iterator[Annotation]:
    """Trials, events and presses come from the journal, which has the corrections. Other markers are as they were."""
    responses = responses_of(session)
    trials = [trial for trial in session.trials() if trial.part == number and trial.counts]
    for trial in trials:
        excerpt = {"stim_start": trial.stim_start_s} if trial.stim_start_s else {}
        yield trial.start, trial.end or trial.start, _tags("trial", trial.stimulus, excerpt | trial.answers)
        yield from [(*trial.whole, "BAD_excluded")] * trial.excluded
        yield from ((start, end, "BAD_not_playing") for start, end in trial.cuts)
        for event in trial.events_and_onsets:
            yield event.time, event.time + event.duration_s, _tags(event.kind, event.name, event.labels)
        for each in responses[trial.number]:
            kind, labels = "response" if each.is_press else "response_missed", {"outcome": each.outcome}
            end = each.time + (each.duration_s or 0.0)
            yield each.time, end, _tags(kind, each.name, labels if each.outcome else {})
    yield from (bad := bad_stretches_of(session, number))
    marks = {(round(start, 3), text) for start, _, text in bad}
    for marker in (each for each in part.markers if (round(each.time, 3), each.text) not in marks):
        if marker.origin != BREAKS and (marker.origin or marker.text.split("/")[0] not in _FROM_THE_JOURNAL):
            yield marker.time, marker.time, marker.text


def _tags(kind: str, name: str, labels: Mapping[str, Answer]) -> str:
    """A text such as `sound/high/tone=deviant`. MNE can pick epochs by any of the words between the slashes."""
    return event_marker(kind, 0, name, dict(labels)).replace("/0/", "/", 1)

"""One participant's cleaning, with the EEG before and after, as plain values for the window and the report."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.cleaning import Overrules, load_overrules
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.cleaning.caps import Cap, caps_of, members_of
from eeglab_desktop.trials.cleaning.filters import JUDGED_BAND, Block, columns_of, filter_taps, runs_of
from eeglab_desktop.trials.cleaning.fitted import SessionCleaning
from eeglab_desktop.trials.cleaning.fitting import fit_caps
from eeglab_desktop.trials.cleaning.sample import RATE_HZ, spread_blocks, window_rows
from eeglab_desktop.trials.cleaning.wording import describe_session

EXCERPT_S = 10.0
_SPECTRA_FROM_S, _SPECTRA_TO_HZ = 240.0, 125.0


def review_job(study: Study, order: dict[str, Any], progress: Progress) -> Result:
    """What the window runs in a process of its own. The order has the `participant`."""
    progress(0.0, "Finding bad electrodes, blinks and artefacts")
    participant = study.spelling(order["participant"])
    caps = caps_of(members_of(study, participant))
    fitted = fit_caps(study, participant, caps)
    progress(0.8, "Comparing before and after")
    sessions = [review_session(cap, cleaning) for cap, cleaning in zip(caps, fitted.sessions, strict=True)]
    review = {"participant": participant, "warnings": list(fitted.warnings), "sessions": sessions}
    return review | {"has_overrules": load_overrules(study, participant) != Overrules()}


def excerpt_at(
    study: Study, participant: str, session: str, part: int, start: float, *, before: bool = False
) -> Result:
    """The excerpt that begins at `start` on the part's clock, or the one `before` it, as near as there is EEG."""
    caps = caps_of(members_of(study, participant))
    for cap, cleaning in zip(caps, fit_caps(study, participant, caps).sessions, strict=True):
        if (session, part) in cap.parts:
            found = cap.parts[session, part]
            if before:  # back to the last sample first, which may lie across a gap
                last = float(found.times[max(0, int(np.searchsorted(found.times, start - 1e-7)) - 1)])
                start = max(last - EXCERPT_S + 1 / found.info.rate_hz, _run_start(found, last))
            return _excerpt(cap, cleaning, found, start, "")
    raise UserError(f"Part {part} of session {session} has no EEG. Choose another.")


def review_session(cap: Cap, cleaning: SessionCleaning) -> Result:
    """All that is shown of one session. Times are on the parts' clocks, and `start_s` counts from a part's start."""
    spectra, moments = _compare(cap, cleaning)
    excerpts = [_excerpt(cap, cleaning, part, start, title) for title, part, start in moments]
    components = [
        asdict(each) | {"course": excerpts[0]["courses"][row]} for row, each in enumerate(cleaning.components)
    ]
    return {
        "session": cleaning.session,
        "summary": describe_session(cleaning),
        "notes": list(cleaning.notes),
        "channels": list(cleaning.channels),
        "places": {name: list(place) for name, place in cap.places.items()},
        "mains_hz": cleaning.mains_hz,
        "duration_s": cleaning.duration_s,
        "rejected_percent": 100 * cleaning.rejected_s / cleaning.duration_s,
        "parts": [
            {"part": number, "start": float(part.times[0]), "end": float(part.times[-1])}
            for (_, number), part in cap.parts.items()
        ],
        "electrodes": [asdict(electrode) for electrode in cleaning.electrodes],
        "components": [{key: value for key, value in each.items() if key != "unmixing"} for each in components],
        "stretches": [
            asdict(each) | {"start_s": each.start - float(cap.parts[each.session, each.part].times[0])}
            for each in cleaning.stretches
        ],
        "excerpts": excerpts,
        "spectra": spectra,
    }


def _compare(cap: Cap, cleaning: SessionCleaning) -> tuple[Result, list[tuple[str, Part, float]]]:
    """The mean spectra of the kept electrodes, and the title, the part and the start of each telling excerpt."""
    from scipy.signal import periodogram

    keys, is_kept = {part: key for key, part in cap.parts.items()}, cleaning.matrix.any(axis=1)
    first_part = next(iter(keys))
    hz = np.arange(0.5, min(_SPECTRA_TO_HZ, 0.49 * first_part.info.rate_hz), 0.5)
    before, after, changes = list[Array](), list[Array](), []
    for block in spread_blocks(list(keys), _SPECTRA_FROM_S):
        part, size = block.part, window_rows(block.part)
        taps = filter_taps(part.info.rate_hz, cleaning.band_hz, cleaning.mains_hz)
        recorded, filtered = block.read(columns_of(part, cleaning.channels), taps)
        cleaned, rejected = cleaning.apply(filtered), cleaning.rejected_in(*keys[part])
        for first in range(0, recorded.shape[1] - size + 1, size):
            start, end = part.times[[block.first + first, block.first + first + size - 1]]
            is_rejected = any(a <= end and start < b for a, b in rejected)
            for spectra, eeg_uv in ((before, recorded), (after, cleaned))[: 1 if is_rejected else 2]:
                window = eeg_uv[is_kept, first : first + size]
                if len(window := window[np.isfinite(window).all(axis=1)]):
                    own_hz, power = periodogram(window, part.info.rate_hz, "hann", detrend="linear")
                    spectra.append(np.interp(hz, own_hz, power.mean(axis=0, dtype=float)))
            change = np.ptp((filtered - cleaned)[is_kept, first : first + size], axis=1).max()
            changes.append((not is_rejected, float(change), part, float(start) - EXCERPT_S / 2))
    moments = []
    if changes and (largest := max(changes, key=lambda each: each[:2]))[1] > 1:
        moments.append(("Around a large change", *largest[2:]))
    if stretch := next((each for each in cleaning.stretches if each.is_rejected), None):
        part = cap.parts[stretch.session, stretch.part]
        moments.append(
            ("Around the first rejected stretch", part, max(stretch.start - 2, _run_start(part, stretch.start)))
        )
    moments.append(("The beginning", first_part, float(first_part.times[0])))
    return {"hz": hz.tolist(), "before_db": _decibels(before), "after_db": _decibels(after)}, moments


def _run_start(part: Part, time: float) -> float:
    return max((float(part.times[first]) for first, _ in runs_of(part) if part.times[first] <= time), default=time)


def _decibels(spectra: Sequence[Array]) -> list[float]:
    """Of the mean, in µV²/Hz. Empty if there is none."""
    return _rounded(10 * np.log10(np.mean(spectra, axis=0) + 1e-6)) if spectra else []


def _excerpt(cap: Cap, cleaning: SessionCleaning, part: Part, start: float, title: str) -> Result:
    """Both sides are shown in the judged band, so that drift does not hide the difference. It ends at a gap."""
    rate_hz, size = part.info.rate_hz, round(EXCERPT_S * part.info.rate_hz)
    row = min(int(np.searchsorted(part.times, start - 1e-7)), len(part.times) - 1)
    run = next(run for run in runs_of(part) if row < run[1])
    first = max(run[0], min(row, run[1] - size))
    block = Block(part, run, first, min(run[1], first + size))
    step = max(1, int(rate_hz / RATE_HZ))
    before = block.read(columns_of(part, cleaning.channels), filter_taps(rate_hz, JUDGED_BAND))[1][:, ::step]
    good = [row for row, electrode in enumerate(cleaning.electrodes) if not electrode.is_bad]
    unmixing = np.array([component.unmixing for component in cleaning.components]).reshape(-1, len(good))
    session, number = next(key for key, each in cap.parts.items() if each is part)
    return {
        "title": title,
        "session": session,
        "part": number,
        "start": float(part.times[first]),
        "start_s": float(part.times[first] - part.times[0]),
        "rate_hz": rate_hz / step,
        "before_uv": _rounded(before),
        "after_uv": _rounded(cleaning.apply(before)),
        "courses": _rounded(unmixing @ before[good]),
    }


def _rounded(values: Array) -> list[Any]:
    return list(np.round(np.nan_to_num(values.astype(float), posinf=0, neginf=0), 2).tolist())

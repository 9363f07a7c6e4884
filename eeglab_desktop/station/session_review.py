"""A study as the Participants page shows it."""

import contextlib
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.acquisition.display import DisplayFilters, TraceFeed, Traces
from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.audio.library import Clip, Song, decode
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import gap_rows
from eeglab_desktop.experiment.repeats import share_text
from eeglab_desktop.study.breaks import gaps_for_breaks
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.pulse_report import pulse_report
from eeglab_desktop.study.session import Session

_MOST_CHANNELS_SHOWN = 32
_WAVEFORM_RATE_HZ = 8000


def session_quality(session: Session) -> str:
    """A session's contacts at their worst check, its lost samples and ending, in a few words."""
    events = session.events()
    checks = [event for event in events if event["event"] == "check" and event["when"] in ("before", "after")]
    all_grades = ([electrode["grade"] for electrode in check["electrodes"]] for check in checks)
    graded = [(grades.count("good"), len(grades)) for grades in all_grades if set(grades) - {"unknown"}]
    facts = ["contact {} of {} good".format(*min(graded))] if graded else []
    if ends := [event for event in events if event["event"] == "session_end"]:
        facts += [f"{sum(end.get('lost_samples', 0) for end in ends)} samples lost", ends[-1]["ending"]]
    if ends and (pulses := pulse_report(events)):
        facts.append(f"{pulses.n_found} of {pulses.n_sent} pulses")
    return "; ".join(facts) or ("imported, not graded" if "imported" in session.description() else "interrupted")


def session_timing(session: Session) -> str:
    """The error of the markers that the timing pulses showed; empty for a session without them."""
    report = pulse_report(session.events())
    return report.describe() if report else ""


def trial_quality(trial: Trial) -> str:
    """How clean a trial was, where that was measured, and what is unusual about it."""
    flags = {trial.outcome: trial.outcome != "complete", "practice": trial.practice, "excluded": trial.excluded}
    flags[f"{share_text(trial.clean_share or 0)} clean"] = trial.clean_share is not None
    flags[f"repeat of {trial.repeat_of}"] = trial.repeat_of is not None
    flags["not corrected by pulses"] = bool(trial.pulses_s) and not trial.late_s
    return "; ".join(name for name, applies in (flags | {"coarsely timed": trial.coarse}).items() if applies)


@dataclass(frozen=True)
class TrialView:
    """A recorded trial's traces and sound, ready to draw."""

    traces: Traces
    names: list[str]
    end: float
    duration_s: float
    clip: Clip | None
    remark: str
    damage: list[str]


def view_trial(session: Session, trial: Trial, n_pixels: int) -> TrialView:
    """Read a trial from disk, reduced to a plot that is `n_pixels` wide."""
    part = session.open_part(trial.part)
    recording, rate_hz = part.read(trial.start, trial.end or np.inf), part.info.rate_hz
    if len(recording.times) < 2:
        raise UserError("No EEG was recorded during this trial.")
    end = trial.end or float(recording.times[-1])
    shown, duration_s = dict(list(part.info.eeg_columns.items())[:_MOST_CHANNELS_SHOWN]), end - trial.start
    ring = RingBuffer(len(recording.times), len(part.info.channels))
    ring.write(recording.samples, recording.times)
    traces = TraceFeed(ring, rate_hz, list(shown.values()), DisplayFilters(), duration_s + 1).traces(
        duration_s, n_pixels
    )
    clip = None
    if audio := session.audio_of(trial):
        with contextlib.suppress(UserError):
            clip = decode(Song(audio[0], duration_s, trial.stimulus), _WAVEFORM_RATE_HZ, audio[1], whole=False)
    n_gaps = len(gap_rows(recording.times, rate_hz)) + len(gaps_for_breaks(recording))
    remark = f"{len(shown)} of {len(part.info.eeg_columns)} electrodes. Gaps: {n_gaps}. Yellow marks likely artefacts."
    if trial.late_s:
        remark += f" Corrected by {1000 * np.mean(trial.late_s):+.1f} ms, from {len(trial.late_s)} pulses."
    if not clip and (trial.audio or trial.sha256):
        remark += " The song's file is not at hand."
    return TrialView(traces, list(shown), end, duration_s, clip, remark, part.damage)

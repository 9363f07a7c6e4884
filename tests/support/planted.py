"""A study made straight from arrays, for analyses whose true answer is known."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from eeglab_desktop.core.stream import Channel, Chunk, Marker, StreamInfo
from eeglab_desktop.study.breaks import BREAK, BREAKS
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import PartWriter


@dataclass
class PlantedTrial:
    """`eeg_uv` is (n_channels, n_times). All times are seconds from the trial's start."""

    eeg_uv: np.ndarray
    stimulus: str = ""  # by default one of its own
    answers: dict = field(default_factory=dict)
    markers: list = field(default_factory=list)  # (time, text), as an imported recording has them
    events: list = field(default_factory=list)  # (time, name, labels), and perhaps a duration
    onsets: list = field(default_factory=list)
    holds: list = field(default_factory=list)  # (button, from, to)
    presses: list = field(default_factory=list)  # (button, time)
    trace: tuple = ()  # (axis, [(time, value), ...])
    sound: tuple = ()  # (mono samples, rate in Hz)
    gaps: list = field(default_factory=list)  # (from, to), in which the samples never came
    breaks: list = field(default_factory=list)


def plant(folder, people, channels=("TP9", "AF7", "AF8", "TP10"), rate_hz=256.0, **session):
    """Add a session for each of `people`, which maps a code to its trials. Call it again for more sessions.

    The trials follow each other without a pause. `session` may hold `group`, `bad` and `simulated`.
    """
    study = Study.open_or_create(Path(folder))
    for code, trials in people.items():
        _plant_session(study.new_session(code), trials, channels, float(rate_hz), **session)
    return study


def _plant_session(session, trials, channels, rate_hz, group="", bad=(), simulated=False):
    buttons = {name: "hold" for trial in trials for name, *_ in trial.holds}
    buttons |= {name: "press" for trial in trials for name, _ in trial.presses}
    responses = [{"name": name, "kind": kind} for name, kind in buttons.items()]
    items = [{"stimulus": "", "kind": "song", "responses": list(buttons)}]
    plan = {"group": group, "responses": responses, "items": items, "music_folder": ""}
    session.describe(**{"plan": plan} if group or buttons else {})
    info = StreamInfo("Planted", tuple(Channel(n, bad=n in bad) for n in channels), rate_hz, simulated=simulated)
    writer, n_before, lines = PartWriter(session.part_path(1), info), 0, []
    for number, trial in enumerate(trials, 1):
        n_times = trial.eeg_uv.shape[1]
        start, seconds = n_before / rate_hz, np.arange(n_times) / rate_hz
        came = np.ones(n_times, bool)
        for first, last in trial.gaps:
            came &= (seconds < first) | (seconds >= last)
        for rows in np.array_split(np.flatnonzero(came), 1 + n_times // 20_000):
            writer.write([Chunk(trial.eeg_uv.T[rows], start, start + seconds[rows])])
        markers = [Marker(start + time, str(text), "file") for time, text in trial.markers]
        markers += [Marker(start + time - 0.5 / rate_hz, BREAK, BREAKS) for time in trial.breaks]
        writer.write([Chunk(np.zeros((0, len(channels))), start, markers=tuple(markers))])
        own = _journal_lines(trial, start, n_times / rate_hz)
        own[0] |= {"stimulus": trial.stimulus or f"song {number}"} | ({"item": 0} if buttons else {})
        if trial.sound:
            # soundfile would write the time into the file, so that one sound could get two hashes.
            wavfile.write(session.folder / f"{number}.wav", trial.sound[1], np.asarray(trial.sound[0], np.float32))
            own[0]["audio"] = f"{number}.wav"
        lines += [line | {"trial": number} for line in own]
        n_before += n_times
    writer.close()
    with session.journal() as journal:
        journal.write_all(lines)


def _journal_lines(trial, start, duration_s):
    lines = [{"event": "trial_start", "time": start, "part": 1, "onsets": [float(time) for time in trial.onsets]}]
    if trial.events:
        lines[0]["span_s"] = [0.0, duration_s]
        lines[0]["events"] = [
            {"kind": "event", "name": name, "at_s": float(time), "labels": labels, "duration_s": float(sum(duration))}
            for time, name, labels, *duration in trial.events
        ]
    for name, first, last in trial.holds:
        lines.append({"event": "press", "time": start + first, "response": name})
        lines.append({"event": "release", "time": start + last, "response": name})
    lines += [{"event": "press", "time": start + time, "response": name} for name, time in trial.presses]
    if trial.trace:
        axis, moves = trial.trace[0], [[start + time, float(value)] for time, value in trial.trace[1]]
        lines.append({"event": "trace", "time": start, "response": axis, "axes": [axis], "moves": moves})
    lines.append({"event": "trial_end", "time": start + duration_s, "outcome": "complete"})
    for question, value in trial.answers.items():
        lines.append({"event": "answer", "question": question, "value": np.asarray(value).item()})
    return lines

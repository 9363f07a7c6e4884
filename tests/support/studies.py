"""Studies with a known truth."""

import csv
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core.stream import Channel, Chunk, StreamInfo
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.experiment.planning import RATING, playlist_plan
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import PartWriter

MUSE = StreamInfo("Muse", tuple(Channel(name) for name in ("TP9", "AF7", "AF8", "TP10")), 256.0)


def simulated_study(folder, music, source, seed=0, participant="P01"):
    study = Study.open_or_create(Path(folder))
    simulate_session(study, participant, source, playlist_plan(scan_folder(music), RATING, seed))
    return study


def noise(rng, seconds, alpha_uv=0.0, n_channels=4, rate_hz=256):
    """(n_samples, n_channels) of 10 microvolts of white noise, with a 10 Hz rhythm on top."""
    t = np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    return 10 * rng.standard_normal((len(t), n_channels)) + alpha_uv * np.sin(2 * np.pi * 10 * t)


def planted_study(folder, sessions, info=MUSE, participant="P01", question="answer", with_audio=False):
    """Each session is a list of (stimulus, answer, samples). The caller writes any audio, as N.wav."""
    study = Study.open_or_create(Path(folder))
    for trials in sessions:
        session = study.new_session(participant)
        session.describe()
        writer, now, events = PartWriter(session.part_path(1), info), 0.0, []
        for number, (stimulus, answer, samples) in enumerate(trials, 1):
            writer.write([Chunk(samples, now, now + np.arange(len(samples)) / info.rate_hz)])
            events.append({"event": "trial_start", "time": now, "trial": number, "stimulus": stimulus, "part": 1})
            events[-1] |= {"audio": f"{number}.wav"} if with_audio else {}
            now += len(samples) / info.rate_hz
            events.append({"event": "trial_end", "time": now - 1e-6, "trial": number, "outcome": "complete"})
            events.append({"event": "answer", "trial": number, "question": question, "value": answer})
        writer.close()
        with session.journal() as journal:
            journal.write_all(events)
    return study


def write_table(path, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def write_muse_lsl(path, samples, stamps=None):
    stamps = 1.5e9 + np.arange(len(samples)) / 256 if stamps is None else stamps
    table = np.column_stack([stamps, samples, np.zeros((len(samples), 2))])
    header = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
    np.savetxt(path, table, fmt="%.3f", delimiter=",", header=header, comments="")
    return path

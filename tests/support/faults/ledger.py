"""Holding what is on disk against what was sent. Of the program's own counts, only those of lost samples are used."""

import csv
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyxdf

from eeglab_desktop.study.study import Study
from tests.support.faults.senders import ELECTRODES, RATE_HZ, decode

LIMIT_S = 0.05
_MOST_LOST_IN_A_TRIAL_S = 0.5


@dataclass(frozen=True)
class Truth:
    """`sent` holds the numbers of all samples that the headset took, or would have taken, during the session."""

    sent: range
    time_of: Callable
    answers: list[tuple[str, float]]  # each with its song
    onsets: list[tuple[float, str]]
    sound_moves: list[float]


@dataclass(frozen=True)
class Reported:
    """Samples that the session said had not been stored, and those that `check` said could not be read any more."""

    study_folder: Path
    table: Path
    lost: int
    unreadable: int


@dataclass
class Verdict:
    """`unaccounted` is sent, less on disk, less reported lost: by whichever reader is further from zero."""

    misses: list[str] = field(default_factory=list)
    unaccounted: int = 0
    worst_time_s: float = 0.0


def judge(truth, reported):
    """Read the study with this program, with pyxdf and from its export."""
    verdict, study = Verdict(), Study(reported.study_folder)
    sessions = [(code, session) for code in study.participants() for session in study.sessions(code)]
    if [code for code, _ in sessions] != ["P01"]:
        return Verdict([f"sessions: the study has {[f'{code}/{each.name}' for code, each in sessions]}"])
    session = sessions[0][1]
    for reader in (_read_by_us, _read_by_pyxdf):
        found = reader(session) if session.part_path(1).exists() else ([], np.empty((0, 0)), np.empty(0))
        numbers = _judge_samples(verdict, reader.__name__[6:].replace("_", " "), *found, truth, reported)
    _judge_answers(verdict, session, truth, reported)
    _judge_trials(verdict, session, truth, None if reported.unreadable else numbers)
    return verdict


def _read_by_us(session):
    recording = session.open_part(1).read()
    return [channel.name for channel in recording.info.channels], recording.samples, recording.times


def _read_by_pyxdf(session):
    (stream,) = (each for each in pyxdf.load_xdf(session.part_path(1))[0] if each["info"]["type"] == ["EEG"])
    names = [channel["label"][0] for channel in stream["info"]["desc"][0]["channels"][0]["channel"]]
    return names, np.reshape(stream["time_series"], (-1, len(names))), stream["time_stamps"]


def _judge_samples(verdict, reader, names, values, times, truth, reported):
    """Returns the numbers of the samples that are there. A row that is all NaN says that it is missing."""
    is_there = ~np.isnan(values).all(axis=1)
    numbers, electrodes = decode(values[is_there])
    is_right = ((electrodes == [ELECTRODES.index(name) for name in names]) & (numbers == numbers[:, :1])).all(axis=1)
    if not is_right.all():
        verdict.misses.append(f"name: {(~is_right).sum()} samples hold another channel's value, or nobody's ({reader})")
    numbers, times = numbers[is_right, :1].ravel(), times[is_there][is_right]
    if (np.diff(numbers) <= 0).any():
        verdict.misses.append(f"order: samples are repeated or out of order ({reader})")
    errors_s = np.abs(times - truth.time_of(numbers))
    verdict.worst_time_s = max(verdict.worst_time_s, errors_s.max(initial=0))
    if n_off := (~(errors_s <= LIMIT_S)).sum():
        verdict.misses.append(f"time: {n_off} samples are up to {errors_s.max():.3f} s off ({reader})")
    # A loss that only the clock shows cannot be counted more finely than samples are timed.
    sent = truth.sent
    numbers = np.unique(numbers[(numbers >= sent.start) & (numbers < sent.stop)])
    n_breaks = (np.diff(numbers, prepend=sent.start - 1, append=sent.stop) > 1).sum() if reported.lost else 0
    unaccounted = len(sent) - len(numbers) - reported.lost - reported.unreadable
    verdict.unaccounted = max(verdict.unaccounted, unaccounted, key=abs)
    if abs(unaccounted) > n_breaks * LIMIT_S * RATE_HZ:
        lost = f"{reported.lost} + {reported.unreadable} reported lost"
        verdict.misses.append(f"count: {len(sent)} sent, {len(numbers)} on disk, {lost} ({reader})")
    return numbers


def _judge_answers(verdict, session, truth, reported):
    lines = [json.loads(line) for line in session.journal_path.read_bytes().splitlines()]
    songs = {line["trial"]: line["stimulus"] for line in lines if line["event"] == "trial_start"}
    stored = [(songs.get(line["trial"]), line["value"]) for line in lines if line["event"] == "answer"]
    if stored != truth.answers:
        verdict.misses.append(f"answers: {truth.answers} were given, and the journal has {stored}")
    if (ends := [line for line in lines if line["event"] == "session_end"]) and ends[-1][
        "lost_samples"
    ] != reported.lost:
        verdict.misses.append(f"count: the journal says {ends[-1]['lost_samples']} lost, the station {reported.lost}")
    outcomes = {line["trial"]: line["outcome"] for line in lines if line["event"] == "trial_end"}
    void = [line["value"] for line in lines if line["event"] == "answer" and outcomes.get(line["trial"]) != "complete"]
    with reported.table.open(encoding="utf-8-sig") as file:
        exported = [(row["stimulus"], float(row["number"])) for row in csv.DictReader(file) if row.get("number")]
    if [each for each in exported if each[1] not in void] != [each for each in truth.answers if each[1] not in void]:
        verdict.misses.append(f"answers: {truth.answers} were given, and the export has {exported}")


def _judge_trials(verdict, session, truth, numbers):
    """A trial that counts began with its sound, was heard through the headphones, and was recorded with its EEG."""
    for trial in (trial for trial in session.trials() if trial.counts):
        if not any(abs(onset - trial.start) <= LIMIT_S and song == trial.stimulus for onset, song in truth.onsets):
            verdict.misses.append(f"trial: {trial.number} does not begin with its song")
        if any(trial.start <= move < trial.end for move in truth.sound_moves):
            verdict.misses.append(f"trial: {trial.number} counts, though its sound moved")
        if numbers is not None:
            n_inside = np.diff(np.searchsorted(truth.time_of(numbers), [trial.start, trial.end]))[0]
            if (lost_s := trial.end - trial.start - n_inside / RATE_HZ) > _MOST_LOST_IN_A_TRIAL_S + LIMIT_S:
                verdict.misses.append(f"trial: {trial.number} counts, though it lacks {lost_s:.2f} s of EEG")

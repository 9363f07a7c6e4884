"""False alarms of frequency tagging, with made-up frequencies and conditions on real EEG.

Run `python -m benchmarks.nulls.tagging`. Each figure is the number of 100 draws with p < 0.05, and may be 10 at most.
"""

import sys
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.nulls.evoked import made_up_levels
from eeglab_desktop.analysis.standard.inference import across_participants, within_participant
from eeglab_desktop.analysis.tagging.participant import shares_db
from eeglab_desktop.analysis.tagging.peaks import peak_of, screened
from eeglab_desktop.analysis.tagging.shared_order import beyond_shared_course
from eeglab_desktop.analysis.tagging.spectrum import (
    finite_mean,
    noise_of,
    profiles_at,
    snr_db_of,
    without_hum,
    without_trend,
)
from eeglab_desktop.core.stream import Array
from tests.support import SHARED_DATA

N_DRAWS, MOST_ALARMS, RATE_HZ, SECONDS = 100, 10, 160, 60


def resting_eeg() -> Iterator[Any]:
    """The `eyes` set as MNE reads it: for each of ten people the open run, and then the closed one."""
    import mne

    for file in sorted((SHARED_DATA / "eyes").glob("*.edf")):
        yield mne.io.read_raw_edf(file, preload=True, verbose="error").crop(0, SECONDS, include_tmax=False)


def cut(eeg_uv: Array, seconds: int) -> list[Array]:
    """Successive trials, as the analysis prepares them."""
    trials = np.split(eeg_uv, SECONDS // seconds, axis=1)
    return [without_trend(trial, np.ones(trial.shape[1], bool)) for trial in trials]


def profiles(trials: list[Array], hz: float) -> Array:
    """(n_trials, 25)"""
    is_good = np.ones(trials[0].shape[1], bool)
    found = (profiles_at(without_hum(trial, is_good, RATE_HZ, [hz]), RATE_HZ, [hz])[0] for trial in trials)
    return np.array([finite_mean(each) for each in found if each is not None])


def frequency_alarms(people: list[Array], seconds: int, range_hz: tuple[float, float]) -> dict[str, int]:
    """For a frequency that was never presented, in one person and in five."""
    trials, alone, together = [cut(eeg_uv, seconds) for eeg_uv in people], 0, 0
    for seed in range(N_DRAWS):
        rng = np.random.default_rng(seed)
        hz = rng.uniform(*range_hz)
        own = [profiles(trials[person], hz) for person in rng.permutation(len(trials))[:5]]
        means, one = np.array([finite_mean(each) for each in own]), seed % len(own)
        alone += screened(peak_of(own[one]), means[one], seconds, hz).is_found
        estimate = across_participants(len(own)).estimate(snr_db_of(means))
        together += screened(estimate, finite_mean(means / noise_of(means)[:, None]), seconds, hz).is_found
    return {"one participant": alone, "group": together}


def condition_alarms(people: list[Array], order: str) -> dict[str, int]:
    """For conditions that mean nothing, at a frequency in the alpha band."""
    measured = [[profiles(cut(eeg_uv, 2), hz) for eeg_uv in people] for hz in (8.5, 9.5, 10.5, 11.5)]
    trials = (SimpleNamespace(session="1", part=1, number=number) for number in range(SECONDS // 2))
    spans: list[Any] = [SimpleNamespace(example=SimpleNamespace(trial=trial)) for trial in trials]
    alone = together = 0
    for seed in range(N_DRAWS):
        is_b, own = made_up_levels(order, len(spans), np.random.default_rng(seed)), measured[seed // 10 % 4]
        values = np.zeros((len(own), len(spans)))
        for row, each in zip(values, own, strict=True):
            row[is_b], row[~is_b] = shares_db(each[is_b]), shares_db(each[~is_b])
        alone += within_participant(spans, is_b).estimate(values[seed % len(own)]).is_found
        estimate = across_participants(len(own)).estimate(values[:, is_b].mean(1) - values[:, ~is_b].mean(1))
        courses = [[([place], is_b[place], value) for place, value in enumerate(row)] for row in values]
        together += beyond_shared_course(estimate, courses).is_found
    return {"one participant": alone, "group": together}


def each_case(people: list[Array]) -> Iterator[tuple[str, dict[str, int]]]:
    """The cases by name, with their false alarms."""
    for seconds, low, high in ((60, 2, 45), (20, 9, 12), (3, 9, 12), (6, 2, 45)):
        yield f"{low}-{high} Hz, trials of {seconds} s", frequency_alarms(people, seconds, (low, high))
    for order in ("4 blocks", "random", "runs"):
        yield f"conditions, {order}", condition_alarms(people, order)


def main() -> int:
    """Print the table. The eyes are closed, so alpha is as strong as it gets."""
    people = [(1e6 * raw.get_data(["O1..", "Oz..", "O2.."])).astype(np.float32) for raw in list(resting_eeg())[1::2]]
    most = 0
    for name, counts in each_case(people):
        print(f"{name:28} {counts}", flush=True)
        most = max(most, *counts.values())
    return int(most > MOST_ALARMS)


if __name__ == "__main__":
    sys.exit(main())

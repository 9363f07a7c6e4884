"""How often an onset decoder is usable on real EEG, with onsets that were never heard, over seeds from 0.

Each Muse set is cut into 24 songs of 28 s. Even seeds take `muse-flicker`, and odd ones `muse-tones`.

    python -m benchmarks.nulls.onsets [N_SEEDS] [KIND ...] [--method onset-gru] [--hearings 4]

jitter: 0.5 to 0.7 s apart. beat: each song has its own tempo and phase. grid: every song is at 120 beats a minute from
its start. bursty: dense and silent passages. intro: no onsets in each song's first 5 s.
"""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.exchange.formats.recordings import read_recording
from eeglab_desktop.exchange.importing import import_trials
from eeglab_desktop.exchange.trial_table import open_trial_table
from eeglab_desktop.study.study import Study
from tests.support import SHARED_DATA
from tests.support.studies import write_table

KINDS = ("jitter", "beat", "grid", "bursty", "intro")
_SETS = ("muse-flicker", "muse-tones")
_SONG_S, _SONGS_A_RUN = 28, 4
_MOST_OF_A_KIND, _MOST_OF_ALL, _LEAST_COVERED = 0.10, 0.07, 0.93
_read_once = cache(read_recording)  # parsing the files would take half of the time


def made_up_onsets(kind: str, rng: np.random.Generator) -> Array:
    """One song's onsets, in seconds."""
    seconds = np.cumsum(rng.uniform(0.5, 0.7, 99)) - rng.uniform(0, 0.6)
    if kind == "beat":
        seconds = (np.arange(99) + rng.random()) * rng.uniform(0.4, 0.8)
    if kind == "grid":
        seconds = np.arange(99) * 0.5
    if kind == "bursty":
        seconds = np.cumsum(np.where(rng.random(200) < 0.08, rng.uniform(2, 5, 200), rng.uniform(0.2, 0.4, 200)))
    return seconds[(seconds >= (5 if kind == "intro" else 0)) & (seconds < _SONG_S)]


def null_result(kind: str, seed: int, data: Path, method: str = "auto", hearings: int = 1) -> CalibrationResult:
    """Import one case and calibrate on it. With several `hearings`, fewer songs are played in turn."""
    rng, runs = np.random.default_rng([KINDS.index(kind), seed]), sorted((data / _SETS[seed % 2]).glob("run*.csv"))
    n_songs, rows = len(runs) * _SONGS_A_RUN // hearings, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for trial in range(len(runs) * _SONGS_A_RUN):
            (run, place), song = divmod(trial, _SONGS_A_RUN), f"song{trial % n_songs:02d}"
            if trial < n_songs:
                np.savetxt(folder / f"{song}.txt", made_up_onsets(kind, rng), fmt="%.4f")
            rows.append(["P", runs[run], song, round(1 + 29.5 * place + rng.random(), 3), _SONG_S, f"{song}.txt"])
        header = ["participant", "eeg_file", "stimulus", "onset", "duration", "onsets_file"]
        trials = open_trial_table(write_table(folder / "trials.csv", [header, *rows])).trials()
        import_trials([replace(each, load=partial(_read_once, each.eeg_file)) for each in trials], folder / "study")
        return calibrate(Study(folder / "study"), Request("P", "onsets", method, compare=False), no_progress).result


def covers(result: CalibrationResult) -> bool:
    """Whether the 95 % interval holds the baseline."""
    return result.interval[0] <= result.baseline <= result.interval[1]


def _print_row(name: str, results: Sequence[CalibrationResult]) -> None:
    usable, covered = sum(result.usable for result in results), sum(map(covers, results))
    score, baseline, no_eeg = np.mean([(each.score, each.baseline, each.no_eeg_score) for each in results], axis=0)
    print(f"| {name} | {usable} of {len(results)} | {covered} | {score:.3f} | {baseline:.3f} | {no_eeg:.3f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("n_seeds", type=int, nargs="?", default=40)
    parser.add_argument("kinds", nargs="*", default=KINDS)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--hearings", type=int, default=1)
    parser.add_argument("--data", type=Path, default=SHARED_DATA)
    asked = parser.parse_args()
    if unknown := set(asked.kinds) - set(KINDS):
        parser.error(f"Unknown kinds: {', '.join(sorted(unknown))}. Choose from {', '.join(KINDS)}.")
    if not asked.data.is_dir():
        parser.error(f"There are no recordings in {asked.data}. Name their folder with --data.")
    results: dict[str, list[CalibrationResult]] = {kind: [] for kind in asked.kinds}
    for seed in range(asked.n_seeds):
        for kind, own in results.items():
            own.append(result := null_result(kind, seed, asked.data, asked.method, asked.hearings))
            figures = (result.p_value, result.score, result.baseline, *result.interval)
            print(kind, seed, result.usable, *(f"{figure:.4f}" for figure in figures), file=sys.stderr)
    everything = [result for own in results.values() for result in own]
    print("| Onsets | Usable | Interval covers the baseline | F | Baseline | Without EEG |\n" + "|---" * 6 + "|")
    for kind, own in results.items():
        _print_row(f"`{kind}`", own)
    _print_row("All", everything)
    sys.exit(
        any(np.mean([result.usable for result in own]) > _MOST_OF_A_KIND for own in results.values())
        or bool(np.mean([result.usable for result in everything]) > _MOST_OF_ALL)
        or bool(np.mean(list(map(covers, everything))) < _LEAST_COVERED)
    )


if __name__ == "__main__":
    main()

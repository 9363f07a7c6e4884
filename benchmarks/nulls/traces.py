"""How often made-up continuous ratings on real EEG are called usable, and whether a planted coupling is found.

A `smooth` trace forgets its course in about 8 s. A `course` adds the same rise in every song, and `drift` adds levels
that stick from song to song and fall through the sitting. With `planted`, 10 Hz follows a smooth trace.
"""

import argparse
import itertools
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from unittest import mock

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from benchmarks.nulls.cases import SETS, Recordings, each_set
from benchmarks.nulls.made_up import RUN_S, Song, rhythm
from eeglab_desktop.calibration import traces
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.study.traces import Trace
from eeglab_desktop.trials.selection import Example
from eeglab_desktop.trials.stretches import Stretch, cut_by_traces

KINDS = ("smooth", "course", "drift")
_SONG_S, _MOVES_HZ, _PLANTED_UV = 22, 4, 2.0


@dataclass(frozen=True)
class _PlantedStretch(Stretch):
    def read(self, channels: Sequence[str]) -> tuple[Array, Array]:
        eeg_uv, times = Example.read(self, channels)
        rng = np.random.default_rng([self.trial.number, self.place])
        wave = rhythm("steady", *eeg_uv.shape, self.part.info.rate_hz, rng)
        return (eeg_uv + _PLANTED_UV * (float(self.answer) + 1) * wave).astype(np.float32), times


def _sticky(kept: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """A first-order autoregression of unit variance along the last axis."""
    noise = rng.standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1], [1, -kept], noise))


def made_up_ratings(kind: str, seed: int, n_songs: int) -> Array:
    """(n_songs, n_moves) from -1 to 1."""
    rng, n_moves = np.random.default_rng([KINDS.index(kind), seed]), _SONG_S * _MOVES_HZ
    values = 0.35 * _sticky(np.exp(-1 / (8 * _MOVES_HZ)), (n_songs, n_moves), rng)
    if kind == "course":
        values += np.linspace(-0.6, 0.6, n_moves)
    elif kind == "drift":
        values += (0.3 * _sticky(0.8, (n_songs,), rng) + np.linspace(0.4, -0.4, n_songs))[:, None]
    return np.clip(values, -1, 1)


def calibrate_case(recordings: Recordings, kind: str, seed: int, method: str) -> CalibrationResult:
    """The runs are cut into songs that follow each other, and each gets a trace."""
    onsets_s = range(1, RUN_S - _SONG_S, _SONG_S + 1)
    songs = [Song(run, onset_s, _SONG_S, "1", "") for run in range(recordings.n_runs) for onset_s in onsets_s]
    selection = recordings.selection(songs)
    made_up = []
    ratings = made_up_ratings("smooth" if kind == "planted" else kind, seed, len(songs))
    for trial, values in zip((example.trial for example in selection.examples), ratings, strict=True):
        times = trial.start + np.arange(len(values)) / _MOVES_HZ
        made_up.append(Trace(trial.number, "y", ("y",), trial.start, trial.start + _SONG_S, times, values[:, None]))
    with (
        recordings.remembering(("stretches", seed if kind == "planted" else None)),
        mock.patch.object(traces, "find_cautions", lambda *_: []),
        mock.patch("eeglab_desktop.trials.stretches.Stretch", _PlantedStretch if kind == "planted" else Stretch),
        threadpool_limits(1),
    ):
        traced = cut_by_traces(selection, made_up, "y")
        return traces.calibrate_stretches(traced, "P", Request("P", "y", method), no_progress).result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS, help="also planted, which is best run by itself")
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--sets", nargs="+", default=SETS)
    asked = parser.parse_args()
    print("| EEG | Traces | Songs | Usable | p < 0.05 |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, recordings in each_set(folder, asked.sets):
            results: dict[str, list[CalibrationResult]] = {kind: [] for kind in asked.kinds}
            for seed, kind in itertools.product(range(asked.seeds), asked.kinds):
                results[kind].append(result := calibrate_case(recordings, kind, seed, asked.method))
                print(name, kind, seed, result.n_songs, result.usable, f"p = {result.p_value:.3f}", file=sys.stderr)
            for kind, found in results.items():
                n_usable, n_small = sum(each.usable for each in found), sum(each.p_value < 0.05 for each in found)
                print(f"| {name} | `{kind}` | {found[0].n_songs} | {n_usable} of {len(found)} | {n_small} |")


if __name__ == "__main__":
    main()

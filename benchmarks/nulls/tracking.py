"""False alarms of `analyse tracking`, in 100 draws: real EEG with music that it never heard, and made-up conditions.

python -m benchmarks.nulls.tracking [SET ...]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.nulls.cases import Recordings
from benchmarks.nulls.made_up import Song
from eeglab_desktop.analysis.standard.inference import across_participants
from eeglab_desktop.analysis.tracking.features import moments_s
from eeglab_desktop.analysis.tracking.fitting import fit_model
from eeglab_desktop.analysis.tracking.identification import identify_songs
from eeglab_desktop.analysis.tracking.participant import compare_conditions, model_of
from eeglab_desktop.analysis.tracking.sounds import Sounds
from eeglab_desktop.analysis.tracking.stretches import Stretch
from eeglab_desktop.analysis.tracking.summary import above_zero
from eeglab_desktop.analysis.tracking.tracking import Tracking
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Span
from eeglab_desktop.trials.selection import Example
from eeglab_desktop.trials.signals import SignalReader
from tests.support import SHARED_DATA

N_CASES, N_DRAWS, SECONDS, N_PEOPLE = 100, 99, 12, 5
Heard = tuple[Example, Array, Array]


def music(folder: Path, rate_hz: float) -> Array:
    """(n_pieces, 3, n_times): the envelope's onsets in three clips of each piece."""
    sounds, pieces = Sounds(folder, rate_hz), sorted((SHARED_DATA / "music").iterdir())
    clips = [[sounds.of_file(piece, 3 + 13 * n, SECONDS + 1) for n in range(3)] for piece in pieces]
    return np.array([[sounds.feature(clip, "onsets")[: int(SECONDS * rate_hz)] for clip in own] for own in clips])


def eeg(recordings: Recordings, rate_hz: float) -> list[Heard]:
    """Thirty trials, in the order of recording, without their first second. At most eight electrodes save time."""
    each, step_s = (6, 19) if recordings.n_runs == 6 else (10, 11.7)
    slots = [(run, 1 + n * step_s) for run in range(recordings.n_runs) for n in range(each)][:30]
    songs = [Song(run, onset_s, SECONDS, "1", "") for run, onset_s in slots]
    reader, seconds = SignalReader(recordings.selection(songs)), moments_s(int(SECONDS * rate_hz), rate_hz)
    heard = []
    for example in reader.selection.examples:
        eeg_uv, is_good = reader.read(example, (1, 8), 128).at(example.trial.time_at(seconds))
        is_good = is_good & (seconds >= 1)
        heard.append(
            (example, np.ascontiguousarray((eeg_uv[:: max(1, len(eeg_uv) // 8)] * is_good).T, np.float32), is_good)
        )
    return heard


def paired(heard: list[Heard], courses: Array, levels: Array) -> list[Stretch]:
    """Each trial with a sound and a condition that it never had."""
    return [
        Stretch(course[:, None], eeg_uv, is_good, Span(example, 0, 0, "AB"[level]), frozenset())
        for (example, eeg_uv, is_good), course, level in zip(heard, courses, levels, strict=True)
    ]


def one_case(rng: np.random.Generator, heard: list[Heard], clips: Array) -> dict[str, float | None]:
    """The p-value of each kind of test."""
    model, n, p_values = model_of(Tracking()), len(heard), dict[str, float | None]()
    album = clips[rng.permutation(len(clips))].reshape(-1, clips.shape[2])[:n]
    beats = np.array([np.arange(clips.shape[2]) % period == 0 for period in rng.integers(24, 45, n)], float)
    repeats = rng.permutation(np.arange(n) % 10)
    kinds = {
        "shuffled clips, conditions at random": (rng.permutation(album), np.arange(n), rng.permutation(n) % 2),
        "album order, conditions in blocks of five": (album, np.arange(n), (np.arange(n) // 5 + rng.integers(2)) % 2),
        "three hearings, a condition for each song": (album[::3][repeats], repeats, repeats % 2),
        "metronomes, conditions in blocks of three": (beats, np.arange(n), np.arange(n) // 3 % 2),
    }
    for kind, (courses, songs, levels) in kinds.items():
        fit = fit_model(model, paired(heard, courses, levels), songs, N_DRAWS)
        sound, conditions = kind.split(", ")
        p_values[f"r, {sound}"] = fit.p_value
        p_values[conditions] = compare_conditions(fit, ("B", "A"))["p_value"]
        if sound == "three hearings":
            p_values["identification"] = (identify_songs(fit) or {})["p_value"]

    each = n // N_PEOPLE
    courses, levels = rng.permutation(album)[:each], np.arange(each) // 3
    people = [paired(heard[first : first + each], courses, levels) for first in range(0, n, each)]
    fits = [fit_model(model, stretches, np.arange(each), N_DRAWS) for stretches in people]
    p_values["group, r"] = above_zero(np.array([fit.r - fit.null_r.mean() for fit in fits])).p_value
    differences = np.array([compare_conditions(fit, ("B", "A"))["effect"] for fit in fits])
    p_values["group, conditions in two blocks"] = across_participants(N_PEOPLE).estimate(differences).p_value
    return p_values


def backward_case(rng: np.random.Generator, heard: list[Heard], clips: Array) -> dict[str, float | None]:
    """The same for reconstruction."""
    courses = rng.permutation(clips.reshape(-1, clips.shape[2]))[: len(heard)]
    stretches = paired(heard, courses, np.zeros(len(heard), int))
    return {
        "r, backward": fit_model(model_of(Tracking(backward=True)), stretches, np.arange(len(heard)), N_DRAWS).p_value
    }


def main() -> None:
    """Print the counts for each set."""
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or ("muse-tones", "lab64-imagery"):
            recordings, alarms = Recordings(name, Path(folder)), Counter[str]()
            for case, rate_hz in ((one_case, 64), (backward_case, 32)):
                heard, clips = eeg(recordings, rate_hz), music(Path(folder) / "sounds", rate_hz)
                for seed in range(N_CASES):
                    p_values = case(np.random.default_rng(seed), heard, clips)
                    alarms.update({kind: int(p is not None and p < 0.05) for kind, p in p_values.items()})
            print(name, *(f"  {count:3}  {kind}" for kind, count in alarms.items()), sep="\n", flush=True)


if __name__ == "__main__":
    main()

"""False alarms of `align` and `sonify` on real EEG, paired with music that it never heard.

Each piece gives three clips of 12 s and one quadrant. In `shuffled` the clips come in random order, and in `album` a
piece's clips follow each other. Arguments: the number of seeds (14), and the first of them (0). Each seed is run on all
three sets. The EEG and the sounds are measured once, and only what decides `usable` and the p-values is worked out.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits

from eeglab_desktop.analysis.alignment.clips import Clips, flat, measure_sound, read_clips
from eeglab_desktop.analysis.alignment.held_out import HeldOutAlignment, song_splits
from eeglab_desktop.analysis.alignment.participant import judge_alignment, shuffle_within_quadrants
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.sonification.participant import sonify_clips
from eeglab_desktop.calibration.result import SIGNIFICANCE
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.study import Study
from tests.support import SHARED_DATA
from tests.support.studies import write_table

SETS, KINDS = ("muse-tones", "muse-flicker", "lab64-imagery"), ("shuffled", "album")
QUADRANTS = ("HAPV", "HANV", "LANV", "LAPV")
CLIP_S, CLIPS_A_PIECE = 12, 3
REQUEST = AlignRequest()


class UnheardMusic:
    """Cuts the pieces into clips in `folder`, and pairs them with the recordings."""

    def __init__(self, data: Path, folder: Path) -> None:
        self._data, self._folder = data, folder
        self._sounds: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._recordings: dict[str, tuple[Clips, list[int]]] = {}
        pieces = sorted((data / "music").iterdir())
        self._n_pieces = len(pieces)
        for piece, path in enumerate(pieces):
            sound, rate_hz = soundfile.read(path, frames=48000 * 45, always_2d=True)
            for part in range(CLIPS_A_PIECE):
                clip = folder / f"clip{piece:02d}-{part}.wav"
                soundfile.write(clip, sound[(3 + 13 * part) * rate_hz :][: 13 * rate_hz].mean(axis=1), rate_hz)
                mono, _ = soundfile.read(clip, frames=CLIP_S * rate_hz, dtype="float32")
                self._sounds[clip.stem] = measure_sound(mono, rate_hz, CLIP_S)

    def _slots(self, dataset: str) -> list[tuple[Path, float]]:
        """The file and the onset of each trial."""
        files = sorted([*(self._data / dataset).glob("run*.csv"), *(self._data / dataset).glob("*.edf")])
        each, step_s = (6, 19) if len(files) == 6 else (10, 12.2)
        return [(file, round(1 + place * step_s, 1)) for file in files for place in range(each)]

    def _playlist(self, kind: str, seed: int, dataset: str) -> list[tuple[str, str]]:
        """The clip and the quadrant of each trial."""
        rng = np.random.default_rng(seed)
        quadrants = rng.permutation(np.resize(QUADRANTS, len(self._slots(dataset)) // CLIPS_A_PIECE)).tolist()
        pieces = zip(rng.permutation(self._n_pieces), quadrants, strict=False)
        clips = [(f"clip{piece:02d}-{part}", quadrant) for piece, quadrant in pieces for part in range(CLIPS_A_PIECE)]
        return [clips[place] for place in rng.permutation(len(clips))] if kind == "shuffled" else clips

    def imported(self, kind: str, seed: int, dataset: str) -> Clips:
        """One case the long way, through a trial table and a study."""
        trials = zip(self._slots(dataset), self._playlist(kind, seed, dataset), strict=True)
        rows = [("P", file, onset, CLIP_S, clip, f"{clip}.wav", quadrant) for (file, onset), (clip, quadrant) in trials]
        headings = ("participant", "eeg_file", "onset", "duration", "stimulus", "audio_file", "quadrant")
        study = Path(tempfile.mkdtemp(dir=self._folder))
        import_table(write_table(self._folder / "trials.csv", [headings, *rows]), study)
        return read_clips(Study(study), "P", REQUEST)

    def case(self, kind: str, seed: int, dataset: str) -> Clips:
        """The same clips, made by giving other music to a recording that is read once."""
        if dataset not in self._recordings:
            first, names = self.imported("album", 0, dataset), [clip for clip, _ in self._playlist("album", 0, dataset)]
            self._recordings[dataset] = first, [names.index(stimulus) for stimulus in first.stimuli]
        (clips, clean_slots), playlist = self._recordings[dataset], self._playlist(kind, seed, dataset)
        names, quadrants = zip(*(playlist[slot] for slot in clean_slots), strict=True)
        examples = tuple(
            replace(example, trial=replace(example.trial, stimulus=name), answer=quadrant)
            for example, name, quadrant in zip(clips.selection.examples, names, quadrants, strict=True)
        )
        classes, labels = np.unique(quadrants, return_inverse=True)
        acoustic, envelopes = map(np.array, zip(*(self._sounds[name] for name in names), strict=True))
        selection = replace(clips.selection, examples=examples)
        return Clips(selection, clips.channels, tuple(classes.tolist()), labels, clips.analytic, acoustic, envelopes)


def align_alarms(clips: Clips, *, within_quadrants: bool = True) -> dict[str, bool]:
    connectivity, audio = clips.windows(REQUEST.window_s)
    eeg, alignment = flat(connectivity), HeldOutAlignment(audio, clips.labels, song_splits(clips.stimuli, REQUEST.seed))
    verdict = judge_alignment(alignment, eeg, audio, clips, REQUEST)
    alarms = {"usable": verdict.usable, "p": verdict.p_value < SIGNIFICANCE}
    if within_quadrants:
        alarms["second p"] = shuffle_within_quadrants(alignment, eeg, audio, clips, REQUEST).p_value < SIGNIFICANCE
    return alarms


def sonify_alarms(clips: Clips) -> dict[str, bool]:
    result = sonify_clips(clips, REQUEST)
    return {"usable": result.usable, "p": result.p_value < SIGNIFICANCE, "second p": result.song_p_value < SIGNIFICANCE}


def main(n_seeds: int = 14, first_seed: int = 0) -> bool:
    """The second p is that within quadrants for `align`, and that of the song for `sonify`."""
    print("| Analysis | Music | Cases | Usable | p < 0.05 | Second p < 0.05 |\n" + "|---" * 6 + "|")
    seeds, usable_shares = range(first_seed, first_seed + n_seeds), []
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        music = UnheardMusic(SHARED_DATA, Path(folder))
        for name, alarms_of in (("align", align_alarms), ("sonify", sonify_alarms)):
            for kind in KINDS:
                cases = [alarms_of(music.case(kind, seed, dataset)) for seed in seeds for dataset in SETS]
                counts = Counter(key for case in cases for key, is_alarm in case.items() if is_alarm)
                cells = " | ".join(str(counts[key]) for key in ("usable", "p", "second p"))
                print(f"| `{name}` | `{kind}` | {len(cases)} | {cells} |", flush=True)
                usable_shares.append(counts["usable"] / len(cases))
    return max(usable_shares) <= 0.10 and np.mean(usable_shares) <= 0.07


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))

"""How often made-up answers on 64 channels of real EEG are called usable, with and without the default cleaning."""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.nulls.cases import Plant, Recordings
from benchmarks.nulls.made_up import Song, made_up_songs
from eeglab_desktop.calibration.cleaned import cleaned_if_asked
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.trials.selection import Example, Selection

KINDS, N_SEEDS = ("iid", "ar8", "drift", "blocks"), 10


class CleanedRecordings(Recordings):
    """The same runs, with the cleaning that `calibrate --clean` gives them."""

    def __init__(self, name: str, folder: Path) -> None:
        super().__init__(name, folder)
        self._runs = cleaned_if_asked(self._study, Request("P", "y", clean=True), Selection("y", self._runs)).examples

    def _example(self, number: int, song: Song, plant: Plant | None) -> Example:
        return replace(super()._example(number, song, plant), cleaning=self._runs[song.run].cleaning)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    method = parser.parse_args().method
    for label, kind_of_recordings in (("With cleaning", CleanedRecordings), ("Without", Recordings)):
        with tempfile.TemporaryDirectory() as folder:
            recordings = kind_of_recordings("lab64-imagery", Path(folder))
            cases = [made_up_songs(kind, seed, recordings.n_runs) for kind in KINDS for seed in range(N_SEEDS)]
            n_usable = sum(recordings.calibrate(songs, method).usable for songs in cases)
        print(f"{label}: {n_usable} of {len(cases)} are usable.", flush=True)
        if n_usable > 0.1 * len(cases):
            sys.exit(1)


if __name__ == "__main__":
    main()

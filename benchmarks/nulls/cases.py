"""Calibrating thousands of made-up cases on the same few recordings, without repeating what needs no answers."""

import contextlib
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.nulls.made_up import Song, rhythm
from eeglab_desktop.calibration import learners, ratings
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.core.progress import StepProgress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.features import Features, extract_features
from eeglab_desktop.trials.screening import Screening, screen_trials
from eeglab_desktop.trials.selection import Example, Selection, select_trials
from tests.support import SHARED_DATA
from tests.support.studies import write_table

SETS = ("muse-tones", "muse-flicker", "lab64-imagery")
_KEPT_FOLDS = 130  # of all methods together


@dataclass(frozen=True)
class Plant:
    """A rhythm whose RMS grows by `step_uv` with each star above one."""

    shape: str
    step_uv: float
    seed: int


@dataclass(frozen=True)
class _PlantedExample(Example):
    plant: Plant

    def read(self, channels: Sequence[str]) -> tuple[Array, Array]:
        eeg_uv, times = super().read(channels)
        rng = np.random.default_rng([self.plant.seed, self.trial.number])
        wave = rhythm(self.plant.shape, *eeg_uv.shape, self.part.info.rate_hz, rng)
        return (eeg_uv + self.plant.step_uv * (float(self.answer) - 1) * wave).astype(np.float32), times


class Recordings:
    """One set's runs, imported once into `folder`."""

    def __init__(self, name: str, folder: Path) -> None:
        files = sorted([*(SHARED_DATA / name).glob("run*.csv"), *(SHARED_DATA / name).glob("*.edf")])
        rows = [
            ("participant", "eeg_file", "stimulus", "onset", "duration"),
            *(("P", f, f.stem, 0, 119) for f in files),
        ]
        import_table(write_table(folder / f"{name}.csv", rows), folder / name)
        self._study, self.n_runs = Study(folder / name), len(files)
        self._runs = _select_runs(self._study)
        self._embed = _remembering(learners.embed)
        self._stretches: tuple[object, ...] = ()
        self._measured: dict[str, Any] = {}

    def calibrate(self, songs: list[Song], method: str = "auto", plant: Plant | None = None) -> CalibrationResult:
        """What `calibrate` finds for a study whose trials are these songs, less the cautions, which decide nothing."""
        selection = self.selection(songs, plant)
        stretches = (method, plant, *(replace(song, answer=song.answer if plant else "") for song in songs))
        with (
            self.remembering(stretches),
            mock.patch.object(ratings, "select_trials", lambda *_: selection),
            mock.patch.object(ratings, "find_cautions", lambda *_: []),
        ):
            return calibrate(self._study, Request("P", "y", method, compare=False)).result

    def selection(self, songs: list[Song], plant: Plant | None = None) -> Selection:
        """These songs as trials."""
        return Selection("y", tuple(self._example(number, song, plant) for number, song in enumerate(songs, 1)))

    @contextlib.contextmanager
    def remembering(self, stretches: tuple[object, ...]) -> Iterator[None]:
        """The EEG is measured again only if `stretches`, which stands for it, differs from last time."""
        if stretches != self._stretches:
            self._stretches, self._measured = stretches, {}
        with (
            mock.patch.object(ratings, "screen_trials", self._screen),
            mock.patch.object(ratings, "extract_features", self._extract),
            mock.patch.object(learners, "embed", self._embed),
        ):
            yield

    def _screen(self, selection: Selection, progress: StepProgress) -> Screening:
        """As last time if the songs are the same stretches of EEG, but with this case's answers."""
        if "screening" not in self._measured:
            self._measured["screening"] = screen_trials(selection, progress)
        screening = self._measured["screening"]
        examples = tuple(selection.examples[row] for row in screening.selection.rows_in(selection))
        return replace(screening, selection=replace(screening.selection, examples=examples))

    def _extract(self, *arguments: Any) -> list[Features]:
        if "features" not in self._measured:
            self._measured["features"] = extract_features(*arguments)
        return self._measured["features"]

    def _example(self, number: int, song: Song, plant: Plant | None) -> Example:
        run = self._runs[song.run]
        start = run.trial.start + song.onset_s
        named = {"number": number, "stimulus": f"song{number - 1:02d}", "session": song.session}
        trial = replace(run.trial, **named, start=start, end=start + song.duration_s)
        fields = (trial, run.part, song.answer, run.session)
        return _PlantedExample(*fields, plant) if plant else Example(*fields)


def each_set(folder: str, names: Sequence[str] = SETS) -> Iterator[tuple[str, Recordings]]:
    """The sets by name, one at a time."""
    for name in names:
        yield name, Recordings(name, Path(folder))


def _select_runs(study: Study) -> tuple[Example, ...]:
    with mock.patch.object(Selection, "require_enough", lambda selection: selection):  # a set may have three runs
        return select_trials(study, "P", None).examples


def _remembering(embed: Callable[[Features, Array], Any]) -> Callable[[Features, Array], Any]:
    """The same windows and the same fold give the same embedding, which on 64 channels is most of the work."""
    known: dict[tuple[object, ...], Any] = {}

    def remembered(features: Features, train: Array) -> Any:
        contents = (features.descriptors, features.trial_of, train)
        key = (features.method.title, *(zlib.crc32(np.ascontiguousarray(each)) for each in contents))
        known[key] = known.pop(key, None) or embed(features, train)
        if len(known) > _KEPT_FOLDS:
            del known[next(iter(known))]
        return known[key]

    return remembered

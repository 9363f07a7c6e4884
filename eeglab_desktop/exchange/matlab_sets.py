"""DEAP, NMED-T and AdamosDA/Music-EEG, from their published layouts. None has been tried on the real files."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.channels import channels_from_labels
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.packages import require
from eeglab_desktop.core.stream import Array, Recording, StreamInfo
from eeglab_desktop.exchange.gate import admit
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.study import checked_code

_DEAP_FIRST = "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz"
_DEAP_SECOND = "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
_DEAP_CHANNELS = _DEAP_FIRST.split() + _DEAP_SECOND.split()
_DEAP_BASELINE_S = 3.0
_Read = Callable[..., dict[str, Any]]


def _read(path: Path, *names: str) -> dict[str, Any]:
    read_mat = require("pymatreader").read_mat
    try:
        found = read_mat(path, variable_names=list(names))
        return {name: found[name] for name in names}
    except Exception as error:  # SciPy and h5py raise many kinds
        raise UserError(
            f"{path.name} does not hold {' and '.join(names)} as published ({error!r}). Download it again."
        ) from error


def _piece(
    read: _Read, path: Path, name: str, index: tuple[Any, ...], labels: Sequence[str], rate_hz: float
) -> Recording:
    try:
        samples = np.asarray(read(path, name)[name][index], np.float32).T
        if samples.ndim != 2 or samples.shape[1] != len(labels):
            raise ValueError
    except (IndexError, ValueError, TypeError):
        raise UserError(f"{name} in {path.name} does not have the published shape. Download it again.") from None
    info = StreamInfo(path.name, channels_from_labels(labels), rate_hz)
    return admit(Recording(info, samples, np.arange(len(samples)) / rate_hz), path.name)


def _answers(names: Sequence[str], values: Array) -> dict[str, Answer]:
    return {name: float(value) for name, value in zip(names, values, strict=True) if np.isfinite(value)}


def _deap(path: Path, read: _Read) -> list[IncomingTrial]:
    """`data` is video x channel x time at 128 Hz, the videos in the same order for everyone."""
    return [
        IncomingTrial(
            f"{path.name}, video {n + 1}",
            path.stem,
            f"video {n + 1:02d}",
            path,
            onset_s=_DEAP_BASELINE_S,
            answers=_answers(("valence", "arousal", "dominance", "liking"), labels),
            piece=str(n),
            load=partial(_piece, read, path, "data", (n, slice(len(_DEAP_CHANNELS))), _DEAP_CHANNELS, 128.0),
        )
        for n, labels in enumerate(_read(path, "labels")["labels"])
    ]


def _music_eeg(path: Path, read: _Read) -> list[IncomingTrial]:
    """`EEG_Songs` is song x sensor x time. Each participant chose their own songs."""
    found, participant = _read(path, "song_ratings", "Fs", "sensor_info"), path.stem.rpartition("_")[2]
    labels = [str(label) for label in found["sensor_info"]["labels"]]
    return [
        IncomingTrial(
            f"{path.name}, song {n + 1}",
            participant,
            f"{participant} song {n + 1:02d}",
            path,
            answers=_answers(["rating"], np.array([rating])),
            piece=str(n),
            load=partial(_piece, read, path, "EEG_Songs", (n,), labels, float(found["Fs"])),
        )
        for n, rating in enumerate(found["song_ratings"])
    ]


def _nmed_t(path: Path, read: _Read) -> list[IncomingTrial]:
    """`dataNN` is electrode x time x participant; the ratings are participant x song x question, in the same order."""
    number, ratings_file = int(path.stem[4:6]), path.with_name("behavioralRatings.mat")
    found = _read(path, f"subs{number}", "fs")
    ratings = _read(ratings_file, "behavioralRatings")["behavioralRatings"] if ratings_file.exists() else None
    labels = [*(f"E{electrode}" for electrode in range(1, 125)), "Cz"]
    return [
        IncomingTrial(
            f"{path.name}, participant {n + 1}",
            checked_code(str(code)),
            f"song {number}",
            path,
            answers={} if ratings is None else _answers(("familiarity", "enjoyment"), ratings[n, number - 21]),
            piece=str(n),
            load=partial(_piece, read, path, f"data{number}", (..., n), labels, float(found["fs"])),
        )
        for n, code in enumerate(found[f"subs{number}"])
    ]


_LAYOUTS = {
    r"s\d\d\.mat": _deap,
    r"music_listening_experiment_s\d+\.mat": _music_eeg,
    r"song\d\d_Imputed\.mat": _nmed_t,
}


def read_matlab_set(files: Sequence[Path]) -> list[IncomingTrial]:
    """The trials of those files whose names belong to one of the sets."""
    read, trials = (
        lru_cache(maxsize=1)(_read),
        [],
    )  # a file is hundreds of megabytes, and is read once for all its pieces
    for path in files:
        for pattern, layout in _LAYOUTS.items():
            try:
                trials += layout(path, read) if re.fullmatch(pattern, path.name) else []
            except (KeyError, IndexError, ValueError, TypeError) as error:
                raise UserError(f"{path.name} is not laid out as published ({error!r}). Download it again.") from error
    return trials

"""A participant's sonified trials on disk: a WAV for each, and one table of the envelopes."""

import io
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.analysis.export_tables import write_csv
from eeglab_desktop.audio.features import ENVELOPE_RATE_HZ, sound_of
from eeglab_desktop.audio.library import synthetic_clip
from eeglab_desktop.audio.player import require_audible
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import refuse_links, write_atomically
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.tables import parse_number, read_rows
from eeglab_desktop.core.text import safe_file_stem
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.system.files import delete_file

_WAV_RATE_HZ = 11025


@dataclass(frozen=True)
class EnvelopePair:
    """A song's own envelope and the one generated from EEG, each of shape (n_points,)."""

    name: str
    true: Array
    generated: Array


def sonified_folder(study: Study, participant: str) -> Path:
    """Where a participant's sonified trials are kept."""
    return study.participant_folder(participant) / "sonified"


def _pairs(details: dict[str, Any]) -> list[EnvelopePair]:
    """Each quadrant's mean, and then each trial."""
    labels, true, generated = (np.array(details[key]) for key in ("labels", "true", "generated"))
    means = [
        EnvelopePair(f"all {q}", true[labels == q].mean(axis=0), generated[labels == q].mean(axis=0))
        for q in np.unique(labels)
    ]
    names = [f"{stimulus} ({label})" for stimulus, label in zip(details["stimuli"], labels, strict=True)]
    return means + [EnvelopePair(*each) for each in zip(names, true, generated, strict=True)]


def read_sonified(folder: Path) -> list[EnvelopePair]:
    """Empty before the first sonification."""
    if not (path := folder / "envelopes.csv").is_file():
        return []
    points = defaultdict(list)
    for row in read_rows(path)[1:]:
        if len(numbers := [parse_number(cell) for cell in row.cells[3:5]]) < 2 or None in numbers:
            raise UserError(f"{path}, line {row.line} has been changed. Sonify again to replace the file.")
        points[row.cells[0], row.cells[1]].append(numbers)
    return [EnvelopePair(name, *np.array(own).T) for (_, name), own in points.items()]


def write_sonified(folder: Path, details: dict[str, Any]) -> Path:
    """Replace the folder's WAV files and its table of envelopes."""
    import soundfile

    refuse_links(folder.parent, folder)
    folder.mkdir(exist_ok=True)
    pairs = _pairs(details)
    for old in folder.glob("[0-9][0-9][0-9] *.wav"):
        delete_file(old)
    for number, pair in enumerate(pairs, 1):
        soundfile.write(content := io.BytesIO(), sound_of(pair.generated, _WAV_RATE_HZ), _WAV_RATE_HZ, format="WAV")
        name = safe_file_stem(pair.name)[:60]
        write_atomically(folder / f"{number:03d} {name}.wav", content.getvalue())
    write_csv(
        folder / "envelopes.csv",
        (
            {"sound": number, "name": pair.name, "second": point / ENVELOPE_RATE_HZ, "true": true, "generated": made}
            for number, pair in enumerate(pairs, 1)
            for point, (true, made) in enumerate(np.round([pair.true, pair.generated], 4).T.tolist())
        ),
    )
    return folder


def listen_to(station: Station, shape: Array) -> None:
    """Returns at once; the next sound replaces this one."""
    with station.equipment.testing("the sound") as player:
        require_audible(player)
        player.play(synthetic_clip(sound_of(shape, player.rate_hz), player.rate_hz))

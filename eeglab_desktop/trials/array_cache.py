"""Arrays that were measured without the answers, kept on disk so that the next calibration need not measure them.

They lie in the participant's `cache` folder, which a withdrawal deletes. A file is named for all that it depends on
and has a checksum. One that is missing or damaged is measured again, so the cache changes only the time.
"""

import contextlib
import hashlib
import os
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop import __version__
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import refuse_links, replacing
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spatial import SpatialFilter
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.system.files import delete_file
from eeglab_desktop.trials.selection import Example, Selection

Arrays = dict[str, Array]
MOST_BYTES = 10**9  # for each participant; the files that were used longest ago go first
HEAVY_VALUES = 2_000_000  # a trial with fewer is measured in a few hundredths of a second


def is_heavy(selection: Selection) -> bool:
    """Whether a typical trial has so many samples that a second thread and the cache pay."""
    sizes = [each.duration_s * each.part.info.rate_hz * len(each.part.info.channels) for each in selection.examples]
    return bool(sizes) and float(np.median(sizes)) >= HEAVY_VALUES


def digest(*values: object) -> str:
    """A name for these values. Arrays count by their contents, and all else by its `repr`."""
    found = hashlib.sha256()
    for value in values:
        found.update(ascii((value.dtype, value.shape) if isinstance(value, np.ndarray) else (value,)).encode())
        if isinstance(value, np.ndarray):
            found.update(np.ascontiguousarray(value).reshape(-1).data)
    return found.hexdigest()[:32]


@dataclass(frozen=True)
class ArrayCache:
    """One participant's cache. Without a `folder` it keeps nothing. Its `subject` is part of every file's name."""

    folder: Path | None = None
    subject: str = ""
    part: Part | None = None

    @classmethod
    def of(cls, example: Example, spatial: SpatialFilter) -> "ArrayCache":
        """For what is measured in one trial's EEG, as it is after this filter."""
        trial, part = example.trial, example.part
        files = [path.stat() for path in (part.path, part.path.with_suffix(".torn")) if path.is_file()]
        recording = (trial.session, part.path.name, part.info, [(each.st_size, each.st_mtime_ns) for each in files])
        stretch = (trial.start, trial.end, trial.cuts, example.rejected)
        subject = digest(recording, stretch, spatial.inputs, spatial.outputs, spatial.matrix)
        return cls(example.session.folder.parent / "cache", subject, part)

    def cached(self, measure: Callable[[], Arrays], *depends_on: object) -> Arrays:
        """What `measure` gives, from the disk if it is there. A read-only study is just not cached."""
        if self.folder is None:
            return measure()
        path = self.folder / f"arrays-{digest(__version__, np.__version__, self.subject, *depends_on)}.npz"
        if (arrays := _read(path)) is None:
            arrays = measure()
            if not (self.part and self.part.damage):  # some damage is found, and warned of, only by reading it
                _write(path, arrays)
        return arrays


def _read(path: Path) -> Arrays | None:
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {name.removesuffix(".npy"): _whole_array(archive, name) for name in archive.namelist()}
        is_whole = arrays.pop("contents").tolist() == [path.name, *arrays]
    except Exception:  # damage can raise almost anything in the two readers
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return arrays if is_whole else None


def _whole_array(archive: zipfile.ZipFile, name: str) -> Array:
    """The checksum is tested only when a member is read to its end."""
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):
            raise ValueError("The array is shorter than its file.")
    return array


def _write(path: Path, arrays: Arrays) -> None:
    members: dict[str, Any] = {"contents": np.array([path.name, *arrays]), **arrays}
    with contextlib.suppress(UserError, OSError):
        refuse_links(path.parent, path.parent.parent)
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as file:
            np.savez(file, **members)
        kept = {each: each.lstat() for each in path.parent.glob("arrays-*.npz")}
        total = 0
        for each in sorted(kept, key=lambda each: -kept[each].st_mtime_ns):
            if (total := total + kept[each].st_size) > MOST_BYTES:
                delete_file(each)

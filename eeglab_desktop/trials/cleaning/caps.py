"""The parts that are cleaned together, and the cache of what was measured in them."""

import contextlib
import hashlib
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from eeglab_desktop import __version__
from eeglab_desktop.core.channels import places_in, shared_electrodes
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import refuse_links, write_atomically
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.system.files import delete_file
from eeglab_desktop.trials.cleaning.sample import Sample, draw_sample

Finding = TypeVar("Finding")
Member = tuple[Session, int, Part]


class Cap:
    """Parts that get one cleaning, with the good electrodes and the EOG channels that all of them have."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.parts = {(session.name, number): part for session, number, part in members}
        self.sessions = list(dict.fromkeys(session.name for session, _, _ in members))
        infos = [part.info for part in self.parts.values()]
        self.channels = shared_electrodes([info.good_columns for info in infos])
        if not self.channels:
            raise UserError("These sessions have no good electrode in common. Exclude the trials of one headset.")
        eog = [[c.name for c in info.channels if c.kind == "eog" and not c.bad] for info in infos]
        self.eog = [name for name in eog[0] if all(name in each for each in eog)]
        self.places = {name: place for name, place in places_in(infos[0]).items() if name in self.channels}
        self.marked_bad = [c.name for c in infos[0].channels if c.kind == "eeg" and c.bad]
        self.duration_s = sum(part.n_samples / part.info.rate_hz for part in self.parts.values())
        self._cache: Path = members[0][0].folder.parent / "cache"
        # Recordings only ever grow, so their sizes stand for their contents.
        self._contents = [(s.identity(), s.name, number, part.path.stat().st_size) for s, number, part in members]

    @cached_property
    def sample(self) -> Sample:
        """Of the electrodes, and then the EOG channels."""
        return draw_sample(list(self.parts.values()), [*self.channels, *self.eog])

    def cached(self, kind: type[Finding], measure: Callable[[], Finding], *depends_on: object) -> Finding:
        """What `measure` gives, from the participant's cache if it is there. A read-only study is just not cached."""
        key = hashlib.sha256(ascii([__version__, self._contents, *depends_on]).encode()).hexdigest()[:24]
        path, adapter = self._cache / f"cleaning-{key}.json", TypeAdapter(kind)
        with contextlib.suppress(OSError, ValueError):
            return adapter.validate_json(path.read_bytes())
        finding = measure()
        with contextlib.suppress(UserError, OSError, ValueError):
            refuse_links(self._cache, self._cache.parent)
            self._cache.mkdir(exist_ok=True)
            write_atomically(path, adapter.dump_json(finding))
        return finding


def members_of(study: Study, participant: str) -> list[Member]:
    """Each part that has EEG, of the sessions that may be used."""
    members = [
        (session, number, part)
        for session in study.sessions(participant)
        for number, part in session.readable_parts()
        if part.n_samples > 1 and part.info.good_columns
    ]
    if not members:
        raise UserError(f"{participant} has no EEG to clean. Record or import first.")
    return members


def caps_of(members: Sequence[Member]) -> list[Cap]:
    """A cap for each session, and a further one wherever its channels or their rate change."""
    groups: dict[object, list[Member]] = {}
    for session, number, part in members:
        key = (session.name, part.info.channels, round(part.info.rate_hz / 10), part.info.simulated)
        groups.setdefault(key, []).append((session, number, part))
    return [Cap(group) for group in groups.values()]


def forget_fits(study: Study, participant: str) -> None:
    """Empty the cache of a participant's cleaning. Their overrules stay."""
    folder = study.participant_folder(participant) / "cache"
    refuse_links(folder, folder.parent)
    for path in folder.glob("cleaning-*.json"):
        with contextlib.suppress(OSError):
            delete_file(path)

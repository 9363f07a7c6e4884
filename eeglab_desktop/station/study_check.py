"""One check of a whole study, which mends what can be mended for certain and never destroys an original."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from eeglab_desktop.calibration.model import read_result
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.files import copy_atomically
from eeglab_desktop.live.favourites import Favourites
from eeglab_desktop.station.pulse_check import correct_markers
from eeglab_desktop.study.duplicates import forget_sessions, used_instead_of
from eeglab_desktop.study.joining import recover
from eeglab_desktop.study.journal import read_journal
from eeglab_desktop.study.personal_paths import hide_personal_paths
from eeglab_desktop.study.problems import ORIGINAL, Problem, stray_folders, unreadable
from eeglab_desktop.study.pulse_report import unchecked_parts
from eeglab_desktop.study.rebuilding import (
    can_rebuild_description,
    marker_events,
    rebuild_description,
    rebuild_journal,
    rebuild_part,
    unreadable_samples,
)
from eeglab_desktop.study.rescues import waiting_rescues
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import torn
from eeglab_desktop.study.xdf.sensors import read_sensors

_COMPARED_BYTES = 2**16


@dataclass(frozen=True)
class StudyCheck:
    """`problems` are those that remain, each with its next step. `mendable` says what mending would do.

    `unreadable_samples` were recorded, as the journals say, but lie in damaged bytes or in parts that are missing.
    """

    problems: tuple[str, ...]
    mendable: tuple[str, ...]
    mended: tuple[str, ...]
    unreadable_samples: int = 0

    @property
    def ok(self) -> bool:
        """Whether nothing is left to do."""
        return not (self.problems or self.mendable)

    def lines(self) -> list[str]:
        """The outcome in words."""
        lines = [f"Mended: {text}" for text in self.mended] + list(self.problems)
        if self.unreadable_samples:
            lines.append(f"{self.unreadable_samples} samples that were recorded can no longer be read.")
        return lines + [f"Can be mended: {text}" for text in self.mendable]


@dataclass(frozen=True)
class _Mend:
    what: Problem
    apply: Callable[[], None]


def check_study(study: Study, *, mend: bool = False) -> StudyCheck:
    """Open every session, part and model. Nothing is written unless `mend` is set."""
    forget_sessions()
    mended: list[str] = []
    mendable: list[str] = []
    unjoined: list[str] = []
    if mend:  # first, since the pieces make other mends needless
        recovery = recover(study.folder)
        mended += [f"{path.parent.name}/{path.name}: Put its rescued pieces back." for path in recovery.joined]
        unjoined = recovery.warnings
    else:
        mendable += [f"{rescue.describe()} Put them back." for rescue in waiting_rescues(study.folder)]
    problems = stray_folders(study.folder, "sub-")
    awaited = {rescue.session_in(study.folder) for rescue in waiting_rescues(study.folder)}
    for code in study.participants():
        for session in study.session_folders(code):
            if session.is_being_recorded():
                problems.append(Problem(session.folder, "It is being recorded. Check again when it has ended."))
                continue
            if session.folder.absolute() in awaited:  # a mend would upset the join
                continue
            # What cannot be read cannot be mended, and is named below.
            with contextlib.suppress(UserError, OSError, KeyError, TypeError, AttributeError):
                for each in _mends(study, session):
                    if not mend:
                        mendable.append(each.what.describe(study.folder))
                    elif failure := _apply(session, each):
                        problems.append(failure)
                    else:
                        mended.append(each.what.describe(study.folder))
        problems += [*study.problems(code), *_damaged_sensors(study, code)]
        problems += [*damaged_models(study, code), *_damaged_favourites(study, code)]
    described = (*unjoined, *(each.describe(study.folder) for each in problems))
    return StudyCheck(described, tuple(mendable), tuple(mended), _count_unreadable(study, problems))


def _count_unreadable(study: Study, problems: list[Problem]) -> int:
    """Only sessions whose parts have, or have had, something wrong with them are read through."""
    paths = [*(problem.path for problem in problems), *study.folder.glob(f"sub-*/ses-*/part-*{ORIGINAL}")]
    folders = {path.parent for path in (*paths, *study.folder.glob("sub-*/ses-*/part-*.torn")) if "part-" in path.name}
    sessions = (each for code in study.participants() for each in study.sessions(code) if each.folder in folders)
    return sum(sum(unreadable_samples(session).values()) for session in sessions)


def _apply(session: Session, mend: _Mend) -> Problem | None:
    try:
        with session.locked():
            mend.apply()
    except (UserError, OSError) as error:
        return Problem(mend.what.path, f"It could not be mended. {explain(error)}")
    return None


def _mends(study: Study, session: Session) -> Iterator[_Mend]:
    """Each is looked for only once the one before it has been applied."""
    description, journal = session.folder / "session.json", session.journal_path
    if not description.exists():
        if found := _description_elsewhere(study, session):
            text = f"Restore it from the copy in {found.parent.relative_to(study.folder).as_posix()}."
            yield _Mend(Problem(description, text), partial(copy_atomically, found, description))
        elif can_rebuild_description(session):
            text = "Rebuild it from the EEG's header."
            yield _Mend(Problem(description, text), partial(rebuild_description, session))
        else:
            return
    if used_instead_of(session) and journal.exists():  # without a journal, it may yet prove the more complete one
        return
    if hide_personal_paths(stored := session.stored_description()) != stored:
        yield _Mend(Problem(description, "Take the user's name out of its paths."), session.update_description)
    for path in map(session.part_path, session.part_numbers()):
        if torn.is_cut_in_two(path):
            yield _Mend(Problem(path, "Join it with the rest of it, from its .torn file."), partial(torn.rejoin, path))
        if torn.has_torn_end(path):
            text = "Move its torn end to a .torn file, so that other programs can open it."
            yield _Mend(Problem(path, text), partial(torn.trim, path))
    if read_journal(journal)[1] or session.has_short_journal() or (not journal.exists() and marker_events(session)):
        yield _Mend(Problem(journal, "Rebuild it from the EEG's markers."), partial(rebuild_journal, session))
    for number, part in session.readable_parts():
        if part.find_damage() and not torn.has_torn_end(part.path):
            text = "Write it again without its damaged bytes, which other programs would take for samples."
            yield _Mend(Problem(part.path, text), partial(rebuild_part, session, number))
    if any(session.readable_parts(unchecked_parts(session.events()))):
        yield _Mend(Problem(journal, "Correct its markers by the timing pulses."), partial(correct_markers, session))


def _description_elsewhere(study: Study, session: Session) -> Path | None:
    """The description in a copy of this session, whole or half made. A new one would make the two count twice."""

    def beginning(path: Path) -> bytes:
        with path.open("rb") as file:
            return file.read(_COMPARED_BYTES)

    for number, part in islice(session.readable_parts(), 1):
        ours = beginning(part.path)
        for path in sorted(study.folder.glob(f"sub-*/ses-*/{part.path.name}")):
            other, theirs = Session(path.parent), beginning(path)
            if (description := path.with_name("session.json")).exists() and theirs[: len(ours)] == ours[: len(theirs)]:
                has_samples = part.n_samples and any(each.n_samples for _, each in other.readable_parts([number]))
                if has_samples or [] != session.events()[:1] == other.events()[:1]:  # headers alone prove nothing
                    return description
    return None


def damaged_models(study: Study, participant: str) -> Iterator[Problem]:
    """The participant's model files that cannot be read."""
    for path in study.models(participant):
        try:
            read_result(path)
        except (UserError, OSError) as error:
            yield unreadable(path, error)


def _damaged_sensors(study: Study, participant: str) -> Iterator[Problem]:
    for session in study.sessions(participant):
        for path in map(session.part_path, session.part_numbers()):
            with contextlib.suppress(OSError):  # the study's own problems name such a part
                yield from (Problem(path, text.replace(path.name, "It")) for text in read_sensors(path)[1])


def _damaged_favourites(study: Study, participant: str) -> list[Problem]:
    try:
        Favourites(study, participant)
    except (UserError, OSError) as error:
        return [Problem(study.participant_folder(participant) / "favourites.json", explain(error))]
    return []

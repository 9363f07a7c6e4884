"""Finding sessions that are copies of one another, wherever in the study they lie and whatever they are called."""

import contextlib
from collections import defaultdict
from functools import lru_cache
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.study.problems import is_own_folder
from eeglab_desktop.study.session import Session


@lru_cache(maxsize=4)
def _folders_by_identity(study_folder: Path) -> dict[str, list[Path]]:
    """Kept, since it is asked for with each of hundreds of participants."""
    found = defaultdict(list)
    for path in (*study_folder.glob("*/*/session.json"), *study_folder.glob("*/sub-*/*/session.json")):
        with contextlib.suppress(UserError, OSError):
            found[Session(path.parent).identity()].append(path.parent)
    return dict(found)


def forget_sessions() -> None:
    """Have the next search look at the disk afresh."""
    _folders_by_identity.cache_clear()


def twins_of(session: Session) -> list[Session]:
    """The other folders of the study that hold this same session, stray ones included."""
    study_folder, identity = session.folder.parents[1], session.identity()
    if session.folder not in _folders_by_identity(study_folder).get(identity, ()):
        forget_sessions()
    folders = _folders_by_identity(study_folder).get(identity, ())
    others = (Session(folder) for folder in sorted(folders) if folder != session.folder)
    return [other for other in others if _is_same(session, other)]


def _is_same(session: Session, other: Session) -> bool:
    try:
        if other.identity() != session.identity():
            return False
        stored = session.stored_description()
        if "id" in stored or "import_fingerprint" in stored:
            return True
        # Two computers with release 0.2.0 may have started in the same second, but their clocks differ.
        firsts = [event for each in (session, other) for event in each.events()[:1] if event["event"] == "part_start"]
        return len(firsts) < 2 or firsts[0]["part"] != firsts[1]["part"] or firsts[0]["time"] == firsts[1]["time"]
    except (UserError, OSError):
        return False


def used_instead_of(session: Session) -> Session | None:
    """The twin that counts in this session's place, if there is one.

    Of several, one counts: that which lies with its own participant, then the most complete, then the first by name.
    """

    def rank(each: Session) -> tuple[bool, int, int, int, int, Path]:
        n_bytes = sum(each.part_path(number).stat().st_size for number in each.part_numbers())
        is_elsewhere = not each.is_with_its_participant()
        kinds = [event["event"] for event in each.events()]
        n_marked = sum(kind in ("trial_start", "trial_end", "answer") for kind in kinds)  # a rebuilt journal has these
        return is_elsewhere, -n_marked, -n_bytes, -len(kinds), len(str(each.folder)), each.folder

    twins = [
        twin
        for twin in twins_of(session)
        if is_own_folder(twin.folder, "ses-") and is_own_folder(twin.folder.parent, "sub-")
        if twin.folder.parents[1] == session.folder.parents[1]
    ]
    best = min([session, *twins], key=rank) if twins else session
    return None if best is session else best

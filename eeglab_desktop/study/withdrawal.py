"""Deleting what a study holds of one participant."""

from collections.abc import Sequence
from pathlib import Path

from eeglab_desktop.core.files import refuse_links, write_atomically
from eeglab_desktop.study.duplicates import forget_sessions, twins_of
from eeglab_desktop.study.session import Session
from eeglab_desktop.system.files import delete_file, delete_folder

WITHDRAWN = "withdrawn.txt"


def delete_participant(folder: Path, sessions: Sequence[Session]) -> None:
    """Delete their folder, the study's results and everybody's cache, since pooled results hold the person too.

    A copy of one of the `sessions` in another folder is only marked, so that it never counts: which of two
    participants a copied session belongs to is for the user to say.
    """
    study_folder = folder.parent
    caches = [path for path in study_folder.glob("sub-*/cache") if path.is_dir() and not path.parent.is_symlink()]
    refuse_links(folder, study_folder / "reports", *caches)
    forget_sessions()
    for twin in (twin.folder for session in sessions for twin in twins_of(session)):
        is_behind_link = twin.resolve() != study_folder.resolve() / twin.relative_to(study_folder)
        if twin.parent != folder and not is_behind_link:
            write_atomically(twin / WITHDRAWN, b"This is a copy of a session whose participant has withdrawn.\n")
    for kept in study_folder.glob("reports/*/"):
        if (kept / "result.json").exists() or kept.with_name(f"{kept.name}.html").exists():
            delete_file(kept) if kept.is_symlink() else delete_folder(kept)
    for report in study_folder.glob("reports/*.html"):
        delete_file(report)
    for cache in caches:
        delete_folder(cache)
    delete_folder(folder)  # last, so that a withdrawal that fails half-way can be repeated

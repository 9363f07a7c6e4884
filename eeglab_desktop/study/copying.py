"""A second copy of a session, read back and compared."""

from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import copy_atomically, file_hash


def copy_session(session_folder: Path, destination: Path) -> Path:
    """Copy into a study of the same name inside `destination`, which then opens like any other."""
    session_folder = session_folder.resolve()
    study_folder = session_folder.parents[1]
    if not destination.is_dir():
        raise UserError(f"The folder for copies, {destination}, is not there. Plug its drive in.")
    target = destination.resolve() / study_folder.name / session_folder.relative_to(study_folder)
    if target == session_folder:
        raise UserError("The folder for copies is where the study itself lies. Choose another under Equipment.")
    description = target / "session.json"
    if description.exists() and file_hash(description) != file_hash(session_folder / "session.json"):
        raise UserError(f"{target} holds another session, and was left alone. Choose another folder under Equipment.")
    files = [path for path in session_folder.rglob("*") if path.is_file() and not path.name.startswith(".")]
    # The description goes last, since it is what makes the folder a session.
    for path in sorted(files, key=lambda path: path.name == "session.json"):
        copy = target / path.relative_to(session_folder)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy_atomically(path, copy)
        if file_hash(copy) != file_hash(path):
            raise UserError(f"The copy {copy} differs from the original. Do not trust that drive.")
    if not (target.parents[1] / "study.json").exists():
        copy_atomically(study_folder / "study.json", target.parents[1] / "study.json")
    return target

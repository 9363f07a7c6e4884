"""What can be wrong with a study's files, and how stray files are told from our own."""

import re
from dataclasses import dataclass
from pathlib import Path

from eeglab_desktop.core.errors import explain
from eeglab_desktop.study.personal_paths import hide_personal_paths

_LEFT_BY_SYSTEMS = ("thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r", "@eadir", "__macosx", "$recycle.bin")
_OWN_FILE = re.compile(r"session\.json|(journal|predictions)\.jsonl|part-\d+\.xdf")
_LIKE_OWN_FILE = re.compile(r".*(session.*\.json|(journal|predictions).*\.jsonl|part-\d.*\.xdf).*", re.IGNORECASE)
ORIGINAL = ".original"  # the suffix under which a file is kept when a mended one takes its place


@dataclass(frozen=True)
class Problem:
    """Something wrong with one item of a study. `text` says what, and what to do next."""

    path: Path
    text: str

    def describe(self, study_folder: Path) -> str:
        """The warning, which names the item by its place in the study."""
        text = self.text.replace(str(self.path / "session.json"), "session.json").replace(str(self.path), "It")
        return hide_personal_paths(f"{self.path.relative_to(study_folder).as_posix()}: {text}")


def unreadable(path: Path, error: Exception) -> Problem:
    """The problem of an item that could not be opened."""
    return Problem(path, f"{explain(error)} Until then it is passed over.")


def is_left_by_a_system(path: Path) -> bool:
    """Whether an operating system, an office program or a sync client keeps this file for itself."""
    return path.name.startswith((".", "~")) or path.name.lower() in _LEFT_BY_SYSTEMS


def is_own_folder(path: Path, prefix: str) -> bool:
    """Whether the folder has a name that this program could have given it, after `sub-` or `ses-`."""
    return bool(re.fullmatch(rf"{prefix}[^\W_]([\w.-]*[^\W_])?", path.name)) and path.is_dir()


def stray_folders(parent: Path, prefix: str) -> list[Problem]:
    """Folders such as `sub-P2 - Copy` or `ses-01 (1)`, and those that were dragged a level up or down."""
    text = f"This looks like a copy, and is passed over. Move it away or, if it is no copy, name it like {prefix}01."
    folders = (path for path in sorted(parent.glob("*")) if prefix in path.name.lower() and path.is_dir())
    found = [
        Problem(path, text) for path in folders if not is_own_folder(path, prefix) and not is_left_by_a_system(path)
    ]
    misplaced = sorted(parent.glob("ses-*" if prefix == "sub-" else "sub-*"))
    text = "This folder lies in the wrong place, and is passed over. Move it back."
    return found + [Problem(path, text) for path in misplaced if path.is_dir()]


def stray_files(session_folder: Path) -> list[Problem]:
    """Files such as `journal (conflicted copy).jsonl`, which a sync client makes when two versions meet."""
    text = "This looks like a copy, and is passed over. Keep the more complete one under the plain name."
    return [
        Problem(path, text)
        for path in sorted(session_folder.glob("*"))
        if _LIKE_OWN_FILE.fullmatch(path.name) and not _OWN_FILE.fullmatch(path.name)
        if path.suffix not in (ORIGINAL, ".replaced") and not is_left_by_a_system(path)
    ]

"""Finished results, kept as JSON files that are named for everything they depend on."""

import contextlib
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from eeglab_desktop import __version__
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import refuse_links, write_atomically
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.cleaning import OVERRULES_FILE, RECIPE_FILE
from eeglab_desktop.study.personal_paths import hide_personal_paths
from eeglab_desktop.study.study import Study


def fingerprint(study: Study, participants: Sequence[str]) -> str:
    """Changes with the release, with the cleaning, and with anything that these participants recorded or answered.

    Recordings only ever grow, so their sizes stand for their contents.
    """
    digest = hashlib.sha256(__version__.encode())
    for code in participants:
        folder = study.participant_folder(code)
        problems = study.problems(code, open_parts=False) if folder.is_dir() else []
        digest.update(ascii([problem.describe(study.folder) for problem in problems]).encode())
        for path in (study.folder / RECIPE_FILE, folder / OVERRULES_FILE):
            with contextlib.suppress(OSError):
                digest.update(path.read_bytes())
        for path in sorted(folder.glob("ses-*/*")):
            with contextlib.suppress(OSError):
                if path.suffix in (".json", ".jsonl", ".xdf"):
                    content = str(path.stat().st_size).encode() if path.suffix == ".xdf" else path.read_bytes()
                    digest.update(f"{folder.name}/{path.parent.name}/{path.name}".encode(errors="replace") + content)
    return digest.hexdigest()


def cache_path(study: Study, participant: str, *depends_on: object) -> Path:
    """The file for one result. It is inside the participant's folder, so that it goes when they withdraw."""
    key = hashlib.sha256(json.dumps(depends_on).encode()).hexdigest()[:24]
    return study.participant_folder(participant) / "cache" / f"{key}.json"


def read_cached(path: Path) -> Result | None:
    """The result that was kept, or None when the file is missing or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def write_cached(path: Path, result: Result) -> None:
    """Keep a result if the disk allows it. A study on a read-only disk is just not cached."""
    with contextlib.suppress(UserError, OSError):
        refuse_links(path.parent, path.parent.parent)
        path.parent.mkdir(exist_ok=True)
        stored = hide_personal_paths(result) if "error" in result else result
        write_atomically(path, json.dumps(stored).encode())  # without indents, which take ten times as long

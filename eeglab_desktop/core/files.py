"""Writing files so that a crash or a full disk leaves them readable."""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import platformdirs

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import safe_file_stem
from eeglab_desktop.system.advice import SHORTER_PATH
from eeglab_desktop.system.files import delete_file, move, sync_folder
from eeglab_desktop.system.paths import is_too_long, why_not_here

_DEEPEST_IN_A_STUDY = 120  # characters, as of a model or a song under codes of the greatest length


def home_folder() -> Path:
    """Where the settings, the log and the demo live. EEGLAB_DESKTOP_HOME moves it."""
    return Path(os.environ.get("EEGLAB_DESKTOP_HOME") or platformdirs.user_data_dir("eeglab-desktop", appauthor=False))


def demo_folder() -> Path:
    """Where the demo's study is kept, unless another place is asked for."""
    return home_folder().absolute() / "demo"


def free_bytes(folder: Path) -> int:
    """The free room on a folder's disk; zero if it cannot be reached."""
    try:
        return shutil.disk_usage(folder).free
    except OSError:  # an unplugged drive
        return 0


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash, the file has either its old content or all of the new."""
    with replacing(path) as file:
        file.write(content)


def copy_atomically(source: Path, path: Path) -> None:
    """Copy a file so that `path` never holds a part of it."""
    with source.open("rb") as original, replacing(path) as file:
        shutil.copyfileobj(original, file)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only once it is complete."""
    refuse_unusable_names(Path(path.name))
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        delete_file(temporary)
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(temporary, path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        with contextlib.suppress(OSError):  # this must not hide why the writing failed
            delete_file(temporary)
    sync_folder(path.parent)


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write indented JSON atomically."""
    write_atomically(path, json.dumps(content, indent=2).encode() + b"\n")


def parse_versioned(content: bytes, newest: int, origin: Path) -> dict[str, Any]:
    """A JSON object whose `format` this release can read."""
    try:
        parsed = json.loads(content)
        version = int(parsed["format"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise UserError(f"{origin} is damaged or was not written by this program. Restore it from a copy.") from error
    refuse_newer(version, newest, origin)
    return dict(parsed)


def refuse_newer(version: object, newest: int, origin: Path | str) -> None:
    """Refuse a file whose format has a higher number than this release knows."""
    if isinstance(version, int) and version > newest:
        raise UserError(f"{origin} was written by a newer release (format {version}). Update eeglab-desktop.")


def file_hash(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def numbered_path(folder: Path, stem: str, suffix: str) -> Path:
    """The first of `stem-01`, `stem-02` and so on that is not yet in the folder. The stem may be any text."""
    refuse_links(folder.parent, folder)
    paths = (folder / f"{safe_file_stem(stem)}-{number:02d}{suffix}" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())


def refuse_unusable_names(path: Path) -> None:
    """On Windows, what is written under some names goes to a device, or to a file of another name."""
    for part in (path, *path.parents):
        if (reason := why_not_here(part.name)) and not part.is_dir():
            raise UserError(f"'{part.name}' cannot be the name of a file or a folder. {reason} Choose another name.")


def long_path_warning(study_folder: Path) -> str:
    """Empty unless the study's deepest files might not fit into a path of this system."""
    if not is_too_long(study_folder, _DEEPEST_IN_A_STUDY):
        return ""
    return f"The study's path is so long that some of its files may not be saved. {SHORTER_PATH}"


def refuse_links(*paths: Path) -> None:
    """A study from elsewhere must not be able to point a write outside itself."""
    if link := next((path for path in paths if path.is_symlink()), None):
        raise UserError(f"{link} is a link, and nothing in a study is written through one. Put a real copy there.")

"""Keeping home folders and user names out of a study, while this computer can still find the files.

The user's own home folder is stored as `<home>`. Any other folder that is named after a person, such as
`/media/NAME`, is stored as `<folder 1a2b3c4d>`, and only the user's data folder says what that stands for.
"""

import contextlib
import getpass
import re
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from eeglab_desktop.core.files import home_folder, write_atomically

_Stored = TypeVar("_Stored")
_HOME = "<home>"
_STAND_IN = re.compile(r"<home>|<folder ([0-9a-f]{8})>")
_NAME = r"(?:[^\\/\n:<>'\"]{1,64}(?=[\\/])|[\w.@-]*\w)"  # it can hold spaces only if the path goes on after it
_USERS_FOLDER = rf"(?:/home|/var/home|/Users|/run/media|/media|[A-Za-z]:[\\/]+(?i:Users))[\\/]+{_NAME}"


def hide_personal_paths(value: _Stored) -> _Stored:
    """Text, or JSON-like data, with a stand-in for each folder that names a person."""
    return cast(_Stored, _map_texts(value, _hide))


def restore_personal_paths(value: _Stored) -> _Stored:
    """The reverse. A stand-in that was made on another computer stays as it is."""
    return cast(_Stored, _map_texts(value, lambda text: _STAND_IN.sub(_folder_of, text)))


def _map_texts(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _map_texts(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_map_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _hide(text: str) -> str:
    if "/" not in text and "\\" not in text:
        return text
    patterns = [_USERS_FOLDER]
    with contextlib.suppress(OSError, KeyError, ImportError):  # an account without a name; the last on Windows
        name = re.escape(getpass.getuser())
        patterns.append(rf"(?:[A-Za-z]:)?(?:[\\/]{{1,2}}[^\\/\s<>]+){{1,8}}?[\\/]{name}(?![\w.-]*\w)")
    with contextlib.suppress(RuntimeError):  # or without a home
        if (home := Path.home()).name:
            spellings = "|".join(map(re.escape, (str(home), home.as_posix(), str(home.resolve()))))
            text = re.sub(rf"(?<![\w.>])(?:{spellings})(?![\w.-]*\w)", _HOME, text)
    return re.sub(rf"(?<![\w.>])(?:{'|'.join(patterns)})", _stand_in_for, text)


def _stand_in_for(folder: re.Match[str]) -> str:
    """The key is random, since a name could be found from its hash by trying names."""
    known, content, key = home_folder() / "folders", folder[0].encode(errors="surrogatepass"), uuid.uuid4().hex[:8]
    with contextlib.suppress(OSError):  # then the user is asked for the folder when it is needed
        known.mkdir(parents=True, exist_ok=True)
        if same := next((path for path in sorted(known.glob("[0-9a-f]" * 8)) if path.read_bytes() == content), None):
            key = same.name
        else:
            write_atomically(known / key, content)
    return f"<folder {key}>"


def _folder_of(stand_in: re.Match[str]) -> str:
    try:
        if stand_in[0] == _HOME:
            return str(Path.home())
        return (home_folder() / "folders" / stand_in[1]).read_bytes().decode(errors="surrogatepass")
    except (OSError, RuntimeError, ValueError):
        return stand_in[0]

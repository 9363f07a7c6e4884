"""The `.rest` files of release 0.2.0, which say neither whose they are nor where they begin."""

import json
import mmap
import re
import struct
from pathlib import Path

from eeglab_desktop.study.xdf.chunks import whole_length

OLD_SUFFIX = ".rest"
_HEAD_BYTES, _FOOTER_BYTES = 128, 400
_LONGEST_SILENCE_S = 3600.0


def _find(path: Path, content: bytes) -> int:
    if not path.is_file() or not path.stat().st_size:
        return -1
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        return mapped.find(content)


def _footer_field(path: Path, name: str) -> float | None:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _FOOTER_BYTES))
        found = re.search(rf"<{name}>(-?[\d.]+)</".encode(), file.read())
    return float(found[1]) if found else None


def _continues(rest: Path, session: Path) -> bool:
    if rest.stem.endswith(".xdf"):  # its footer names the time of the part's first sample, to the last bit
        first_time = _footer_field(rest, "first_timestamp")
        return first_time is not None and _find(session / rest.stem, struct.pack("<Bd", 8, first_time)) >= 0
    try:  # a journal's last line counts the samples, as the footer of the part does
        end = json.loads(rest.read_bytes().splitlines()[-1])
        return any(
            _footer_field(part, "sample_count") == end["n_samples"]
            and -1 < end["time"] - (_footer_field(part, "last_timestamp") or 0) < _LONGEST_SILENCE_S
            for part in session.glob("part-*.xdf")
        )
    except (ValueError, LookupError, TypeError):
        return False


def session_of_old_rescue(folder: Path, sessions: list[Path]) -> Path | None:
    """The one session that these files continue, if there is just one."""
    rests = sorted(folder.glob(f"part-*{OLD_SUFFIX}")) or sorted(folder.glob(f"journal*{OLD_SUFFIX}"))
    found = [session for session in sessions if rests and _continues(rests[0], session)]
    return found[0] if len(found) == 1 else None


def start_of_rest(rest: Path, part: Path) -> int:
    """The byte of the part at which the rest belongs, even if some or all of it has been appended already."""
    with rest.open("rb") as file:
        found = _find(part, file.read(_HEAD_BYTES))
    return found if found >= 0 else whole_length(part)

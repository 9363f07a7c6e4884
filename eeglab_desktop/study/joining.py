"""Putting rescued pieces back into their session.

Every step can be repeated, and the pieces are deleted only when the session has been read back. So a crash halfway
costs nothing.
"""

import contextlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.files import copy_atomically, numbered_path, refuse_links, write_atomically, write_json
from eeglab_desktop.study.old_rescues import OLD_SUFFIX, start_of_rest
from eeglab_desktop.study.rescues import (
    DESCRIPTION,
    FROM_BYTE,
    Rescue,
    all_rescues,
    locked,
    read_description,
    rescues_in,
)

_BLOCK_BYTES = 2**20


@dataclass
class Recovery:
    """The sessions that were put together, the rescue folders that still wait, and what the user should know."""

    joined: list[Path] = field(default_factory=list)
    waiting: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def describe(self) -> str:
        """What was done, in words."""
        if self.joined:
            return " ".join(f"The pieces of {session} are put together." for session in self.joined)
        return "Nothing could be put together." if self.waiting else "No pieces of this study are waiting."


def recover(study_folder: Path, source: Path | None = None) -> Recovery:
    """Join all that waits for a study, from the usual places or else from the folder `source`."""
    rescues = rescues_in(source) if source else all_rescues()
    if source and not rescues:
        raise UserError(f"{source} holds no rescued pieces. Choose a folder whose name begins with rescued-.")
    recovery = Recovery()
    for rescue in sorted(rescues, key=_first_byte):
        session = rescue.session_in(study_folder)
        is_named = source is not None and rescue.folder == source.absolute()
        if not (session or is_named or rescue.began_in(study_folder)):
            continue
        try:
            session = session or _restore_folder(rescue, study_folder)
            recovery.warnings += join(rescue, session)
            recovery.joined += [] if session in recovery.joined else [session]
        except (UserError, OSError) as error:
            recovery.waiting.append(rescue.folder)
            recovery.warnings.append(f"{rescue.describe()} {explain(error)}")
    return recovery


def _first_byte(rescue: Rescue) -> int:
    return max(map(_start_in_name, rescue.pieces()), default=0)


def _start_in_name(piece: Path) -> int:
    start = piece.name.partition(FROM_BYTE)[2]
    return int(start) if start.isdecimal() else 0


def _restore_folder(rescue: Rescue, study_folder: Path) -> Path:
    """Make the folder of a session that the study has lost altogether."""
    description = read_description(rescue.pieces_folder)
    if not (rescue.is_whole and description):
        raise UserError("They continue no session of this study. Choose the study that they were recorded to.")
    session = study_folder.absolute() / rescue.pieces_folder.relative_to(rescue.folder)
    if any(session.glob("[!.]*")):
        raise UserError(f"{session} is another session, and was left alone. Their folder opens as a study of its own.")
    refuse_links(session.parent, session)
    session.parent.mkdir(exist_ok=True)
    session.mkdir(exist_ok=True)
    write_json(session / DESCRIPTION, description)
    return session


def join_all(rescues: list[Rescue], session: Path) -> list[str]:
    """Join several rescues of one session, in the order of their bytes. Returns the warnings."""
    return [warning for rescue in sorted(rescues, key=_first_byte) for warning in join(rescue, session)]


def join(rescue: Rescue, session: Path) -> list[str]:
    """Complete the session from the rescue, which is then deleted. Returns the warnings."""
    warnings: list[str] = []
    with locked(rescue.folder) if rescue.origin else contextlib.nullcontext(), locked(session):
        logs = [piece for piece in rescue.pieces() if ".jsonl" in piece.suffixes]
        merged = {_original(piece, session): _merged_lines(piece, _original(piece, session)) for piece in logs}
        for piece in rescue.pieces():
            if piece not in logs:
                warnings += _join_part(piece, _original(piece, session))
        _join_description(rescue, session, warnings)
        for path, content in merged.items():  # last, so that no journal tells of EEG that is not there yet
            write_atomically(path, content)
            if path.read_bytes() != content:
                raise UserError(f"{path} differs from what was written to it. Do not trust that drive.")
    rescue.delete()
    return warnings


def _original(piece: Path, session: Path) -> Path:
    return session / piece.name.removesuffix(OLD_SUFFIX).partition(FROM_BYTE)[0]


def _whole_lines(path: Path) -> list[bytes]:
    return path.read_bytes().split(b"\n")[:-1] if path.exists() else []


def _kind(line: bytes) -> str | None:
    """None for a line that is damaged."""
    try:
        return str(json.loads(line).get("event", ""))
    except (ValueError, AttributeError):
        return None


def _trial_numbers(lines: list[bytes]) -> set[int]:
    return {json.loads(line).get("trial") for line in lines if _kind(line) == "trial_start"}


def _merged_lines(piece: Path, path: Path) -> bytes:
    """The lines of both. Those that only the session has, such as later corrections, stay last."""
    rescued, present = _whole_lines(piece), _whole_lines(path)
    if piece.name != path.name:  # only the end was rescued
        known = set(present)
        new = [line for line in rescued if line not in known]
        went_on = bool(_trial_numbers(new) & _trial_numbers(present))
        lines = present + new
    else:
        pairs = enumerate(zip(rescued, present, strict=False))
        n_shared = next((index for index, (ours, theirs) in pairs if ours != theirs), min(len(rescued), len(present)))
        known = set(rescued[n_shared:])
        later = [line for line in present[n_shared:] if line not in known and _kind(line) is not None]
        went_on = bool(known) and any(_kind(line) == "part_start" for line in later)
        lines = rescued + later
    if went_on:
        raise UserError("The session was resumed without them, so its trials would clash. Both were left as they are.")
    return b"".join(line + b"\n" for line in lines)


def _agrees(piece: Path, path: Path, start: int) -> bool:
    """Whether the two hold the same bytes, as far as both go."""
    with piece.open("rb") as ours, path.open("rb") as theirs:
        theirs.seek(start)
        while (block := ours.read(_BLOCK_BYTES)) and (other := theirs.read(len(block))):
            if not block.startswith(other):
                return False
    return True


def _join_part(piece: Path, path: Path) -> list[str]:
    start = start_of_rest(piece, path) if piece.suffix == OLD_SUFFIX else _start_in_name(piece)
    warnings = []
    if not path.exists() and start:
        raise UserError(f"The beginning of {path.name} is missing. Restore that file from a copy, then try again.")
    if path.exists() and not _agrees(piece, path, start):
        copy_atomically(path, aside := numbered_path(path.parent, f"other-{path.stem}", ".replaced"))
        os.truncate(path, start)
        warnings.append(f"{path.name} had been changed by another program. That version is kept as {aside.name}.")
    size = path.stat().st_size if path.exists() else 0
    if size < start:
        warnings.append(f"{start - size} bytes in the middle of {path.name} are lost, with the samples in them.")
    with piece.open("rb") as source, path.open("ab", buffering=0) as part:
        try:
            part.truncate(max(size, start))  # readers pass over zeros, and say so
            source.seek(max(0, size - start))
            while block := source.read(_BLOCK_BYTES):
                while block:
                    block = block[part.write(block) :]
            os.fsync(part.fileno())
        except OSError:
            part.truncate(size)
            raise
    if path.stat().st_size < start + piece.stat().st_size or not _agrees(piece, path, start):
        raise UserError(f"{path} differs from what was written to it. Do not trust that drive.")
    return warnings


def _join_description(rescue: Rescue, session: Path, warnings: list[str]) -> None:
    present, rescued = read_description(session), read_description(rescue.pieces_folder)
    if description := present or rescued:
        known = [*description.get("warnings", []), *(rescued or {}).get("warnings", []), *warnings]
        newest = max(each.get("format", 1) for each in (description, rescued or {}))
        joined = description | {"format": newest} | ({"warnings": list(dict.fromkeys(known))} if known else {})
        if joined != present:
            write_json(session / DESCRIPTION, joined)

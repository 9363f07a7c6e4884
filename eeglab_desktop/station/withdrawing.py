"""The copies of a participant's data that a withdrawal cannot delete."""

import contextlib
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.study.duplicates import forget_sessions, twins_of, used_instead_of
from eeglab_desktop.study.known_copies import KnownCopy, noted_copies
from eeglab_desktop.study.study import Study


def copies_of(study: Study, participant: str, copy_folder: str) -> list[KnownCopy]:
    """What this computer knows to lie outside the participant's folder. Ask before they are withdrawn."""
    folder, identities, imported = study.participant_folder(participant), set(), []
    copies = []
    forget_sessions()
    for session in study.session_folders(participant):
        with contextlib.suppress(UserError, OSError, KeyError, TypeError):
            if (twin := used_instead_of(session)) and twin.folder.parent != folder and twin.is_with_its_participant():
                continue  # another person's session, which was copied here
            identities.add(session.identity())
            twins = (other.folder for other in twins_of(session) if other.folder.parent != folder)
            copies += [KnownCopy("copy inside the study", str(path.absolute())) for path in twins]
            imported += [entry["file"] for entry in session.stored_description().get("imported", [])]
    copies += noted_copies(identities)
    if copy_folder and (second := Path(copy_folder, study.folder.resolve().name, folder.name)).exists():
        copies = [copy for copy in copies if not Path(copy.path).is_relative_to(second)]
        copies.append(KnownCopy("second copy", str(second)))
    located = {Path(copy.path).name for copy in copies}
    copies += [KnownCopy("imported original", name) for name in imported if name not in located]
    copies += [KnownCopy("unfinished import", str(path.absolute())) for path in study.folder.glob(".import-*")]
    return list(dict.fromkeys(copies))


def describe_withdrawal(participant: str, copies: list[KnownCopy]) -> list[str]:
    """What has been done and what is left to do, a line each."""
    done = f"{participant} is withdrawn. Their folder, the study's reports and its caches are deleted."
    lines = [f"Delete this {copy.kind} yourself: {copy.path}" for copy in copies]
    return [done, *lines, "Copies made by hand, by a backup or on another computer are not known here."]

"""The group of participants that a session was run for."""

from eeglab_desktop.study.session import Session


def group_of(session: Session) -> str:
    """The group in the session's plan. It is empty if the protocol had none."""
    return str((session.stored_description().get("plan") or {}).get("group", ""))

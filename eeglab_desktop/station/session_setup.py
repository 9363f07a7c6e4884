"""What a session is to be, and the folder that it is recorded in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.repeats import RepeatPolicy
from eeglab_desktop.station.unfinished_sessions import Unfinished
from eeglab_desktop.study.joining import join_all
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.rescues import all_rescues
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:  # these load when a session starts, which keeps them out of the program's own start
    from eeglab_desktop.station.feedback_setup import FeedbackSetup
    from eeglab_desktop.station.live_setup import LiveSetup


@dataclass(frozen=True)
class SessionSetup:
    """All that a session may have besides its EEG. `saved_checks` are contact checks that were made before it."""

    plan: Plan | None = None
    live: LiveSetup | None = None
    feedback: FeedbackSetup | None = None
    repeats: RepeatPolicy = "never"
    saved_checks: tuple[Event, ...] = ()


def new_session(study: Study, participant: str, reader: Reader, plan: Plan | None, live: LiveSetup | None) -> Session:
    """Make the folder of the participant's next session, and describe it."""
    session = study.new_session(participant)
    session.describe(
        device={"name": reader.info.name, "rate_hz": reader.info.rate_hz, **reader.setup.model_dump(mode="json")},
        simulated=reader.info.simulated,
        delay_known=reader.setup.delay_ms is not None,
        live=live is not None,
        **(live.description() | {"live_setup": live.for_resuming()} if live else {}),
        **({"plan": plan.model_dump(mode="json")} if plan else {}),
    )
    return session


def reopened_session(unfinished: Unfinished, reader: Reader) -> Session:
    """Make a session ready for another part: put its rescued pieces back, and cut off what a crash has torn."""
    if reader.info.simulated != unfinished.simulated:
        raise UserError("A session cannot mix simulated and real EEG. Connect the headset that it began with.")
    folder = unfinished.session.folder.absolute()
    join_all([each for each in all_rescues() if each.session_in(folder.parents[1]) == folder], folder)
    unfinished.session.trim_parts()
    return unfinished.session

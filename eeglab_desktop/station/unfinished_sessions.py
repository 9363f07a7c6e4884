"""Sessions that did not reach their end."""

from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.study.rebuilding import marker_events
from eeglab_desktop.study.rescues import all_rescues
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study

_FINAL_ENDINGS = ("finished", "consent refused")


@dataclass(frozen=True)
class Unfinished:
    """`by_choice` is true when the experimenter ended it."""

    session: Session
    plan: Plan | None
    setup: DeviceSetup
    simulated: bool
    by_choice: bool

    @property
    def participant(self) -> str:
        """The participant's code."""
        return self.session.folder.parent.name.removeprefix("sub-")

    def progress(self) -> PlanProgress | None:
        """How far its plan got, by its journal."""
        return PlanProgress(self.plan, self.session.events()) if self.plan else None

    def describe(self) -> str:
        """Whose session it is and where it stopped, in words."""
        what = f"Session {self.session.name} of {self.participant}"
        folder = self.session.folder.absolute()
        if any(rescue.session_in(folder.parents[1]) == folder for rescue in all_rescues()):  # its journal is behind
            return f"{what} went on in another folder. Resuming first puts its pieces together."
        progress = self.progress()
        index = progress.next_item() if progress else None
        where = f" at step {index + 1} of {len(self.plan.items)}" if self.plan and index is not None else ""
        return f"{what} was {'ended' if self.by_choice else 'interrupted'}{where}. Everything before that is safe."

    @property
    def music_is_gone(self) -> bool:
        """Whether the plan's music folder is no longer where it was."""
        return self.plan is not None and not Path(self.plan.music_folder).is_dir()

    def with_music(self, folder: Path) -> "Unfinished":
        """For songs that have moved since."""
        return replace(self, plan=self.plan and self.plan.model_copy(update={"music_folder": str(folder.absolute())}))


def _has_lost_its_journal(session: Session) -> bool:
    """Such a session would start again at its consent page, and be deleted if that went unanswered."""
    if not session.journal_path.exists():
        return bool(session.part_numbers())
    if session.has_consent():
        return False
    return sum(event["event"] == "trial_start" for event in marker_events(session)) > len(session.trials())


def as_unfinished(session: Session) -> Unfinished | None:
    """None for a session that cannot go on: one that is finished or imported, or has lost its journal."""
    description = session.description()
    marks = [event for event in session.events() if event["event"] in ("part_start", "session_end")]
    ending = marks[-1].get("ending") if marks else None
    if "device" not in description or ending in _FINAL_ENDINGS:
        return None
    if _has_lost_its_journal(session):
        return None
    try:
        plan = Plan.model_validate(description["plan"]) if "plan" in description else None
        setup = DeviceSetup.model_validate(description["device"])
    except ValidationError as error:
        raise UserError(f"{session.folder / 'session.json'} is damaged. Restore it from a copy.") from error
    return Unfinished(session, plan, setup, description["simulated"], ending == "stopped")


def latest_unfinished(study: Study, participant: str) -> Unfinished | None:
    """The participant's newest session, if it can go on."""
    is_known = study.spelling(participant) in study.participants()
    sessions = study.sessions(participant, need_consent=False) if is_known else []
    return as_unfinished(sessions[-1]) if sessions else None


def interrupted_last_time(session_folder: str) -> Unfinished | None:
    """What to offer when the program starts."""
    session = Session(Path(session_folder))
    if not session_folder or not (session.folder / "session.json").is_file() or session.is_being_recorded():
        return None
    unfinished = as_unfinished(session)
    return unfinished if unfinished and not unfinished.by_choice else None

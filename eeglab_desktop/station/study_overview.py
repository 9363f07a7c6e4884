"""A study's participants and sessions at a glance. Only descriptions and journals are read, and no EEG."""

from dataclasses import dataclass

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.station.session_review import session_quality, session_timing
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study


@dataclass(frozen=True)
class SessionOverview:
    """One session with its trials. `timing` is what its pulses showed."""

    session: Session
    trials: list[Trial]
    quality: str
    timing: str
    warnings: list[str]


@dataclass(frozen=True)
class ParticipantOverview:
    """One participant's row. It holds no trials, so that hundreds of rows take little memory."""

    code: str
    amount: str
    quality: str
    warnings: list[str]


def session_overviews(study: Study, participant: str) -> list[SessionOverview]:
    """The participant's sessions that can be used."""
    return [
        SessionOverview(each, each.trials(), session_quality(each), session_timing(each), each.warnings())
        for each in study.sessions(participant)
    ]


def participant_overview(study: Study, participant: str) -> ParticipantOverview:
    """A participant whose folder cannot be read gets a warning that says why."""
    try:
        sessions, problems = session_overviews(study, participant), study.problems(participant, open_parts=False)
    except (UserError, OSError) as error:
        return ParticipantOverview(participant, "", "cannot be read", [explain(error)])
    warnings = [f"Session {each.session.name}: {warning}" for each in sessions for warning in each.warnings]
    warnings += [problem.describe(study.folder) for problem in problems]
    qualities = [f"problems with files: {len(problems)}"] if problems else []
    qualities += dict.fromkeys(each.quality for each in sessions)
    trials = [trial for each in sessions for trial in each.trials]
    amount = f"{_counted(len(sessions), 'session')}, {count_trials(trials)}"
    return ParticipantOverview(participant, amount, " | ".join(qualities), warnings)


def count_trials(trials: list[Trial]) -> str:
    """Such as "12 trials (2 excluded)"."""
    n_excluded = sum(trial.excluded for trial in trials)
    return _counted(len(trials), "trial") + (f" ({n_excluded} excluded)" if n_excluded else "")


def _counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"

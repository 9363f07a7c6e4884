"""Other things than the brain that could explain a score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.labels import LabelledTrials
from eeglab_desktop.trials.screening import Screening
from eeglab_desktop.trials.target import Target

_SUSPICIOUS_P = 0.01
_WARNINGS = {
    "time": "The answers change with time in the session, so a model could be reading drift or tiredness. Shuffle the "
    "songs next time.",
    "artefacts": "Some answers come with more artefacts than others, so a model could be reading movement.",
    "eyes": "Large slow waves go with the answers, so a model could be reading blinks or eye movements.",
    "muscles": "Power above 30 Hz goes with the answers. That may be gamma, but face and neck muscles look alike.",
}
SESSION_WARNING = (
    "The answer never varies within a session, so it cannot be told from the differences between sessions. Mix the "
    "kinds of song within each session."
)


@dataclass(frozen=True)
class Caution:
    """`cause` completes "it may be reading ..." in the verdict; `text` gives the evidence and the next step."""

    cause: str
    text: str


def constant_within_sessions(labels: Array, sessions: Sequence[str]) -> bool:
    """Whether each session has only one answer, so that the answer cannot be told from the day."""
    return len(set(zip(sessions, labels.tolist(), strict=True))) == len(set(sessions))


def find_cautions(trials: LabelledTrials, screening: Screening) -> list[Caution]:
    """Everything besides the brain that goes with the labels."""
    target, labels, sessions = trials.target, trials.labels, trials.selection.sessions
    if constant_within_sessions(labels, sessions):
        return [Caution("the session", SESSION_WARNING)]
    session_of = np.array(sessions)
    progress = np.zeros(len(labels))
    for session in set(sessions):
        inside = session_of == session
        progress[inside] = (np.arange(inside.sum()) + 0.5) / inside.sum()
    measures = {"time": progress, **screening.nuisances_of(trials.selection)}
    return [Caution(name, _WARNINGS[name]) for name, values in measures.items() if _goes_with(values, labels, target)]


def _goes_with(values: Array, labels: Array, target: Target) -> bool:
    from scipy import stats

    if np.ptp(values) == 0:
        return False
    if target.classes:
        return bool(stats.kruskal(*(values[labels == label] for label in np.unique(labels))).pvalue < _SUSPICIOUS_P)
    return bool(stats.kendalltau(values, labels).pvalue < _SUSPICIOUS_P)

"""A live session at one moment, as frozen values for the window to draw."""

from dataclasses import dataclass, field

from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.live.predictor import Prediction
from eeglab_desktop.live.scoreboard import running_score
from eeglab_desktop.study.journal import Answer


@dataclass(frozen=True)
class SongSnapshot:
    """One song that was heard, with the fields of `HeardSong`. `decision` is the shuffler's, in words."""

    trial: int
    item: int
    stimulus: str
    onset: float
    end: float | None
    predicted: tuple[Answer | None, ...]
    answer: Answer | None
    decision: str
    can_undo: bool
    onset_score: tuple[float, float] | None
    true_onsets: Array = field(compare=False)


@dataclass(frozen=True)
class PredictorSnapshot:
    """One model's recent predictions, the oldest first. `filled` is the share of its window that holds EEG."""

    model: Model
    predictions: tuple[Prediction, ...]
    filled: float


@dataclass(frozen=True)
class LiveSnapshot:
    """The first of the `predictors` is the one that is scored.

    `signal_quality` is the share of recent EEG that was clean, and what was wrong with the rest.
    """

    began: float
    plan: Plan | None
    decodes_onsets: bool
    predictors: tuple[PredictorSnapshot, ...]
    songs: tuple[SongSnapshot, ...]
    signal_quality: tuple[float, str] | None
    warning: str

    def score(self) -> str:
        """How well the predictions have matched the answers so far, in a sentence."""
        rated, lengths_s = [], []
        for song in self.songs:
            if song.end is not None and song.predicted[0] is not None and song.answer is not None:
                rated.append((song.stimulus, song.predicted[0], song.answer))
                lengths_s.append(song.end - song.onset)
        choices = self.plan.questions[0].choices if self.plan and self.plan.questions else ()
        numbers = [choice.value for choice in choices if not isinstance(choice.value, str)]
        middle_of_scale = (min(numbers) + max(numbers)) / 2 if numbers else None
        return running_score(self.predictors[0].model, rated, middle_of_scale, lengths_s)

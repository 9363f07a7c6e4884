"""The one way in to calibration, for models of ratings, traces and onsets alike."""

from typing import Protocol

from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.onsets.pipeline import calibrate_onsets
from eeglab_desktop.calibration.ratings import calibrate_ratings
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.calibration.traces import calibrate_trace
from eeglab_desktop.core.progress import Progress, no_progress
from eeglab_desktop.methods.registry import ONSET_METHODS, ONSETS
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import Selection
from eeglab_desktop.trials.stretches import traced_axis


class Calibration(Protocol):
    """What each pipeline returns. Beyond this it keeps what its own report draws."""

    @property
    def result(self) -> CalibrationResult:
        """The score on unseen songs, its test and the verdict."""

    @property
    def model(self) -> Model:
        """The model, fitted on all trials."""

    @property
    def selection(self) -> Selection:
        """The trials that were used, and those that were left out."""

    def with_result(self, result: CalibrationResult) -> "Calibration":
        """The same calibration, with more in its result."""


def calibrate(study: Study, request: Request, progress: Progress = no_progress) -> Calibration:
    """Test a method on one participant's unseen songs. Nothing is saved."""
    pipeline = calibrate_onsets if asks_for_onsets(study, request) else calibrate_ratings
    # One thread: the matrices are small, the result does not depend on the machine, and recording keeps a core.
    with threadpool_limits(1):
        if pipeline is calibrate_ratings and (axis := traced_axis(study, request.participant, request.target)):
            return calibrate_trace(study, request, axis, progress)
        return pipeline(study, request, progress)


def asks_for_onsets(study: Study, request: Request) -> bool:
    """Whether onsets are to be decoded. An answer that happens to be called onsets is predicted like any other."""
    if request.method in ONSET_METHODS:
        return True
    if request.target.casefold() != ONSETS:
        return False
    trials = (trial for session in study.sessions(request.participant) for trial in session.trials())
    return not any(name.casefold() == ONSETS for trial in trials for name in trial.answers)

"""Which report each kind of calibration gets."""

from collections.abc import Callable
from typing import Any

from eeglab_desktop.calibration.calibrate import Calibration
from eeglab_desktop.calibration.onsets.pipeline import OnsetCalibration
from eeglab_desktop.calibration.ratings import RatingCalibration
from eeglab_desktop.core.progress import StepProgress
from eeglab_desktop.reports.onsets import onset_report
from eeglab_desktop.reports.ratings import rating_report

_REPORTS: dict[type, Callable[[Any, StepProgress], bytes]] = {
    RatingCalibration: rating_report,
    OnsetCalibration: onset_report,
}


def calibration_report(calibration: Calibration, progress: StepProgress) -> bytes:
    """The HTML page that is saved beside the model."""
    progress(0)
    return _REPORTS[type(calibration)](calibration, progress)

"""One participant's score, by a model of their own or by one of the others'."""

from dataclasses import replace

from eeglab_desktop.analysis.evaluation.across_participants import Pool, gather, score_across
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.onsets.calibrate import validate_onsets
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.progress import Progress, no_progress
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.station.save_calibration import decodes_onsets, without_details
from eeglab_desktop.study.study import Study


def score_own_model(study: Study, request: Request, participant: str) -> Result:
    """The result of calibrating this participant, without saving a model."""
    request = replace(request, participant=participant)
    validate = validate_onsets if decodes_onsets(study, request) else calibrate
    return without_details(validate(study, request, no_progress).result)


def pool_participants(study: Study, request: Request, progress: Progress) -> Pool:
    """Everybody's trials, measured alike. The first participant's answers decide whether the target is the onsets."""
    is_onsets = decodes_onsets(study, replace(request, participant=study.participants()[0]))
    return gather(study, request, is_onsets, progress)


def score_others_model(pool: Pool, request: Request, participant: str) -> Result:
    """The result of predicting this participant from the others in the pool."""
    return without_details(score_across(pool, replace(request, participant=participant)))

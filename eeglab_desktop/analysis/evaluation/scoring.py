"""One participant's score, by a model of their own or by one of the others'."""

from dataclasses import replace

from eeglab_desktop.analysis.evaluation.across_participants import score_across
from eeglab_desktop.analysis.evaluation.pooling import Pool
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study


def score_own_model(study: Study, request: Request, participant: str) -> Result:
    """The result of calibrating this participant, without saving a model."""
    return calibrate(study, replace(request, participant=participant)).result.to_json()


def score_others_model(pool: Pool, participant: str) -> Result:
    """The result of predicting this participant from the others in the pool."""
    return score_across(pool, participant).to_json()

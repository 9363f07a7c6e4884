"""Presses, holds and misses as rows of a BIDS events table."""

from collections.abc import Iterator
from typing import Any

from eeglab_desktop.exchange.regular_grid import RegularRecording
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.responses import responses_of
from eeglab_desktop.study.session import Session

RESPONSE_COLUMNS = {
    "response_name": "The NAME in its trial_type: response/NAME, or response_missed/NAME for a target with no press.",
    "response_time": "Seconds from the target of a right press, or else from the latest event or the trial's start.",
    "response_after": "What the response time counts from.",
    "response_outcome": "right, wrong, miss, or unknown for a target whose press could not have been caught.",
    "response_asynchrony": "Seconds from the nearest sound to a tap. It is negative if the tap came first.",
    "response_button": "The key, the mouse button or the box's marker.",
    "response_stamped": "What told the time of the press.",
    "response_ended_by": "What ended a hold: its release, the trial's end, or lost focus.",
}


def response_rows(session: Session, trials: list[Trial], regular: RegularRecording) -> Iterator[dict[str, Any]]:
    """A row for each response in these trials."""
    responses = responses_of(session)
    for number, each in ((trial.number, response) for trial in trials for response in responses[trial.number]):
        values = (each.name, each.response_time_s, each.after, each.outcome, each.asynchrony_s)
        yield {
            "onset": regular.seconds(each.time),
            "duration": each.duration_s if each.is_press else 0.0,
            "trial_type": f"{'response' if each.is_press else 'response_missed'}/{each.name}",
            "in_trial": number,
            **dict(zip(RESPONSE_COLUMNS, (*values, each.button, each.stamped, each.ended_by), strict=True)),
        }

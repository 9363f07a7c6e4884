"""What stands in the EEG's place to show how much can be done without it."""

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.design import Design

NO_GAIN = "The shuffles do worse, but as much can be done without any EEG."


def no_eeg_features(design: Design, n_windows: int) -> list[Array]:
    """Two sets of features, each (n_trials, n_windows, n_features), of which the better one counts.

    Both have the session and the trial's length. The first adds smooth trends through the session. The second adds
    the nearness to every trial, which can follow music that comes in runs.
    """
    shared = np.column_stack([design.in_session, design.log_lengths])
    positions = design.trends, design.nearness
    return [np.repeat(np.hstack([position, shared])[:, None], n_windows, axis=1) for position in positions]


def no_eeg_sentence(n_adding: int, n_participants: int, figure: str) -> str:
    """For the group's verdict. `figure` is the mean score without EEG, in words."""
    return (
        f"Position, session and trial length alone give {figure}, and the EEG adds to that for {n_adding} of "
        f"{n_participants}."
    )

"""The simulated participant at the slider or the square."""

from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.experiment.tracing import TraceRecorder, traced_response
from eeglab_desktop.sources.simulator import SimulatedParticipant

_REACTION_S = 1.5  # listeners' traces follow the music by 1 to 3 s (Schubert 2004)
_MOVES_A_SECOND = 10
_EEG_AHEAD_S = 1.0  # the simulator makes its EEG this long before it is due


def slide_as(
    participant: SimulatedParticipant, runner: Runner, traces: TraceRecorder, now: float, *, by_itself: bool
) -> None:
    """Its EEG follows its feeling, and its hand follows later. Unless `by_itself`, it feels what someone traces."""
    step = runner.step
    response, onset = traced_response(runner.plan, step), step.playback.onset if step.playback else step.since
    if not response or onset is None:
        participant.feel(None)
    elif by_itself:
        stimulus, axes = runner.plan.items[step.index].stimulus, range(len(response.trace_names))
        participant.feel(participant.feeling(stimulus, now - onset + _EEG_AHEAD_S))
        if (felt_s := int((now - onset - _REACTION_S) * _MOVES_A_SECOND) / _MOVES_A_SECOND) > 0:
            traces.move(step, [participant.feeling(stimulus, felt_s, axis) for axis in axes])
    else:
        position = traces.position(step)
        participant.feel(position[0] if position else 0.0)

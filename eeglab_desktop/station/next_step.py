"""What the experimenter has to do next, on the way from an empty desk to a signal."""

from eeglab_desktop.sources.finding import what_is_missing
from eeglab_desktop.station.snapshots import StationSnapshot


def next_step(state: StationSnapshot, has_study: bool, has_participant: bool, source: str) -> str:
    """One sentence. `source` is the address of the headset that is selected, which may not be the connected one."""
    headset, missing = state.headset, what_is_missing(source)
    is_streaming = bool(headset and state.stream and headset.health.state == "streaming")
    if state.busy:
        return state.busy
    if has_study and not has_participant:
        return "Next, add the participant under the suggested code, or choose one who has been here before."
    if not headset or (headset.setup.source != source and not is_streaming):
        return f"Next, {missing[0].lower()}{missing[1:]}" if missing else "Next, choose the headset and press Connect."
    if headset.health.state in ("failed", "ended"):
        return "The headset is not connected. Follow the message above, then press Connect again."
    if not (state.stream and is_streaming):
        return "Waiting for EEG. It connects by itself as soon as the headset sends."
    if not has_study:
        return "You can look at the signal now. To record it, choose a study first."
    if state.stream.info.simulated:
        return "The EEG is simulated, which is right for a rehearsal. Next, check the signal."
    return state.why_not_ready or "All is ready. Next, check the signal."

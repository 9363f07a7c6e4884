"""What the experimenter has to do next, on the way from an empty desk to a signal."""

from eeglab_desktop.station.snapshots import StationSnapshot


def next_step(state: StationSnapshot, has_study: bool, has_participant: bool, missing: str) -> str:
    """One sentence. `missing` is what has yet to be chosen of the headset."""
    headset = state.headset
    if state.busy:
        return state.busy
    if has_study and not has_participant:
        return "Next, add the participant under the suggested code, or choose one who has been here before."
    if not headset:
        return f"Next, {missing[0].lower()}{missing[1:]}" if missing else "Next, choose the headset and press Connect."
    if headset.health.state in ("failed", "ended"):
        return "The headset is not connected. Follow the message above, then press Connect again."
    if not state.stream or headset.health.state != "streaming":
        return "Waiting for EEG. It connects by itself as soon as the headset sends."
    if not has_study:
        return "You can look at the signal now. To record it, choose a study first."
    if state.stream.info.simulated:
        return "The EEG is simulated, which is right for a rehearsal. Next, check the signal."
    return "All is ready. Next, check the signal."

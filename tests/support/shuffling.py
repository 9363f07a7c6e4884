"""The shuffler in a closed loop with the simulated participant."""

from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.station.live_setup import LiveOptions, prepare_live


def liked_share(study, source, model_file, music, rules, sham):
    """Of the listening time, the share spent on songs rated 4 or 5; and the share of songs that were skipped."""
    participant = SimulatedParticipant(source, ManualClock())
    options = LiveOptions((model_file,), "library", music, rules=rules, sham=sham, seed=rules.seed)
    station = simulate_session(study, "P01", source, *prepare_live(study, "P01", participant.open(), options))
    songs = station.session.live.songs
    liked_s = sum(song.end - song.onset for song in songs if participant.rating(song.stimulus) >= 4)
    n_skipped = sum(bool(song.decision and song.decision.skip) for song in songs)
    return liked_s / sum(song.end - song.onset for song in songs), n_skipped / len(songs)

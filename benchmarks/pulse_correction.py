"""Pulse-corrected markers against the recorded sound, on a null sink, with delays that the program is not told of."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import replay_trials
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from tests.support import wait_until
from tests.support.amplifier import RATE_HZ, amplifier, sound_after, write_bumps
from tests.support.sound import null_sink


def record(folder: Path, delay_s: float, n_sounds: int, n_onsets: int) -> Session:
    """A session of sounds with four onsets a second, whose pulses go to the stand-in amplifier."""
    (music := folder / "music").mkdir(parents=True)
    for number in range(n_sounds):
        write_bumps(music / f"{number}.wav", 0.25 * np.arange(n_onsets))
    with amplifier("Wired", delay_s):
        station = Station(Settings(sound_device="pulse", pulse_channel=2))
        try:
            station.choose(Study.open_or_create(folder / "study"), "P01")
            station.connect(DeviceSetup(source="lsl://Wired", pulse_input="BIP1"))
            wait_until(lambda: not station.why_not_ready(), 60)
            session = station.start_session(playlist_plan(scan_folder(music), None, 0)).session
            wait_until(lambda: not station.is_recording, 120)
        finally:
            station.close()
    return session


def errors_ms(session: Session, *, corrected: bool) -> np.ndarray:
    """How much later than its marker each onset of the complete trials was heard."""
    events = [event for event in session.events() if corrected or event["event"] != "pulse_check"]
    recording, trials = session.open_part(1).read(), [trial for trial in replay_trials("", events) if trial.counts]
    return 1000 * np.array([sound_after(recording, trial.start + each) for trial in trials for each in trial.onsets_s])


def main() -> None:
    worst_ms = 0.0
    with tempfile.TemporaryDirectory() as folder, null_sink():
        os.environ["EEGLAB_DESKTOP_HOME"] = folder
        for delay_ms in (20, 27.3, 33.1, 40):
            session = record(Path(folder) / str(delay_ms), delay_ms / 1000, 3, 20)
            before, after = errors_ms(session, corrected=False), errors_ms(session, corrected=True)
            worst_ms = max(worst_ms, np.abs(after).max())
            print(
                f"Delay {delay_ms} ms, {len(after)} onsets: as sent {before.mean():.2f} ms (SD {before.std():.2f}); "
                f"corrected {after.mean():.2f} ms (SD {after.std():.2f}, worst {np.abs(after).max():.2f})"
            )
            print(f"  Underruns: {sum(event.get('underruns', 0) for event in session.events())}.", *session.warnings())
    sys.exit(bool(worst_ms > 1000 / RATE_HZ))


if __name__ == "__main__":
    main()

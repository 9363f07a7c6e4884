"""A session of 90 trials over UDP with real sound, killed with SIGKILL at 50 random moments and resumed each time."""

import os
import sys
import tempfile
from pathlib import Path

from eeglab_desktop.core.settings import Settings
from tests.support.killing import kill_and_resume
from tests.support.sound import null_sink


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, null_sink():
        os.environ["EEGLAB_DESKTOP_HOME"] = folder
        Settings(sound_device="pulse").save()
        outcome = kill_and_resume(Path(folder), n_kills=50, n_songs=90)
    once = sum(count == 1 for count in outcome.times_complete.values())
    print(f"Confirmed answers lost: {outcome.n_answers_lost} of {outcome.n_confirmed}")
    print(f"Trials complete exactly once: {once} of 90; in the planned order: {outcome.in_order}")
    print(f"EEG lost per kill: {max(outcome.lost_s):.2f} s at most, over {len(outcome.lost_s)} parts")
    print(f"Parts killed before their first write: {outcome.n_empty_parts}")
    sys.exit(bool(outcome.n_answers_lost or once != 90 or not outcome.in_order or max(outcome.lost_s) > 1))


if __name__ == "__main__":
    main()

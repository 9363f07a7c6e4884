"""The `calibrate` command from start to end, report included, on 30 songs of 3 minutes from a simulated Muse."""

import sys
import tempfile
import time
from pathlib import Path

from eeglab_desktop.audio.composer import write_songs
from tests.support import run_json
from tests.support.studies import simulated_study

LIMIT_S = 60


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_songs(music := Path(folder, "music"), range(30), 180.0)
        study = simulated_study(Path(folder, "study"), music, "sim:muse")
        started = time.perf_counter()
        result = run_json("calibrate", study.folder, "--participant", "P01", "--target", "rating")
        seconds = time.perf_counter() - started
    print(f"auto chose {result['title']}, p = {result['p_value']:.3f}, in {seconds:.0f} s")
    sys.exit(seconds > LIMIT_S)


if __name__ == "__main__":
    main()

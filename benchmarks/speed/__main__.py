"""Prints the manual's table. Needs Linux, a display (xvfb-run will do) and the extra `peers`.

Arguments: the parts to run; by default all, which takes about 50 minutes.
"""

import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

PARTS = (
    "endurance",
    "headless",
    "drawing",
    "computing",
    "long_files",
    "calibrating",
    "text_files",
    "playlist",
    "long_song",
    "starting",
    "analyses",
    "cluster",
    "growth",
)


def main(parts: list[str]) -> None:
    if not set(parts) <= set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the program sets it, and for the peers too
    print("| Work | Here | Beside | Target | Met |\n" + "|---" * 5 + "|")
    missed = False
    for part in parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["EEGLAB_DESKTOP_HOME"] = folder
            for row in import_module(f"benchmarks.speed.{part}").measure(Path(folder)):
                print(
                    f"| {row.work} | {row.ours} | {row.beside} | {row.target} | {'yes' if row.met else 'no'} |",
                    flush=True,
                )
                missed |= not row.met
    sys.exit(int(missed))


if __name__ == "__main__":
    main(sys.argv[1:])

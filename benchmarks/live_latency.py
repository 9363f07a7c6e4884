"""From the time of a window's last sample to its prediction, while a real-time LSL stream is being recorded.

Each method runs on its paper's headset, with its full window. Arguments: the headsets; by default all.
"""

import contextlib
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.speed import amplifier
from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.station.live_setup import LiveSetup
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.cleaning import Recipe, save_recipe
from eeglab_desktop.study.study import Study
from tests.support import start_listening, wait_until
from tests.support.studies import simulated_study

RUNS = {
    "muse": ["bandpower", "tangent", "codewaves", "neuropicks"],
    "emotiv": ["rcsp"],
    "lab64": ["energy-lstm", "tangent"],
}
CLEANED = {"lab64": ["bandpower", "tangent"]}  # these run again, with the study's cleaning
LIMIT_MS = 50


@contextlib.contextmanager
def streaming(headset: str) -> Iterator[str]:
    """Simulating a second of 64 channels holds a packet up by tens of milliseconds, so those are made beforehand."""
    if headset == "lab64":
        with amplifier.amplifier(amplifier.RATE_HZ):
            yield amplifier.NAME
        return
    with start_listening("relay", "--source", f"sim:{headset}", "--name", headset) as headset_computer:
        try:
            yield headset
        finally:
            headset_computer.terminate()


def latencies_ms(station: Station, model: Model, seconds: float) -> np.ndarray:
    assert station.headset.reader
    wait_until(
        lambda: station.headset.reader.tally.n_samples > (model.window_s + 1) * station.headset.reader.info.rate_hz, 200
    )
    station.start_session(None, LiveSetup((model,)))
    found = []
    station.session.live.predictors[0].listeners.append(lambda made: found.append(station.clock.now() - made.time))
    time.sleep(seconds)
    assert station.end_session().lost_samples == 0
    return 1000 * np.array(found)


def main(headsets: list[str], seconds: float = 30.0) -> None:
    print("| Method | Headset | Window, s | Updates a second | Median, ms | 99th percentile, ms |\n" + "|---" * 6 + "|")
    missed = False
    for headset, methods in ((name, RUNS[name]) for name in headsets or RUNS):
        with tempfile.TemporaryDirectory() as folder, contextlib.closing(Station(Settings())) as station:
            write_songs(music := Path(folder, "music"), range(10), 100.0 if headset == "muse" else 12.0)
            study = simulated_study(Path(folder, "study"), music, f"sim:{headset}")
            requests = [Request("P01", "rating", method, permutations=1, compare=False) for method in methods]
            save_recipe(study, Recipe(reference="average"))
            requests += [replace(requests[0], method=method, clean=True) for method in CLEANED.get(headset, [])]
            models = [calibrate(study, request).model for request in requests]
            with streaming(headset) as name:
                station.choose(Study(study.folder), "P01")
                station.connect(DeviceSetup(source=f"lsl://{name}"))
                wait_until(lambda: not station.why_not_ready())
                for model in models:
                    # With no size limit, every window goes all the way through the model.
                    found = latencies_ms(station, replace(model, limits_uv=model.limits_uv * np.inf), seconds)
                    median, worst = np.percentile(found, [50, 99])
                    cells = f"{model.window_s:g} | {len(found) / seconds:.1f} | {median:.0f} | {worst:.0f}"
                    cleaned = ", cleaned" if model.cleaning else ""
                    print(f"| `{model.method.name}`{cleaned} | {headset} | {cells} |", flush=True)
                    missed |= worst >= LIMIT_MS
    sys.exit(int(missed))


if __name__ == "__main__":
    main(sys.argv[1:])

"""A stand-in for a 64-channel amplifier on LSL, with a sample counter, in a process of its own. Argument: the rate.

With a second argument it also sends a second stream, as a heart monitor would, whose one channel counts its samples.
"""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.sources.simulated_head import SimulatedHead
from eeglab_desktop.sources.simulator import HEADSETS
from eeglab_desktop.study.xdf import Part
from tests.support.outlets import make_outlet

NAME, ELECTRODES, RATE_HZ = "amplifier", HEADSETS["lab64"][0].split(), 2500
SENSOR, SENSOR_RATE_HZ = "heart", 250
_PACKETS_A_SECOND = 50


def simulated_eeg(seconds: int, seed: int = 0) -> Array:
    """(n_samples, 64) at 2,500 Hz."""
    head = SimulatedHead(ELECTRODES, RATE_HZ, np.random.default_rng(seed))
    state = head.state(0.0)
    return np.vstack([head.next_second(state).T for _ in range(seconds)]).astype(np.float32)


@contextlib.contextmanager
def amplifier(rate_hz: int, *, with_sensor: bool = False) -> Iterator[None]:
    command = [sys.executable, "-m", __name__, str(rate_hz), *[SENSOR] * with_sensor]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout and process.stdout.readline()
            yield
        finally:
            process.terminate()


def counted(part: Part) -> tuple[int, int]:
    """The samples in a recording, and the places where its counter does not rise by one."""
    edges = [*range(0, part.n_samples, 100_000), part.n_samples]
    counts = np.concatenate([part.samples(first, stop)[:, -1].copy() for first, stop in pairwise(edges)])
    return len(counts), int(np.count_nonzero(np.diff(counts) != 1))


def main(rate_hz: int, *, with_sensor: bool) -> None:
    import pylsl

    channels = [(name, "EEG", "microvolts") for name in ELECTRODES] + [("SampleCounter", "misc", "")]
    outlet, size = make_outlet(NAME, channels, rate_hz), rate_hz // _PACKETS_A_SECOND
    packets = np.pad(simulated_eeg(20), ((0, 0), (0, 1))).reshape(-1, size, len(channels))
    sensor = make_outlet(SENSOR, [("Counter", "misc", "")], SENSOR_RATE_HZ, "ECG") if with_sensor else None
    sensor_rows = np.arange(sensor_size := SENSOR_RATE_HZ // _PACKETS_A_SECOND, dtype=np.float32)[:, None]
    print("ready", flush=True)
    started = pylsl.local_clock()
    for number in range(10**9):
        packet, due = packets[number % len(packets)], started + (number + 1) * size / rate_hz
        packet[:, -1] = np.arange(number * size, (number + 1) * size)
        time.sleep(max(0, due - pylsl.local_clock()))
        outlet.push_chunk(packet, due)
        if sensor:
            sensor.push_chunk(sensor_rows + number * sensor_size, due)


if __name__ == "__main__":
    main(int(sys.argv[1]), with_sensor=len(sys.argv) > 2)

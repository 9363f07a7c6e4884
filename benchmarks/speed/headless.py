"""A minute of 64 channels at 25,000 Hz with no window. CPU time is that of the whole process, once it is running."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.speed import Row
from benchmarks.speed.amplifier import NAME, amplifier, counted
from eeglab_desktop.study.study import Study
from tests.support import COMMAND

RATE_HZ, SECONDS, _SETTLING_S = 25_000, 60, 5
# Both peers write the samples and their times. MNE-LSL acquires every 20 ms, the amplifier's own pace.
_BARE = f"""
import sys, numpy, pylsl
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "{NAME}")[0], max_buflen=10)
rows = numpy.empty(({RATE_HZ // 50}, 65), "f4")
print("listening", file=sys.stderr, flush=True)
with open(sys.argv[1], "wb") as file:
    while True:
        stamps = inlet.pull_chunk(1.0, len(rows), rows)[1]
        file.write(rows[: len(stamps)])
        file.write(numpy.array(stamps))
"""
_MNE_LSL = f"""
import sys, time
from mne_lsl.stream import StreamLSL
stream = StreamLSL(2, name="{NAME}").connect(acquisition_delay=0.02, timeout=10)
print("listening", file=sys.stderr, flush=True)
with open(sys.argv[1], "wb") as file:
    while True:
        time.sleep(0.4)
        for array in stream.get_data(max(1, stream.n_new_samples) / {RATE_HZ}, exclude=()):
            file.write(array.tobytes())
"""


def _core_share(*command: object) -> float:
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stderr and any(line.strip() == "listening" for line in process.stderr)
            time.sleep(_SETTLING_S)
            before = sum(psutil.Process(process.pid).cpu_times()[:2])
            time.sleep(SECONDS)
            assert process.poll() is None
            return (sum(psutil.Process(process.pid).cpu_times()[:2]) - before) / SECONDS
        finally:
            process.terminate()


def measure(folder: Path) -> Iterator[Row]:
    with amplifier(RATE_HZ):
        ours = _core_share(*COMMAND, "record", "--source", f"lsl://{NAME}", "--study", folder, "--participant", "P01")
        bare, mne_lsl = (_core_share(sys.executable, "-c", code, folder / "peer") for code in (_BARE, _MNE_LSL))
    n_samples, n_breaks = counted(Study(folder).sessions("P01")[0].open_part(1))
    yield Row(
        "Record at 25,000 Hz for a minute, headless",
        f"{ours:.1%} of a core; {n_breaks} breaks in {n_samples:,} samples",
        f"bare pylsl loop {bare:.1%}; MNE-LSL {mne_lsl:.1%}",
        "none lost; within 1.5 times the loop; under MNE-LSL",
        not n_breaks and n_samples > SECONDS * RATE_HZ and ours <= 1.5 * bare and ours < mne_lsl,
    )

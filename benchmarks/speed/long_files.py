"""An hour of 64 channels at 2,500 Hz, written as the recorder writes it, with 20 trials of 3 minutes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed import Row, in_a_process
from benchmarks.speed.amplifier import ELECTRODES, RATE_HZ, simulated_eeg
from eeglab_desktop.core.stream import Channel, Chunk, StreamInfo
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import PartWriter


def write_hour(folder: Path) -> Session:
    """A study with one session, whose trials answer `rating` and `familiarity`."""
    session, rng = Study.open_or_create(folder).new_session("P01"), np.random.default_rng(0)
    session.describe()
    writer = PartWriter(session.part_path(1), StreamInfo("Cap", tuple(map(Channel, ELECTRODES)), RATE_HZ))
    packets, events = simulated_eeg(60).reshape(-1, 1000, 64), []
    for number in range(3600 * RATE_HZ // 1000):
        times = (1000 * number + np.arange(1000)) / RATE_HZ
        writer.write([Chunk(packets[number % len(packets)] * np.float32(rng.uniform(0.9, 1.1)), 0, times)])
    writer.close()
    for trial in range(1, 21):
        events.append(
            {"event": "trial_start", "time": 180 * trial - 180, "trial": trial, "stimulus": str(trial), "part": 1}
        )
        events.append({"event": "trial_end", "time": 180 * trial, "trial": trial, "outcome": "complete"})
        events.append({"event": "answer", "trial": trial, "question": "rating", "value": trial % 5 + 1})
        events.append({"event": "answer", "trial": trial, "question": "familiarity", "value": trial * 7 % 11 % 5 + 1})
    session.append(events)
    return session


def measure(folder: Path) -> Iterator[Row]:
    session = write_hour(folder)
    opening = f"from pathlib import Path; from eeglab_desktop.study.study import Study; folder = Path({str(folder)!r})"
    one_trial = "(session,) = Study(folder).sessions('P01'); trial = session.trials()[10]\n"
    one_trial += "assert session.open_part(1).read(trial.start, trial.end).samples.shape == (450_000, 64)"
    seconds, megabytes = in_a_process(opening, one_trial)
    peer_s, peer_megabytes = in_a_process("import pyxdf", f"pyxdf.load_xdf({str(session.part_path(1))!r})")
    beside = f"pyxdf: {peer_s:.0f} s, {peer_s / seconds:.0f} times; {peer_megabytes:.0f} MB"
    met = peer_s >= 50 * seconds and megabytes < 300
    yield Row(
        "Open a trial of 3 min in an hour of 64 channels",
        f"{seconds:.2f} s; {megabytes:.0f} MB",
        beside,
        "50 times; under 300 MB",
        met,
    )

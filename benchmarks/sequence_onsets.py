"""Each tone of a sequence against its marker: 500 tones, 500 ms apart, on a null sink. An argument sets another count.

The sink's monitor is recorded by a process of its own, and the markers are read from the file by pyxdf.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.loopback import Listener
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.settings import Settings
from tests.support.sound import null_sink

RATE_HZ, PITCH_HZ, TONE_S, APART_S = 48000, 1000.0, 0.02, 0.5
BEFORE_S = 25  # a participant reads the first page for longer, while the sound device's times settle


def listen() -> None:
    """Records until the markers' times come on stdin, then prints each one's error."""
    with Listener(LslClock(), RATE_HZ, "pulse") as listener:
        onsets = json.load(sys.stdin)
    t = np.arange(round(TONE_S * RATE_HZ)) / RATE_HZ
    tone = np.sin(2 * np.pi * PITCH_HZ * t) * np.sin(np.pi / 2 * np.minimum(1, np.minimum(t, t[::-1]) / 0.005)) ** 2
    print(json.dumps([listener.delay_after(onset, tone) for onset in onsets]))


def run_session(folder: Path, count: int) -> tuple[list[float], int]:
    """The tones' markers and the underruns."""
    import pyxdf

    from eeglab_desktop.core.setups import DeviceSetup
    from eeglab_desktop.experiment.plan import Item, Plan
    from eeglab_desktop.experiment.timeline import Sound, TimedEvent, Timeline
    from eeglab_desktop.station.station import Station
    from eeglab_desktop.study.study import Study

    starts_s = APART_S * np.arange(count)
    timeline = Timeline(
        span_s=(0, APART_S * count),
        sounds=tuple(Sound(at_s=at_s, duration_s=TONE_S, hz=(PITCH_HZ,)) for at_s in starts_s),
        events=tuple(TimedEvent(at_s=at_s, kind="sound", name="tone") for at_s in starts_s),
    )
    item = Item(stimulus="tones", duration_s=APART_S * count, fixation_s=BEFORE_S, timeline=timeline)
    with contextlib.closing(Station(Settings(sound_device="pulse"))) as station:
        station.choose(Study.open_or_create(folder / "study"), "P01")
        station.connect(DeviceSetup(source="sim:lab64"))
        while station.why_not_ready():
            time.sleep(0.1)
        session = station.start_session(Plan(protocol="tones", seed=0, items=(item,))).session
        while station.is_recording:
            time.sleep(0.2)
    (markers,) = pyxdf.load_xdf(session.part_path(1), select_streams=2)[0]
    stamped = zip(markers["time_stamps"], markers["time_series"], strict=True)
    underruns = sum(event.get("underruns", 0) for event in session.events())
    return [stamp for stamp, (text,) in stamped if text.startswith("sound/")], underruns


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as folder, null_sink():
        os.environ["EEGLAB_DESKTOP_HOME"] = folder
        command = [sys.executable, "-m", "benchmarks.sequence_onsets", "listen"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as listener:
            onsets, underruns = run_session(Path(folder), count)
            delays = np.array(json.loads(listener.communicate(json.dumps(onsets))[0]), float)
    heard = np.isfinite(delays)
    errors_ms, minutes = 1000 * delays[heard], (np.array(onsets)[heard] - onsets[0]) / 60
    drift, worst_ms = np.polyfit(minutes, errors_ms, 1)[0], np.abs(errors_ms).max()
    print(f"Tones marked: {len(onsets)}, and heard: {heard.sum()}, of {count}; underruns: {underruns}")
    print(f"Sound after marker: bias {errors_ms.mean():.3f} ms, SD {errors_ms.std():.3f} ms, worst {worst_ms:.3f} ms")
    print(f"Over 1 ms: {(np.abs(errors_ms) >= 1).sum()}; drift: {drift:+.3f} ms a minute")
    sys.exit(bool(heard.sum() != count or worst_ms >= 1 or abs(drift * minutes[-1]) >= 0.5))


if __name__ == "__main__":
    listen() if sys.argv[1:] == ["listen"] else main(int(sys.argv[1]) if sys.argv[1:] else 500)

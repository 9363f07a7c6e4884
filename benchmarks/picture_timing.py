"""How exactly a video follows its sound: 20 s of 640 x 360 pixels, while 64 channels are recorded.

Run it under `xvfb-run -s "-screen 0 1366x768x24"`. The sound goes to a null sink. Each frame is read back from the
display, to see whether it is really there when the program says so.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol import BlockSpec, Protocol, StimuliSpec
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.station import Station
from tests.support.clicking import open_tab, sit_down, until
from tests.support.sound import null_sink
from tests.support.videos import number_of, write_video

SECONDS, FRAME_RATE_HZ, SIZE = 20, 25, (640, 360)


def measure(folder: Path) -> dict[str, object]:
    """Play the video in a session, and compare each frame's time with the sound's."""
    (music := folder / "music").mkdir()
    write_video(music / "video.mp4", np.arange(SECONDS * FRAME_RATE_HZ) / FRAME_RATE_HZ, SECONDS, size=SIZE)
    protocol = Protocol(name="video", blocks=[BlockSpec(kind="listen", stimuli=[StimuliSpec(video=True)])])
    app, station = QApplication([]), Station(Settings(sound_device="pulse"))
    window = MainWindow(station)
    station.repeats = "never"  # nobody is there to answer the offer
    window.show()
    sit_down(window, folder / "study", "sim:lab64")
    open_tab(window, "Session")
    until(lambda: not station.why_not_ready())
    participants = window.tabs.session_tab.participant_window
    participants.show_on(screen := window.screen())
    canvas, paint_now = participants.view.canvas, participants.view.canvas.paint_now
    late_ms, wrong = [], []

    def paint_and_read_back(text: str, pixels: np.ndarray | None) -> bool:
        is_painted = paint_now(text, pixels)
        if pixels is not None and (run := station.snapshot().run) and run.step.playback:
            height, width = pixels.shape[:2]
            corner = canvas.mapToGlobal(canvas.rect().center())
            line = screen.grabWindow(0, corner.x() - width // 2, corner.y() - height // 4, width, 1).toImage()
            number = number_of(np.array(line.constBits()).reshape(1, width, 4))
            late_ms.append(1000 * (station.clock.now() - run.step.playback.time_at(number / FRAME_RATE_HZ)))
            wrong.append(number != number_of(pixels))
        return is_painted

    canvas.paint_now = paint_and_read_back  # type: ignore[method-assign]
    session = station.start_session(make_plan(protocol, scan_folder(music), 0, "P01").plan).session
    timer = QTimer(interval=200)
    timer.timeout.connect(lambda: station.is_recording or app.exit())
    timer.start()
    app.exec()
    window.close()
    line = next(line for line in session.events() if line["event"] == "screens")
    percentiles = dict(zip(("least", "median", "95 %", "99 %", "most"), (0, 50, 95, 99, 100), strict=True))
    return {
        "late_ms": {name: round(float(np.percentile(late_ms, share)), 1) for name, share in percentiles.items()},
        "wrong_on_screen": sum(wrong),
        **{key: line[key] for key in ("n_frames", "n_late", "n_dropped", "screens")},
        "warnings": session.warnings(),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, null_sink():
        print(json.dumps(measure(Path(scratch)), indent=2))

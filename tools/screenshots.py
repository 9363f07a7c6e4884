"""Screenshots of the window in its main states: python -m tools.screenshots FOLDER WIDTH HEIGHT [THEME]

With only a folder, it makes the pictures of docs/walk-liking.md: python -m tools.screenshots docs
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from PIL import Image
from PySide6.QtWidgets import QApplication, QWidget

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.demo import prepare_demo
from eeglab_desktop.exchange.bids.writing import export_bids
from eeglab_desktop.gui.faults import FaultDialog
from eeglab_desktop.gui.theme import apply_theme
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.station import Station
from tests.support.clicking import click, idle, open_page, open_tab, type_into, until


def walk_through_study(window: MainWindow, home: Path, shoot: Callable[[str], None]) -> None:
    tree = open_page(window, "Participants").tree
    session = until(lambda: tree.topLevelItemCount() and tree.topLevelItem(0).child(0))
    tree.setCurrentItem(session.child(2))
    shoot("participants")
    export_bids(window.station.study, home / "bids")
    (importing := open_page(window, "Import")).source.choose(home / "bids")
    until(importing.preview.rowCount)
    shoot("import")
    open_page(window, "Export")
    shoot("export")
    click((cleaning := open_page(window, "Cleaning")).controls.start_button)
    until(lambda: cleaning.review.traces.excerpt, 200)
    shoot("cleaning")
    analyses = open_page(window, "Analyses")
    analyses.task.setCurrentIndex(analyses.task.findData("bands"))
    click(analyses.run_button)
    until(lambda: not analyses.view.figure.image.isNull(), 200)
    shoot("analyse")
    analyses.task.setCurrentIndex(analyses.task.findData("sonify"))
    labels = analyses.form.fields["labels"]
    labels.setCurrentIndex(labels.findData("rating"))
    click(analyses.run_button)
    until(analyses.view.sounds.sound.count, 200)
    shoot("sonify")


def walk_through(window: MainWindow, home: Path, out: Path) -> None:
    def shoot(name: str, widget: QWidget = window) -> None:
        save_picture(widget, out / f"{name}.png")

    connect = window.tabs.connect_tab
    shoot("start")
    click(connect.start.new_button)
    connect.new_study.place.choose(home.absolute())
    connect.new_study.name.setText("Liking pilot")
    shoot("new-study")
    click(connect.new_study.create_button)
    until(lambda: not connect.desk.is_busy("headsets"))
    shoot("connect")
    window.open_demo(prepare_demo(home / "demo", lambda done, doing: None))
    click(window.tabs.calibrate_tab.calibrate_button)
    click(window.tabs.calibrate_tab.settings.heading)
    idle(5)
    shoot("calibrating")
    click(window.tabs.calibrate_tab.settings.heading)
    until(window.tabs.calibrate_tab.result.verdict.text)
    shoot("calibrate")
    click(window.tabs.calibrate_tab.next_button)
    live = window.tabs.live_tab
    click(live.setup.more.heading)
    live.setup.shuffler.setCurrentIndex(1)
    shoot("live-setup")
    click(live.setup.more.heading)
    calibrate(window.station.study, Request("SIM01", "rating", "bandpower")).model.save(home / "quick.model")
    live.setup.choose(home / "quick.model")
    live.setup.second.setCurrentIndex(1)
    live.setup.listen.setValue(8)
    click(live.start_button)
    until(lambda: window.station.is_recording and len(window.station.session.live.songs) > 1, 200)
    live.notice.say("")
    songs = window.station.session.live.songs
    until(lambda: songs[-1].end is None and window.station.clock.now() - songs[-1].onset > 25, 300)
    shoot("live")
    click(live.stop_button)
    live.setup.shuffler.setCurrentIndex(0)
    live.setup.rate.setChecked(True)
    click(live.start_button)
    until(live.question_view.isVisible)
    shoot("live-question")
    click(live.question_view.buttons[2])
    shoot("live-rated")
    click(live.stop_button)
    calibrating = window.tabs.calibrate_tab
    window.tabs.go_to("Calibrate")
    calibrating.notice.say("")
    calibrating.target.setCurrentIndex(calibrating.target.findData("onsets"))
    click(calibrating.calibrate_button)
    until(lambda: "onsets" in calibrating.result.verdict.text())
    shoot("onsets")
    click(calibrating.next_button)
    live.setup.second.setCurrentIndex(0)
    live.setup.rate.setChecked(False)
    click(live.start_button)
    idle(12)
    shoot("live-onsets")
    click(live.stop_button)
    (session,) = window.station.study.sessions("SIM01")[:1]
    session.append([{"event": "answer", "trial": n, "question": "coin", "value": "ht"[n % 2]} for n in range(1, 41)])
    window.tabs.go_to("Calibrate")
    calibrating.target.setCurrentIndex(calibrating.target.findData("coin"))
    click(calibrating.calibrate_button)
    until(lambda: "Right on" in calibrating.result.verdict.text())
    shoot("chance")
    click(calibrating.next_button)
    click(live.start_button)
    idle(6)
    shoot("live-chance")
    click(live.stop_button)
    window.open_panel("Doctor")
    until(lambda: not window.panel.is_busy("checks"))
    shoot("doctor", window.panel)
    (fault := FaultDialog(window, window.station)).catch(KeyError, None, None)
    shoot("fault", fault)
    fault.hide()
    window.panel.window().close()
    walk_through_study(window, home, shoot)

    window.station.connect(DeviceSetup(source="sim:lab64"))
    window.tabs.go_to("Session")
    session = window.tabs.session_tab
    session.card.protocol.setCurrentIndex(session.card.protocol.findData("affect"))
    click(session.card.edit_button)
    editor = session.dialog
    editor.outline.setCurrentItem(editor.outline.topLevelItem(0).child(4))
    shoot("editor", editor)
    editor.reject()
    click(session.equipment_button)
    shoot("equipment", session.dialog)
    session.dialog.reject()
    click(session.start_button)
    runner = until(lambda: window.station.is_recording and window.station.session.runner)
    click(until(lambda: session.run_panel.view.buttons)[1])
    while runner.plan.items[runner.step.index].kind != "listen":
        click(session.run_panel.skip_button)
    until(lambda: runner.step.playback)
    idle(3)
    window.tabs.go_to("Signal")
    shoot("signal")
    window.tabs.go_to("Session")
    until(lambda: runner.step.question)
    shoot("session")
    click(session.run_panel.screen_button)
    shoot("participant", session.participant_window)
    session.participant_window.close()
    window.station.headset.reader.stop()
    until(window.banner.isVisible)
    shoot("silence")
    window.station.end_session("interrupted")
    window.tabs.go_to("Connect")
    window.tabs.connect_tab.reopen_last_study()
    shoot("resume")


@contextmanager
def fresh_window(
    width: int = 1366, height: int = 730, theme: str = "light", clock: Clock | None = None
) -> Iterator[MainWindow]:
    """The window as a new user meets it. A temporary folder is its home and the working directory."""
    with tempfile.TemporaryDirectory() as home, chdir(home):
        os.environ["EEGLAB_DESKTOP_HOME"] = home
        apply_theme(QApplication([]), theme)
        window = MainWindow(Station(Settings(sound_device="none"), clock))
        window.resize(width, height)
        window.show()
        try:
            yield window
        finally:
            window.station.end_session()
            window.close()


def save_picture(widget: QWidget, path: Path) -> None:
    """Save it once it has settled, with a palette, so that the manual stays small."""
    idle(0.6)
    widget.grab().save(str(path))
    with Image.open(path) as whole:
        reduced = whole.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    reduced.save(path, optimize=True)


def walk_liking(window: MainWindow, out: Path) -> None:
    """Save the five pictures of docs/walk-liking.md. The ratings behind the verdict are the demo's."""
    demo, tabs = prepare_demo(Path("Liking pilot"), lambda done, doing: None), window.tabs
    window.open_demo(demo)
    session, calibrating, live = tabs.session_tab, tabs.calibrate_tab, tabs.live_tab
    # Relative paths keep this computer's folders out of the pictures.
    session.card.music.choose(Path(os.path.relpath(demo.rated_music)))
    live.setup.music.choose(Path(os.path.relpath(demo.new_music)))
    click(calibrating.calibrate_button)
    until(calibrating.result.verdict.text, 400)
    save_picture(window, out / "walk-liking-4.png")

    open_tab(window, "Signal")
    idle(2)
    save_picture(window, out / "walk-liking-1.png")

    open_tab(window, "Session")
    playlist = session.playlist.card
    until(lambda: session.plan)
    type_into(playlist.start.lineEdit(), 5)
    type_into(playlist.length.lineEdit(), 20)
    click(playlist.for_all_button)
    until(lambda: playlist.waveform.peaks is not None)
    save_picture(window, out / "walk-liking-2.png")

    click(session.start_button)
    runner = until(lambda: window.station.is_recording and window.station.session.runner)
    until(lambda: runner.step.question)
    save_picture(window, out / "walk-liking-3.png")
    window.station.end_session("interrupted")

    open_tab(window, "Calibrate")
    click(calibrating.next_button)
    click(live.start_button)
    songs = until(lambda: window.station.is_recording and window.station.session.live.songs)
    live.notice.say("")
    until(lambda: window.station.clock.now() - songs[0].onset > 25)
    save_picture(window, out / "walk-liking-5.png")


def main(out: str, width: str = "", height: str = "", theme: str = "light") -> None:
    Path(out).mkdir(parents=True, exist_ok=True)
    if width:
        with fresh_window(int(width), int(height), theme) as window:
            walk_through(window, Path(), Path(out))
    else:
        with fresh_window() as window:
            walk_liking(window, Path(out))


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).absolute()), *sys.argv[2:])

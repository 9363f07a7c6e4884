"""The ways to each state of the window. Time is simulated, so no scene waits for a song to end."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Self

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QWidget

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.exchange.bids.writing import export_bids
from eeglab_desktop.experiment.planning import RATING, playlist_plan
from eeglab_desktop.gui.manual_window import open_manual
from eeglab_desktop.gui.study.tab import PAGES
from eeglab_desktop.gui.tabs import NAMES
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, idle, open_page, until
from tests.support.loose import Cap, rests

_PATIENCE_S = 300


class Stage:
    """A window of its own for one scene, with a headset whose electrodes the scene can loosen."""

    def __init__(self, home: Path, headset: str, room: tuple[int, int], shoot: Callable[[str, QWidget], None]) -> None:
        self.home, self.headset, self._room, self._shoot = home, headset, room, shoot
        self.folder, self.music = Path(tempfile.mkdtemp(dir=home)), home / "music"
        self.source = f"sim:{headset}"
        write_songs(self.music, range(16), 6.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.station.end_session()
        self.window.close()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def open(self, station: Station | None = None) -> None:
        self.station = station or Station(Settings(sound_device="none"), ManualClock(1e5))
        self.window = MainWindow(self.station)
        self.tabs = self.window.tabs
        self.window.resize(*self._room)
        self.window.show()

    def open_recorded(self) -> Study:
        """Open a study in which P01 has rated the songs."""
        if not (kept := self.home / self.headset).exists():
            plan = playlist_plan(scan_folder(self.music), RATING, seed=0)
            simulate_session(Study.open_or_create(kept), "P01", self.source, plan)
        self.open()
        self.station.choose(study := Study(shutil.copytree(kept, self.folder / "Liking pilot")), "P01")
        return study

    def wait(self, seconds: float) -> None:
        for _ in range(round(4 * seconds)):
            self.station.advance(0.25)

    def fall_silent(self) -> None:
        """The headset stops sending."""
        self.station.headset.reader.source.read = lambda _: None
        self.wait(8)
        until(self.window.banner.isVisible)

    def shoot(self, state: str, tab: str = "", window: QWidget | None = None) -> None:
        if tab:
            self.tabs.go_to(tab)
        self.wait(0.75)  # contacts are checked by the station's clock
        idle(0.5)
        self._shoot(state, window or self.window)


def empty(stage: Stage) -> None:
    stage.open()
    for name in NAMES:
        stage.shoot(f"{name}, with no study", name)
    stage.tabs.go_to("Connect")
    connect = stage.tabs.connect_tab
    click(connect.start.new_button)
    stage.shoot("new study")
    connect.new_study.place.choose(stage.folder)
    connect.new_study.name.setText("What? Why: *")
    connect.new_study.create_button.click()
    stage.shoot("new study, refused")
    connect.notice.say("")
    stage.station.choose(Study.open_or_create(stage.folder / "Liking pilot"), "P01")
    until(lambda: connect.desk.isVisible() and not connect.desk.is_busy("headsets"))
    stage.shoot("no headset")
    connect.desk.headset.address.setText("nonsense:1")
    connect.desk.headset.connect_button.click()
    stage.shoot("a wrong address")
    stage.shoot("no music", "Session")
    stage.tabs.live_tab.modes.setCurrentIndex(1)
    stage.shoot("nothing to replay", "Live")
    for name in PAGES:
        open_page(stage.window, name)
        stage.shoot(f"{name}, with no recordings")


def session(stage: Stage) -> None:
    cap = Cap(stage.folder / "Liking pilot", stage.source)
    stage.open(cap.station)
    tab = stage.tabs.session_tab
    stage.tabs.connect_tab.select_source(stage.source)
    stage.wait(10)
    stage.shoot("connected", "Connect")
    stage.shoot("good contacts", "Signal")
    stage.tabs.go_to("Session")
    tab.card.music.choose(stage.music)
    until(lambda: tab.plan)
    stage.shoot("a playlist")
    cap.flat, cap.noisy = [0], [2, 3]
    stage.wait(6)
    tab.start_button.click()
    until(lambda: not tab.is_busy("check"))
    stage.shoot("warned before the start")
    stage.shoot("loose electrodes", "Signal")
    tab.despite_offer.make("")
    stage.station.start_session(rests(3))
    cap.until("question")
    stage.shoot("a question", "Session")
    for _ in range(3):
        cap.answer()
    cap.until("offer")
    stage.shoot("the offer to repeat")
    stage.fall_silent()
    for name in ("Session", "Signal", "Connect"):
        stage.shoot(f"silence, on {name}", name)
    stage.station.end_session("interrupted")
    stage.tabs.go_to("Session")
    until(tab.summary.isVisible, _PATIENCE_S)
    stage.shoot("the summary")


def live(stage: Stage) -> None:
    study = stage.open_recorded()
    stage.station.connect(DeviceSetup(source=stage.source, delay_ms=0))
    stage.wait(5)
    calibrating, tab = stage.tabs.calibrate_tab, stage.tabs.live_tab
    stage.tabs.go_to("Calibrate")
    click(calibrating.settings.heading)
    click(calibrating.calibrate_button)
    stage.shoot("calibrating, with the settings open")
    calibrating.cancel_button.click()
    click(calibrating.settings.heading)
    (models := study.models_folder("P01")).mkdir(exist_ok=True)
    calibrate(study, Request("P01", "rating", "bandpower", compare=False)).model.save(models / "rating.model")
    stage.tabs.enter()
    stage.shoot("a model, after a cancelled try")
    stage.tabs.go_to("Live")
    tab.setup.music.choose(stage.music)
    click(tab.setup.more.heading)
    stage.shoot("before the start, with the settings open")
    click(tab.setup.more.heading)
    tab.modes.setCurrentIndex(1)
    until(lambda: tab.replay.player.replayed, _PATIENCE_S)
    tab.replay.slider.setValue(tab.replay.slider.maximum())
    stage.shoot("a replay")
    tab.modes.setCurrentIndex(0)
    write_songs(new := stage.home / "new", range(40, 43), 10.0)
    tab.setup.music.choose(new)
    click(tab.start_button)
    until(lambda: stage.station.is_recording)
    stage.wait(20)
    stage.shoot("predicting")
    stage.fall_silent()
    stage.shoot("silence")


def study(stage: Stage) -> None:
    recorded = stage.open_recorded()
    tree = open_page(stage.window, "Participants").tree
    tree.setCurrentItem(until(lambda: tree.topLevelItemCount() and tree.topLevelItem(0).child(0)).child(2))
    until(lambda: stage.tabs.study_tab.page.traces.traces)
    stage.shoot("a trial")
    export_bids(recorded, stage.folder / "bids")
    (importing := open_page(stage.window, "Import")).source.choose(stage.folder / "bids")
    until(importing.preview.rowCount)
    stage.shoot("a preview")
    (broken := stage.folder / "broken.edf").write_text("no recording")
    importing.choose([broken])
    until(importing.problem.text)
    stage.shoot("a broken file")
    click((cleaning := open_page(stage.window, "Cleaning")).controls.start_button)
    stage.shoot("cleaning")
    open_page(stage.window, "Export")
    stage.shoot("export, while cleaning")
    open_page(stage.window, "Cleaning")
    until(lambda: cleaning.review.traces.excerpt, _PATIENCE_S)
    stage.shoot("cleaned")
    analyses = open_page(stage.window, "Analyses")
    analyses.task.setCurrentIndex(analyses.task.findData("bands"))
    click(analyses.run_button)
    stage.shoot("analysing")
    until(lambda: not analyses.cancel_button.isEnabled(), _PATIENCE_S)
    stage.shoot("analysed")
    for name in ("Participants", "Export", "Cleaning", "Analyses"):
        with open_page(stage.window, name).reporting():
            (stage.folder / "a drive that is gone" / "result.csv").touch()
        stage.shoot(f"{name}, when a file cannot be written")


def dialogs(stage: Stage) -> None:
    stage.open()
    stage.station.choose(Study.open_or_create(stage.folder / "Liking pilot"), "P01")
    stage.tabs.go_to("Session")
    tab = stage.tabs.session_tab
    tab.card.new_wanted.emit()
    stage.shoot("a new protocol", window=tab.dialog)
    tab.dialog.reject()
    tab.card.protocol.setCurrentIndex(tab.card.protocol.findData("affect"))
    click(tab.card.edit_button)
    (outline := tab.dialog.outline).setCurrentItem(outline.topLevelItem(0).child(4))
    stage.shoot("a protocol that lacks its music", window=tab.dialog)
    tab.dialog.reject()
    tab.card.protocol.setCurrentIndex(tab.card.protocol.findData("oddball"))
    click(tab.card.edit_button)
    stage.shoot("an oddball", window=tab.dialog)
    tab.dialog.reject()
    click(tab.equipment_button)
    stage.shoot("equipment", window=tab.dialog)
    tab.dialog.reject()
    for page in ("README.md", "editor.md", "troubleshooting.md", "commands.md"):
        stage.shoot(page, window=open_manual(stage.window, page))


_BOTH = ("muse", "lab64")
SCENES = {
    "empty": (empty, _BOTH[:1]),
    "dialogs": (dialogs, _BOTH[:1]),
    "session": (session, _BOTH),
    "live": (live, _BOTH),
    "study": (study, _BOTH),
}

"""The pictures of docs/walk-oddball.md, from a simulated participant: python -m tools.pictures.walk_oddball docs"""

import sys
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt

from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.station import Station
from tests.support.clicking import click, idle, open_page, open_tab, until
from tests.support.editing import select
from tools.screenshots import fresh_window, save_picture


def run_until(station: Station, is_reached: Callable[[], object]) -> None:
    """Move the clock on, while the simulated participant answers and turns the pages."""
    while not is_reached():
        if station.is_recording and station.session.run:
            station.session.run.answer_as_simulator()
        station.advance(0.25)


def wait(station: Station, seconds: float) -> None:
    """Let this much of the simulation pass."""
    end = station.clock.now() + seconds
    run_until(station, lambda: station.clock.now() >= end)


def walk_oddball(window: MainWindow, out: Path) -> None:
    """Follow the page's steps, and save its four pictures. The window's clock must be a manual one."""
    station, connect, session = window.station, window.tabs.connect_tab, window.tabs.session_tab
    click(connect.start.new_button)
    protocols = connect.new_study.protocols
    protocols.setCurrentItem(protocols.findItems("Oddball", Qt.MatchFlag.MatchContains)[0])
    connect.new_study.place.choose(Path.cwd())
    connect.new_study.name.setText("Oddball pilot")
    click(connect.new_study.create_button)
    click(connect.desk.participant.choose_button)
    open_tab(window, "Session")
    click(session.card.edit_button)
    session.dialog.resize(1366, 660)
    select(session.dialog, "oddball")
    save_picture(session.dialog, out / "walk-oddball-1.png")
    session.dialog.reject()

    station.connect(DeviceSetup(source="sim:lab19"))
    open_tab(window, "Signal")
    for _ in range(12):
        wait(station, 1)
        idle(0.1)
    save_picture(window, out / "walk-oddball-2.png")

    open_tab(window, "Session")
    station.repeats = "never"
    station.start_session(session.plan)
    wait(station, 400)
    until(session.run_panel.average.electrode.count)
    session.run_panel.average.electrode.setCurrentText("Fz")
    for _ in range(12):
        wait(station, 1)
        idle(0.1)
    save_picture(window, out / "walk-oddball-3.png")
    run_until(station, lambda: not station.is_recording)
    until(lambda: station.advance(0.25) or session.summary.isVisible())

    analyses = open_page(window, "Analyses")
    analyses.task.setCurrentIndex(analyses.task.findData("evoked"))
    until(analyses.run_button.isEnabled)
    analyses.form.fields["channels"].choose(["Fz"])
    for box, seconds in zip(analyses.form.fields["window"].boxes, (0.1, 0.25), strict=True):
        box.setValue(seconds)
    click(analyses.run_button)
    until(lambda: not analyses.view.figure.image.isNull(), 400)
    station.advance(0.25)
    save_picture(window, out / "walk-oddball-4.png")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    with fresh_window(clock=ManualClock()) as shown:
        walk_oddball(shown, folder)

"""The first minute: the start page, a new study, the participant's code, and finding the headset."""

import shutil
import uuid

import numpy as np
import pytest
import serial
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QWidget,
)
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from eeglab_desktop.core.files import demo_folder
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.demo import Demo
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.gui.connect import headset_card
from eeglab_desktop.sources.brainflow import BrainFlowSource
from eeglab_desktop.station.recent_studies import remember_study
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, look_again, open_desk, open_start_page, open_tab, type_into, until
from tests.support.outlets import Outlet, make_outlet


def titles(entries):
    return [entries.item(row).text() for row in range(entries.count())]


def click_entry(entries, words):
    item = next(entries.item(row) for row, title in enumerate(titles(entries)) if words in title)
    entries.scrollToItem(item)
    QTest.mouseClick(entries.viewport(), Qt.MouseButton.LeftButton, pos=entries.visualItemRect(item).center())


def assert_named_and_fitting(window):
    kinds = (QAbstractItemView, QAbstractSpinBox, QComboBox, QLineEdit)
    for widget in window.tabs.connect_tab.findChildren(QWidget):
        if not widget.isVisible() or isinstance(widget.parent(), kinds):
            continue
        if isinstance(widget, QAbstractButton):
            assert widget.text()
        elif isinstance(widget, kinds):
            assert widget.accessibleName(), widget
    assert window.minimumSizeHint().width() <= 1280
    assert window.minimumSizeHint().height() <= 690


def test_a_new_study_has_its_protocol_chosen_and_never_gives_a_code_out_twice(open_window, tmp_path):
    window = open_window()
    tab, station = window.tabs.connect_tab, window.station
    assert_named_and_fitting(window)
    click(tab.start.new_button)
    page, who = tab.new_study, tab.desk.participant
    click_entry(page.protocols, "Oddball")
    assert "mismatch response" in page.details.text()
    assert_named_and_fitting(window)
    type_into(page.place.edit, tmp_path)
    assert "Give the study a name" in tab.notice.text()
    type_into(page.name, "Tones & co")
    assert (station.study.folder, station.participant) == (tmp_path / "Tones & co", None)
    assert "add the participant" in tab.desk.next_step.text()
    click(who.choose_button)
    assert station.participant == "P01"
    click(who.next_button)
    assert station.participant == "P02"
    who.code.setCurrentText("P03")
    assert "still go to P02" in who.who.text()
    open_tab(window, "Session")
    assert window.tabs.session_tab.card.protocol.currentData() == "oddball"

    station.withdraw("P02")
    open_tab(window, "Connect")
    assert who.code.currentText() == "P03"
    who.code.setCurrentText("p01")
    assert "P01 is in this study already" in who.who.text()
    type_into(who.code.lineEdit(), "P02")
    assert "has withdrawn" in who.reuse_offer.text.text()
    assert station.study.participants() == ["P01"]
    click(who.reuse_offer.button)
    assert station.participant == "P02"

    click(open_start_page(window).data_button)
    assert page.place.folder() == tmp_path
    type_into(page.name, "Old data")
    assert station.study.folder == tmp_path / "Old data"
    assert type(window.tabs.current.page).__name__ == "ImportPanel"


def test_a_study_that_has_gone_is_shown_as_such_and_never_made_anew(open_window, tmp_path, monkeypatch):
    for name in ("kept", "gone"):
        remember_study(Settings.load(), Study.open_or_create(tmp_path / name).folder)
    shutil.rmtree(tmp_path / "gone")
    window = open_window()
    tab, start = window.tabs.connect_tab, window.tabs.connect_tab.start
    until(start.recent.rowCount)
    assert [start.recent.item(row, 1).text() for row in (0, 1)] == ["Not found", "0 participants"]
    assert_named_and_fitting(window)
    click(start.recent_button)
    assert "no longer at" in tab.notice.text()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    click(start.browse_button)
    assert "is not a study" in tab.notice.text()
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]
    click(start.forget_button)
    until(lambda: start.recent.rowCount() == 1)
    click(start.recent_button)
    assert window.station.study.name == "kept"
    assert tab.desk.isVisible()


def test_a_study_of_imported_data_reopens_in_the_study_tab_until_somebody_is_to_be_recorded(open_window, tmp_path):
    samples = np.random.default_rng(0).normal(0, 10, 512)
    rows = "".join(f"{place / 128},{value}\n" for place, value in enumerate(samples))
    (tmp_path / "eeg.csv").write_text(f"time,Cz\n{rows}")
    (tmp_path / "trials.csv").write_text("participant,eeg_file,stimulus\nP01,eeg.csv,tones\n")
    import_table(tmp_path / "trials.csv", tmp_path / "study")
    remember_study(Settings.load(), tmp_path / "study")
    window = open_window()
    assert window.tabs.current is window.tabs.study_tab
    window.station.study.add_participant("P02")
    window = open_window()
    assert window.tabs.current is window.tabs.connect_tab


def test_the_demo_can_be_cancelled_and_its_simulator_stays_out_of_the_next_study(open_window, tmp_path):
    window = open_window()
    tab = window.tabs.connect_tab
    click(tab.start.demo_button)
    click(tab.start.cancel_button)
    until(tab.start.demo_button.isEnabled)
    assert (window.station.study, tab.notice.text()) == (None, "")
    tab.demo_ready.emit(Demo.at(demo_folder()))  # to prepare it would take too long
    assert window.station.participant == "SIM01"
    assert window.station.headset.simulated
    open_tab(window, "Connect")
    type_into(open_start_page(window).folder.edit, tmp_path)
    assert (window.station.study.folder, window.station.headset.reader) == (tmp_path, None)


@pytest.fixture
def ports(monkeypatch):
    """What pyserial lists, in its own class. Opening any port fails the test."""
    listed = []
    for device, vid, pid in [("COM1", None, None), ("COM4", 0x0403, 0x6015), ("COM5", 0x2458, 1), ("COM9", 1, 1)]:
        listed.append(port := ListPortInfo(device, skip_link_detection=True))
        port.vid, port.pid = vid, pid
    monkeypatch.setattr(list_ports, "comports", lambda: listed)
    monkeypatch.setattr(serial.Serial, "open", lambda _: pytest.fail("a port was opened"))
    Settings.load().update(trigger_port="COM9")


def test_a_headset_is_chosen_from_what_is_found_and_no_address_is_typed(open_window, ports, monkeypatch):
    monkeypatch.setattr(headset_card, "_network_addresses", lambda: ["192.0.2.7"])
    name = f"amp {uuid.uuid4().hex[:6]}"
    markers, motion = make_outlet(f"{name} events", 1, 0, "Markers"), make_outlet(name, 3, 50, "ACC")
    with Outlet(name, 8):
        window = open_window()
        desk = open_desk(window)
        card = desk.headset
        until(lambda: any(name in title for title in titles(card.devices)) or look_again(desk))
        (stream,) = (title for title in titles(card.devices) if name in title)
        assert stream.startswith(f"{name}: EEG, 8 channels at 256 Hz")
        assert [title for title in titles(card.devices) if title.startswith("Port")] == [
            "Port COM4: perhaps an OpenBCI Cyton",
            "Port COM5: perhaps an OpenBCI Ganglion",
        ]
        assert window.station.headset.reader is None

        def board_and_options():
            source = BrainFlowSource(card.source, window.station.clock)  # it is not opened
            return source._layout["name"], source._params.serial_port, source._params.serial_number

        click_entry(card.devices, "Mind Monitor")
        assert "192.0.2.7 and port 5000" in card.phone.text()
        click_entry(card.devices, "COM4")
        until(lambda: "Choose the model" in card.connect_button.toolTip())
        card.model.setCurrentIndex(card.model.findText("OpenBCI Cyton with Daisy, 16 channels"))
        assert board_and_options() == ("CytonDaisy", "COM4", "")
        for index in range(1, card.model.count()):
            card.model.setCurrentIndex(index)
            assert board_and_options()[1] == "COM4"
        click_entry(card.devices, "COM5")
        assert board_and_options() == ("Ganglion", "COM5", "")
        click_entry(card.devices, "Bluetooth")
        QTest.keyClicks(card.device_name, "Muse-1A2B")
        for index in range(1, card.model.count()):
            card.model.setCurrentIndex(index)
            board, *options = board_and_options()
            assert (board[:4], options) == ("Muse", ["", "Muse-1A2B"])
        assert_named_and_fitting(window)

        click_entry(card.devices, name)
        assert desk.setup_form.reference.text() == ""  # and not the Muse's
        click(card.connect_button)
        until(lambda: f"Connected to {name}: 8 EEG channels" in card.status.text())
        assert "choose a study" in until(lambda: desk.setup_form.table.rowCount() and desk.next_step.text())
        assert_named_and_fitting(window)
    del markers, motion

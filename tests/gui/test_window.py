from pathlib import Path

import numpy as np
import pytest
import pyxdf
from PySide6.QtCore import Qt
from PySide6.QtGui import QTextDocumentFragment
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QMessageBox, QPushButton

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.demo import Demo
from eeglab_desktop.gui.widgets.basics import Table, Text
from eeglab_desktop.study.study import Study
from tests.support import free_port
from tests.support.clicking import click, idle, look_again, open_desk, open_tab, sit_down, type_into, until
from tests.support.muse import MuseSender
from tests.support.outlets import Outlet
from tests.support.sound import listening


def test_the_whole_day_through_all_five_tabs(sound, open_window, tmp_path):
    """EEG comes as UDP packets, with alpha whenever a liked song plays; sound goes through PortAudio."""
    write_songs(music := tmp_path / "music", range(10), 1.5)
    write_songs(new_music := tmp_path / "new", range(10, 11), 20)
    window, port, rng = open_window(), free_port(), np.random.default_rng(0)
    station = window.station

    def is_liked():
        runner = station.session and station.session.runner
        return runner is not None and int(runner.plan.items[runner.step.index].stimulus[:2]) % 2 == 1

    def sample(number):
        return (800 + 8 * rng.standard_normal(4) + 15 * is_liked() * np.sin(2 * np.pi * 10 * number / 256)).tolist()

    sit_down(window, tmp_path / "study", f"osc://127.0.0.1:{port}")
    until(lambda: "No EEG has arrived" in window.tabs.connect_tab.desk.headset.status.text())
    with MuseSender(port, sample=sample):
        click(window.tabs.connect_tab.desk.next_button)
        signal = window.tabs.signal_tab
        until(lambda: signal.head_map.check.n_good == 4)
        assert signal.traces.traces.values.shape[0] == 4
        assert "estimate" in signal.contact_kind.text()
        click(signal.save_button)
        click(signal.next_button)

        session, view = window.tabs.session_tab, window.tabs.session_tab.run_panel.view
        type_into(session.card.music.edit, music)
        session.card.question.setCurrentIndex(1)
        with listening(tmp_path / "heard"):
            click(session.start_button)
            for number in range(10):
                until(lambda: view.buttons)
                if number % 2:
                    click(view.buttons[0 if is_liked() else 2])
                else:
                    QTest.keyClick(view, "1" if is_liked() else "3")
                until(lambda: not view.buttons)
        until(lambda: "Trials that count: 10 of 10" in session.summary.recorded.text())
        click(session.summary.next_button)

        tab = window.tabs.calibrate_tab
        assert tab.trials.rowCount() == 10
        click(tab.calibrate_button)
        # With ten songs that are recorded in real time, the p-value can fall on either side of 0.05.
        assert "Right on 10 of 10 songs that it had not heard" in until(tab.result.verdict.text)
        assert Path(tab.models.currentData()).with_suffix(".html").is_file()
        click(tab.next_button)

        live = window.tabs.live_tab
        type_into(live.setup.music.edit, new_music)
        click(live.start_button)
        figure = live.display.estimates[0].value
        assert until(lambda: figure.text().isalpha() and figure.text()) == "like"
        click(live.stop_button)

    assert np.fromfile(tmp_path / "heard", np.float32).std() > 0.01
    rated, _ = station.study.sessions("P01")
    assert {trial.stimulus[:2]: trial.answers["liking"] for trial in rated.trials()} == {
        f"{number:02d}": "like" if number % 2 else "dislike" for number in range(1, 11)
    }
    assert [event["when"] for event in rated.events() if event["event"] == "check"] == ["saved", "before", "after"]
    eeg, markers, *_ = pyxdf.load_xdf(rated.part_path(1))[0]
    assert sum(not text.startswith("onset/") for (text,) in markers["time_series"]) == 30
    assert eeg["time_stamps"][0] < markers["time_stamps"].min() < markers["time_stamps"].max() < eeg["time_stamps"][-1]


def test_empty_tabs_lead_to_the_next_step_and_disabled_buttons_say_why(open_window, tmp_path):
    window = open_window()
    for name in ("Signal", "Session", "Calibrate", "Live"):
        open_tab(window, name)
        click(window.tabs.current.link)
        assert window.tabs.current is window.tabs.connect_tab
    sit_down(window, tmp_path, "sim:lab64")
    until(lambda: window.station.headset.reader.is_open)
    for name in ("Connect", "Signal", "Session"):
        open_tab(window, name)
        disabled = [b for b in window.findChildren(QPushButton) if b.isVisible() and not b.isEnabled()]
        assert disabled
        assert all(button.toolTip() for button in disabled)
    assert until(window.status.simulated.text) == "SIMULATED DATA"
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in window.findChildren(Text))
    assert all(
        isinstance(label, Text) or label.buddy() or "<" not in label.text() for label in window.findChildren(QLabel)
    )
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 700


def test_silence_raises_a_banner_until_the_eeg_is_back(open_window, tmp_path):
    window, port = open_window(), free_port()
    sit_down(window, tmp_path, f"osc://127.0.0.1:{port}?rate=256")
    with MuseSender(port):
        until(lambda: "Connected" in window.tabs.connect_tab.desk.headset.status.text())
    until(window.banner.isVisible)
    assert window.banner.text().startswith("No EEG for")
    with MuseSender(port):
        until(lambda: not window.banner.isVisible())


def test_a_warning_about_the_stream_stands_in_the_status_bar(open_window, tmp_path):
    window = open_window()
    with Outlet("odd type", 2, kind="<b>Data"):
        sit_down(window, tmp_path, "lsl://odd type")
        assert "warning" in until(window.status.warnings.text)
        assert "&lt;b&gt;Data, not EEG" in window.status.warnings.toolTip()
        assert window.minimumSizeHint().width() <= 1366


def test_an_lsl_stream_is_found_and_its_edited_channels_are_remembered(open_window):
    with Outlet("<b>nameless", 2):
        tab = open_desk(open_window())
        found = tab.headset.devices
        (entry,) = until(lambda: found.findItems("<b>nameless", Qt.MatchFlag.MatchContains) or look_again(tab))
        found.setCurrentItem(entry)
        click(tab.headset.connect_button)
        until(lambda: tab.setup_form.table.rowCount() == 2)
        tab.setup_form.table.item(0, 0).setText("cz")
        tab.setup_form.table.item(1, 3).setCheckState(Qt.CheckState.Checked)
        tab.setup_form.delay.setText("42,5")
        click(tab.apply_button)
        until(lambda: tab.station.headset.reader.is_open)
        assert tab.station.headset.reader.info.good_columns == {"Cz": 0}
    remembered = Settings.load()
    assert remembered.setup_for(remembered.last_source).delay_ms == 42.5
    assert open_window().tabs.connect_tab.desk.setup_form.table.item(0, 0).text() == "cz"


def test_the_network_is_an_explicit_choice(open_window):
    window = open_window()
    tab = window.tabs.connect_tab.desk.headset
    assert (tab.address.text(), tab.network.isChecked()) == ("osc://127.0.0.1:5000", False)
    tab.network.click()
    assert tab.address.text() == "osc://0.0.0.0:5000"
    assert window.station.headset.reader is None


def test_a_remark_too_long_for_its_column_can_be_read_whole_and_stays_text(qtbot):
    qtbot.addWidget(table := Table(["Participant", "Remark"], wide=1))
    table.show_rows([["P01", remark := "<b>A&B</b> is confounded." * 20]])
    assert QTextDocumentFragment.fromHtml(table.item(0, 1).toolTip()).toPlainText() == remark


def test_bad_input_is_explained_in_the_tab(open_window, tmp_path):
    tab = open_window().tabs.connect_tab
    type_into(tab.study_folder.edit, tmp_path)
    type_into(tab.participant.lineEdit(), "Ann Smith")
    assert "cannot be a participant code" in tab.notice.text()
    type_into(tab.desk.headset.address, "bluetooth")
    assert "is not a source" in tab.notice.text()


@pytest.fixture
def demo_window(open_window, tmp_path, simulated, music):
    import shutil

    shutil.copytree(simulated.folder / "sub-P01", tmp_path / "sub-SIM01")
    window = open_window()
    window.open_demo(Demo(Study.open_or_create(tmp_path), music, music))
    return window


def test_the_demo_says_it_is_silent_and_a_calibration_can_be_cancelled(demo_window):
    tab = demo_window.tabs.calibrate_tab
    assert "runs silently" in tab.notice.text()
    tab.trials.item(2, 0).setCheckState(Qt.CheckState.Unchecked)
    assert [trial.number for trial in tab.station.study.sessions("SIM01")[0].trials() if trial.excluded] == [3]
    click(tab.calibrate_button)
    click(tab.cancel_button)
    until(lambda: "Cancelled" in tab.notice.text())
    assert tab.station.study.models("SIM01") == []


def test_settings_are_folded_away_and_earlier_models_stand_in_the_table(demo_window):
    tab = demo_window.tabs.calibrate_tab
    (folder := tab.station.study.models_folder("SIM01")).mkdir(exist_ok=True)
    calibrate(tab.station.study, Request("SIM01", "rating", "tangent", True)).model.save(folder / "earlier.model")
    assert not tab.settings.method.isVisible()
    click(tab.settings.heading)
    tab.settings.method.setCurrentIndex(tab.settings.method.findData("bandpower"))
    tab.settings.as_classes.click()
    tab.settings.paper_mode.click()
    click(tab.calibrate_button)
    until(lambda: tab.models.count() == 2)
    assert "Right on" in tab.result.verdict.text()
    remarks = [tab.result.methods.item(row, 5).text() for row in range(tab.result.methods.rowCount())]
    assert (remarks[0], remarks[-2:]) == ("this model", ["inflated: do not quote", "earlier, 40 trials"])


def test_closing_in_mid_session_asks_first(demo_window, monkeypatch):
    open_tab(demo_window, "Session")
    click(demo_window.tabs.session_tab.start_button)
    until(lambda: demo_window.station.is_recording)
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    assert not demo_window.close()
    idle(0.1)
    assert demo_window.station.is_recording

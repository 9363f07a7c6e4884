import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QDesktopServices
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.station.unfinished_sessions import latest_unfinished
from tests.support.clicking import click, open_tab, until
from tests.support.loose import Cap, rests


@pytest.fixture
def watched(open_window, tmp_path):
    def opener(source="sim:muse"):
        cap = Cap(tmp_path / "study", source)
        window = open_window(cap.station)
        window.resize(1280, 690)
        open_tab(window, "Session")
        return cap, window, window.tabs.session_tab

    return opener


def cells(table, column):
    return [table.item(row, column).text() for row in range(table.rowCount())]


def test_a_loose_electrode_is_named_and_its_trial_repeated_and_summed_up(watched, monkeypatch):
    cap, window, tab = watched()
    panel, station = tab.run_panel, cap.station
    station.repeats = "ask"
    session = station.start_session(rests(2)).session
    cap.flat = [0]
    cap.until("rest")
    cap.wait(4)
    until(lambda: station.advance(0.01) or panel.contacts.words.text() == "TP9 is loose (flat).")
    assert until(lambda: panel.eeg.traces.traces).values.shape[0] == 4
    for key in "24":
        cap.until("question")
        cap.flat = []
        until(lambda: panel.view.buttons and panel.view.step is station.session.runner.step)
        QTest.keyClick(panel.view, key)
    cap.until("offer")
    until(panel.offer.isVisible)
    assert (cells(panel.steps, 2), cells(panel.steps, 3)) == (["0 %", "100 %", ""], ["2", "4", ""])
    assert panel.offer.trials.item(0).text() == "Step 1, rest 0: 0 % clean"
    assert "A short break" in panel.view.text.text()
    assert QApplication.activeModalWidget() is None
    panel.offer.trials.item(0).setCheckState(Qt.CheckState.Unchecked)
    until(lambda: not panel.offer.repeat_button.isEnabled())
    panel.offer.trials.item(0).setCheckState(Qt.CheckState.Checked)
    click(panel.offer.repeat_button)
    cap.answer(5)
    station.session.turn_page(cap.until("page"), agreed=True)
    until(lambda: cells(panel.steps, 3)[0] == "5, repeat")
    cap.wait(1)

    until(tab.summary.isVisible)
    assert tab.summary.title.text() == f"Session {session.name} of P01 is complete"
    assert "Trials that count: 2 of 2" in tab.summary.recorded.text()
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url) or True)
    click(tab.summary.folder_button)
    assert session.folder.samefile(opened[0].toLocalFile())
    click(tab.summary.next_button)
    assert window.tabs.current is window.tabs.study_tab
    assert window.size().toTuple() == (1280, 690)


def test_64_channels_and_a_rating_fit_and_the_mirror_can_take_the_tab(watched):
    cap, window, tab = watched("sim:lab64")
    plan, panel = rests(1), tab.run_panel
    slider = ResponseSpec(kind="slider", name="tension")
    trial = plan.items[0].model_copy(update={"responses": ("tension",)})
    cap.station.start_session(plan.model_copy(update={"responses": (slider,), "items": (trial,)}))
    cap.until("rest")
    until(panel.ratings[panel.view].control.isVisible)
    QTest.keyClick(panel.view, Qt.Key.Key_Right)
    cap.wait(0.5)
    until(lambda: panel.trial.rating.text() == "tension: +0.05")
    assert set(panel.trial.rating_plot.lines[0].getData()[1]) == {0.05}
    assert (window.size().toTuple(), panel.view.width()) == ((1280, 690), 400)
    click(panel.enlarge_button)
    until(lambda: panel.view.width() > 1000 and not panel.eeg.isVisible())
    click(panel.enlarge_button)
    until(lambda: panel.view.width() == 400 and panel.eeg.isVisible())


def test_after_a_resume_the_card_names_the_sessions_protocol(watched):
    cap, _, tab = watched()
    cap.station.start_session(rests(1))
    click(tab.run_panel.end_button)
    until(lambda: tab.summary.isVisible() and "ended early" in tab.summary.title.text())
    assert latest_unfinished(cap.station.study, "P01")
    click(tab.resume_offer.button)
    until(lambda: cap.station.is_recording or tab.despite_offer.isVisible())
    if not cap.station.is_recording:
        click(tab.despite_offer.button)
    assert tab.card.protocol.currentText() == "check"

import edfio
import numpy as np
import soundfile
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from eeglab_desktop.analysis.options import FreeText, WholeNumber
from eeglab_desktop.gui.study.option_form import OptionForm
from tests.support.clicking import click, open_page, type_into, until
from tests.support.lab_files import write_edf
from tests.support.quadrants import coupled_study
from tests.support.studies import noise, write_muse_lsl, write_table


def test_import_with_a_preview_then_review_correct_and_withdraw(open_window, tmp_path, monkeypatch):
    write_muse_lsl(tmp_path / "a.csv", noise(np.random.default_rng(0), 12))
    soundfile.write(tmp_path / "song 1.wav", 0.1 * np.sin(np.arange(40_000)), 8000)
    rows = [[code, "a.csv", f"song {n}", 4 * n, 4, n + 1] for code in ("A", "B") for n in range(3)]
    table = write_table(
        tmp_path / "t.csv", [["participant", "eeg_file", "stimulus", "onset", "duration", "rating"], *rows]
    )
    window = open_window()
    type_into(window.tabs.connect_tab.study_folder.edit, tmp_path / "study")
    study = window.station.study

    panel = open_page(window, "Import")
    type_into(panel.audio.edit, tmp_path)
    type_into(panel.source.edit, table)
    until(lambda: panel.preview.rowCount() == 6)
    assert "4 EEG channels at 256 Hz" in panel.summary.text()
    assert study.participants() == []
    click(panel.import_button)
    until(lambda: "New trials: 6" in panel.notice.text())

    browser = open_page(window, "Participants")
    until(lambda: browser.tree.participants and browser.tree.participants["A"].childCount())
    browser.tree.setCurrentItem(entry := browser.tree.topLevelItem(0).child(0).child(1))
    assert until(lambda: browser.traces.traces).values.shape[0] == 4
    assert "not at hand" not in browser.remark.text()
    for text in ("five", "5"):
        browser.answer.setText(text)
        click(browser.correct_button)
        until(lambda: not browser.is_busy("edit"))
        assert ("cannot be an answer" in browser.notice.text()) == (text == "five")
    click(browser.exclude_button)
    until(lambda: not browser.is_busy("edit") and not browser.is_busy("rows"))
    assert (entry.text(1), entry.text(2)) == ("rating: 5", "excluded")
    assert browser.tree.participants["B"].text(1) == "1 session, 3 trials"
    assert browser.tree.participants["A"].text(1) == "1 session, 3 trials (1 excluded)"
    events = study.sessions("A")[0].events()
    assert [event["value"] for event in events if event["event"] == "answer" and event["trial"] == 2] == [2, 5]

    for reply, left in ((QMessageBox.StandardButton.No, ["A", "B"]), (QMessageBox.StandardButton.Yes, ["B"])):
        monkeypatch.setattr(QMessageBox, "question", lambda *_, reply=reply: reply)
        click(browser.withdraw_button)
        assert study.participants() == left


def test_sonified_envelopes_are_made_shown_and_played(open_window, tmp_path, sound):
    window = open_window()
    window.station.choose(coupled_study(tmp_path, 12, 1.5, "F3 T7 Cz P4"), "P01")
    panel = open_page(window, "Analyses")
    panel.task.setCurrentIndex(panel.task.findData("sonify"))
    click(panel.run_button)
    sounds = panel.view.sounds
    until(lambda: sounds.sound.count() or panel.notice.text(), 120)
    assert (sounds.sound.count(), panel.view.table.item(0, 0).text()) == (16, "P01")
    sounds.sound.setCurrentIndex(4)
    assert [len(curve.getData()[1]) for curve in sounds.plot.curves] == [96, 96]
    click(sounds.generated_button)
    assert until(lambda: window.station.equipment.player._playback.end)


def test_the_options_chosen_in_the_panel_reach_the_evaluation(open_window, tmp_path):
    window = open_window()
    window.station.choose(coupled_study(tmp_path, 16, 3.0, "F3 T7 Cz P4"), "P01")
    panel = open_page(window, "Analyses")
    panel.task.setCurrentIndex(panel.task.findData("evaluate"))
    until(panel.form.fields["target"].count)
    method = panel.form.settings.method
    method.setCurrentIndex(method.findData("bandpower"))
    click(panel.run_button)
    panel.task.setCurrentIndex(panel.task.findData("align"))  # the table is still that of the evaluation
    until(lambda: panel.view.result or panel.notice.text(), 120)
    assert [panel.view.table.item(0, column).text() for column in (0, 2)] == ["P01", "0.250"]
    assert (tmp_path / "reports" / "quadrant-bandpower-01.html").is_file()


def test_a_form_gives_back_numbers_and_words_as_the_command_would(qtbot):
    seed = WholeNumber("seed", "--seed", lowest=0, default=7, label="Seed")
    drop = FreeText("drop", "--drop", default=("Fz",), repeatable=True, label="Drop")
    qtbot.addWidget(form := OptionForm([seed, drop]))
    assert form.values() == {"seed": 7, "drop": ["Fz"]}
    form.fields["drop"].setText("Cz Pz")
    assert form.values()["drop"] == ["Cz", "Pz"]


def drop(target, *paths):
    files = QMimeData()
    files.setUrls([QUrl.fromLocalFile(path) for path in paths])
    how = (Qt.DropAction.CopyAction, files, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    for event in (QDragEnterEvent(QPointF(9, 9), *how), QDropEvent(QPointF(9, 9), *how)):
        QApplication.sendEvent(target, event)


def pick(box, text):
    box.setCurrentText(text)
    box.activated.emit(box.currentIndex())


def test_dropped_files_are_previewed_and_the_user_sets_columns_and_markers_right(open_window, tmp_path):
    signal = edfio.EdfSignal(noise(np.random.default_rng(0), 12)[:, 0], 256, label="Cz", physical_dimension="uV")
    notes = [edfio.EdfAnnotation(time, None, text) for time, text in ((1, "go"), (3, "stop"), (5, "go"), (8, "stop"))]
    edfio.Edf([signal], annotations=notes).write(tmp_path / "a.edf")
    table = write_table(tmp_path / "t.csv", [["Wer", "File", "Song", "Song length"], ["A", "a.edf", "x", 20_000]])
    window = open_window()
    type_into(window.tabs.connect_tab.study_folder.edit, tmp_path / "study")

    drop(window, table)
    panel = window.tabs.study_tab.page
    until(lambda: "no column called participant" in panel.problem.text())
    assert "'Song length' was taken for an answer" in panel.warnings.text()
    assert [box.currentText() for box in panel.columns.boxes.values()][:3] == ["An answer", "EEG file", "Stimulus"]
    pick(panel.columns.boxes["Wer"], "Participant")
    pick(panel.columns.boxes["Song length"], "Duration (ms)")
    until(lambda: "run past the end" in panel.warnings.text())
    click(panel.import_button)
    until(lambda: "New trials: 1" in panel.notice.text())
    assert "run past the end" in window.station.study.warnings(["A"])[0]

    drop(panel.window(), tmp_path / "a.edf")
    until(lambda: panel.markers.texts.count() == 2)
    type_into(panel.participant, "B")
    panel.markers.texts.item(0).setCheckState(Qt.CheckState.Checked)
    pick(panel.markers.end, "at the marker stop")
    until(lambda: not panel.is_busy("preview"))
    click(panel.import_button)
    until(lambda: "New trials: 2" in panel.notice.text())
    trials = window.station.study.sessions("B")[0].trials()
    assert [(t.start, t.end, t.answers) for t in trials] == [(1, 3, {"marker": "go"}), (5, 8, {"marker": "go"})]


def test_a_cap_or_a_montage_file_is_chosen_for_an_import(open_window, tmp_path, monkeypatch):
    montage = write_table(tmp_path / "cap.csv", [["name", "x", "y", "z"], ["A1", 1, 0, 1], ["A2", 0, 1, 1]])
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(montage), ""))
    window = open_window()
    type_into(window.tabs.connect_tab.study_folder.edit, tmp_path / "study")
    drop(window, write_edf(tmp_path / "a.bdf", names=["A1", "A2", "A3", "A4"]))
    panel = window.tabs.study_tab.page
    until(lambda: panel.preview.rowCount() == 1)
    type_into(panel.participant, "A")
    pick(panel.montage, "EGI HydroCel 128")
    until(lambda: "does not fit" in panel.problem.text())
    pick(panel.montage, "From a montage file…")
    until(lambda: "no place for A3, A4" in panel.warnings.text() and not panel.is_busy("preview"))
    click(panel.import_button)
    until(lambda: "New trials: 1" in panel.notice.text())
    assert window.station.study.sessions("A")[0].open_part(1).info.channels[0].place == (0.4891, 0)

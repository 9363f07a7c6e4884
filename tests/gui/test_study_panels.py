import numpy as np
import soundfile
from PySide6.QtWidgets import QMessageBox

from eeglab_desktop.analysis.options import FreeText, WholeNumber
from eeglab_desktop.gui.study.option_form import OptionForm
from tests.support.clicking import click, type_into, until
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

    window.open_panel("Import")
    panel = window.panel
    type_into(panel.audio.edit, tmp_path)
    type_into(panel.source.edit, table)
    until(lambda: panel.preview.rowCount() == 6)
    assert "4 EEG channels at 256 Hz" in panel.summary.text()
    assert study.participants() == []
    click(panel.import_button)
    until(lambda: "New trials: 6" in panel.notice.text())

    window.open_panel("Study")
    browser = window.panel
    browser.tree.topLevelItem(0).setExpanded(True)
    browser.tree.setCurrentItem(entry := browser.tree.topLevelItem(0).child(0).child(1))
    assert until(lambda: browser.traces.traces).values.shape[0] == 4
    assert "not at hand" not in browser.remark.text()
    for text in ("five", "5"):
        browser.answer.setText(text)
        click(browser.correct_button)
        assert ("cannot be an answer" in browser.notice.text()) == (text == "five")
    click(browser.exclude_button)
    assert (entry.text(1), entry.text(2)) == ("rating: 5", "excluded")
    events = study.sessions("A")[0].events()
    assert [event["value"] for event in events if event["event"] == "answer" and event["trial"] == 2] == [2, 5]

    for reply, left in ((QMessageBox.StandardButton.No, ["A", "B"]), (QMessageBox.StandardButton.Yes, ["B"])):
        monkeypatch.setattr(QMessageBox, "question", lambda *_, reply=reply: reply)
        click(browser.withdraw_button)
        assert study.participants() == left


def test_sonified_envelopes_are_made_shown_and_played(open_window, tmp_path, sound):
    window = open_window()
    window.station.choose(coupled_study(tmp_path, 12, 1.5, "F3 T7 Cz P4"), "P01")
    window.open_panel("Analyse")
    panel = window.panel
    panel.task.setCurrentIndex(panel.task.findData("sonify"))
    click(panel.run_button)
    until(lambda: panel.sounds.sound.count() or panel.notice.text(), 120)
    assert (panel.sounds.sound.count(), panel.results.item(0, 0).text()) == (16, "P01")
    panel.sounds.sound.setCurrentIndex(4)
    assert [len(curve.getData()[1]) for curve in panel.sounds.plot.curves] == [96, 96]
    click(panel.sounds.generated_button)
    assert until(lambda: window.station.equipment.player._playback.end)


def test_the_options_chosen_in_the_panel_reach_the_evaluation(open_window, tmp_path):
    window = open_window()
    window.station.choose(coupled_study(tmp_path, 16, 3.0, "F3 T7 Cz P4"), "P01")
    window.open_panel("Analyse")
    panel = window.panel
    until(panel.form.fields["target"].count)
    method = panel.form.settings.method
    method.setCurrentIndex(method.findData("bandpower"))
    click(panel.run_button)
    panel.task.setCurrentIndex(panel.task.findData("align"))  # the table is still that of the evaluation
    until(lambda: panel.results.rowCount() or panel.notice.text(), 120)
    assert [panel.results.item(0, column).text() for column in (0, 2)] == ["P01", "0.250"]
    assert (tmp_path / "reports" / "quadrant-bandpower-01.html").is_file()


def test_a_form_gives_back_numbers_and_words_as_the_command_would(qtbot):
    seed = WholeNumber("seed", "--seed", lowest=0, default=7, label="Seed")
    drop = FreeText("drop", "--drop", default=("Fz",), repeatable=True, label="Drop")
    qtbot.addWidget(form := OptionForm([seed, drop]))
    assert form.values() == {"seed": 7, "drop": ["Fz"]}
    form.fields["drop"].setText("Cz Pz")
    assert form.values()["drop"] == ["Cz", "Pz"]

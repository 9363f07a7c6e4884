import csv

import edfio
import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QTabBar,
    QWidget,
)

from eeglab_desktop.analysis.options import ConditionName, Levels, Numbers
from eeglab_desktop.analysis.standard.base import SHARED_OPTIONS
from eeglab_desktop.gui.study.analysis_panel import with_labels
from eeglab_desktop.gui.study.option_form import OptionForm
from eeglab_desktop.gui.study.result_view import merge_alike
from eeglab_desktop.gui.study.tab import PAGES
from eeglab_desktop.gui.widgets.pick_many import PickMany
from eeglab_desktop.study.cleaning import Overrules, Recipe, load_overrules, load_recipe
from eeglab_desktop.trials.offered import offered
from tests.support.clicking import click, click_tab, open_page, open_tab, until
from tests.support.layout import accessible_name
from tests.support.planted import PlantedTrial, plant
from tests.support.studies import write_table

LEFT = Qt.MouseButton.LeftButton


def click_entry(view, row):
    view.scrollTo(index := view.model().index(row, 0))
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())


def pick_from(picker, text):
    click(picker)
    click_entry(picker.entries, picker.entries.row(picker.entries.findItems(text, Qt.MatchFlag.MatchExactly)[0]))
    click(picker.done_button)


def choose(box, value):
    box.setCurrentIndex(place := box.findData(value))
    box.activated.emit(place)


def write_faces(folder, codes):
    """At Cz, a face is followed by a wave of 12 µV at 300 ms that a house lacks."""
    rng, seconds, onsets = np.random.default_rng(0), np.arange(128 * 64) / 128, np.arange(2, 62)
    for code in codes:
        kinds, eeg = rng.permutation(["house", "face"] * 30), rng.normal(0, 3, (2, len(seconds)))
        eeg[0] += sum(12 * np.exp(-(((seconds - at - 0.3) / 0.03) ** 2)) for at in onsets[kinds == "face"])
        signals = [
            edfio.EdfSignal(eeg[n], 128, label=name, physical_dimension="uV") for n, name in enumerate(("Cz", "Oz"))
        ]
        notes = [edfio.EdfAnnotation(float(at), None, str(kind)) for at, kind in zip(onsets, kinds, strict=True)]
        edfio.Edf(signals, annotations=notes).write(folder / f"{code}.edf")
    rows = [[code, f"{code}.edf", "run"] for code in codes]
    return write_table(folder / "trials.csv", [["participant", "eeg_file", "stimulus"], *rows])


def test_from_no_study_to_a_saved_figure_by_clicks_alone(open_window, tmp_path, monkeypatch):
    table = write_faces(tmp_path, "AB")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "study"))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(table)], ""))
    window = open_window()
    open_tab(window, "Study")
    click((tab := window.tabs.study_tab).open_button)
    click(until(lambda: tab.page).link)
    click(tab.page.files_button)
    click(tab.page.import_button)
    until(lambda: "New trials: 2" in tab.page.notice.text())

    page = open_page(window, "Analyses")
    choose(page.task, "evoked")
    until(page.run_button.isEnabled)
    assert (page.form.values()["by"], page.form.values()["contrast"]) == ("marker", ["house", "face"])
    pick_from(page.form.fields["channels"], "Cz")
    pick_from(page.participants, "B")
    click(page.run_button)
    until(lambda: not page.view.figure.image.isNull() or page.notice.text(), 120)
    view = page.view
    assert (page.notice.text(), view.table.rowCount(), view.table.item(0, 0).text()) == ("", 1, "B")
    assert view.verdict.property("role") == "good"

    for press, kind, name in (
        (view.figure_button, "SVG, for a journal (*.svg)", "figure.svg"),
        (view.figure_button, "PNG, for slides (*.png)", "figure.png"),
        (view.numbers_button, "", "figure.csv"),
    ):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, kind=kind: (str(tmp_path / "figure"), kind))
        click(press)
        until(lambda name=name: name in page.notice.text())
    assert b"<svg" in (tmp_path / "figure.svg").read_bytes()
    assert QImage(str(tmp_path / "figure.png")) == view.figure.image
    with (tmp_path / "figure.csv").open(encoding="utf-8-sig") as file:
        assert {row["participant"] for row in csv.DictReader(file)} == {"B"}
    click(view.numbers_button)
    until(lambda: "figure.csv exists" in page.notice.text())
    click_tab(view.parts, "Methods")
    click(view.copy_button)
    assert "Cz" in QGuiApplication.clipboard().text()

    later = open_window()
    reopened = open_page(later, "Analyses").view
    until(lambda: not reopened.figure.image.isNull())
    assert (reopened.verdict.text(), reopened.figure.image) == (view.verdict.text(), view.figure.image)


def noisy_trials(n_trials, seconds, n_channels=4):
    rng = np.random.default_rng(1)
    eeg = (rng.normal(0, 3, (n_channels, 128 * seconds)) + rng.normal(0, 8, 128 * seconds) for _ in range(n_trials))
    return [PlantedTrial(each, answers={"rating": n, "mood": "ab"[n % 2]}) for n, each in enumerate(eeg)]


def test_overrules_and_the_recipe_are_kept_and_can_be_undone(open_window, tmp_path):
    study = plant(tmp_path, {"A": noisy_trials(2, 20)}, rate_hz=128)
    window = open_window()
    window.station.choose(study, None)
    page = open_page(window, "Cleaning")
    review, traces = page.review, page.review.traces
    until(page.participant.count)
    page.recipe.fields["high_hz"].setValue(1)
    click(page.save_button)
    until(lambda: "upper edge cannot be 1 Hz" in page.notice.text())
    page.recipe.fields["high_hz"].setValue(40)
    click(page.save_button)
    click(page.controls.start_button)
    first = until(lambda: traces.excerpt or page.notice.text(), 120)
    assert load_recipe(study) == Recipe(high_hz=40)
    click(until(lambda: next((b for b in (review.later_button, review.earlier_button) if b.isEnabled()), None)))
    start = until(lambda: traces.excerpt is not first and traces.excerpt)["start"]
    assert start != first["start"]
    assert not page.forget_button.isEnabled()

    QTest.mousePress(traces, LEFT, pos=QPoint(round(traces.x_of(start + 5)), 50))
    QTest.mouseRelease(traces, LEFT, pos=QPoint(round(traces.x_of(start + 2)), 50))
    click(review.reject_button)
    click_tab(review.details, "Electrodes")
    click_entry(review.electrodes, 1)
    click(review.electrode_button)
    until(lambda: review.electrodes.item(1, 1).text() != "good" and traces.excerpt, 120)
    (stretch,), (electrode,) = (rules := load_overrules(study, "A")).stretches, rules.electrodes
    assert (stretch.start - start, stretch.end - start) == pytest.approx((2, 5), abs=0.05)
    assert (stretch.is_rejected, electrode.name, electrode.is_bad) == (True, "AF7", True)
    assert traces.excerpt["start"] == pytest.approx(start, abs=0.02)
    assert review.stretches.rowCount() >= 1
    until(page.forget_button.isEnabled, 120)

    for left in (Overrules(stretches=(stretch,)), Overrules(), Overrules()):
        click(page.undo_button)
        until(lambda: not page.is_busy("save"))
        assert load_overrules(study, "A") == left
    assert load_recipe(study) == Recipe()
    until(lambda: page.recipe.fields["high_hz"].value() == Recipe().high_hz)


def test_a_form_offers_what_the_study_has_and_says_what_is_missing(qtbot, tmp_path):
    hz = Numbers("hz", "--hz", lowest=0.5, highest=90, unit="Hz", required=True, label="Frequencies")
    by, contrast = (
        ConditionName("by", "--by", label="By"),
        Levels("contrast", "--c", of="by", count=2, label="Contrast"),
    )
    qtbot.addWidget(form := OptionForm([by, contrast, hz, *SHARED_OPTIONS]))
    form.show()
    form.show_offered(choices := offered(plant(tmp_path, {"A": noisy_trials(4, 2)}, rate_hz=128)))
    assert form.why_not_ready() == "Choose 'Frequencies'."
    form.fields["hz"].boxes[0].stepUp()
    click(form.fields["hz"].add_button)
    form.fields["hz"].boxes[1].setValue(39.0625)
    choose(form.fields["by"], "rating")
    assert (form.values()["contrast"], form.values()["hz"]) == (["high", "low"], [1, 39.0625])
    choose(form.fields["by"], "mood")
    choose(form.fields["contrast"].boxes[0], "a")
    assert form.why_not_ready() == "Choose different levels for 'Contrast'."
    choose(form.fields["contrast"].boxes[1], "b")
    click(form.more.heading)
    pick_from(form.fields["only"], "rating=2")
    form.show_offered(choices)  # as when the page is entered again
    values = form.values()
    assert (values["contrast"], values["only"], values["between"]) == (["a", "b"], ["rating=2"], "")
    assert form.why_not_ready() == ""


def test_every_page_fits_a_laptop_and_its_controls_have_names_and_reasons(open_window, tmp_path):
    window = open_window()
    window.station.choose(plant(tmp_path, {"A": noisy_trials(2, 2)}, rate_hz=128), None)
    kinds = (QAbstractButton, QAbstractItemView, QAbstractSpinBox, QComboBox, QLineEdit)
    unnamed = []
    for name in PAGES:
        page = open_page(window, name)
        window.tabs.study_tab.refresh()
        for control in (each for each in page.findChildren(QWidget) if isinstance(each, kinds)):
            if isinstance(control.parent(), (*kinds, QTabBar)) or isinstance(control.parent().parent(), QComboBox):
                continue  # a part of another control
            if control is not page.link and not accessible_name(control):
                unnamed.append((name, control, control.parent(), control.parent().parent()))
            if control.isVisible() and not control.isEnabled():
                assert control.toolTip(), (name, accessible_name(control))
        assert (window.width(), window.height()) == (1366, 700), name
    assert unnamed == []


def test_a_list_that_has_grown_since_it_was_opened_is_shown_whole(qtbot):
    qtbot.addWidget(picker := PickMany("Participants", "Everybody"))
    picker.show()
    click(picker)
    click(picker.done_button)
    picker.offer(list("ABCDEFGH"))
    click(picker)
    menu, done = picker.entries.window(), picker.done_button
    until(lambda: done.isVisible() and done.y() > picker.entries.height())
    assert menu.rect().contains(done.mapTo(menu, done.rect().bottomRight()))
    click(done)


def test_a_warning_about_many_recordings_is_given_once():
    others = ["A: Epochs are left out: 1 of 9.", "B: Epochs are left out: 1 of 9.", "C: Cz is flat.", "Too few."]
    merged = merge_alike(["A: a.edf: It ends in zeros.", *others, "B: b.edf: It ends in zeros."])
    assert merged == ["It ends in zeros. This holds for A: a.edf; B: b.edf.", *others]


def test_an_error_names_the_field_and_not_the_flag():
    message = "Change --channels or --only. --jobs and `--only a=b` stay."
    expected = 'Change "Electrodes" or "Only where". --jobs and `--only a=b` stay.'
    assert with_labels(message, SHARED_OPTIONS) == expected

from itertools import pairwise

import pytest
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

from eeglab_desktop.audio.library import Library
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.protocol_files import find_protocol, save_protocol
from eeglab_desktop.gui.session.protocol_editor import ProtocolEditor
from tests.support.clicking import click, open_tab, type_into, until
from tests.support.editing import add, label, pick, pick_number, scroll_to, select, step_up, tick


@pytest.fixture
def look():
    """Called at each screen on the way. To take pictures, override it."""
    return lambda name, widget: None


@pytest.fixture
def tab(open_window, tmp_path):
    """The Session tab, with a study and a participant but no music."""
    window = open_window()
    type_into(window.tabs.connect_tab.study_folder.edit, tmp_path / "study")
    type_into(window.tabs.connect_tab.participant.lineEdit(), "P01")
    open_tab(window, "Session")
    return window.tabs.session_tab


@pytest.fixture
def edit(qtbot):
    def opener(document, library=None):
        editor = ProtocolEditor(Protocol.model_validate(document), lambda _: (None, ""), library, None)
        qtbot.addWidget(editor)
        editor.show()
        return editor

    return opener


def saved(editor):
    editor.save_wanted.connect((protocols := []).append)
    assert editor.save_button.isEnabled(), editor.status.text()
    click(editor.save_button)
    return protocols[0]


def test_a_number_is_typed_whole_although_the_preview_changes_at_each_key(edit):
    editor = edit(find_protocol("oddball", None).model_dump(exclude_unset=True))
    select(editor, "oddball")
    count = editor.form.fields["count"]
    count.setFocus()
    count.edit.selectAll()
    for key in "60":
        QTest.keyClick(editor.focusWidget(), key)
    assert saved(editor).sequences[0].count == 60


def test_an_oddball_is_built_from_nothing_with_the_mouse_alone(tab, look):
    click(tab.card.new_button)
    editor = tab.dialog
    pick(editor.form.fields["name"], "my oddball")
    look("new", editor)
    add(editor, "Block", "listen")
    look("block", editor)
    select(editor, "folder: all")
    pick(editor.form.fields["kind"], "sequence")
    look("stimuli", editor)
    select(editor, "standard")
    label(editor, "tone", "standard")
    add(editor, "Sound")
    pick_number(editor.form.fields["percent"], "15")
    step_up(editor.form.fields["apart"])
    label(editor, "tone", "deviant")
    look("deviant", editor)
    select(editor, "tones")
    pick_number(editor.form.fields["count"], "400")
    pick_number(editor.form.fields["interval_s"].first, "0.6")
    look("sequence", editor)
    assert {"340 \N{MULTIPLICATION SIGN} standard", "60 \N{MULTIPLICATION SIGN} deviant"} <= set(
        editor.preview.strip.lanes
    )
    click(editor.save_button)
    look("saved", tab.window())

    assert tab.plan.protocol == "my oddball"
    page, trial = tab.plan.items
    tones = [event for event in trial.timeline.events if event.kind == "sound"]
    kinds = [tone.labels["tone"] for tone in tones]
    assert (page.kind, kinds.count("standard"), kinds.count("deviant")) == ("page", 340, 60)
    assert ("deviant", "deviant") not in pairwise(kinds)
    assert [b.at_s - a.at_s for a, b in pairwise(tones)] == pytest.approx([0.6] * 399)
    assert {(sound.hz, kind) for sound, kind in zip(trial.timeline.sounds, kinds, strict=True)} == {
        ((1000,), "standard"),
        ((1100,), "deviant"),
    }


def test_a_continuous_rating_is_built_from_nothing_with_the_mouse_alone(tab, look):
    save_protocol(Protocol.model_validate({**AWKWARD, "name": "pilot"}), tab.station.study.folder)
    click(tab.card.new_button)
    editor = tab.dialog
    pick(editor.form.fields["name"], "pilot")
    assert "replaces another protocol" in editor.status.text()
    pick(editor.form.fields["name"], "my continuous rating")
    assert "replaces" not in editor.status.text()
    add(editor, "Response", "slider")
    look("slider", editor)
    assert editor.preview.rating.isVisible()
    assert editor.outline.currentItem().text(0) == "slider: pleasure (unused)"
    add(editor, "Block", "listen")
    tick(editor.form.fields["responses"].boxes["pleasure"])
    look("ticked", editor)
    select(editor, "slider: pleasure")
    select(editor, "folder: all")
    pick(editor.form.fields["kind"], "composed")
    pick_number(editor.form.fields["composed"], "3")
    pick_number(editor.form.fields["seconds"], "2")
    look("composed", editor)
    click(editor.save_button)

    trials = [item for item in until(lambda: tab.plan).items if item.is_trial]
    assert (tab.plan.protocol, [trial.duration_s for trial in trials]) == ("my continuous rating", [2, 2, 2])
    for trial in trials:
        assert [(each.kind, each.name) for each in tab.plan.responses_of(trial)] == [("slider", "pleasure")]


AWKWARD = {
    "name": "awkward",
    "questions": [{"name": "a; b", "text": "One\xa0two\nthree", "choices": ["x; y", "=1"]}],
    "blocks": [
        {
            "kind": "listen",
            "fixation_s": 0.123456789012,
            "pause_s": (1.00000001, 2.3456789012),
            "questions": ["a; b"],
            "stimuli": [{"folder": "a", "labels": {"year": "1999", "code": "007", "k=v": 1234567.891}}],
        }
    ],
}


def test_what_is_looked_at_or_stands_beside_a_change_is_saved_exactly(edit, tmp_path):
    editor = edit(AWKWARD)
    select(editor, "a; b")
    select(editor, "listen")
    assert editor.form.fields["fixation_s"].edit.text() == "0.123456789012"
    pick_number(editor.form.fields["pause_s"].first, "2")
    select(editor, "folder: a")
    label(editor, "mood", "sad")
    save_protocol(saved(editor), tmp_path)
    expected = Protocol.model_validate(AWKWARD)
    expected.blocks[0].pause_s = (2, 2.3456789012)
    expected.blocks[0].stimuli[0].labels["mood"] = "sad"
    assert find_protocol("awkward", tmp_path) == expected


def test_a_mistake_is_marked_in_the_outline_and_one_click_away(edit, look):
    editor = edit(AWKWARD)
    select(editor, "folder: a")
    editor.form.fields["start_s"].edit.setText("soon")
    select(editor, "awkward")
    look("mistake", editor)
    assert "block 1, stimuli 1, start_s" in editor.status.text()
    assert not editor.save_button.isEnabled()
    click(editor.mistake_button)
    assert editor.outline.currentItem().text(0) == "\N{WARNING SIGN} folder: a"
    editor.form.fields["start_s"].edit.setText("0,5")
    label(editor, "mood", "sad")
    editor.form.fields["labels"].fields[-1].name.setEditText("year")
    assert "two labels" in editor.status.text()
    editor.form.fields["labels"].fields[-1].name.setEditText("mood")
    assert saved(editor).blocks[0].stimuli[0].start_s == 0.5


def test_a_chosen_step_is_previewed_at_its_moment(edit, look):
    editor = edit(AWKWARD)
    select(editor, "listen")
    add(editor, "Step", "cue")
    assert editor.preview.view.text.text() == "Get ready."
    add(editor, "Step", "count-in")
    select(editor, "step 3, sound")
    add(editor, "Step", "silence")
    editor.form.fields["text"].setPlainText("Imagine it.")
    look("steps", editor)
    assert "bpm" not in editor.form.fields
    assert [step.name for step in editor.preview.strip.lanes["steps"]] == ["cue", "count-in", "sound", "silence"]
    assert editor.preview.strip.at_s == pytest.approx(1 + 2 + 30)
    assert editor.preview.view.text.text() == "Imagine it."


def test_a_picked_folder_is_stored_relative_to_the_music_and_one_outside_is_refused(edit, tmp_path, monkeypatch):
    editor = edit(AWKWARD, Library(tmp_path / "music", ()))
    select(editor, "folder: a")
    field = editor.form.fields["folder"]
    for folder in (tmp_path / "music" / "sad" / "slow", tmp_path / "elsewhere"):
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_, folder=folder: str(folder))
        click(field.pick_button)
    assert "outside the music folder" in field.problem.text()
    assert saved(editor).blocks[0].stimuli[0].folder == "sad/slow"


def test_feedback_brings_its_baseline_and_is_previewed_with_its_bar(edit, look):
    editor = edit(AWKWARD)
    add(editor, "Feedback", "power")
    look("feedback", editor)
    assert editor.preview.bar.isVisible()
    assert editor.preview.bar.level == 0.5
    select(editor, "rest: baseline")
    pick(editor.form.fields["name"], "eyes open")
    assert not editor.preview.bar.isVisible()
    assert saved(editor).feedback[0].baseline == "eyes open"


def test_a_picked_picture_is_previewed(edit, tmp_path, monkeypatch, look):
    picture = QImage(40, 30, QImage.Format.Format_RGB32)
    picture.fill(red := QColor("red"))
    picture.save(str(tmp_path / "red.png"))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "red.png"), ""))
    editor = edit({"name": "a", "blocks": [{"kind": "listen", "stimuli": [{"tones": 1}]}]}, Library(tmp_path, ()))
    select(editor, "listen")
    add(editor, "Step", "silence")
    click(scroll_to(editor.form.fields["picture"].pick_button))
    look("picture", editor)
    view = editor.preview.view
    until(lambda: view.grab().toImage().pixelColor(view.rect().center()) == red)

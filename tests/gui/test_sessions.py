import numpy as np
import pytest
import pyxdf
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QMessageBox

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.protocol_files import find_protocol
from tests.support.clicking import click, open_tab, sit_down, type_into, until
from tests.support.editing import add, label, select, tick
from tests.support.systems import IS_WINDOWS

NASTY = "=A&amp;B 'x' %1 🎵" if IS_WINDOWS else "=<b>\"A&B\" 'x' <img src=x> 🎵"  # also a file's name


@pytest.fixture
def seated(open_window, tmp_path):
    window = open_window()
    sit_down(window, tmp_path / "study", "sim:muse")
    open_tab(window, "Session")
    return window


def choose_protocol(tab, name):
    tab.card.protocol.setCurrentIndex(tab.card.protocol.findData(name))


def test_a_protocol_is_edited_previewed_saved_and_run_on_the_participants_screen(seated, tmp_path):
    tab, station = seated.tabs.session_tab, seated.station
    (music := tmp_path / "music").mkdir()
    soundfile.write(music / f"{NASTY}.wav", 0.1 * np.sin(np.arange(80_000)), 8000)
    choose_protocol(tab, "neuropicks")
    type_into(tab.card.music.edit, music)
    until(lambda: tab.plan)
    assert tab.card.summary.text().startswith("The session has 1 trial, and takes about 1:")

    click(tab.card.edit_button)
    editor = tab.dialog
    editor.form.fields["name"].setEditText("mine")
    editor.form.fields["language"].setEditText("de")
    select(editor, "instructions")
    click(editor.remove_button)
    select(editor, "rating")
    assert editor.preview.view.text.text() == "How much did you like this song?"
    select(editor, "listen: songs")
    editor.form.fields["ask"].setCurrentText("at the end")
    editor.form.fields["fixation_s"].edit.setText("soon")
    assert "block 3, fixation_s" in editor.status.text()
    assert not editor.save_button.isEnabled()
    editor.form.fields["fixation_s"].edit.setText("0,2")
    select(editor, "folder: all")
    editor.form.fields["seconds"].edit.setText("1")
    click(editor.save_button)
    saved = find_protocol("mine", station.study.folder)
    assert (tab.card.protocol.currentData(), saved.blocks[-1].fixation_s, len(saved.blocks)) == ("mine", 0.2, 3)

    click(tab.screen_button)
    view = tab.participant_window.view
    assert tab.participant_window.isFullScreen()
    click(tab.start_button)
    assert [button.text() for button in until(lambda: view.buttons)] == ["Ich stimme nicht zu", "Ich stimme zu"]
    click(view.buttons[1])
    type_into(view.entry, "27")
    for text, key in (("hand", "2"), ("training", "1")):
        until(lambda text=text: text in view.text.text())
        QTest.keyClick(view, key)
    until(lambda: view.text.text() == "+")
    type_into(tab.run_panel.note, NASTY)
    until(lambda: view.text.text().startswith(NASTY))
    until(lambda: NASTY in tab.run_panel.headline.text())
    shown = [label for top in (seated, view) for label in top.findChildren(QLabel) if NASTY in label.text()]
    assert len(shown) >= 3
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in shown)
    click(view.buttons[-1])  # play it again
    click(view.buttons[4])
    until(lambda: "is complete" in tab.summary.title.text())

    (session,) = station.study.sessions("P01")
    events = session.events()
    answers = [event for event in events if event["event"] == "answer"]
    assert [event["value"] for event in answers] == [27, "right", "none", 5]
    assert all(event["response_s"] >= 0 for event in answers)
    assert {"replay", "page", "note"} <= {event["event"] for event in events}
    markers = {text for (text,) in pyxdf.load_xdf(session.part_path(1))[0][1]["time_series"]}
    assert {f"note/{NASTY}", f"trial_start/1/{NASTY}"} <= markers


def test_blocks_questions_and_folders_can_be_added_and_moved(seated):
    tab = seated.tabs.session_tab
    click(tab.card.edit_button)
    editor = tab.dialog
    add(editor, "Question", "scale")
    add(editor, "Block", "page")
    editor.form.fields["kind"].setCurrentText("listen")
    tick(editor.form.fields["questions"].boxes["liking"])
    tick(editor.form.fields["questions"].boxes["rating"])
    editor.form.fields["pause_s"].first.edit.setText("1")
    editor.form.fields["pause_s"].second.edit.setText("2.5")
    click(editor.up_button)
    add(editor, "Stimuli", "folder")
    label(editor, "mood", "sad")
    label(editor, "tone", "target")
    editor.form.fields["labels"].fields[1].name.setEditText("year")
    editor.form.fields["labels"].fields[1].value.setEditText("1999")
    click(editor.save_button)
    first = find_protocol("playlist", seated.station.study.folder).blocks[0]
    assert (first.questions, first.pause_s) == (["liking", "rating"], (1, 2.5))
    assert [stimuli.labels for stimuli in first.stimuli] == [{}, {"mood": "sad", "year": 1999}]


def test_the_next_start_offers_to_resume_where_it_stopped(seated, open_window, tmp_path, monkeypatch):
    write_songs(music := tmp_path / "music", range(2), 1.0)
    tab = seated.tabs.session_tab
    type_into(tab.card.music.edit, music)
    click(tab.start_button)
    click(until(lambda: tab.run_panel.view.buttons)[0])
    until(
        lambda: seated.station.session.runner.step.index == 1 and seated.station.session.runner.step.phase == "playing"
    )
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    seated.close()

    window = open_window()
    assert "interrupted at step 2 of 2" in window.tabs.connect_tab.resume_offer.text.text()
    click(window.tabs.connect_tab.resume_offer.button)
    click(window.tabs.session_tab.resume_offer.button)
    click(until(lambda: window.tabs.session_tab.run_panel.view.buttons)[4])
    until(lambda: window.station.last_recorded)
    (session,) = window.station.study.sessions("P01")
    assert [(trial.part, trial.answers["rating"]) for trial in session.trials() if trial.counts] == [(1, 1), (2, 5)]
    assert open_window().tabs.connect_tab.resume_offer.isHidden()


def test_a_missing_file_stops_the_start_and_bad_contact_asks(seated, tmp_path):
    write_songs(music := tmp_path / "music", range(2), 1.0)
    tab = seated.tabs.session_tab
    type_into(tab.card.music.edit, music)
    until(lambda: tab.plan)
    (music / "01 Ballad.wav").rename(tmp_path / "away")
    click(tab.start_button)
    until(lambda: "01 Ballad.wav cannot be played: it is missing" in tab.notice.text())
    (tmp_path / "away").rename(music / "01 Ballad.wav")
    reader = seated.station.headset.reader
    reader._factors[0] = 0  # TP9 comes off
    reader.ring.write(np.zeros((1024, 4)), np.full(1024, reader.clock.now()))
    click(tab.start_button)
    assert "Bad contact at TP9" in until(tab.despite_offer.text.text)
    assert not seated.station.is_recording
    click(tab.despite_offer.button)
    assert seated.station.is_recording


def test_the_sound_device_is_chosen_tested_and_remembered(sound, seated):
    tab = seated.tabs.session_tab
    seated.station.equipment.open_player()
    click(tab.equipment_button)
    dialog = tab.dialog
    device = Settings.load().sound_device if IS_WINDOWS else "pulse, ALSA"
    dialog.sound.setCurrentIndex(dialog.sound.findData(device))
    click(dialog.volume_button)
    until(lambda: "songs' level" in dialog.notice.text())
    assert Settings.load().sound_device == seated.station.equipment.player.device_name == device


def test_eeg_alone_is_recorded_with_no_sound_device(seated):
    tab = seated.tabs.session_tab
    tab.card.protocol.setCurrentText("EEG only")
    click(tab.start_button)
    until(lambda: seated.station.is_recording and seated.station.session.recording.recorder.tally.n_samples > 100)
    click(tab.run_panel.end_button)
    (session,) = seated.station.study.sessions("P01")
    assert (session.trials(), len(session.open_part(1).times) > 100) == ([], True)

import threading

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QComboBox,
    QFileDialog,
    QHeaderView,
    QLineEdit,
    QMenu,
    QMessageBox,
    QPlainTextEdit,
    QWidget,
)

from eeglab_desktop.audio import composer
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.protocol_files import find_protocol
from tests.support.clicking import click, open_start_page, open_tab, type_into, until
from tests.support.editing import LEFT, add, pick, pick_from_menu, pick_number, scroll_to, select, tick

RATE_HZ = 8000


@pytest.fixture
def look():
    """Called at each screen on the way. To take pictures, override it."""
    return lambda name, widget: None


@pytest.fixture
def songs(tmp_path):
    """Four tagged songs of 20 s. Each is a hum of 200 Hz, but of 800 Hz from 10 s to 15 s."""
    (folder := tmp_path / "music").mkdir()
    t = np.arange(20 * RATE_HZ) / RATE_HZ
    samples = np.where((t >= 10) & (t < 15), 0.3 * np.sin(1600 * np.pi * t), 0.1 * np.sin(400 * np.pi * t))
    for name, title in zip("abcd", ("Air", "<b>Bolero</b>", "Canon", ""), strict=True):
        with soundfile.SoundFile(folder / f"{name}.flac", "w", RATE_HZ, 1) as file:
            file.artist = f"Trio {name.upper()}"
            if title:
                file.title = title
            file.write(samples)
    return folder


def seated(window, study, participant):
    type_into(open_start_page(window).folder.edit, study)
    type_into(window.tabs.connect_tab.participant.lineEdit(), participant)
    open_tab(window, "Session")
    return window.tabs.session_tab


@pytest.fixture
def tab(open_window, tmp_path):
    return seated(open_window(), tmp_path / "study", "P01")


def listed(tab, songs):
    type_into(tab.card.music.edit, songs)
    until(lambda: tab.plan and tab.playlist.card.isVisible() and tab.playlist.card.isEnabled())
    return tab.playlist.card


def drag(widget, start, end):
    QTest.mousePress(widget, LEFT, pos=start)
    QTest.mouseMove(widget, end)
    QTest.mouseRelease(widget, LEFT, pos=end)


def middle_of(table, row):
    return table.visualItemRect(table.item(row, 0)).center()


def played(tab):
    return [(item.stimulus, item.start_s, item.duration_s) for item in tab.plan.items]


def unnamed(top):
    kinds = QAbstractButton | QAbstractItemView | QAbstractSpinBox | QComboBox | QLineEdit | QPlainTextEdit
    controls = (each for each in top.findChildren(QWidget) if isinstance(each, kinds) and each.isVisible())
    own = (each for each in controls if not isinstance(each, QHeaderView) and not isinstance(each.parent(), kinds))
    return [
        each for each in own if not each.accessibleName() and not (isinstance(each, QAbstractButton) and each.text())
    ]


def test_one_excerpt_goes_to_all_songs_and_moves_earlier_in_short_ones(tab, songs, monkeypatch):
    for name, seconds in (("e", 12), ("f", 3)):
        soundfile.write(songs / f"{name}.flac", 0.1 * np.sin(np.arange(seconds * RATE_HZ)), RATE_HZ)
    card = listed(tab, songs)
    type_into(card.start.lineEdit(), "10")
    type_into(card.length.lineEdit(), "5")
    click(card.for_all_button)
    assert sorted(played(tab)) == (wanted := [*((name, 10, 5) for name in "abcd"), ("e", 7, 5), ("f", 0, 3)])
    assert tab.notice.text().startswith("2 songs are too short")

    type_into(card.start.lineEdit(), "1")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    click(card.for_all_button)
    assert sorted(played(tab)) == [("a", 1, 5), *wanted[1:]]


def test_a_playlist_is_arranged_cut_and_kept_for_the_next_participant(tab, songs, open_window, monkeypatch, look):
    look("empty", tab.window())
    card = listed(tab, songs)
    table = card.songs
    assert [table.item(1, column).text() for column in range(3)] == ["<b>Bolero</b> (b)", "Trio B", "0:00 to 0:20"]
    assert "shuffled" in card.order.text()
    assert [tab.plan.items[row.places[0] - 1].stimulus for row in card.rows] == list("abcd")

    drag(table.viewport(), middle_of(table, 0), middle_of(table, 2))
    QTest.keyClick(table, Qt.Key.Key_Down, Qt.KeyboardModifier.AltModifier)
    assert [row.file[0] for row in card.rows] == list("bcda")
    assert "shuffled" in card.order.text()
    look("shuffled", tab.window())
    QTest.mouseClick(card.keep_order, LEFT, pos=QPoint(6, card.keep_order.height() // 2))
    QTest.mouseClick(table.viewport(), LEFT, pos=middle_of(table, 1))
    QTest.keyClick(table, Qt.Key.Key_Delete)
    assert [name for name, _, _ in played(tab)] == list("bda")

    wave = card.waveform
    peaks = until(lambda: wave.peaks is not None and wave.peaks.tolist())
    assert peaks[1200] == pytest.approx(3 * peaks[200], rel=0.1)
    drag(wave, *(QPoint(round(wave.x_of(seconds)), 20) for seconds in (15, 10)))
    drag(wave, *(QPoint(round(wave.x_of(seconds)), 20) for seconds in (15, 13)))  # its edge
    click(card.copy_button)
    type_into(card.start.lineEdit(), "18")
    assert played(tab) == [("b", 0, 20), ("d", 10, 3), ("d", 18, 2), ("a", 0, 20)]
    click(card.up_button)
    click(card.reset_button)
    tab.card.longest.setValue(4)

    (songs / "e.flac").write_bytes((songs / "d.flac").read_bytes())
    for picked in (songs.parent / "far.flac", songs / "e.flac"):
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, picked=picked: ([str(picked)], ""))
        click(card.add_button)
        assert ("outside the music folder" in tab.notice.text()) == (picked.parent != songs)
    until(lambda: tab.plan)
    assert played(tab) == (wanted := [("b", 0, 4), ("d", 0, 4), ("d", 10, 3), ("a", 0, 4), ("e", 0, 4)])
    QTest.mouseClick(table.viewport(), LEFT, pos=middle_of(table, 2))
    look("kept", tab.window())
    assert unnamed(tab) == []

    later = seated(open_window(), tab.station.study.folder, "P02")
    until(lambda: later.plan)
    assert played(later) == wanted
    (songs / "a.flac").unlink()
    type_into(later.card.music.edit, songs)
    until(lambda: "Song 4 of the playlist, a.flac, is missing" in later.card.summary.text())
    look("missing", later.window())
    assert later.plan is None


def test_a_preview_plays_the_excerpt_and_never_together_with_a_session(sound, tab, songs):
    card, station = listed(tab, songs), tab.station
    type_into(card.start.lineEdit(), "10")
    click(card.play_button)
    playback = until(lambda: tab.playlist.preview.playback)
    until(lambda: playback.frames_sent)
    assert np.abs(np.fft.rfft(playback.clip.samples[: playback.clip.rate_hz, 0])).argmax() == 800
    assert playback.pulse_frames == ()
    with pytest.raises(UserError, match="Wait for the preview"):
        station.start_session(tab.plan)
    open_tab(tab.window(), "Connect")
    until(lambda: not tab.playlist.preview)
    assert playback.end is not None and not station.busy

    station.connect(station.settings.setup_for("sim:muse"))
    open_tab(tab.window(), "Session")
    until(lambda: not station.why_not_ready())
    station.start_session(tab.plan)
    card.songs.preview_wanted.emit()
    preview = tab.playlist.preview
    until(lambda: preview.is_over)
    assert preview.playback is None and "being recorded" in preview.problem


def test_an_unsaved_protocol_is_rehearsed_without_headset_or_music_and_leaves_nothing(tab, look):
    study = tab.station.study
    before = set(study.folder.rglob("*"))
    click(tab.card.new_button)
    editor = tab.dialog
    add(editor, "Question", "scale")
    add(editor, "Block", "listen")
    tick(editor.form.fields["questions"].boxes["liking"])
    select(editor, "folder: all")
    pick_number(editor.form.fields["seconds"], "1")
    look("editor", editor)
    click(editor.rehearse_button)
    dialog = tab.rehearsal
    view, rehearsal = dialog.panel.view, dialog.rehearsal
    click(until(lambda: view.buttons)[0])
    runner = rehearsal.station.session.runner
    until(lambda: runner.step.phase == "question" and len(view.buttons) > 1)
    look("rehearsal", dialog)
    assert "Composed songs stand in" in dialog.about.text()
    assert (tab.station.busy, rehearsal.station.equipment.marker_outlet) == ("Wait for the rehearsal to end.", None)
    click(view.buttons[0])
    click(dialog.panel.skip_button)
    until(lambda: dialog.message.isVisible() and "whole protocol" in dialog.message.text())
    click(dialog.close_button)
    assert not rehearsal.folder.exists() and set(study.folder.rglob("*")) == before
    assert (Settings.load().last_session, tab.station.busy, editor.isVisible()) == ("", "", True)


def test_songs_are_composed_off_the_windows_thread(tab, monkeypatch, look):
    threads, compose = [], composer.compose
    monkeypatch.setattr(composer, "compose", lambda *how: threads.append(threading.current_thread()) or compose(*how))
    click(tab.card.new_button)
    editor = tab.dialog
    add(editor, "Block", "listen")
    select(editor, "folder: all")
    pick_number(editor.form.fields["seconds"], "1")
    pick(editor.form.fields["kind"], "composed")
    assert "Composing" in editor.status.text()
    look("composing", editor)
    until(lambda: "trials" in editor.status.text())
    assert threads and threading.main_thread() not in threads
    assert editor.preview.strip.isVisible()


def test_folders_and_placeholders_are_picked_from_lists_and_the_playlist_goes_with_a_copy(tab, songs, look):
    (songs / "sad" / "slow").mkdir(parents=True)
    click(listed(tab, songs).remove_button)
    click(tab.card.edit_button)
    editor = tab.dialog
    editor.form.fields["name"].setEditText("mine")
    select(editor, "folder: all")
    field = editor.form.fields["folder"]
    for words, text in (("Each sub-folder of sad/", "sad/*"), ("All songs", "")):
        click(scroll_to(field.list_button))
        pick_from_menu(field.list_button.findChild(QMenu), words)
        assert field.edit.text() == text
    add(editor, "Step", "cue")
    editor.form.fields["text"].clear()
    click(scroll_to(editor.form.insert_button))
    pick_from_menu(editor.form.insert_button.findChild(QMenu), "Insert the stimulus")
    look("step", editor)
    assert unnamed(editor) == []
    click(editor.save_button)
    assert find_protocol("mine", tab.station.study.folder).blocks[0].steps[0].text == "{stimulus}"
    assert sorted(item.timeline.screens[0].text for item in tab.plan.items) == list("bcd")

import shutil
from dataclasses import replace

import numpy as np
import pytest

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, open_tab, type_into, until


@pytest.fixture
def sit(open_window, tmp_path, simulated, model_file):
    def sit_down(participant, seconds, **result):
        shutil.copytree(simulated.folder / "sub-P01", tmp_path / f"sub-{participant}")
        write_songs(tmp_path / "new", range(40, 43), seconds)
        window, model = open_window(), Model.load(model_file)
        window.station.choose(study := Study.open_or_create(tmp_path), participant)
        window.station.connect(DeviceSetup(source="sim:muse"))
        study.models_folder(participant).mkdir(exist_ok=True)
        quick = replace(model, window_s=0.5, limits_uv=np.full(4, np.inf), result=model.result.changed(**result))
        quick.save(study.models_folder(participant) / "quick.model")
        until(lambda: not window.station.why_not_ready())
        open_tab(window, "Live")
        type_into(window.tabs.live_tab.setup.music.edit, tmp_path / "new")
        return window, window.tabs.live_tab

    return sit_down


def test_a_rating_is_blind_is_scored_and_goes_into_the_next_model(sit):
    window, tab = sit("P01", 2.5)
    tab.setup.rate.click()
    click(tab.start_button)
    until(tab.question_view.isVisible)
    assert window.station.session.live.songs[0].predicted[0] is not None
    assert (tab.songs.item(0, 1).text(), tab.display.isVisible()) == ("hidden", False)
    click(tab.question_view.buttons[3])
    assert until(tab.score.text).startswith("On 1 new song it is off by")
    assert 1 <= float(tab.songs.item(0, 1).text()) <= 5
    assert tab.songs.item(0, 3).text() == "4"
    click(tab.recalibrate_button)
    until(lambda: window.tabs.calibrate_tab.models.count() == 2)
    assert "On 41 songs" in window.tabs.calibrate_tab.result.verdict.text()


def test_the_experimenter_is_told_of_a_song_that_the_model_was_trained_on(sit, tmp_path):
    _, tab = sit("P01", 1.0)
    write_songs(tmp_path / "rated", range(1), 20.0)
    type_into(tab.setup.music.edit, tmp_path / "rated")
    click(tab.start_button)
    until(lambda: "trained on this very song" in tab.warning.text())
    click(tab.stop_button)


def test_someone_elses_chance_model_needs_insisting_and_runs_under_a_warning(sit):
    window, tab = sit("P02", 8.0, usable=False, eeg_adds=False, p_value=0.5)
    tab.setup.shuffler.setCurrentIndex(tab.setup.shuffler.findData("on"))
    tab.setup.listen.setValue(0)
    click(tab.start_button)
    assert "for P01, not for P02" in until(tab.anyway.text.text)
    assert not window.station.is_recording
    click(tab.anyway.button)
    until(lambda: tab.songs.rowCount() and "windows were" in tab.songs.item(0, 5).text())
    assert "no better than chance" in tab.warning.text()
    click(tab.undo_button)
    until(lambda: tab.songs.item(0, 5).text().startswith("Undone."))
    click(tab.stop_button)


def test_onsets_are_calibrated_and_shown_against_the_songs_own(sit):
    window, tab = sit("P01", 8.0)
    open_tab(window, "Calibrate")
    calibrating = window.tabs.calibrate_tab
    calibrating.target.setCurrentIndex(calibrating.target.findData("onsets"))
    click(calibrating.calibrate_button)
    until(lambda: "finds onsets" in calibrating.result.verdict.text())
    click(calibrating.next_button)
    click(tab.start_button)
    until(lambda: tab.onset_display.isVisible() and "shifted in time" in tab.onset_display.remark.text())
    assert 0 <= float(tab.onset_display.value.text()) <= 1
    click(tab.stop_button)

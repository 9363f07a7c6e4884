from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, open_start_page, until
from tests.support.file_manager import KEEPS_OPEN_FILES, delete_what_stayed, move_folder


def test_a_moved_study_raises_the_alarm_and_a_button_puts_it_together(open_window, tmp_path):
    window = open_window()
    station, tab = window.station, window.tabs.connect_tab
    station.choose(Study.open_or_create(tmp_path / "study"), "P01")
    station.connect(DeviceSetup(source="sim:muse"))
    until(lambda: not station.why_not_ready())
    recording = station.start_session()
    until(lambda: recording.recorder.n_stored)
    move_folder(tmp_path / "study", moved := tmp_path / "archive" / "study")
    until(lambda: "It goes on in" in window.banner.text())
    until(lambda: KEEPS_OPEN_FILES or "folder is gone" in window.status._disk.text())
    recorded = station.end_session()
    delete_what_stayed(tmp_path / "study")
    until(lambda: "Put together" in window.banner.text())
    start = open_start_page(window)
    start.folder.edit.setText(str(moved))
    click(start.open_button)
    until(tab.pieces_offer.isVisible)
    click(tab.pieces_offer.button)
    until(lambda: "are put together" in tab.notice.text() and "Pieces" not in window.banner.text())
    assert len(station.study.sessions("P01")[0].open_part(1).times) == recorded.n_samples
    assert not (tab.pieces_offer.isVisible() or (tmp_path / "study").exists())

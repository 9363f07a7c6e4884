from eeglab_desktop.audio.composer import write_songs
from tests.support.clicking import click, open_tab, sit_down, type_into, until


def test_the_session_pauses_when_the_participants_screen_is_unplugged(open_window, qapp, tmp_path):
    sit_down(window := open_window(), tmp_path / "study", "sim:muse")
    open_tab(window, "Session")
    write_songs(music := tmp_path / "music", range(2), 1.0)
    tab = window.tabs.session_tab
    type_into(tab.card.music.edit, music)
    click(tab.screen_button)
    click(tab.start_button)
    until(lambda: tab.run_panel.view.buttons)
    qapp.screenRemoved.emit(tab.participant_window.screen())
    runner = window.station.session.runner
    assert (tab.participant_window.isVisible(), runner.step.phase) == (False, "paused")
    assert "screen has gone" in " ".join(window.station.alarms())
    click(tab.run_panel.screen_button)
    assert tab.participant_window.isFullScreen()

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.experiment.planning import RATING, playlist_plan
from eeglab_desktop.study.study import Study


def test_the_summary_says_that_nobody_heard_the_songs(tmp_path):
    write_songs(tmp_path / "music", range(2), 1.0)
    plan = playlist_plan(scan_folder(tmp_path / "music"), RATING, seed=0)
    station = simulate_session(Study.open_or_create(tmp_path / "study"), "P01", "sim:muse", plan)
    station.after_session.wait()
    quality = station.snapshot().saved.summary.quality
    assert "Trials that began silently, with no sound device, counting every try: 2." in quality

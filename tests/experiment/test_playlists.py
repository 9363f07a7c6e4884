import csv
import tracemalloc

import numpy as np
import pytest
import soundfile

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.audio.overview import song_peaks
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.planning import make_plan, playlist_protocol
from eeglab_desktop.experiment.playlist import Entry, Playlist, load_playlist, playlist_path, save_playlist
from eeglab_desktop.experiment.playlist_rows import playlist_rows
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.protocol_files import available_protocols, find_protocol
from eeglab_desktop.experiment.shortening import with_quick_songs
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import gather_trials
from tests.support.in_process import command

RATE_HZ, CLICKS_S = 8000, (1.0, 4.5, 9.25)
WRITTEN = """format = 1
keep_order = true
rating = "liking"
songs = [
    { file = "b.wav", start_s = 8.5, seconds = 2.0 },
    { file = "a.wav", seconds = 2.0 },
    { file = "b.wav", start_s = 3.25, seconds = 2.5 },
]
"""


@pytest.fixture
def library(tmp_path):
    """Three songs of 12 s, with annotated clicks. Each has a loudness of its own."""
    (folder := tmp_path / "music").mkdir()
    for name, level in zip("abc", (0.5, 0.6, 0.7), strict=True):
        samples = np.zeros(12 * RATE_HZ)
        samples[[round(at_s * RATE_HZ) for at_s in CLICKS_S]] = level
        soundfile.write(folder / f"{name}.wav", samples, RATE_HZ)
        (folder / f"{name}.onsets.txt").write_text("\n".join(map(str, CLICKS_S)))
    return scan_folder(folder)


def table(path, delimiter=","):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=delimiter))


def test_an_excerpts_start_is_true_from_record_to_the_exports(library, tmp_path):
    import mne

    study = Study.open_or_create(tmp_path / "study")
    (path := playlist_path(study.folder, "playlist")).parent.mkdir()
    path.write_text(WRITTEN)
    save_playlist(load_playlist(path).model_copy(update={"music_folder": str(library.folder)}), path)
    command(
        "record", "--source=sim:muse", "--study", study.folder, "--participant=P01", "--protocol=playlist", "--fast"
    )

    (session,) = study.sessions("P01")
    starts_s, clicks_s = [8.5, 0.0, 3.25], [0.75, 1.0, 1.25]
    assert [item["start_s"] for item in session.description()["plan"]["items"]] == starts_s
    assert [line["stim_start"] for line in session.events() if line["event"] == "trial_start"] == starts_s
    assert [trial.onsets_s for trial in session.trials()] == [(at_s,) for at_s in clicks_s]
    examples = gather_trials(study, "P01", "liking").examples
    assert [example.trial.stimulus for example in examples] == ["b", "a", "b"]  # the name by which folds are made
    assert [example.sound()[0].argmax() / RATE_HZ for example in examples] == clicks_s

    command("export", study.folder, *(f"--{kind}={tmp_path / kind}" for kind in ("trials", "events", "bids", "fif")))
    assert [float(row["stim_start"]) for row in table(tmp_path / "trials")] == starts_s
    assert [float(row["onset"]) for row in table(tmp_path / "events")] == clicks_s
    rows = [row for row in table(next(tmp_path.glob("bids/**/*events.tsv")), "\t") if row["trial_type"] == "trial"]
    assert [float(row["stim_start"]) for row in rows] == starts_s
    texts = mne.read_annotations(next(tmp_path.glob("fif/**/*.fif"))).description
    assert [text.split("/")[2] for text in texts if text.startswith("trial/b/")] == [
        "stim_start=8.5",
        "stim_start=3.25",
    ]


@pytest.mark.parametrize("keep_order", [False, True])
def test_the_rows_say_what_the_plan_plays(library, keep_order):
    songs = [Entry(file="c.wav"), Entry(file="A.WAV", start_s=5), Entry(file="c.wav", start_s=1, seconds=7)]
    playlist, protocol, orders = Playlist(songs=songs, keep_order=keep_order), playlist_protocol(None, 3), set()
    for seed in range(12):
        planned = make_plan(protocol, library, seed, "P01", playlist=playlist)
        rows = playlist_rows(playlist, library, protocol, planned.stimuli)
        items = [planned.plan.items[place - 1] for row in rows for place in row.places]
        expected = [("c", 0, 3), ("a", 5, 3), ("c", 1, 7)]
        assert [(item.stimulus, item.start_s, item.duration_s) for item in items] == expected
        assert [(row.title, row.start_s, row.seconds) for row in rows] == expected
        orders.add(tuple(row.places[0] for row in rows))
    assert orders == {(1, 2, 3)} if keep_order else len(orders) > 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('songs = [{file = "gone.wav"}]', "Song 1 of the playlist, gone.wav, is missing"),
        ('songs = [{file = "../music/a.wav"}]', "is missing"),
        ('songs = [{file = "a.wav", start_s = 11, seconds = 2}]', "song 1: the excerpt reaches 13 s"),
        ('songs = [{file = "a.wav", start = 1}]', "song 1, start: there is no such setting. Did you mean start_s"),
        ('songs = [{file = "a.wav", seconds = 0}]', "song 1, seconds"),
        ("songs = []", "empty"),
        ("", "lists no songs"),
        ("format = 2", "newer release"),
    ],
)
def test_a_mistake_in_a_playlist_is_named(library, tmp_path, text, message):
    (path := tmp_path / "list.toml").write_text(text)
    with pytest.raises(UserError, match=message):
        make_plan(playlist_protocol(None), library, 0, "", playlist=load_playlist(path))


def test_a_playlist_follows_its_music_but_is_not_forced_on_other_music(library, tmp_path):
    playlist = Playlist(music_folder=str(tmp_path / "before"), songs=[Entry(file="b.wav")])
    write_songs(tmp_path / "other", range(1), 1.0)
    assert playlist.is_for(library)
    assert not playlist.is_for(scan_folder(tmp_path / "other"))


def test_a_long_songs_waveform_is_right_and_takes_little_memory(tmp_path):
    with soundfile.SoundFile(path := tmp_path / "long.flac", "w", RATE_HZ, 2) as file:
        for minute in range(20):
            samples = np.zeros((60 * RATE_HZ, 2), np.int16)
            samples[100, 1] = -(2**14) * (minute == 15)
            file.write(samples)
    tracemalloc.start()
    peaks, most_bytes = song_peaks(path, 1200.0), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (np.flatnonzero(peaks).tolist(), peaks.max()) == ([1500], 0.5)
    assert most_bytes < 20e6  # the whole is 77 MB
    assert song_peaks(path, 1200.0, iter([True, True, False]).__next__) is None


def test_shortening_keeps_every_step(library):
    steps = [{"kind": "cue", "seconds": 20}, {"kind": "sound"}, {"kind": "silence"}]
    blocks = [{"kind": "rest", "seconds": 300}, {"kind": "listen", "stimuli": [{}], "steps": steps, "repeats": 9}]
    plan = make_plan(Protocol(name="long", blocks=blocks), library, 0, "", shortened=True).plan
    assert [item.duration_s for item in plan.items] == [6, 18, 18]


def test_every_shipped_protocol_that_names_no_file_can_be_rehearsed_without_music():
    for name in available_protocols(None):
        if not (quick := with_quick_songs(find_protocol(name), has_music=False)).expected_folders():
            plan = make_plan(quick, None, 0, "P01", shortened=True).plan
            assert sum(item.duration_s for item in plan.items) < 200, name

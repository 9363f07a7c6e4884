"""The formats that came with release 0.3.0, as it wrote them from simulated EEG. Never regenerate these files."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

from eeglab_desktop import open_study
from eeglab_desktop.analysis.past_results import past_results
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.experiment.playlist import load_playlist, playlist_path
from eeglab_desktop.experiment.protocol_files import find_protocol
from eeglab_desktop.study.cleaning import ElectrodeRule, Recipe, load_overrules, load_recipe
from eeglab_desktop.study.joining import recover
from eeglab_desktop.study.study import Study
from tests.support import ROOT


@pytest.fixture
def kept(tmp_path):
    return shutil.copytree(ROOT / "tests" / "fixtures" / "release-0.3.0", tmp_path / "moved")


@pytest.fixture
def study(kept):
    return Study(kept / "study")


def test_a_session_of_format_2_has_its_events_and_sensors(study):
    (trial,) = open_study(study.folder).participants["P01"].trials
    tones = Counter(event.labels["tone"] for event in trial.events() if event.kind == "sound")
    assert tones == {"standard": 21, "deviant": 9}
    shapes = {name: sensor.samples.shape for name, sensor in trial.sensors().items()}
    assert shapes == {"Accelerometer": (858, 3), "Gyroscope": (858, 3), "Pulse": (1056, 3)}
    assert study.warnings(study.participants()) == []


def test_a_protocol_of_format_2_and_a_playlist_open(study):
    assert [sound.hz for sound in find_protocol("tones", study.folder).sequences[0].sounds] == [[1000], [1200]]
    playlist = load_playlist(playlist_path(study.folder, "playlist"))
    assert (playlist.keep_order, [(song.start_s, song.seconds) for song in playlist.songs]) == (True, [(1.5, 4.0)] * 6)


def test_a_recipe_and_its_overrules_open(study):
    assert load_recipe(study) == Recipe(reference="average", mains="50")
    overrules = load_overrules(study, "P01")
    assert overrules.electrodes == (ElectrodeRule("01", "AF7", False),)
    assert [(rule.weights, rule.is_removed) for rule in overrules.components] == [({"AF7": 1.0, "AF8": 0.9}, False)]
    assert [rule.end - rule.start for rule in overrules.stretches] == pytest.approx([1])


def test_a_model_of_format_3_predicts_what_it_did(study):
    (session,), (path,) = study.sessions("P02"), study.models("P02")
    window = session.open_part(1).read(session.trials()[0].start, session.trials()[0].end)
    assert Model.load(path).outputs(window.samples.T, window.times, 256)[0] == pytest.approx(2.0123627, abs=1e-5)


def test_a_kept_result_opens(study):
    (result,) = past_results(study)
    assert (result.analysis, result.options["contrast"], result.is_simulated) == (
        "evoked",
        ["deviant", "standard"],
        True,
    )
    assert all(Path(path).is_file() for path in [*result.tables.values(), *(each["svg"] for each in result.figures)])


def test_rescued_pieces_are_put_together(kept):
    recover((study := Study.open_or_create(kept / "new")).folder, kept / "rescued-pieces")
    assert [trial.answers["mood"] for trial in study.sessions("P01")[0].trials()] == [1, 2, 3]

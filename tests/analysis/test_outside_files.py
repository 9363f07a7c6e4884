"""Evoked responses and tracking on files that other programs wrote, held to plain MNE and mTRFpy scripts."""

import os
from pathlib import Path

import mne
import numpy as np
import pytest
import soundfile

from eeglab_desktop import open_study
from eeglab_desktop.analysis.export_fif import export_fif
from eeglab_desktop.analysis.tracking.features import Features
from eeglab_desktop.analysis.tracking.sounds import Sounds
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.bad_stretches import BadStretch, marker_of
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.conditions import conditions_by
from eeglab_desktop.trials.selection import gather_trials
from tests.analysis.test_evoked import CONTRAST, has_warning, run
from tests.analysis.test_tracking import track
from tests.support import SHARED_DATA
from tests.support.studies import write_table

RATE_HZ, ONSETS_S = 128, 2.0 + 1.5 * np.arange(40)


def oddball():
    """Markers 1 and 2 take turns."""
    volts = np.random.default_rng(0).normal(0, 5e-6, (2, 64 * RATE_HZ))
    raw = mne.io.RawArray(volts, mne.create_info(["Fz", "Cz"], RATE_HZ, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(ONSETS_S, 0, ["1", "2"] * 20), verbose="error")


def imported(folder, raw, name="a_raw.fif", **columns):
    """The study, and the import's warnings."""
    (raw.save if name.endswith(".fif") else raw.export)(folder / name, verbose="error")
    row = {"participant": "P", "eeg_file": name, "stimulus": "tones", **columns}
    write_table(folder / "trials.csv", [row, row.values()])
    warnings = import_table(folder / "trials.csv", folder / "study").warnings
    return Study.open_or_create(folder / "study"), " ".join(warnings)


@pytest.mark.filterwarnings("ignore:Encountered data in")
@pytest.mark.parametrize("name", ["a_raw.fif", "a.edf", "a.vhdr"])
def test_stretches_marked_bad_are_left_out_as_mne_leaves_them_out(tmp_path, name):
    raw = oddball()
    raw.annotations.append([10.1, 30.3], [7.0, 0.25], ["BAD_movement", "bad blink"])
    study, warnings = imported(tmp_path, raw, name)
    found = run(study, by="marker", contrast=("2", "1"), channels="Cz")
    events, _ = mne.events_from_annotations(raw, {"1": 1, "2": 2}, verbose="error")
    epochs = mne.Epochs(raw.filter(1, 30, verbose="error"), events, tmax=0.8, preload=True, verbose="error")
    b, a = (epochs[code].get_data("Cz")[:, 0] * 1e6 for code in "21")
    assert len(b) + len(a) < 36
    assert found["n_epochs"] == {"2": len(b), "1": len(a)}
    np.testing.assert_allclose(found["difference_uv"], b.mean(axis=0) - a.mean(axis=0), atol=0.01)
    assert "as bad" in warnings
    # A mark is no event, and does not end the marker before it.
    spans = conditions_by(gather_trials(study, "P"), "marker").spans
    assert [span.end - span.start for span in spans[:-1]] == pytest.approx([1.5] * 39)


def test_a_stretch_marked_bad_keeps_its_length_in_a_fif_export(tmp_path):
    raw = oddball()
    raw.annotations.append(10.0, 7.0, "BAD_movement")
    (file,), _ = export_fif(imported(tmp_path, raw)[0], tmp_path / "out")
    notes = mne.io.read_raw_fif(file, verbose="error").annotations
    assert [(n["onset"], n["duration"]) for n in notes if "BAD" in n["description"]] == [pytest.approx((10, 7))]


def test_only_the_words_for_bad_eeg_mark_it_bad():
    for text in ("BAD_", "BAD", "bad_muscle", "Comment/BAD_blink", "Bad Interval/UserDefined"):
        assert isinstance(marker_of(1, text, 2), BadStretch), text
    for text in ("bad", "Bad Guy", "badminton", "BAD_ACQ_SKIP", "BAD boundary", "BAD_gap"):
        assert not isinstance(marker_of(1, text, 2), BadStretch), text


def test_markers_outside_every_trial_are_counted(tmp_path):
    raw = oddball()
    raw.annotations.append(50.25, 0, "3")
    study, _ = imported(tmp_path, raw, onset=0, duration=31)
    counted = "outside every trial are left out: 10 of '1', 10 of '2'."
    assert has_warning(run(study, **CONTRAST), counted)
    assert has_warning(run(study, only=("marker=2",)), "outside every trial are left out: 10 of '2'.")
    with pytest.raises(UserError, match=r"outside every trial.*1 of '3'"):
        run(study, by="marker", contrast=("3", "1"))
    with pytest.warns(UserWarning, match=counted):
        epochs = open_study(study.folder).participants["P"].epochs("marker", levels=[1, 2], band=(1, 30))
    assert (len(epochs), epochs.info["highpass"], epochs.info["lowpass"]) == (20, 1, 30)


def test_a_marker_that_was_written_twice_is_one_event(tmp_path):
    raw = oddball()
    raw.annotations.append(ONSETS_S[::2], 0, "1")
    study, _ = imported(tmp_path, raw)
    found = run(study, **CONTRAST)
    assert found["n_epochs"] == {"2": 20, "1": 20}
    assert has_warning(found, "repeat another at the same moment are left out: 20 of '1'.")
    assert not has_warning(found, "outside")
    (example,) = gather_trials(study, "P").examples
    course = Features([example], 64, "", tmp_path / "cache").course(example, "marker")
    assert course.values.sum() == pytest.approx(40)


def test_a_projector_that_mne_would_apply_is_named(tmp_path):
    raw = oddball().set_eeg_reference(projection=True, verbose="error")
    assert "not applied (Average EEG reference)" in imported(tmp_path, raw)[1]


def test_a_sound_that_is_inverted_in_one_ear_keeps_its_envelope(tmp_path):
    sound, sounds = np.random.default_rng(0).uniform(-0.5, 0.5, 16000) * np.linspace(0, 1, 16000), []
    for sign in (1, -1):
        soundfile.write(path := tmp_path / f"{sign}.wav", np.column_stack([sound, sign * sound]), 8000)
        measuring = Sounds(tmp_path / "cache", 64)
        sounds.append(measuring.feature(measuring.of_file(path, 0, 2), "envelope"))
    np.testing.assert_allclose(*sounds, atol=0.02)


def test_tracking_of_real_music_is_that_of_mtrf(tmp_path):
    """The reference is mTRFpy's on the same feature, with the first second left out and songs held out whole."""
    table = Path(os.environ.get("UNPACKED_DATA", SHARED_DATA)) / "music-clips" / "trials.csv"
    if not table.is_file():
        pytest.skip("music-clips is not unpacked in the folder that UNPACKED_DATA names")
    import_table(table, tmp_path / "study")
    found = track(Study.open_or_create(tmp_path / "study"))
    assert [each["r"] for each in found["results"]] == pytest.approx([0.175, 0.094, 0.172, 0.117, 0.166], abs=0.015)
    assert all(each["p_value"] < 0.05 and abs(each["null_r"]) < 0.01 for each in found["results"])

"""BrainVision, EEGLAB and FIF, and what holds for every laboratory format."""

import shutil

import mne
import numpy as np
import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.formats.brainvision import read_brainvision_file
from eeglab_desktop.exchange.formats.edf import read_edf_file
from eeglab_desktop.exchange.formats.eeglab import read_eeglab_file
from eeglab_desktop.exchange.formats.fif import read_fif_file
from eeglab_desktop.exchange.formats.recordings import read_recording
from tests.support.caps import memory_cap
from tests.support.lab_files import (
    EEG,
    NAMES,
    RATE,
    as_raw,
    broken_rows,
    eeg_of,
    markers_of,
    patch,
    write_brainvision,
    write_edf,
    write_eeglab,
    write_fif,
)

SAME = pytest.approx(EEG, abs=0.01)
FORMATS = {
    ".edf": (write_edf, read_edf_file),
    ".bdf": (write_edf, read_edf_file),
    ".vhdr": (write_brainvision, read_brainvision_file),
    ".set": (write_eeglab, read_eeglab_file),
    ".fif": (write_fif, read_fif_file),
}


@pytest.mark.filterwarnings("ignore:Encountered unsupported")
@pytest.mark.parametrize("suffix", FORMATS)
def test_random_recordings_come_back_whatever_the_file_is_called(tmp_path, suffix):
    (write, read), rng = FORMATS[suffix], np.random.default_rng(1)
    for number in range(8):
        rate = int(rng.choice([100, 125, 128, 250, 256, 500]))
        eeg = rng.normal(0, 20, (rate * int(rng.integers(2, 6)), 4))
        rows = np.sort(rng.choice(np.arange(1, len(eeg)), 4, replace=False))
        texts = [*rng.choice(["song 1", "d\xe9but", "\u97f3\u697d", "7"], 3).tolist(), "boundary"]
        markers = list(zip((rows / rate).tolist(), texts, strict=True))
        path = write(
            tmp_path / f"{number}{suffix}", eeg, rate, rng.choice(["uV", "mV", "V", "nV"], 4).tolist(), markers
        )
        for recording in (read_recording(path), read(path.rename(path.with_suffix(".data")))):
            assert (list(recording.info.eeg_columns), recording.info.rate_hz) == (NAMES, pytest.approx(rate))
            assert np.abs(eeg_of(recording) - eeg).max() < 0.01
            assert [marker.time * rate for marker in recording.markers] == pytest.approx(rows, abs=0.01)
            assert [marker.text.removeprefix("Comment/") for marker in recording.markers] == texts
            assert (broken_rows(recording), recording.warnings) == ([rows[-1]], ())


@pytest.mark.parametrize("victim", ["a.edf", "a.bdf", "a.vhdr", "a.eeg", "a.vmrk", "a.fdt"])
def test_a_damaged_file_is_read_or_refused_within_bounds(tmp_path, victim):
    """No format has a checksum, so a flipped bit may pass for a value. Lost length never passes in silence."""
    suffix = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}.get(victim[1:], victim[1:])
    more = {"beside": True} if suffix == ".set" else {}
    path = FORMATS[suffix][0](tmp_path / f"a{suffix}", markers=[(2, "one"), (7, "two")], **more)
    read_recording(path)
    whole, rng = (tmp_path / victim).read_bytes(), np.random.default_rng(2)
    for attempt in range(36):
        content, place = bytearray(whole), int(rng.integers(min(len(whole), 1600) if attempt % 2 else len(whole)))
        if attempt % 3 == 0:
            del content[place:]
        elif attempt % 3 == 1:
            content[place:] = bytes(len(whole) - place)
        else:
            content[place] ^= 1 << int(rng.integers(8))
        (tmp_path / victim).write_bytes(content)
        try:
            with memory_cap():
                recording = read_recording(path)
        except UserError:
            continue
        if attempt % 3 < 2 and not recording.warnings:
            samples = eeg_of(recording)
            is_whole_frames = victim == "a.eeg" and attempt % 3 == 0  # its header states no length
            assert is_whole_frames or len(samples) == len(EEG)
            before_padding = slice(max(0, len(samples) - RATE))
            assert np.allclose(samples[before_padding], EEG[before_padding], atol=0.01), (attempt, place)


def add_markers(path, *entries):
    with path.with_suffix(".vmrk").open("a", encoding="utf-8") as file:
        file.writelines(f"\nMk{50 + number}={entry}" for number, entry in enumerate(entries))
    return path


def test_a_new_segment_is_a_break_that_takes_no_time(tmp_path):
    entries = ["New Segment,,1,1,0,20200101100000000000", "New Segment,,641,1,0,20200101100110000000"]
    recording = read_recording(add_markers(write_brainvision(tmp_path / "a.vhdr"), *entries, r"Comment,a\1 b,897,1,0"))
    assert (recording.breaks, markers_of(recording)[-1], recording.warnings) == ((640,), (7, "Comment/a, b"), ())


def test_integers_are_scaled_by_each_channels_resolution(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", fmt="binary_int16", resolution=np.array([0.005, 0.01, 0.004, 0.008]))
    assert eeg_of(read_recording(patch(path, "\xb5".encode(), b"\xb5"))) == pytest.approx(EEG, abs=0.011)


@pytest.mark.parametrize(("suffix", "companion"), [(".vhdr", ".eeg"), (".set", ".fdt")])
def test_a_renamed_set_of_files_is_read_and_old_namesakes_are_named(tmp_path, suffix, companion):
    more = {"beside": True} if suffix == ".set" else {}
    FORMATS[suffix][0](tmp_path / f"old{suffix}", markers=[(2, "one")], **more)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("P01"))
    recording = read_recording(path := tmp_path / f"P01{suffix}")
    assert (eeg_of(recording), len(recording.markers), recording.warnings) == (SAME, 1, ())

    FORMATS[suffix][0](tmp_path / f"old{suffix}", 2 * EEG, **more)
    recording = read_recording(path)
    assert (eeg_of(recording), f"names old{companion}" in recording.warnings[0]) == (SAME, True)

    for file in tmp_path.glob(f"*{companion}"):
        file.unlink()
    with pytest.raises(UserError, match=f"are in old{companion}"):
        read_recording(path)


def test_a_marker_file_may_lack_its_first_line_or_be_missing(tmp_path):
    path, markers = write_brainvision(tmp_path / "a.vhdr", markers=[(2, "one")]), tmp_path / "a.vmrk"
    markers.write_bytes(b"[Marker Infos]" + markers.read_bytes().partition(b"[Marker Infos]")[2])
    assert markers_of(read_recording(path)) == [(2, "Comment/one")]
    markers.unlink()
    assert "a.vmrk is not beside" in read_recording(path).warnings[0]
    assert read_recording(patch(path, b"MarkerFile=a.vmrk", b"")).warnings == ()


def test_analyzers_text_export_with_a_line_for_each_channel(tmp_path):
    path = patch(write_brainvision(tmp_path / "a.vhdr", resolution=1.0), b"=BINARY", b"=ASCII")
    patch(path, b"=MULTIPLEXED", b"=VECTORIZED\n[ASCII Infos]\nDecimalSymbol=,\nSkipColumns=1\n[Common Infos]")
    lines = [" ".join([name, *map(str, row)]).replace(".", ",") for name, row in zip(NAMES, EEG.T, strict=True)]
    (tmp_path / "a.eeg").write_text("\n".join(lines))
    assert eeg_of(read_recording(path)) == SAME


def test_channels_one_after_another_are_refused_when_cut_short(tmp_path):
    path = patch(write_brainvision(tmp_path / "a.vhdr"), b"=MULTIPLEXED", b"=VECTORIZED\nDataPoints=1280")
    (10 * EEG.T).astype("<f4").tofile(tmp_path / "a.eeg")
    assert eeg_of(read_recording(path)) == SAME
    (10 * EEG.T).astype("<f4").ravel()[:4000].tofile(tmp_path / "a.eeg")
    with pytest.raises(UserError, match="cut short"):
        read_recording(path)


@pytest.mark.parametrize("boundary", ["boundary", -99])
def test_eeglabs_boundaries_lie_between_samples(tmp_path, boundary):
    markers = [(-0.5 / RATE, boundary), (639.5 / RATE, boundary), (7, 12), (1279.5 / RATE, boundary)]
    recording = read_recording(write_eeglab(tmp_path / "a.set", markers=markers, nested=False))
    assert (recording.breaks, markers_of(recording)[2], recording.warnings) == ((640,), (7, "12"), ())


def test_eeglabs_epochs_and_channel_types(tmp_path):
    channels = np.array([("Cz", "EEG"), ("", ""), ("h", "ECG"), ("v", "EOG")], [("labels", object), ("type", object)])
    data = EEG.reshape(5, 256, 4).T
    path = write_eeglab(tmp_path / "a.set", markers=[(4.5, "go")], data=data, pnts=256, trials=5, chanlocs=channels)
    recording = read_recording(path)
    assert (recording.samples, list(recording.info.eeg_columns)) == (SAME, ["Cz", "Ch2"])
    assert (broken_rows(recording), markers_of(recording)) == ([256, 512, 768, 1024], [(6.5, "go")])


def test_fifs_joins_and_skips_are_breaks_and_its_triggers_markers(tmp_path):
    raw = mne.concatenate_raws([as_raw(EEG[:640]), as_raw(EEG[640:])], verbose="error")
    raw.annotations.append(raw.first_time + 7, 1, "BAD_ACQ_SKIP")
    codes = np.outer([5, 1], np.arange(1280) == 256)
    stim = mne.io.RawArray(codes, mne.create_info(["STI 014", "STI 001"], RATE, "stim"), verbose="error")
    raw.add_channels([stim]).save(tmp_path / "a.fif", verbose="error")
    recording = read_recording(tmp_path / "a.fif")
    assert (broken_rows(recording), recording.times[896], recording.warnings) == ([640, 896], pytest.approx(8), ())
    assert [marker for marker in markers_of(recording) if marker[1].isdecimal()] == [(2, "5")]


def test_fifs_epochs_keep_their_events(tmp_path):
    events = np.array([[1256, 0, 1], [1640, 0, 2]])
    epochs = mne.Epochs(as_raw(), events, {"a": 1, "b": 2}, -0.5, 0.5 - 1 / RATE, baseline=None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    recording = read_fif_file(shutil.copy(tmp_path / "a-epo.fif", tmp_path / "epochs"))
    assert (broken_rows(recording), markers_of(recording)) == ([128], [(0.5, "a"), (2.5, "b")])
    assert recording.samples[[64, 192]] == pytest.approx(EEG[[256, 640]], abs=0.01)


@pytest.mark.parametrize("suffix", [".fif", ".set"])
def test_a_librarys_failure_is_told_in_our_words(tmp_path, suffix):
    whole = (path := FORMATS[suffix][0](tmp_path / f"a{suffix}")).read_bytes()
    for length in [*range(200, len(whole) - 100, 2500), len(whole) - 56 - 2064]:
        path.write_bytes(whole[:length])
        try:
            said = " ".join(FORMATS[suffix][1](path).warnings)
        except UserError as refusal:
            said = str(refusal)
        assert "cut short" in said

"""What every recording passes, whatever its format."""

import numpy as np
import pytest

from eeglab_desktop.core.channels import channels_from_labels
from eeglab_desktop.core.stream import Marker, Recording, StreamInfo, gap_rows
from eeglab_desktop.exchange.gate import admit

RATE_HZ, N_SAMPLES = 256, 256 * 20
TRUTH = np.arange(N_SAMPLES) / RATE_HZ
EEG_UV = np.random.default_rng(0).normal(0, 20, (N_SAMPLES, 3)).astype(np.float32)


def admitted(stamps=TRUTH, samples=EEG_UV, markers=(), rate_hz=RATE_HZ):
    info = StreamInfo("test", channels_from_labels(["F3", "Cz", "O1"]), rate_hz)
    return admit(Recording(info, samples, stamps, tuple(markers)), "test")


def jittered(times, rng):
    """Packets of twelve samples, each stamped a little late."""
    return times + np.repeat(rng.exponential(0.003, len(times) // 12 + 1), 12)[: len(times)]


@pytest.mark.parametrize("origin", [0, 1000, 1.7e9])
@pytest.mark.parametrize("seed", range(4))
def test_jitter_a_stall_and_a_gap_draw_no_warning(seed, origin):
    truth = TRUTH + 3.0 * (np.arange(N_SAMPLES) >= 1200)
    stamps = jittered(truth, np.random.default_rng(seed))
    stamps[3000:3120] = stamps[3120]
    recording = admitted(origin + stamps)
    assert recording.warnings == ()
    assert np.abs(recording.times - truth).max() < 0.003


FAULTS = {
    "zero": lambda stamps, rng: 0 * stamps,
    "not a number": lambda stamps, rng: stamps * np.nan,
    "infinite": lambda stamps, rng: stamps * np.inf,
    "too low": lambda stamps, rng: stamps - rng.choice([0.5, 30, 900]),
    "too high": lambda stamps, rng: stamps + rng.choice([0.5, 30, 1.7e9]),
    "anything": lambda stamps, rng: rng.uniform(-1e4, 1e4, len(stamps)),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("has_jitter", [False, True])
def test_bad_stamps_never_move_good_samples(fault, has_jitter):
    rng = np.random.default_rng(1)
    truth = TRUTH + 3.0 * (np.arange(N_SAMPLES) >= 1200)
    for first, length in [(0, 1), (1, 1), (N_SAMPLES - 1, 1), (700, 1), (1198, 1), (2000, 12), (2000, 900)]:
        stamps = 1000 + (jittered(truth, rng) if has_jitter else truth)
        stamps[first : first + length] = FAULTS[fault](stamps[first : first + length], rng)
        recording = admitted(stamps, markers=[Marker(stamps[first], "cue", row=first)])
        assert np.abs(recording.times - truth).max() < (0.003 if has_jitter else 1e-6), (first, length)
        assert recording.markers[0].time == recording.times[first]
        assert (recording.info.rate_hz, recording.breaks) == (RATE_HZ, ())
        assert "out of line" in " ".join(recording.warnings)


@pytest.mark.parametrize("length", [2, 10, 1000])
def test_a_clock_that_stands_still_moves_nothing(length):
    stamps = 1000 + TRUTH
    stamps[2000 : 2000 + length] = stamps[2000]
    recording = admitted(stamps)
    assert recording.times == pytest.approx(TRUTH, abs=1e-6)
    assert recording.warnings


@pytest.mark.parametrize(("n_copies", "n_bad", "spread_s"), [(1, 100, 50), (4, 1000, 0), (30, 6000, 50)])
def test_many_scattered_bad_stamps_move_nothing(n_copies, n_bad, spread_s):
    rng, rows = np.random.default_rng(2), np.arange(n_copies * N_SAMPLES)
    truth, bad = rows / RATE_HZ + 3.0 * (rows >= 1200), rng.choice(rows[1300:], n_bad, replace=False)
    stamps = 1000 + truth
    stamps[bad] += rng.normal(-50, spread_s, n_bad)
    assert np.abs(admitted(stamps, np.tile(EEG_UV, (n_copies, 1))).times - truth).max() < 0.005


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (np.r_[:1012, 1000:N_SAMPLES], "12 samples were stored twice"),
        (np.r_[:1000, 1012:1060, 1000:1012, 1060:N_SAMPLES], "out of order"),
        (np.r_[:1000, 1001, 1000, 1002:N_SAMPLES], "out of order"),
    ],
)
def test_repeated_and_reordered_rows_are_put_right(rows, said):
    marker = Marker(np.nan, "cue", row=int(np.flatnonzero(rows == 1005)[-1]))
    recording = admitted(50 + TRUTH[rows], EEG_UV[rows], [marker])
    assert np.array_equal(recording.samples, EEG_UV)
    assert recording.times == pytest.approx(TRUTH)
    assert recording.markers == (Marker(pytest.approx(TRUTH[1005]), "cue"),)
    assert said in recording.warnings[0]


@pytest.mark.parametrize("jump_s", [-1010, -3600, -4, -0.5, -0.05, 1.7e9])
def test_a_clock_that_is_reset_is_a_break_and_markers_keep_their_samples(jump_s):
    stamps = 1000 + TRUTH + jump_s * (TRUTH >= 10)
    recording = admitted(stamps, markers=[Marker(stamps[row], "cue", "cues") for row in (256, 2304, 2816, 5000)])
    assert recording.times == pytest.approx(TRUTH, abs=1e-5)
    assert recording.breaks == (2560,)
    assert [marker.time for marker in recording.markers] == pytest.approx(TRUTH[[256, 2304, 2816, 5000]], abs=1e-5)
    assert "clock jumped at 10.0 s" in recording.warnings[0]


@pytest.mark.parametrize(("stated_hz", "n_samples"), [(512, N_SAMPLES), (250, N_SAMPLES), (128, 600)])
def test_a_wrong_stated_rate_gives_way_to_the_stamps(stated_hz, n_samples):
    recording = admitted(TRUTH[:n_samples], EEG_UV[:n_samples], rate_hz=stated_hz)
    assert recording.info.rate_hz == RATE_HZ
    assert f"{stated_hz} Hz" in recording.warnings[0]


@pytest.mark.parametrize("stated_hz", [128, 512])
def test_packets_that_were_dated_back_at_a_wrong_rate_are_spread_out(stated_hz):
    rows = np.arange(N_SAMPLES)
    recording = admitted(TRUTH[rows | 31] - ((rows | 31) - rows) / stated_hz, rate_hz=stated_hz)
    assert recording.info.rate_hz == pytest.approx(RATE_HZ)
    assert np.abs(recording.times - TRUTH).max() < 0.005


@pytest.mark.parametrize("kept", [TRUTH % 1.5 < 1, (np.random.default_rng(0).random(N_SAMPLES) > 0.15) | (TRUTH < 1)])
def test_frequent_losses_are_not_taken_for_a_lower_rate(kept):
    recording = admitted(TRUTH[kept], EEG_UV[kept])
    assert recording.info.rate_hz == RATE_HZ
    assert recording.times == pytest.approx(TRUTH[kept])
    assert len(gap_rows(recording.times, RATE_HZ)) == 13 or "missing here and there" in recording.warnings[0]


@pytest.mark.parametrize("stamps", [np.floor(TRUTH), 0 * TRUTH, np.random.default_rng(0).uniform(0, 1e4, N_SAMPLES)])
def test_stamps_that_tell_little_leave_the_samples_evenly_spaced_and_are_named(stamps):
    recording = admitted(stamps)
    assert np.abs(recording.times - TRUTH).max() < 0.005
    assert "imestamps" in recording.warnings[0]


def test_short_epochs_keep_their_rate():
    recording = admitted(TRUTH + np.arange(N_SAMPLES) // 128)
    assert (recording.info.rate_hz, recording.warnings) == (RATE_HZ, ())
    assert len(gap_rows(recording.times, RATE_HZ)) == 39


@pytest.mark.parametrize(("factor", "becomes"), [(1e-6, 1), (1e6, 1), (1e-3, 1e-3), (1e3, 1e3), (1e12, 1e12)])
def test_amplitudes_that_cannot_be_eeg_are_mended_where_certain_and_always_named(factor, becomes):
    recording = admitted(samples=EEG_UV * np.float32(factor))
    assert np.allclose(recording.samples, EEG_UV * becomes, rtol=1e-5, atol=0)
    assert "cannot be EEG" in recording.warnings[0]


def test_a_large_offset_is_no_wrong_scale():
    assert admitted(samples=EEG_UV + 80_000 + 500 * TRUTH[:, None]).warnings == ()


@pytest.mark.parametrize(("factor", "said"), [(0, "flat: Cz"), (np.nan, "no numbers: Cz"), (1e-6, "Cz (2")])
def test_a_channel_that_holds_no_eeg_is_named(factor, said):
    (warning,) = admitted(samples=EEG_UV * [1, factor, 1]).warnings
    assert said in warning.replace("1.9", "2")


def test_markers_outside_the_signal_are_kept_and_named():
    recording = admitted(markers=[Marker(25, "late"), Marker(3, "inside"), Marker(np.nan, "lost")])
    assert [marker.text for marker in recording.markers] == ["inside", "late"]
    assert "no time" in recording.warnings[0]
    assert "'late' at 25 s" in recording.warnings[1]

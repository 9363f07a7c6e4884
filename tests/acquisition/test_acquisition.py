import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.acquisition.contact import check_contact, estimate, from_device
from eeglab_desktop.acquisition.display import DisplayFilters, TraceFeed, spectrum_view
from eeglab_desktop.acquisition.live_times import LiveTimes
from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.acquisition.tally import Tally
from eeglab_desktop.core.stream import Chunk, ContactReading
from tests.support.bursts import play_through, scripted_reader
from tests.support.studies import noise


@given(st.integers(1, 50), st.lists(st.integers(0, 120), max_size=12), st.integers(0, 200), st.integers(0, 200))
def test_the_ring_always_holds_the_newest_rows(capacity, sizes, wanted, after):
    ring, total = RingBuffer(capacity, 1), 0
    for size in sizes:
        numbers = np.arange(total, total := total + size)
        ring.write(numbers[:, None], numbers)
    stretch = ring.latest(wanted, after=after)
    expected = list(range(max(after, total - min(wanted, capacity), 0), total))
    assert (stretch.samples[:, 0].tolist(), stretch.times.tolist(), stretch.stop) == (expected, expected, total)


@given(
    st.lists(st.tuples(st.floats(0, 3), st.integers(1, 30), st.sampled_from([0, 0, 0, 50])), min_size=1, max_size=80)
)
def test_live_times_keep_every_sample_in_order(packets):
    times, arrival, out = LiveTimes(256), 0.0, []
    for pause, size, lost in packets:
        arrival += pause
        out += times.push(Chunk(np.zeros((size, 1)), arrival, lost=lost))
    out += times.release(np.inf)
    assert [len(chunk.times) for chunk in out] == [size for _, size, _ in packets]
    assert (np.diff(np.concatenate([chunk.times for chunk in out])) > 0).all()


def spread_ms(errors):
    return 1000 * np.abs(errors - np.median(errors)).max()


def test_an_hour_of_late_bursts_with_drift_and_a_dropout_keeps_true_times(tmp_path):
    played = play_through(tmp_path, seed=0)
    assert spread_ms(played.read_back - played.truth) < 5
    assert spread_ms((played.live - played.truth)[played.settled]) < 5
    assert played.lost == pytest.approx(played.n_dropped, abs=3)
    assert len(played.gaps) == 1


def test_one_per_cent_of_lost_packets_is_noticed_and_does_not_accumulate(tmp_path):
    played = play_through(tmp_path, seed=0, seconds=600, sample_loss=0.01)
    assert spread_ms(played.read_back - played.truth) < 60
    assert played.lost == pytest.approx(played.n_dropped, rel=0.05)


def test_a_wrong_stated_rate_is_replaced_by_the_true_one(tmp_path):
    played = play_through(tmp_path, seed=0, seconds=120, true_rate_hz=220)
    assert played.rates_hz == (220, 220)
    assert spread_ms(played.read_back - played.truth) < 5
    assert played.lost == pytest.approx(played.n_dropped, abs=30)


def test_two_seconds_of_silence_are_an_alarm_and_data_ends_it():
    times = np.r_[np.arange(256), np.arange(1024, 1280)] / 256
    reader = scripted_reader([Chunk(np.zeros((256, 4)), part[-1], part) for part in np.split(times, 2)])
    states = {}
    while reader.clock.now() < 5.2:
        reader.pump(0.05)
        states[round(reader.clock.now(), 1)] = reader.health().state
    assert (states[2.8], states[3.2], states[5.1]) == ("streaming", "silent", "streaming")
    assert reader.health().lost == 768


def test_an_estimate_names_what_is_wrong_and_is_never_an_impedance():
    eeg = noise(np.random.default_rng(0), 3, n_channels=5).T
    eeg[0, 100:150] += 300 * np.hanning(50)  # a blink
    eeg[1] = 800
    eeg[2] *= 40
    eeg[3] += 100 * np.sin(2 * np.pi * 60 * np.arange(768) / 256)
    eeg[4] = np.nan
    check = estimate(eeg, 256, list("abcde"))
    assert check.kind == "estimate"
    assert [(electrode.grade, electrode.remark) for electrode in check.electrodes] == [
        ("good", ""),
        ("bad", "flat"),
        ("bad", "noisy"),
        ("fair", "mains hum"),
        ("bad", "missing samples"),
    ]


def test_impedances_are_graded_by_the_set_ups_limit():
    reading, names = ContactReading("impedance", {"a": 9, "b": 20, "c": 90, "d": -1}), {n: n for n in "abcd"}
    assert [e.grade for e in from_device(reading, names, 10).electrodes] == ["good", "fair", "bad", "unknown"]
    assert [e.grade for e in from_device(reading, names, 100).electrodes][:3] == ["good"] * 3


def test_the_display_shows_a_spike_and_a_gap_and_leaves_the_samples_alone():
    samples = (800 + noise(np.random.default_rng(0), 10, alpha_uv=20)).astype(np.float32)
    samples[2000, 1] += 500
    times = np.arange(2560) / 256 + (np.arange(2560) >= 1000)
    reader = scripted_reader([Chunk(samples.copy(), 11.0, times)])
    reader.pump(11)
    traces = TraceFeed(reader.ring, 256, [0, 1], DisplayFilters(1.0, None, 50)).traces(10, 200)
    assert traces.values.shape[1] < 420
    assert np.nanmax(traces.values[1]) > 400 > 100 > np.nanmax(np.abs(traces.values[0]))
    assert np.isnan(traces.values[0]).sum() == 1
    ((start, end),) = traces.artefacts
    assert start <= times[2000] <= end
    assert np.array_equal(reader.ring.latest(2560).samples, samples)
    shares = spectrum_view(reader).band_shares
    assert max(shares, key=shares.get) == "alpha"
    assert check_contact(reader).n_good == 4


@given(st.lists(st.integers(0, 25), min_size=1, max_size=12), st.integers(-5, 120), st.integers(0, 120))
def test_the_ring_finds_rows_by_number_and_by_time(sizes, first, stop):
    ring = RingBuffer(10, 2)
    for size in sizes:
        rows = np.arange(ring.n_written, ring.n_written + size)
        ring.write(np.column_stack([rows, -rows]), rows / 2)
    still_here = range(max(0, sum(sizes) - 10), sum(sizes))
    assert ring.between(first, stop, [1]).samples[:, 0].tolist() == [-row for row in still_here if first <= row < stop]
    assert ring.row_at(first / 2) == next((row for row in still_here if row >= first), sum(sizes))


@given(st.lists(st.tuples(st.integers(0, 25), st.integers(1, 60)), max_size=12))
def test_a_ring_that_grows_keeps_its_rows_and_invents_none(steps):
    ring, expected, capacity = RingBuffer(5, 1), [], 5
    for size, wanted in steps:
        rows = np.arange(ring.n_written, ring.n_written + size)
        ring.write(rows[:, None], rows)
        expected, capacity = [*expected, *rows][-capacity:], max(capacity, wanted)
        ring.grow(wanted)
        kept = ring.latest(1000)
        assert (kept.samples[:, 0].tolist(), kept.times.tolist(), ring.capacity) == (expected, expected, capacity)
        assert ring.row_at(-1) == ring.n_written - len(expected)


@given(
    st.lists(st.tuples(st.integers(0, 400), st.sampled_from([(2, 30), (2, 30), (1, 30), (2, 900), (5, 2)])), max_size=9)
)
def test_pixels_kept_between_frames_are_those_of_all_the_samples_in_view(frames):
    ring, samples = RingBuffer(4000, 2), np.random.default_rng(0).normal(size=(4000, 2)).astype(np.float32)
    feed = TraceFeed(ring, 100, [0, 1], DisplayFilters(60, None), 5)  # an edge above Nyquist filters nothing
    for size, (span_s, n_pixels) in frames:
        rows = np.arange(ring.n_written, stop := ring.n_written + size)
        ring.write(samples[rows], rows / 100)
        width = max(1, round(100 * span_s / n_pixels))
        blocks = [samples[row : row + width] for row in range(0, stop - width + 1, width) if row >= stop - 100 * span_s]
        expected = [extreme(block, axis=0) for block in blocks for extreme in (np.min, np.max)[:width]]
        np.testing.assert_array_equal(feed.traces(span_s, n_pixels).values.T, np.reshape(expected, (-1, 2)))


def test_a_backlog_worked_off_in_pieces_draws_the_same_traces():
    (ring := RingBuffer(3000, 4)).write(np.random.default_rng(0).normal(size=(5000, 4)), np.arange(5000) / 256)
    at_once, in_pieces = (TraceFeed(ring, 256, [0, 2], DisplayFilters()) for _ in range(2))
    drawn = [in_pieces.traces(10, 500, most_values=1400) for _ in range(5)]
    assert drawn[0].times[-1] < drawn[-1].times[-1]
    assert drawn[-1].values == pytest.approx(at_once.traces(10, 500).values, abs=1e-6)


@pytest.mark.parametrize("columns", [None, [], [2], [1, 2, 3], [0, 1, 2, 3, 4], [0, 2, 1, 3], [3, 2], [1, 1], [-2, -1]])
def test_the_ring_gives_any_columns_as_numpy_does_and_as_a_copy(columns):
    ring, samples = RingBuffer(8, 5), np.arange(60, dtype=np.float32).reshape(12, 5)
    ring.write(samples, np.arange(12.0))
    stretch = ring.between(5, 11, columns)
    ring.write(-samples, np.arange(12.0, 24.0))
    assert np.array_equal(stretch.samples, samples[5:11] if columns is None else samples[5:11, columns])


@pytest.mark.parametrize(("jitter_s", "missing", "n_lost"), [(0, [700, 701, 702, 703, 704, 9000], 6), (0.004, [], 0)])
def test_exact_stamps_show_holes_that_are_too_short_for_a_gap_and_jitter_shows_none(jitter_s, missing, n_lost):
    late_s = np.random.default_rng(0).uniform(0, jitter_s, 1000).repeat(20)
    times, tally = np.delete(np.arange(20_000) / 500 + late_s, missing), Tally(500)
    for piece in np.array_split(times, 400):
        tally.add(Chunk(np.zeros((len(piece), 1), np.float32), piece[-1], piece))
    assert tally.lost == n_lost

"""`evoked`, `tracking` and `synchrony` as a student would write them on MNE and mtrf, from the FIF export.

Each does the tests that our command does, with as many permutations, and draws one figure. The tests of single
participants would take too long, so a stated part of them is run. `own_tests` has what that part took, and the factor
by which it is scaled. meegkit has no correlated components, so `synchrony` takes SciPy's eigenvectors.
"""

import time
from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy import linalg, stats
from scipy.io import wavfile

N_PERMUTATIONS, N_DRAWS, N_SHIFTS = 1000, 499, 999
_PERMUTATIONS_RUN, _DRAWS_RUN = 500, 25


def _filtered(path: Path, low_hz: float, high_hz: float) -> mne.io.Raw:
    return mne.io.read_raw_fif(path, preload=True).filter(low_hz, high_hz)


def _songs_of(path: Path, rate_hz: int) -> dict[str, np.ndarray]:
    """Each song's (n_channels, n_times) from 1 to 8 Hz, by name, in the order in which they were heard."""
    raw = _filtered(path, 1, 8)
    eeg = mne.filter.resample(raw.get_data(), up=rate_hz, down=raw.info["sfreq"], npad="auto")
    songs = {}
    for each in raw.annotations:
        if each["description"].startswith("trial/"):
            first = round(each["onset"] * rate_hz)
            songs[each["description"].split("/")[1]] = eeg[:, first : first + round(each["duration"] * rate_hz)]
    return songs


def _plot(folder: Path, curves: np.ndarray) -> None:
    (figure := Figure()).subplots().plot(curves)
    figure.savefig(folder / "plain.png")


def _clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def evoked(folder: Path) -> dict:
    """Deviant minus standard, with clusters over time and electrodes in each participant and in the group."""
    mne.set_log_level("error")
    paths, differences = sorted(folder.glob("fif/*.fif")), []
    for path in paths:
        raw = _filtered(path, 1, 30)
        events, names = mne.events_from_annotations(raw, regexp="event/")
        epochs = mne.Epochs(raw, events, names, -0.2, 0.8, reject={"eeg": 100e-6}, decim=2, preload=True)
        sides = [epochs[f"tone={level}"].get_data() * 1e6 for level in ("deviant", "standard")]
        differences.append(sides[0].mean(axis=0) - sides[1].mean(axis=0))
    adjacency, searched = mne.channels.find_ch_adjacency(epochs.info, "eeg")[0], np.flatnonzero(epochs.times >= 0)[::3]
    started = _clocks()
    mne.stats.spatio_temporal_cluster_test(
        [side[:, :, searched].transpose(0, 2, 1) for side in sides],
        threshold=stats.t.ppf(0.975, len(epochs) - 2),
        stat_fun=mne.stats.ttest_ind_no_p,
        n_permutations=_PERMUTATIONS_RUN,
        tail=0,
        adjacency=adjacency,
    )
    own_tests = [*(_clocks() - started), len(paths) * N_PERMUTATIONS / _PERMUTATIONS_RUN]
    maps = np.array(differences)[:, :, searched].transpose(0, 2, 1)
    p_values = mne.stats.spatio_temporal_cluster_1samp_test(maps, n_permutations=N_PERMUTATIONS, adjacency=adjacency)[2]
    _plot(folder, np.mean(differences, axis=0).T)
    return {"values": np.mean(differences, axis=(0, 1)).tolist(), "p_value": p_values.min(), "own_tests": own_tests}


def tracking(folder: Path) -> dict:
    """A forward model of the envelope's rises, with nested cross-validation, against circular shifts of the sound."""
    from mtrf.model import TRF
    from mtrf.stats import crossval, nested_crossval

    mne.set_log_level("error")
    paths, rate_hz, onsets, scores = sorted(folder.glob("fif/*.fif")), 64, {}, []
    for path in paths:
        songs = _songs_of(path, rate_hz)
        for number, name in enumerate(songs, 1):
            if name not in onsets:
                sound_hz, sound = wavfile.read(folder / "study" / path.name.split("_")[0] / "ses-01" / f"{number}.wav")
                envelope = np.cbrt(np.abs(sound).reshape(-1, sound_hz // rate_hz).mean(axis=1))
                onsets[name] = stats.zscore(np.maximum(np.gradient(envelope), 0))[rate_hz:, None]
        stimuli, responses = [onsets[name] for name in songs], [eeg[:, rate_hz:].T * 1e6 for eeg in songs.values()]
        penalties = (10.0 ** np.arange(-2, 3) * len(stimuli[0]) / rate_hz).tolist()
        r, best = nested_crossval(TRF(), stimuli, responses, rate_hz, -0.1, 0.5, penalties, verbose=False)
        scores.append(float(np.mean(r)))
    started, rng = _clocks(), np.random.default_rng(0)
    for _ in range(_DRAWS_RUN):
        shifted = [np.roll(each, rng.integers(len(each)), axis=0) for each in stimuli]
        crossval(TRF(), shifted, responses, rate_hz, -0.1, 0.5, float(np.median(best)), verbose=False)
    own_tests = [*(_clocks() - started), len(paths) * N_DRAWS / _DRAWS_RUN]
    _plot(folder, np.array(scores))
    return {"values": scores, "p_value": float(stats.ttest_1samp(scores, 0).pvalue), "own_tests": own_tests}


def synchrony(folder: Path) -> dict:
    """The first correlated component in five folds of songs, against circular shifts of everybody and of each one."""
    mne.set_log_level("error")
    rate_hz, rng = 32, np.random.default_rng(0)
    people = [_songs_of(path, rate_hz) for path in sorted(folder.glob("fif/*.fif"))]
    songs = [np.array([person[name][:, rate_hz:] for person in people]) for name in people[0]]
    songs = [song - song.mean(axis=2, keepdims=True) for song in songs]
    songs = [song / song.std(axis=(1, 2), keepdims=True) for song in songs]
    within = np.array([sum(eeg @ eeg.T for eeg in song) for song in songs])
    between = np.array([song.sum(axis=0) @ song.sum(axis=0).T for song in songs]) - within
    folds, courses = np.arange(len(songs)) % 5, []
    for song, fold in zip(songs, folds, strict=True):
        own = within[folds != fold].sum(axis=0)
        shrunk = 0.9 * own + 0.1 * np.trace(own) / len(own) * np.eye(len(own))
        courses.append(stats.zscore(linalg.eigh(between[folds != fold].sum(axis=0), shrunk)[1][:, -1] @ song, axis=1))

    def with_the_others(these: list[np.ndarray], others: list[np.ndarray]) -> np.ndarray:
        return np.mean([np.mean(a * (b.sum(axis=0) - b), axis=1) for a, b in zip(these, others, strict=True)], axis=0)

    r, null, own_nulls = with_the_others(courses, courses) / (len(people) - 1), [], []
    for _ in range(N_SHIFTS):
        shifted = [np.array([np.roll(each, rng.integers(len(each))) for each in song]) for song in courses]
        null.append(with_the_others(shifted, shifted).mean() / (len(people) - 1))
        own_nulls.append(with_the_others(shifted, courses) / (len(people) - 1))
    _plot(folder, np.column_stack([r, np.quantile(own_nulls, 0.95, axis=0)]))
    p_value = (1 + np.sum(np.array(null) >= r.mean())) / (1 + N_SHIFTS)
    return {"values": r.tolist(), "p_value": p_value, "own_tests": [0, 0, 1]}

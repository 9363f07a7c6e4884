"""Tracking, on planted responses and against mTRFpy."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from eeglab_desktop.analysis.running import analyse_study
from eeglab_desktop.analysis.tracking import sounds
from eeglab_desktop.analysis.tracking.ridge import Pair, cross_validate
from eeglab_desktop.analysis.tracking.tables import read_feature
from eeglab_desktop.analysis.tracking.tracking import Tracking
from eeglab_desktop.audio.features import spectral_flux
from eeglab_desktop.cli.main import commands
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.timeline import Sound, Timeline
from eeglab_desktop.jobs.per_participant import RunSettings
from eeglab_desktop.study.study import Study
from tests.support.planted import PlantedTrial, plant
from tests.support.studies import write_table

RATE_HZ, SOUND_HZ, SECONDS, PEAK_S = 128, 4000, 12, 0.2
CHANNELS = ("Fz", "Cz", "Pz", "Oz")


def notes_of(song):
    """When the song's notes begin, and how surprising each is."""
    rng = np.random.default_rng([song, 1])
    onsets_s = np.cumsum(rng.uniform(0.15, 0.7, 60))
    onsets_s = onsets_s[onsets_s < SECONDS - 0.3]
    return onsets_s, rng.uniform(0, 2, len(onsets_s))


def sound_of(song):
    since = np.arange(SECONDS * SOUND_HZ)[:, None] / SOUND_HZ - notes_of(song)[0]
    level = np.sum((since >= 0) & (since < 0.1), axis=1)
    return 0.3 * level * np.sin(np.arange(len(level)) * 0.8), SOUND_HZ


SOUNDS = [sound_of(song) for song in range(6)]


def hearing(rng, song, size_uv=8.0, by_surprise=False, **fields):
    """Noise of 10 microvolts, and at Fz and Cz a wave that peaks 200 ms after each note."""
    onsets_s, surprise = notes_of(song)
    late = np.arange(SECONDS * RATE_HZ)[:, None] / RATE_HZ - onsets_s - PEAK_S
    waves = np.exp(-0.5 * (late / 0.05) ** 2) * np.cos(2 * np.pi * 4 * late)
    response = size_uv * waves @ (surprise if by_surprise else np.ones(len(onsets_s)))
    eeg_uv = 10 * rng.standard_normal((4, len(response))) + np.outer([1, 1, 0, 0], response)
    return PlantedTrial(eeg_uv, **{"stimulus": f"song{song}", "sound": SOUNDS[song]} | fields)


def study_of(folder, people, **session):
    return plant(folder / "study", people, CHANNELS, RATE_HZ, **session)


def track(study, **options):
    summary = analyse_study(Tracking.from_options(options), study, lambda *_: None, RunSettings(jobs=1))
    json.dumps(summary, allow_nan=False)
    return summary


def peak_s(result, feature=0):
    return result["details"]["lags_s"][np.argmax(result["details"]["responses_uv"][feature][0])]


@pytest.fixture(scope="module")
def listeners(tmp_path_factory):
    rng = np.random.default_rng(0)
    people = {code: [hearing(rng, song) for song in list(range(5)) * 2] for code in ("P1", "P2", "P3")}
    return study_of(tmp_path_factory.mktemp("listeners"), people)


@pytest.mark.parametrize("direction", [1, -1])
def test_weights_and_held_out_r_are_those_of_mtrf(direction):
    from mtrf import TRF

    rng, lags = np.random.default_rng(0), np.arange(0, 13)
    features = [rng.standard_normal((3000, 2)) for _ in range(4)]
    kernel = rng.standard_normal((13, 2, 3))
    eeg = [sum(np.roll(x, lag, 0) @ kernel[lag] for lag in lags) + 6 * rng.standard_normal((3000, 3)) for x in features]
    inputs, outputs = (features, eeg)[::direction]
    deviations = np.concatenate(inputs).std(axis=0)
    inputs = [each / deviations for each in inputs]
    pairs = [Pair(x, y, np.arange(12, 2988), direction * lags) for x, y in zip(inputs, outputs, strict=True)]
    ours = cross_validate(pairs, np.arange(4), np.zeros((4, 1)), np.array([0.5]))

    stimulus, response = (inputs, outputs)[::direction]
    model = TRF(direction=direction)
    model.train(stimulus[1:], response[1:], 64, 0, 12 / 64, 0.5 * 3000 / 64, verbose=False)
    weights = model.weights.transpose(1, 0, 2)[::direction].reshape(ours.weights[0].shape) / 64
    assert ours.weights[0] == pytest.approx(weights, abs=0.02 * np.abs(weights).max())
    assert ours.r[0] == pytest.approx(model.predict(stimulus[:1], response[:1], average=False)[1], abs=0.005)


def test_a_draw_of_the_null_is_the_whole_fit_on_shifted_sounds():
    rng, lags, shifts = np.random.default_rng(1), np.arange(-2, 6), np.array([[0.25], [0.5], [0.125], [0.75]])
    data = [(rng.standard_normal((400, 2)), rng.standard_normal((400, 3))) for _ in range(4)]

    def validated(rolls):
        pairs = [Pair(np.roll(x, n, 0), y, np.arange(400), lags) for (x, y), n in zip(data, rolls, strict=True)]
        return cross_validate(pairs, np.arange(4), shifts, np.array([1.0]))

    assert validated([0] * 4).null_r[:, 0] == pytest.approx(validated([100, 200, 50, 300]).r.mean(axis=1), abs=1e-5)


def test_a_held_out_song_has_no_say_in_its_own_model():
    rng = np.random.default_rng(2)
    inputs = rng.standard_normal((4, 300, 3))

    def validated(first):
        outputs = [first, *(x[:, :1] + np.random.default_rng(3).standard_normal((300, 1)) for x in inputs[1:])]
        pairs = [Pair(x, y, np.arange(300), np.arange(20)) for x, y in zip(inputs, outputs, strict=True)]
        return cross_validate(pairs, np.arange(4), np.zeros((4, 1)))

    one, other = validated(inputs[0, :, :1]), validated(-5 * inputs[0, :, 1:2])
    assert one.penalties[0] == other.penalties[0]
    assert one.weights[0] == pytest.approx(other.weights[0], abs=1e-5)


def test_a_planted_response_is_found_at_its_time_and_place(listeners):
    summary = track(listeners)
    assert summary["is_found"]
    assert abs(summary["null_r"]) < 0.01
    for result in summary["results"]:
        assert (result["p_value"], result["n_songs"], result["hearings_averaged"]) == (0.002, 5, 2)
        assert peak_s(result) == pytest.approx(PEAK_S, abs=0.016)
        assert result["details"]["r_by_channel"] == pytest.approx([0.75, 0.75, 0, 0], abs=0.12)
        assert result["identification"]["accuracy"] > 0.9
        assert result["identification"]["chance"] == 0.2
    analysis = Tracking()
    assert "Hearings of one stimulus were averaged" in analysis.methods(summary)
    assert len(analysis.tidy_tables(summary)["responses"]) == 3 * 4 * 40


def test_the_command_prints_its_keys(listeners, tmp_path):
    words = ["analyse", "tracking", str(listeners.folder), "--participant", "P1", "--folder", str(tmp_path)]
    done = CliRunner().invoke(commands, [*words, "--lags", "-50", "400", "--jobs", "1", "--json"])
    summary = json.loads(done.stdout)
    assert summary["r"] > 0.3 > 0.01 > summary["null_r"]
    assert summary["p_value"] == summary["results"][0]["p_value"] == 0.002


def test_single_hearings_score_lower_and_a_backward_model_finds_it_too(listeners):
    assert track(listeners, single_hearings=True)["r"] < track(listeners)["r"] - 0.03
    backward = track(listeners, backward=True, feature="envelope")
    assert backward["r"] > 0.6
    assert backward["identification"]["accuracy"] > 0.9


def test_each_sound_is_measured_once_for_all_participants(listeners, monkeypatch):
    measured = []
    monkeypatch.setitem(sounds.SOUND_FEATURES, "flux", lambda *given: measured.append(1) or spectral_flux(*given))
    for code in listeners.participants():
        result = Tracking(feature=("flux",)).analyse_participant(listeners, code)
        assert peak_s(result) == pytest.approx(PEAK_S, abs=0.016)
    assert len(measured) == 5


def test_a_response_to_each_start_is_not_taken_for_tracking(tmp_path):
    rng = np.random.default_rng(0)
    trials = [hearing(rng, song, 0) for song in range(6)]
    for trial in trials:
        trial.eeg_uv[:, 10:40] += 60 * np.hanning(30)
        trial.sound = (trial.sound[0] + (np.arange(SECONDS * SOUND_HZ) // 400 == 1), SOUND_HZ)
    summary = track(study_of(tmp_path, {"P1": trials}))
    assert not summary["is_found"]
    assert summary["identification"]["p_value"] > 0.05


def test_one_song_under_two_names_is_held_out_as_one(tmp_path):
    rng = np.random.default_rng(0)
    trials = [hearing(rng, song, answers={"tune": min(song, 3)}) for song in range(5)]
    softer_and_later = (0.5 * np.roll(SOUNDS[0][0], 100), SOUND_HZ)
    study = study_of(tmp_path, {"P1": [*trials, hearing(rng, 0, stimulus="copy", sound=softer_and_later)]})
    summary = track(study)
    assert summary["results"][0]["n_songs"] == 5
    assert "copy and song0" in " ".join(summary["warnings"])
    assert track(study, same_song="tune")["results"][0]["n_songs"] == 4


def test_gaps_and_shorter_hearings_do_not_move_the_response(tmp_path):
    rng = np.random.default_rng(0)
    trials = [hearing(rng, song, gaps=[(3 + n / 2, 4.3 + n / 2)]) for n, song in enumerate([0, 1, 2, 3] * 2)]
    trials[0] = replace(trials[0], eeg_uv=trials[0].eeg_uv[:, : 7 * RATE_HZ])
    (result,) = track(study_of(tmp_path, {"P1": trials}), channels="Cz")["results"]
    assert (result["hearings_averaged"], result["details"]["channels"]) == (2, ["Cz"])
    assert result["r"] > 0.6
    assert peak_s(result) == pytest.approx(PEAK_S, abs=0.016)


@pytest.mark.parametrize("by_surprise", [False, True])
def test_surprise_adds_to_r_only_where_the_response_grows_with_it(tmp_path, by_surprise):
    rng, trials = np.random.default_rng(0), []
    for song in range(5):
        notes = list(zip(*notes_of(song), strict=True))
        events = [(time, "note", {"surprise": float(value)}) for time, value in notes]
        trials.append(hearing(rng, song, by_surprise=by_surprise, events=events, sound=()))
        write_table(tmp_path / f"song{song}.csv", [("onset", "own"), *notes])
    study = study_of(tmp_path, {"P1": trials})
    from_labels = track(study, feature=["events", "surprise"], channels="Fz Cz")
    assert from_labels["r_added"] > 0.04 if by_surprise else abs(from_labels["r_added"]) < 0.01
    assert peak_s(from_labels["results"][0], int(by_surprise)) == pytest.approx(PEAK_S, abs=0.016)
    from_tables = track(study, feature="events,own", channels="Fz Cz", feature_folder=str(tmp_path))
    assert from_tables["r"] == pytest.approx(from_labels["r"], abs=1e-4)


def test_a_table_that_is_changed_is_read_again(tmp_path):
    rng = np.random.default_rng(0)
    study = study_of(tmp_path, {"P1": [hearing(rng, song, sound=()) for song in range(4)]})
    for early_s in (0.0, 0.125):
        times_s = np.arange(0, SECONDS, 0.005)
        for song in range(4):
            bumps = np.exp(-0.5 * ((times_s[:, None] + early_s - notes_of(song)[0]) / 0.015) ** 2).sum(axis=1)
            write_table(tmp_path / f"song{song}.csv", [("time", "pitch"), *zip(times_s, bumps, strict=True)])
        (result,) = track(study, feature="pitch", feature_folder=str(tmp_path))["results"]
        assert peak_s(result) == pytest.approx(PEAK_S + early_s, abs=0.016)


def test_the_attended_instrument_is_reconstructed_and_the_other_is_not(tmp_path):
    rng, trials = np.random.default_rng(0), []
    for song in range(6):
        soundfile.write(tmp_path / f"solo{song}.wav", *SOUNDS[song])
        labels = {"attended": f"solo{song}", "ignored": f"solo{song ^ 1}.wav"}
        trials.append(hearing(rng, song, stimulus=f"duet{song // 2}", sound=(), answers=labels))
    study = study_of(tmp_path, {"P1": trials})
    attended, ignored = (track(study, feature=name, feature_folder=str(tmp_path), backward=True) for name in labels)
    assert attended["r"] > 0.5 > 0.2 > ignored["r"]
    assert attended["results"][0]["n_songs"] == 3


def test_conditions_and_groups_are_compared(tmp_path):
    rng = np.random.default_rng(0)
    for code, group, size_uv in [
        *((f"M{n}", "musician", 9) for n in range(3)),
        *((f"N{n}", "novice", 3) for n in range(3)),
    ]:
        order = rng.permutation([(song, level) for song in range(4) for level in (0, 1)])
        trials = [hearing(rng, s, size_uv * (1 + level), answers={"task": "ab"[level]}) for s, level in order]
        study = study_of(tmp_path, {code: trials}, group=group)
    by_task = track(study, by="task", contrast=("b", "a"))
    differences = [result["r_by_level"]["b"] - result["r_by_level"]["a"] for result in by_task["results"]]
    assert by_task["effect"] == pytest.approx(np.mean(differences))
    assert by_task["is_found"]
    assert by_task["effect"] > 0.05
    between = track(study, between="group")
    r = [result["r"] for result in between["results"]]
    assert between["effect"] == pytest.approx(np.mean(r[:3]) - np.mean(r[3:]))
    assert "musician minus novice" in between["verdict"]
    assert between["is_found"]
    both = Tracking(by="task", contrast=("b", "a"), between="group")
    summary = both.combine(study, by_task["results"])
    assert summary["effect"] == pytest.approx(np.mean(differences[:3]) - np.mean(differences[3:]))
    assert "Each participant's r" in both.figures(summary)[0].caption


def test_one_long_piece_is_held_out_in_parts_and_says_so(tmp_path):
    rng = np.random.default_rng(0)
    eeg_uv = np.hstack([hearing(rng, song).eeg_uv for song in range(3)])
    markers = [(SECONDS * song + time, "tone") for song in range(3) for time in notes_of(song)[0]]
    summary = track(study_of(tmp_path, {"P1": [PlantedTrial(eeg_uv, markers=markers)]}), feature="marker")
    assert summary["is_found"]
    assert summary["identification"] is None
    assert "fifths" in " ".join(summary["warnings"])


def test_a_recorded_session_with_excerpts_mixes_and_silence(tmp_path):
    for song in range(4):
        soundfile.write(tmp_path / f"{song}.wav", *SOUNDS[song])

    def after_a_cue(song, *more):
        own = Sound(at_s=1.5, duration_s=8, file=f"{song}.wav", is_stimulus=True)
        timeline = Timeline(span_s=(1.5, 9.5), sounds=(Sound(at_s=0, duration_s=0.2, hz=(440,)), own, *more))
        return Item(stimulus=str(song), file=own.file, duration_s=10, timeline=timeline)

    silence = Timeline(span_s=(1, 9), sounds=(Sound(at_s=0, duration_s=0.2, hz=(440,)),))
    items = (
        Item(stimulus="0", file="0.wav", start_s=2.3, duration_s=8),
        Item(stimulus="1", file="1.wav", duration_s=8),
        after_a_cue(2),
        after_a_cue(3, Sound(at_s=4, duration_s=0.1, hz=(880,))),
        Item(stimulus="imagined", duration_s=9, timeline=silence),
    )
    study = Study.open_or_create(tmp_path / "study")
    simulate_session(
        study, "P1", "sim:muse?strength=4", Plan(protocol="test", seed=0, music_folder=str(tmp_path), items=items)
    )
    moved = (tmp_path / "1.wav").rename(tmp_path / "away.wav")
    assert "(1: 1) because their sound file is not at hand" in " ".join(track(study)["warnings"])
    moved.rename(tmp_path / "1.wav")
    summary = track(study)
    assert "(1: imagined) because they were silent" in " ".join(summary["warnings"])
    scores = {stimulus: r for stimulus, _, _, r in summary["results"][0]["details"]["stretches"]}
    assert list(scores) == ["0", "1", "2", "3"]
    assert min(scores.values()) > 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "sound file is not at hand"),
        ({"feature": "loudness"}, "no feature called 'loudness'"),
        ({"feature": "events"}, "no events or notes"),
        ({"feature": "a,b", "backward": True}, "one feature"),
        ({"band": (8, 1)}, "lower number first"),
        ({"band": (1, 64)}, "Choose a lower band"),
        ({"lags": (0, 0.5)}, "milliseconds"),
        ({"by": "task"}, "two levels"),
        ({"feature_folder": "no such folder"}, "no folder"),
    ],
)
def test_what_cannot_be_tracked_is_refused(tmp_path, options, message):
    with pytest.raises(UserError, match=message):
        track(study_of(tmp_path, {"P1": [hearing(np.random.default_rng(0), 0, sound=())]}), **options)


@pytest.mark.parametrize(
    "text", ["time,x\n0,1.5\n0.1,2\n", "My table\n\nX;Time (s)\n2;0,1\n1,5;0\n", "onset\tx\n0\t1.5\n0.05\tNA\n.1\t2"]
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text):
    (path := tmp_path / "song.csv").write_text(text)
    table = read_feature(path, "x")
    assert (table.times_s.tolist(), table.values.tolist()) == ([0, 0.1], [1.5, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n0.1,2", "row of headings"),
        ("time,x\n0,1\n10,2", "in seconds"),
        ("time,x\n0,1\n0,2", "one time twice"),
        ("time,x\n0,1\n0.1,high", "line 3"),
        ("time,x\n0,1\n0,1,2,5", "more cells"),
        ("time,onset,x\n0,0,1\n0.1,1,2", "two columns"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    (path := tmp_path / "song.csv").write_text(text)
    with pytest.raises(UserError, match=message):
        read_feature(path, "x")

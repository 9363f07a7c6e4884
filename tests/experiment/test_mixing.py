import numpy as np
import pytest
import soundfile

from eeglab_desktop.audio.library import Song, decode
from eeglab_desktop.audio.loudness import integrated_lufs
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.mixing import Mix
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.timeline import Sound, Timeline
from eeglab_desktop.station.preflight import check_files

RATE_HZ = 48000


def plan_of(folder, *sounds, span_s=(0, 3), **fields):
    item = Item(stimulus="trial", duration_s=3, timeline=Timeline(span_s=span_s, sounds=sounds), **fields)
    return Plan(protocol="p", seed=0, music_folder=str(folder), loudness_lufs=-23, items=(item,))


def mixed(plan):
    return Mix(plan, plan.items[0], RATE_HZ).clip()


def test_clicks_lie_on_their_samples_with_their_attack_and_on_their_side(tmp_path):
    soundfile.write(tmp_path / "click.wav", [0.5, -0.25, 0, 0], RATE_HZ, "FLOAT")
    frames = np.sort(np.random.default_rng(0).choice(14000, 50, replace=False)) * 10
    clicks = [Sound(at_s=frame / RATE_HZ, duration_s=0.001, file="click.wav", side="right") for frame in frames]
    samples = mixed(plan_of(tmp_path, *clicks)).samples
    assert samples.shape == (3 * RATE_HZ, 2)
    assert np.flatnonzero(samples[:, 1] == 0.5).tolist() == frames.tolist()
    assert (np.count_nonzero(samples[:, 0]), np.count_nonzero(samples[:, 1])) == (0, 100)


@pytest.mark.parametrize("hz", [(1000,), (900, 1000, 1100)])
def test_a_tone_or_a_chord_is_as_loud_as_the_songs_and_begins_softly(tmp_path, hz):
    samples = mixed(plan_of(tmp_path, Sound(at_s=0, duration_s=3, hz=hz))).samples
    assert integrated_lufs(samples, RATE_HZ) == pytest.approx(-23, abs=0.2)
    assert np.abs(samples[np.r_[:24, -24:0]]).max() < 0.05 * samples.max()


def test_the_stimulus_is_as_it_would_be_alone_and_keeps_its_hash_and_onsets(tmp_path):
    soundfile.write(tmp_path / "song.wav", 0.1 * np.random.default_rng(0).standard_normal(2 * RATE_HZ), RATE_HZ)
    (tmp_path / "song.onsets.txt").write_text("0.25\n0.75\n1.75\n")
    song = Sound(at_s=1, duration_s=1, file="song.wav", start_s=0.5, is_stimulus=True)
    clip = mixed(plan_of(tmp_path, song, span_s=(1, 2), file="song.wav", start_s=0.5))
    alone = decode(Song(tmp_path / "song.wav", 1, "song"), RATE_HZ, 0.5, -23)
    assert np.array_equal(clip.samples[RATE_HZ : 2 * RATE_HZ], alone.samples)
    assert (clip.sha256, clip.onsets_s, clip.pulses_s) == (alone.sha256, (0.25,), (0, 1, 1.25))
    imagined = mixed(plan_of(tmp_path, song, span_s=(2, 3)))
    assert (imagined.sha256, imagined.onsets_s) == ("", None)


def test_sounds_that_would_clip_are_lowered_and_the_check_says_so(tmp_path):
    soundfile.write(tmp_path / "loud.wav", np.full(100, 0.8), RATE_HZ, "FLOAT")
    plan = plan_of(tmp_path, *[Sound(at_s=1, duration_s=0.1, file="loud.wav")] * 2)
    assert (mixed(plan).samples.max(), mixed(plan).lowered_db) == (pytest.approx(1), 4.08)
    assert [(each.level, "dB softer" in each.text) for each in check_files(plan)] == [("warning", True)]


def test_a_missing_cue_fails_the_check_and_a_tone_is_never_aliased(tmp_path):
    (finding,) = check_files(plan_of(tmp_path, Sound(at_s=0, duration_s=1, file="gone.wav")))
    assert (finding.level, "gone.wav" in finding.text) == ("failure", True)
    plan = plan_of(tmp_path, Sound(at_s=0, duration_s=1, hz=(9000,)))
    with pytest.raises(UserError, match="too high"):
        Mix(plan, plan.items[0], 16000).clip()

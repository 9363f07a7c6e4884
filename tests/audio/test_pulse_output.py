"""Pulses on a spare channel, as they come out of a real sound server."""

import contextlib
import subprocess

import numpy as np
import pytest
import soundfile

from eeglab_desktop.audio.library import scan_folder, synthetic_clip
from eeglab_desktop.audio.player import DevicePlayer, play_to_end
from eeglab_desktop.audio.pulse_output import PULSE_LEVEL, pulse_frames, write_pulses
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.planning import RATING, playlist_plan
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support import wait_until
from tests.support.systems import windows_lacks

linux_only = windows_lacks("PulseAudio")
QUAD = "front-left,front-right,rear-left,rear-right"


def use_sink(channel_map, name="Card"):
    """A new default output, at the rate that the player picks, so that nothing is resampled."""
    import pulsectl

    with pulsectl.Pulse() as pulse:
        options = f"channels={channel_map.count(',') + 1} channel_map={channel_map} rate=44100 format=float32le"
        options += f" sink_properties=device.description={name}"
        pulse.module_load("module-null-sink", f"sink_name=card norewinds=1 {options}")
        pulse.sink_default_set("card")


def test_pulses_that_crowd_or_overhang_are_left_out():
    assert pulse_frames([0.3, 0, 0, 0.049, 0.05, 0.09, -0.1, 0.995, 2], 1000, 1000) == (0, 50, 300)


@pytest.mark.parametrize("block", [1, 7, 10, 64, 1000])
def test_pulses_are_whole_wherever_a_buffer_ends(block):
    frames, channel, expected = (0, 59, 128, 190, 990), np.zeros(1000), np.zeros(1000)
    for first in range(0, 1000, block):
        write_pulses(channel[first : first + block], first, frames, 1000)
    expected[np.add.outer(frames, np.arange(10))] = PULSE_LEVEL
    np.testing.assert_array_equal(channel, expected)


@linux_only
@pytest.mark.parametrize(("channel_map", "channel"), [("front-left,front-right", 2), (QUAD, 3)])
def test_pulses_leave_on_the_sample_and_on_their_channel_alone(sound, tmp_path, channel_map, channel):
    use_sink(channel_map)
    clock, n_channels, path = LslClock(), channel_map.count(",") + 1, tmp_path / "heard"
    command = ["parec", "-d", "card.monitor", "--format=float32le", "--rate=44100", "--latency-msec=50"]
    command += [f"--channels={n_channels}", f"--channel-map={channel_map}"]
    music = np.random.default_rng(0).uniform(0.1, 0.2, 13230).astype(np.float32)

    def heard():
        values = np.fromfile(path, np.float32)
        return values[: len(values) // n_channels * n_channels].reshape(-1, n_channels)

    with path.open("wb") as file, subprocess.Popen(command, stdout=file) as recorder:
        try:
            wait_until(lambda: path.stat().st_size)
            with contextlib.closing(DevicePlayer(clock, "pulse", pulse_channel=channel)) as player:
                play_to_end(player, clock, synthetic_clip(music, player.rate_hz, (0, 0.02, 0.1, 0.23)))
                wait_until(lambda: np.count_nonzero(heard()[:, 0]) >= len(music))
        finally:
            recorder.kill()
    expected = np.zeros((len(music), n_channels), np.float32)
    expected[:, : channel - 1] = music[:, None]
    expected[np.add.outer([0, 4410, 10143], np.arange(441)), channel - 1] = PULSE_LEVEL
    frames = heard()
    np.testing.assert_allclose(frames[frames.any(axis=1)], expected, atol=1e-6)  # a dropout only adds silence


@linux_only
@pytest.mark.parametrize(
    ("channel_map", "channel", "reason"),
    [
        ("front-left,front-right", 3, "has no channel 3"),
        ("mono", 2, "has no channel 2"),
        ("front-left,front-right,aux0,aux1", 3, "may mix the pulses into the music"),
    ],
)
def test_a_server_that_would_mix_the_pulses_into_the_music_is_refused(sound, channel_map, channel, reason):
    use_sink(channel_map)
    with pytest.raises(UserError, match=reason):
        DevicePlayer(LslClock(), "pulse", pulse_channel=channel)


@linux_only
def test_the_journal_lists_the_pulses_and_they_never_follow_the_sound_elsewhere(sound, tmp_path):
    (music := tmp_path / "music").mkdir()
    soundfile.write(music / "a.wav", 0.1 * np.sin(np.arange(8000)), 8000)
    (music / "a.onsets.txt").write_text("0.02\n0.3\n0.32\n0.7\n")
    Settings.load().update(pulse_channel=2)
    with contextlib.closing(Station(Settings.load())) as station:
        station.choose(Study.open_or_create(tmp_path / "study"), "P01")
        station.connect(DeviceSetup(source="sim:muse"))
        wait_until(lambda: not station.why_not_ready())
        session = station.start_session(playlist_plan(scan_folder(music), RATING, 0)).session
        wait_until(session.trials)
    lines = {event["event"]: event for event in session.events()}
    assert lines["trial_start"]["pulses"] == [0, 0.3, 0.7]
    assert (lines["sound"]["host_api"], lines["sound"]["mode"], lines["sound"]["pulse_channel"]) == (
        "ALSA",
        "shared",
        2,
    )

    use_sink("front-left,front-right", "Headphones")
    with pytest.raises(UserError, match="would now go to Headphones"):
        DevicePlayer.from_settings(LslClock(), Settings.load())

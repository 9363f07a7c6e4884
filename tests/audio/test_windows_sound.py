"""WASAPI's ways, after `WaspiHostProcessingLoop` in PortAudio 19.7.0's pa_win_wasapi.c."""

import contextlib
from types import SimpleNamespace

import numpy as np
import pytest

from eeglab_desktop.audio import loopback, player
from eeglab_desktop.audio.devices import Output
from eeglab_desktop.audio.library import synthetic_clip
from eeglab_desktop.audio.stream_clock import UnderrunDetector
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.errors import UserError
from tests.support.systems import windows_lacks

RATE_HZ, BLOCK_S, STEP_S = 48000, 1024 / 48000, 0.01
NO_FLAG = SimpleNamespace(output_underflow=False)


@contextlib.contextmanager
def wasapi_player(monkeypatch, exclusive=False, delays_ms=None):
    stream = SimpleNamespace(samplerate=RATE_HZ, latency=0.22, channels=2, start=lambda: None, close=lambda **_: None)
    monkeypatch.setattr(player, "open_output", lambda *_: Output(stream, "Card", "Windows WASAPI", exclusive))
    monkeypatch.setattr(Output, "start", lambda _: None)
    routes = SimpleNamespace(route=None, moved_to=None, stop=lambda: None)
    monkeypatch.setattr(player, "RouteWatcher", lambda *_, **__: routes)
    clock = SimpleNamespace(time=100.0, now=lambda: clock.time)
    with contextlib.closing(player.DevicePlayer(clock, None, delays_ms, exclusive=exclusive)) as device:
        yield device, clock


@pytest.mark.parametrize(("stall_s", "underruns"), [(0, 0), (0.15, 0), (0.25, 1), (0.6, 1)])
def test_wasapis_steps_do_not_move_the_onset_and_its_underruns_are_found(monkeypatch, stall_s, underruns):
    random, start = np.random.default_rng(0), 100.0  # when the stream's first frame would have left
    with wasapi_player(monkeypatch) as (device, clock):
        for index in range(300):
            queued_s = index * BLOCK_S
            clock.time = max(clock.time, start + queued_s - 0.2) + random.uniform(0, 0.01) + stall_s * (index == 200)
            start = max(start, clock.time - queued_s)
            padding_s = queued_s - (clock.time - start) // STEP_S * STEP_S
            if index == 150:
                playback, onset = device.play(synthetic_clip(np.zeros(100 * 1024), RATE_HZ)), start + queued_s
            times = SimpleNamespace(currentTime=clock.time, outputBufferDacTime=clock.time + padding_s)
            device._fill(np.zeros((1024, 2)), 1024, times, NO_FLAG)
    assert playback.onset == pytest.approx(onset, abs=0.0005)
    assert playback.underruns == underruns


def test_reports_that_wander_far_are_no_underrun_while_the_queue_holds_sound():
    detector, random = UnderrunDetector(), np.random.default_rng(0)
    for played_s in np.arange(5000) * BLOCK_S:
        now, due = 5 + played_s + random.uniform(0, 0.1), 5.2 + played_s + random.uniform(-0.04, 0.04)
        assert not detector.is_underrun(played_s, now, due, reported=False)


def test_a_delay_belongs_to_a_mode_and_exclusive_mode_warns_until_it_is_measured(monkeypatch):
    shared = {"Card, Windows WASAPI": 30.0}
    with wasapi_player(monkeypatch, True, shared) as (device, _):
        assert device.delay_among(shared) is None
        assert "doctor --latency" in player.timing_cautions(device, shared)[0]
        assert not player.timing_cautions(device, {device.name: 4.0})
        fields = player.sound_fields(device, shared)
    assert (fields["host_api"], fields["rate_hz"], fields["mode"]) == ("Windows WASAPI", RATE_HZ, "exclusive")


@pytest.mark.parametrize("sign", [1, -1])
def test_wasapis_input_is_timed_alike_before_and_after_portaudio_mended_its_sign(monkeypatch, sign):
    monkeypatch.setattr(loopback, "open_input", lambda *_: (SimpleNamespace(latency=0.1), True))
    clock = SimpleNamespace(time=0.0, now=lambda: clock.time)
    listener, heard = loopback.Listener(clock, RATE_HZ), np.pad(loopback.sweep(RATE_HZ), (1440, 21600))
    for index, packet in enumerate(heard.reshape(-1, 480, 1)):
        clock.time = 50 + (index + 1) * STEP_S
        times = SimpleNamespace(currentTime=clock.time, inputBufferAdcTime=clock.time + sign * STEP_S)
        listener._keep(packet, 480, times, None)
    assert listener.delay_after(50.0) == pytest.approx(0.03, abs=1e-4)


@windows_lacks("ALSA")
@pytest.mark.parametrize(("device", "reason"), [("pulse", "has no exclusive mode"), ("Card, ASIO", "needs ASIO")])
def test_a_mode_that_the_device_lacks_is_refused(sound, device, reason):
    with pytest.raises(UserError, match=reason):
        player.DevicePlayer(LslClock(), device, exclusive=True)

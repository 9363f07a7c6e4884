"""A stand-in amplifier that is wired to the null sink, and sounds whose beginning can be read from its recording."""

import contextlib
import subprocess
import threading

import numpy as np
import pylsl
import soundfile
from scipy import signal

from eeglab_desktop.audio.composer import write_annotated
from tests.support.outlets import make_outlet

RATE_HZ, _SINK_HZ, _BLOCK = 500, 48000, 960
_PEAK_S, _WIDTH_S = 0.03, 0.004
# The socket of the pulses is announced as an electrode, as an amplifier's spare bipolar input is.
_CHANNELS = [("Cz", "EEG", "microvolts"), ("Sound", "AUX", ""), ("BIP1", "EEG", "microvolts")]


def write_bumps(path, onsets_s):
    """A sound with a smooth bump shortly after each onset, and the onsets in a file beside it."""
    write_annotated(path, np.zeros(1), onsets_s)
    t = np.arange(round((onsets_s[-1] + 0.2) * _SINK_HZ)) / _SINK_HZ
    bumps = sum(np.exp(-0.5 * ((t - onset - _PEAK_S) / _WIDTH_S) ** 2) for onset in onsets_s)
    soundfile.write(path, 0.5 * bumps, _SINK_HZ, "FLOAT")


def sound_after(recording, onset):
    """Seconds from a marker to the sound's true onset, by the centre of the recorded bump. The pulses play no part."""
    near = np.abs(recording.times - onset - _PEAK_S) < 0.09
    weights = np.maximum(recording.samples[near, 1] - 0.2 * recording.samples[near, 1].max(), 0).astype(float)
    return np.average(recording.times[near] - onset, weights=weights) - _PEAK_S


@contextlib.contextmanager
def amplifier(name, delay_s):
    """Streams the sink's left channel as `Sound` and its right one as `BIP1`, later by `delay_s` than it says."""
    command = ["parec", "-d", "null.monitor", "--format=float32le", f"--rate={_SINK_HZ}", "--latency-msec=5"]
    with subprocess.Popen([*command, "--channels=2"], stdout=subprocess.PIPE) as cable:
        thread = threading.Thread(target=_stream, args=(cable.stdout, make_outlet(name, _CHANNELS, RATE_HZ), delay_s))
        thread.start()
        try:
            yield
        finally:
            cable.kill()
            thread.join()


def _stream(cable, outlet, delay_s):
    """Both inputs are low-passed at 100 Hz. That of the pulses is also inverted, AC-coupled and noisy."""
    rng, step = np.random.default_rng(0), _SINK_HZ // RATE_HZ
    taps, coupling = signal.firwin(961, 100, fs=_SINK_HZ), signal.butter(1, 5, "highpass", fs=RATE_HZ)
    waiting, charge = np.zeros((len(taps) // 2 + round(delay_s * _SINK_HZ), 2)), np.zeros(1)
    began, n_blocks = np.inf, 0
    while len(data := cable.read(8 * _BLOCK)) == 8 * _BLOCK:
        n_blocks += 1
        waiting = np.vstack([waiting, np.frombuffer(data, "<f4").reshape(-1, 2)])
        windows = np.lib.stride_tricks.sliding_window_view(waiting, len(taps), axis=0)[:_BLOCK:step]
        (sound, pulses), waiting = (windows @ taps).T, waiting[_BLOCK:]
        pulses, charge = signal.lfilter(*coupling, -1000 * pulses, zi=charge)
        if n_blocks <= 25:  # the promptest of the first blocks sets the clock
            began = min(began, pylsl.local_clock() - n_blocks * _BLOCK / _SINK_HZ)
            continue
        eeg, noise = 10 * rng.standard_normal((2, len(sound)))
        rows = np.column_stack([eeg, 1000 * sound, pulses + noise])
        outlet.push_chunk(rows.tolist(), began + (n_blocks * _BLOCK - step) / _SINK_HZ)

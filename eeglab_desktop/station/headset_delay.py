"""Measuring a headset's own delay: pulses from the sound card, picked up by one of its electrodes."""

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.audio.library import synthetic_clip
from eeglab_desktop.audio.player import Player, play_to_end
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.dsp.delay import find_delay, pulse

DELAY_INSTRUCTIONS = (
    "Take the headset off the participant. Hold a headphone's driver against one electrode, with a damp cloth joining "
    "that electrode to the reference, and turn the volume up. Measuring takes about 20 s."
)


def measure_headset_delay(reader: Reader, player: Player, n_pulses: int = 20) -> float:
    """Milliseconds from a voltage at the electrode to its sample's time, before any correction."""
    if player.silent or reader.health().state != "streaming":
        raise UserError("Measuring the delay needs a sound device and a headset that is sending EEG.")
    centres_s = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.0, n_pulses))  # uneven, so that no rhythm fits them
    t = np.arange(round((centres_s[-1] + 1.0) * player.rate_hz)) / player.rate_hz
    nearest_s = centres_s[np.searchsorted((centres_s[1:] + centres_s[:-1]) / 2, t)]
    onset = play_to_end(player, reader.clock, synthetic_clip(0.8 * pulse(t - nearest_s).real, player.rate_hz))
    heard = reader.ring.latest(round((t[-1] + 2) * reader.tally.rate_hz))
    delay_s = find_delay(heard.samples, heard.times + reader.setup.delay_s, onset + centres_s)
    if delay_s is None:
        raise UserError(f"The pulses did not show in the signal. {DELAY_INSTRUCTIONS}")
    return round(1000 * delay_s)

"""Studies with four quadrants, each of one style of composed music."""

from pathlib import Path

import numpy as np
import soundfile

from eeglab_desktop.audio.composer import compose, write_annotated
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.stream import Channel, StreamInfo
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.sources.simulator import HEADSETS, SimulatedParticipant
from eeglab_desktop.study.study import Study
from tests.support.studies import noise, planted_study

STYLES = {"HAPV": "Dance", "HANV": "Arcade", "LAPV": "Ballad", "LANV": "Ambient"}
COUPLED = ("F3", "P4", "T7")


def coupled_study(
    folder, n_trials, seconds, electrodes=HEADSETS["lab19"][0], rate_hz=128, coupling=1.0, seed=0, code="P01"
):
    """Noise, with a 10 Hz rhythm that the `COUPLED` electrodes share more the later the quadrant. The sound is a tone
    that rises and grows with the quadrant."""
    rng, names = np.random.default_rng(seed), electrodes.split()
    t, trials, sounds = np.arange(round(seconds * rate_hz)) / rate_hz, [], []
    for number in range(n_trials):
        level, samples = number % 4, noise(rng, seconds, 0, len(names), rate_hz)
        for place, name in enumerate(COUPLED):  # a third of a turn apart, so that the common average holds none of it
            samples[:, names.index(name)] += coupling * 2.5 * level * np.sin(2 * np.pi * (10 * t + place / 3))
        trials.append((f"clip {number}", list(STYLES)[level], samples))
        pitch_hz, size = 300 * (1 + level + rng.uniform(0, 0.5)), 0.1 * (1 + level + rng.uniform(0, 0.5))
        ticks = np.arange(round(seconds * 8000)) / 8000
        sounds.append(
            size * np.sin(2 * np.pi * pitch_hz * ticks) * (1 + 0.6 * np.sin(2 * np.pi * rng.uniform(1, 4) * ticks))
        )
    info = StreamInfo("Cap", tuple(map(Channel, names)), float(rate_hz))
    study = planted_study(folder, [trials], info, code, "quadrant", with_audio=True)
    for number, sound in enumerate(sounds, 1):
        soundfile.write(study.sessions(code)[0].folder / f"{number}.wav", sound, 8000)
    return study


def simulated_quadrants(folder, seed, n_songs=40):
    """The simulated participant likes a song or not by its name. The names are chosen so that it gives the four styles
    5, 4, 2 and 1: a listener whose taste follows the music, which is what the method presumes."""
    source, music, quadrant_of = f"sim:lab19?seed={seed}", Path(folder, "music"), {}
    listener = SimulatedParticipant(source, ManualClock())
    for number in range(n_songs):
        quadrant, rating = (("HAPV", 5), ("LAPV", 4), ("HANV", 2), ("LANV", 1))[number % 4]
        name = next(name for take in range(999) if listener.rating(name := f"{number}-{take}") == rating)
        write_annotated(music / f"{name}.wav", *compose(STYLES[quadrant], number, 12.0))
        quadrant_of[name] = quadrant
    plan, study = playlist_plan(scan_folder(music), None, seed), Study.open_or_create(Path(folder, "study"))
    items = tuple(item.model_copy(update={"labels": {"quadrant": quadrant_of[item.stimulus]}}) for item in plan.items)
    simulate_session(study, "P01", source, plan.model_copy(update={"items": items}))
    return study

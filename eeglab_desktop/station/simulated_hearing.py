"""What the simulated participant notices in a timeline."""

from collections import Counter

import numpy as np

from eeglab_desktop.audio.onsets import onsets_of
from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment.mixing import Mix
from eeglab_desktop.experiment.timeline import Timeline


def heard_onsets_s(timeline: Timeline, mix: Mix) -> Array:
    """The start of each tone and short file, and the onsets of each song, in seconds into the trial."""
    onsets_s = [
        sound.at_s + (onsets_of(mix.song(sound)) if sound.is_stimulus and sound.file else np.zeros(1))
        for sound in timeline.sounds
        if sound.file or sound.hz
    ]
    return np.unique(np.concatenate([np.empty(0), *onsets_s]))


def deviants_s(timeline: Timeline) -> Array:
    """When a sound comes that is under half as frequent as the commonest, once that was heard. Labels play no part."""
    sounds = [event for event in timeline.events if event.kind == "sound"]
    if not (counts := Counter(event.name for event in sounds)):
        return np.empty(0)
    standard, most = counts.most_common(1)[0]
    first_s = next(event.at_s for event in sounds if event.name == standard)
    return np.array([event.at_s for event in sounds if counts[event.name] < most / 2 and event.at_s > first_s])

"""An equal-power mix between a clip and a second sound, which moves while they play."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array

_GLIDE_S = 0.1


@dataclass(frozen=True)
class SecondSound:
    """`samples` (n_frames, 2) run beside a clip's own, from the clip's frame `first_frame` on."""

    samples: Array
    first_frame: int


def glide(mix: float, wanted: float, seconds: float) -> float:
    """Where the mix stands after moving towards the wanted one for so long. A jump would click."""
    return mix + (wanted - mix) * min(1.0, seconds / _GLIDE_S)


def crossfaded(block: Array, first_frame: int, second: SecondSound, from_mix: float, to_mix: float) -> Array:
    """A block (n_frames, 2) of a clip with the second sound mixed in. A mix of 1 is the clip alone, and 0 the other."""
    offset = first_frame - second.first_frame
    start, stop = max(0, -offset), min(len(block), len(second.samples) - offset)
    if start >= stop:
        return block
    angles = np.pi / 2 * np.linspace(from_mix, to_mix, len(block), endpoint=False)[start:stop, None]
    mixed = block.copy()
    mixed[start:stop] = (
        np.sin(angles) * block[start:stop] + np.cos(angles) * second.samples[offset + start : offset + stop]
    )
    return mixed

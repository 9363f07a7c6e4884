"""A reason to doubt that a score comes from the brain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array

_MOST_NAMED = 4


@dataclass(frozen=True)
class Caution:
    """`cause` completes "it may be reading ..." in the verdict; `text` gives the evidence and the next step."""

    cause: str
    text: str


def name_electrodes(channels: Sequence[str], evidence: Array, threshold: float) -> str:
    """Those whose evidence (n_channels,) passes the threshold, the strongest first: "TP9, TP10 and AF7"."""
    names = [channels[row] for row in np.argsort(-evidence, kind="stable") if evidence[row] > threshold]
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more electrodes"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

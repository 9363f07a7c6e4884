"""False alarms of conditions in a fixed order, when each draw cuts the EEG anew.

Run with `python -m benchmarks.nulls.bands_varied [DRAWS]`. In `bands.py`, the draws of a fixed order lay much the same
conditions over much the same stretches, so they are far fewer than they seem. Here each has its own length of trial,
offset and extent. It also asks what alternating trials of 4 s pick up in the 64 electrodes' recording.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.nulls.bands import DESIGNS, Stretches, alone, in_group
from benchmarks.nulls.cases import SETS, Recordings
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Span

_KINDS = ("alternating", "ever more often", "in waves", "4 blocks", "8 blocks", "16 blocks")


def one_draw(recordings: Recordings, seed: int) -> Array:
    """(n_kinds, 7) false alarms: figure and map for 12 and for many trials, epochs, a group, and two groups."""
    rng = np.random.default_rng(seed)
    trial_s, epoch_s = rng.uniform(2, 8), rng.uniform(1, 2)
    trials, epochs = (Stretches.of(recordings, each, rng.uniform(0, each)) for each in (trial_s, epoch_s))
    n_epochs = round(len(epochs.spans) * rng.uniform(0.25, 1))
    return np.array(
        [
            [
                *alone(trials, design, 12, rng),
                *alone(trials, design, 180, rng),
                alone(epochs, design, n_epochs, rng)[0],
                *in_group(trials, design, rng),
            ]
            for design in map(DESIGNS.__getitem__, _KINDS)
        ]
    )


def _share_imagined(span: Span) -> float:
    """How much of a span the recording's own markers give to imagined movement. T0 starts a rest."""
    markers = [marker for marker in span.example.part.markers if marker.text in ("T0", "T1", "T2")]
    latest = np.searchsorted([marker.time for marker in markers], np.linspace(span.start, span.end), "right") - 1
    return float(np.mean([markers[index].text != "T0" for index in latest]))


def about_imagery(recordings: Recordings) -> None:
    """Print the alternating trials' false alarms, before and after what the markers explain is taken out."""
    short = Stretches.of(recordings, 4)
    imagined = np.array([_share_imagined(span) for span in short.spans])
    imagined -= imagined.mean()
    others = {"alternation": np.arange(len(imagined)) % 2, "alpha": short.figure}
    print(*(f"  r of imagery with {name}: {np.corrcoef(imagined, x)[0, 1]:.2f}" for name, x in others.items()))
    rest = np.eye(len(imagined)) - np.outer(imagined, imagined) / (imagined @ imagined)
    without = replace(short, figure=rest @ short.figure, maps=rest @ short.maps)
    for name, each in (("as recorded", short), ("without the imagery", without)):
        found = [alone(each, DESIGNS["alternating"], 180, np.random.default_rng(seed)) for seed in range(100)]
        print(f"  alternating 4 s, {name}:", *np.sum(found, axis=0), flush=True)


def main(n_draws: int = 100) -> None:
    """Print the false alarms in 100 for each set and design."""
    print("Figure and map for 12 trials, and for up to 180; epochs; group; two groups.")
    for name in SETS:
        print(name)
        with tempfile.TemporaryDirectory() as folder:
            recordings = Recordings(name, Path(folder))
            if name == "lab64-imagery":
                about_imagery(recordings)
            rates = 100 * np.mean([one_draw(recordings, seed) for seed in range(n_draws)], axis=0)
        for kind, row in zip(_KINDS, rates, strict=True):
            print(f"  {kind:16}", *(f"{rate:5.1f}" for rate in row), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

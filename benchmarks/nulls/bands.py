"""False alarms of `analyse bands`, and of the shared tests, with made-up conditions on real EEG.

Run with `python -m benchmarks.nulls.bands [DRAWS]`. Alpha power is measured once, in stretches of 1, 4 or 8 s of every
run. Each draw takes neighbouring stretches from a random place, gives them conditions, and tests them.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.nulls.cases import SETS, Recordings
from benchmarks.nulls.made_up import Song
from eeglab_desktop.analysis.bands.choices import Band
from eeglab_desktop.analysis.bands.measures import measure_power
from eeglab_desktop.analysis.standard.inference import (
    Comparison,
    across_participants,
    between_groups,
    within_participant,
)
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Conditions, Span
from eeglab_desktop.trials.signals import SignalReader

_RUN_S, _PEOPLE = 119, 8
_MOST_MAPPED = 180  # maps of more spans take long, and `evoked.py` tests them
Design = Callable[[list[Span], np.random.Generator], Array]


def _sticky(n: int, likeness: float, rng: np.random.Generator) -> Array:
    values = rng.standard_normal(n)
    for i in range(1, n):
        values[i] = likeness * values[i - 1] + np.sqrt(1 - likeness**2) * values[i]
    return values


def _blocks(count: int) -> Design:
    return lambda spans, _: np.arange(len(spans)) * count // len(spans) % 2


def _by_file(spans: list[Span], rng: np.random.Generator) -> Array:
    _, files = np.unique([span.example.trial.session for span in spans], return_inverse=True)
    return rng.permutation(np.arange(files.max() + 1) % 2)[files]


DESIGNS: dict[str, Design] = {
    "random": lambda spans, rng: rng.permutation(np.arange(len(spans)) % 2),
    "one in five": lambda spans, rng: rng.permutation(np.arange(len(spans)) % 5 == 0),
    "alternating": lambda spans, _: np.arange(len(spans)) % 2,
    "sticky": lambda spans, rng: _sticky(len(spans), 0.7, rng) > 0,
    "very sticky": lambda spans, rng: _sticky(len(spans), 0.95, rng) > 0,
    "ever more often": lambda spans, rng: rng.random(len(spans)) < np.linspace(0.15, 0.85, len(spans)),
    "in waves": lambda spans, rng: rng.random(len(spans)) < 0.2 + 0.6 * _blocks(8)(spans, rng),
    **{f"{count} blocks": _blocks(count) for count in (2, 4, 8, 16)},
    "by file": _by_file,
    "random rating": lambda spans, rng: rng.integers(1, 6, len(spans)),
    "sticky rating": lambda spans, rng: np.round(_sticky(len(spans), 0.7, rng)),
    "falling rating": lambda spans, rng: np.round(rng.standard_normal(len(spans)) - np.linspace(0, 3, len(spans))),
    "slow trace": lambda spans, rng: _sticky(len(spans), 0.97, rng),
}


@dataclass(frozen=True)
class Stretches:
    """Real EEG cut into spans, with alpha power as one `figure` (n,) and as `maps` (n, n_channels)."""

    spans: list[Span]
    figure: Array
    maps: Array

    @classmethod
    def of(cls, recordings: Recordings, seconds: float, offset_s: float = 0.0) -> "Stretches":
        """Stretches of under 2 s are events within one trial for each run. Longer ones are trials."""
        songs = [Song(run, 0, _RUN_S, 0, f"run{run}") for run in range(recordings.n_runs)]
        selection = recordings.selection(songs)
        spans = [
            Span(run, run.trial.start + at, run.trial.start + at + seconds, 0)
            for run in selection.examples
            for at in np.arange(offset_s, _RUN_S - seconds + 1e-6, seconds)
        ]
        conditions, reader = Conditions("", "event", tuple(spans)), SignalReader(selection)
        measured = measure_power(reader, conditions, np.zeros(len(spans)), Band.parse("alpha"), None)
        spans = [spans[i] for i in measured.kept]
        if seconds >= 2:
            trials = [replace(span.example.trial, number=number) for number, span in enumerate(spans)]
            spans = [replace(s, example=replace(s.example, trial=t)) for s, t in zip(spans, trials, strict=True)]
        assert measured.maps is not None
        return cls(spans, measured.figure, measured.maps[:, 0])

    def draw(self, design: Design, n: int, rng: np.random.Generator) -> tuple[list[Span], Array, slice]:
        """About `n` neighbouring spans, their conditions, and their rows."""
        count = int(min(n, len(self.spans)) * rng.uniform(0.6, 1)) if n > 12 else n
        rows = slice(first := rng.integers(len(self.spans) - count + 1), first + count)
        return self.spans[rows], np.asarray(design(self.spans[rows], rng), float), rows


def alone(stretches: Stretches, design: Design, n: int, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether one participant's named figure, and any cell of their map, is found."""
    spans, x, rows = stretches.draw(design, n, rng)
    comparison = within_participant(spans, x)
    in_map = n <= _MOST_MAPPED and comparison.corrected_map(stretches.maps[rows]).is_found.any()
    return comparison.estimate(stretches.figure[rows]).is_found, bool(in_map)


def in_group(stretches: Stretches, design: Design, rng: np.random.Generator) -> tuple[bool, bool]:
    """The same for a group, whose people are separate eighths of the EEG, and for two made-up halves of it."""
    effects = []
    for rows in np.array_split(np.arange(len(stretches.spans)), _PEOPLE):
        spans = [stretches.spans[row] for row in rows]
        x = np.asarray(design(spans, rng), float) * rng.choice([-1, 1])  # the order is counterbalanced by lot
        effects.append(Comparison.of_slope(x, "").effect(stretches.figure[rows]))
    halves = between_groups(rng.permutation(_PEOPLE) % 2)
    return across_participants(_PEOPLE).estimate(np.array(effects)).is_found, halves.estimate(
        np.array(effects)
    ).is_found


def main(n_draws: int = 100) -> None:
    """Print the false alarms in `n_draws` for each set and design."""
    print("Alone: figure/map for 12, up to 40 and up to 180 trials; figure for epochs. Group: paired/two groups.")
    for name in SETS:
        with tempfile.TemporaryDirectory() as folder:
            recordings = Recordings(name, Path(folder))
            trials, short, epochs = (Stretches.of(recordings, seconds) for seconds in (8, 4, 1))
        print(name)
        for kind, design in DESIGNS.items():
            seeds = [np.random.default_rng(seed) for seed in range(n_draws)]
            sizes = (trials, 12), (trials, 40), (short, 180), (epochs, 1000)
            counts = [np.sum([alone(each, design, n, rng) for rng in seeds], axis=0) for each, n in sizes]
            counts.append(np.sum([in_group(short, design, rng) for rng in seeds], axis=0))
            cells = [f"{a:3}" if column == 3 else f"{a:3}/{b:<3}" for column, (a, b) in enumerate(counts)]
            print(f"  {kind:16}", *cells, flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""False alarms of the evoked analysis, with made-up events and conditions on real EEG.

Run `python -m benchmarks.nulls.evoked [SET]`. Each figure counts the draws of 100 with p < 0.05, and may be 10 at most.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.nulls.cases import each_set
from benchmarks.nulls.made_up import Song
from eeglab_desktop.analysis.evoked.evoked import Evoked
from eeglab_desktop.analysis.evoked.measures import Responses, oscillations, wavelet_reach_s
from eeglab_desktop.analysis.evoked.participant import own_comparison, search_for
from eeglab_desktop.analysis.evoked.search import find_effect
from eeglab_desktop.analysis.standard.inference import Comparison, across_participants
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Conditions, Span
from eeglab_desktop.trials.epochs import EpochRecipe, Epochs, cut_epochs
from eeglab_desktop.trials.signals import SignalReader

N_DRAWS, MOST_ALARMS, N_PEOPLE = 100, 10, 8
ORDERS = ("rare", "runs", "8 blocks", "one level")
ELECTRODES = {"muse-tones": ["TP9", "TP10"], "lab64-imagery": ["Cz", "Pz"]}
TESTED = {"muse-tones": ("clusters", "power", "coherence"), "lab64-imagery": ("clusters", "window", "map")}
CONTRAST = Evoked(by="made up", contrast=("b", "a"))
TESTS = {
    "clusters": CONTRAST,
    "window": replace(CONTRAST, window=(0.25, 0.45)),
    "map": CONTRAST,
    "power": replace(CONTRAST, measure="power"),
    "coherence": replace(CONTRAST, measure="coherence"),
}


def made_up_levels(order: str, n: int, rng: np.random.Generator) -> Array:
    """Which of `n` successive epochs are B."""
    if order == "one level":
        return np.ones(n, bool)
    if order.endswith("blocks"):
        blocks = np.repeat(rng.permutation([False, True] * (int(order[0]) // 2)), -(-n // int(order[0])))
        return blocks[:n]
    draws = rng.random(n)
    is_b = np.cumsum(draws < 0.15) % 2 == 1 if order == "runs" else draws < 0.2
    return is_b if 1 < is_b.sum() < n - 1 else made_up_levels(order, n, rng)


def measured(analysis: Evoked, epochs: Epochs, rows: Array, is_b: Array) -> Responses:
    """What the analysis measures in these epochs, were these their levels."""
    spans = tuple(replace(epochs.spans[row], value="b" if b else "a") for row, b in zip(rows, is_b, strict=True))
    if analysis.measure == "amplitude":
        inside, eeg_uv = epochs.within(analysis.epoch), epochs.eeg_uv[rows]
        return Responses(eeg_uv[..., inside], epochs.times_s[inside], spans)
    some = replace(epochs, eeg_uv=epochs.eeg_uv[rows], spans=spans)
    coherence = analysis.measure == "coherence"
    return oscillations(some, [0], analysis.epoch, (10, 10), np.array([10.0]), coherence=coherence, baseline=True)


def is_alarm(
    test: str, analysis: Evoked, comparison: Comparison, values: Array, times_s: Array, reader: SignalReader
) -> bool:
    """Whether the tested figure of `test` is under 0.05."""
    traces = values.mean(axis=1)
    values, channels = (values, reader.channels) if test == "map" else (traces[:, None], ["mean"])
    search = search_for(analysis, times_s, channels, reader.places, [] if test == "map" else channels)
    return bool(find_effect(comparison, values, traces, search).keys["is_found"])


def draws(reader: SignalReader, order: str, tests: Sequence[str]) -> Iterator[dict[tuple[str, str], bool]]:
    """Each draw's alarms by test, for one participant and for a group whose members are stretches of the EEG."""
    recipe = EpochRecipe(padding_s=wavelet_reach_s(10))
    for seed in range(N_DRAWS):
        rng = np.random.default_rng(seed)
        if seed % 10 == 0 or order == "one level":  # with one level, only the events can be drawn
            spans = [
                Span(example, start, start, "b")
                for example in reader.selection.examples
                for start in (example.trial.start + np.cumsum(rng.uniform(1.0, 1.6, 70))).tolist()
            ]
            epochs = cut_epochs(reader, Conditions("made up", "event", tuple(spans)), recipe)
        rows, alarms = np.arange(len(epochs.spans)), {}
        own, shares = made_up_levels(order, len(rows), rng), np.array_split(rows, N_PEOPLE)
        theirs = [made_up_levels(order, len(share), rng) for share in shares]
        for test in tests:
            analysis = replace(TESTS[test], contrast=()) if order == "one level" else TESTS[test]
            one = measured(analysis, epochs, rows, own)
            alarms["one", test] = is_alarm(
                test, analysis, own_comparison(analysis, one.spans), one.values, one.times_s, reader
            )
            effects = []
            for share, is_b in zip(shares, theirs, strict=True):
                person = measured(analysis, epochs, share, is_b)
                in_b = np.array([span.level == "b" for span in person.spans])
                mean_a = 0 if in_b.all() else person.values[~in_b].mean(axis=0)
                effects.append(person.values[in_b].mean(axis=0) - mean_a)
            alarms["group", test] = is_alarm(
                test, analysis, across_participants(N_PEOPLE), np.array(effects), one.times_s, reader
            )
        yield alarms


def main() -> int:
    """Print the counts, and fail if one is too large."""
    worst = 0
    with tempfile.TemporaryDirectory() as folder:
        for name, recordings in each_set(folder, sys.argv[1:] or list(ELECTRODES)):
            songs = [Song(run, 0, 119, "ses-01", "") for run in range(3)]
            reader = SignalReader(recordings.selection(songs), ELECTRODES[name], only_named=True)
            for order in ORDERS:
                found = list(draws(reader, order, TESTED[name]))
                counts = {key: sum(draw[key] for draw in found) for key in found[0]}
                worst = max(worst, *counts.values())
                for who in ("one", "group"):
                    figures = "  ".join(f"{test} {counts[who, test]:2d}" for test in TESTED[name])
                    print(f"{name:14s} {order:10s} {who:6s} {figures}", flush=True)
    return int(worst > MOST_ALARMS)


if __name__ == "__main__":
    sys.exit(main())

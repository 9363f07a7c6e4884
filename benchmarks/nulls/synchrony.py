"""False alarms of synchrony, on the real EEG of people who heard nothing in common.

Run `python -m benchmarks.nulls.synchrony`. Each figure is the number of 100 draws with p < 0.05, and may be 10 at most.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.nulls.tagging import MOST_ALARMS, N_DRAWS, resting_eeg
from eeglab_desktop.analysis.synchrony.contrasts import compare
from eeglab_desktop.analysis.synchrony.hearings import Listener
from eeglab_desktop.analysis.synchrony.pooling import pieces_of, pool
from eeglab_desktop.analysis.synchrony.shared_spectra import SharedSpectra
from eeglab_desktop.analysis.synchrony.summary import correlation_of
from eeglab_desktop.analysis.synchrony.synchrony import Synchrony
from eeglab_desktop.core.stream import Array

RATE_HZ, N_PEOPLE, N_STIMULI, N_TIMES = 32, 6, 5, 5 * 32


@dataclass(frozen=True)
class _InMemory(Listener):
    eeg_uv: Array  # (n_stimuli, n_hearings, n_channels, n_times)

    def hearings(self, sound: str, channels: list[str], samples: slice) -> Array:
        return np.asarray(self.eeg_uv[int(sound), :, :, samples])


def made_up_listener(eeg_uv: Array, levels: list[str], rng: np.random.Generator) -> Listener:
    """A block of first hearings and a block of second ones, from a random place in the recording on."""
    first = rng.integers(eeg_uv.shape[1] - 2 * N_STIMULI * N_TIMES)
    blocks = eeg_uv[:, first : first + 2 * N_STIMULI * N_TIMES].reshape(len(eeg_uv), 2, N_STIMULI, N_TIMES)
    heard = {"name": "", "levels": levels, "lengths": [N_TIMES] * 2, "beat": None}
    details = {"sounds": {str(sound): heard for sound in range(N_STIMULI)}}
    return _InMemory({"participant": str(rng.random()), "details": details}, Path(), blocks.transpose(2, 1, 0, 3))


def alarms(runs: list[Array], n_channels: int) -> dict[str, int]:
    """For the group, for one listener, for two blocks and for two made-up groups."""
    counts, channels = Counter[str](), list(map(str, range(n_channels)))
    for seed in range(N_DRAWS):
        rng = np.random.default_rng(seed)
        rows, people = rng.permutation(len(runs[0]))[:n_channels], rng.permutation(len(runs) // 2)[:N_PEOPLE]
        listeners = [made_up_listener(runs[2 * person + seed % 2][rows], ["a", "b"], rng) for person in people]
        pieces = pieces_of(listeners, n_channels, RATE_HZ)
        pooled = pool(listeners, channels, pieces, SharedSpectra(RATE_HZ, (1, 8)), averaged=False)
        counts["group"] += correlation_of(Synchrony(), pooled, None)[1].is_found
        counts["one listener"] += correlation_of(Synchrony(), pooled, 0)[1].is_found
        counts["blocks"] += compare([pooled.by_level["b"], pooled.by_level["a"]], None).is_found
        counts["groups"] += compare([pooled.single[0]], [place % 2 for place in range(N_PEOPLE)]).is_found
    return dict(counts)


def main() -> int:
    """Print the table."""
    runs = [(1e6 * raw.filter(1, 8, verbose="error").get_data()[:, ::5]).astype(np.float32) for raw in resting_eeg()]
    rows = {n_channels: alarms(runs, n_channels) for n_channels in (1, 4, 20)}
    for n_channels, counts in rows.items():
        print(f"{n_channels:2} electrodes {counts}")
    return int(max(max(counts.values()) for counts in rows.values()) > MOST_ALARMS)


if __name__ == "__main__":
    sys.exit(main())

"""Errors of sample times over a simulated hour on a bad radio link, apart from a constant delay; seeds 0 to 4."""

import tempfile
from pathlib import Path

import numpy as np

from tests.support.bursts import play_through

LINKS = {"None": {}, "1 % of single samples": {"sample_loss": 0.01}, "1 % of whole bursts": {"burst_loss": 0.01}}


def figures(errors_s: list[np.ndarray]) -> str:
    errors_ms = np.concatenate([1000 * np.abs(errors - np.median(errors)) for errors in errors_s])
    return " / ".join(f"{value:.1f}" for value in np.percentile(errors_ms, [50, 99, 100]))


def main() -> None:
    print(
        "| Unreported loss | Read back, ms | Live, ms | Lost samples reported, of the true number |\n"
        + "|---" * 4
        + "|"
    )
    for name, loss in LINKS.items():
        with tempfile.TemporaryDirectory() as folder:
            runs = [play_through(Path(folder), seed, **loss) for seed in range(5)]
        read_back = figures([run.read_back - run.truth for run in runs])
        live = figures([(run.live - run.truth)[run.settled] for run in runs])
        share = sum(run.lost for run in runs) / sum(run.n_dropped for run in runs)
        print(f"| {name} | {read_back} | {live} | {share:.0%} |", flush=True)


if __name__ == "__main__":
    main()

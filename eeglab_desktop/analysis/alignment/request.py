"""What to align, and the options that say so. Kept apart so that the commands can ask without loading the methods."""

from collections.abc import Sequence
from dataclasses import dataclass

from eeglab_desktop.analysis.options import Alternative, AnswerName, Choice, FreeText, WholeNumber

WINDOWS_S = (12.0, 6.0, 3.0, 1.5, 0.75, 0.375)


@dataclass(frozen=True)
class AlignRequest:
    """The tested figure is that of one `connectivity` and one `window_s`, chosen before looking."""

    labels: str = ""  # the answer to align to; by default the quadrants of valence and arousal
    connectivity: str = "both"  # plv, gaussian or both
    window_s: float = 3.0
    drop: Sequence[str] = ()  # electrodes, besides O1 and O2
    seed: int = 0
    permutations: int = 99


ALIGNMENT_OPTIONS = (
    AnswerName(
        "labels",
        "--labels",
        label="Labels",
        default_label="quadrants of valence and arousal",
        help="The answer or label to align to, in place of the quadrants.",
    ),
    Choice(
        "connectivity",
        "--connectivity",
        label="Connectivity",
        default=AlignRequest.connectivity,
        alternatives=(
            Alternative("plv", "plv", "PLV"),
            Alternative("gaussian", "gaussian", "Gaussian"),
            Alternative("both", "both", "PLV and Gaussian"),
        ),
    ),
    Choice(
        "window_s",
        "--window",
        label="Window",
        default=AlignRequest.window_s,
        alternatives=tuple(Alternative(seconds, f"{seconds:g}", f"{seconds:g} s") for seconds in WINDOWS_S),
    ),
    FreeText(
        "drop", "--drop", default=(), repeatable=True, metavar="ELECTRODE", help="Leave it out too, as O1 and O2 are."
    ),
    WholeNumber("seed", "--seed", lowest=0, default=AlignRequest.seed),
)
PERMUTATIONS = WholeNumber(
    "permutations", "--permutations", lowest=20, highest=99_999, default=AlignRequest.permutations, show_default=True
)

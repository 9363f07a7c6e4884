"""What to align. Kept apart so that the commands can ask without loading the methods."""

from collections.abc import Sequence
from dataclasses import dataclass

WINDOWS_S = (12.0, 6.0, 3.0, 1.5, 0.75, 0.375)


@dataclass(frozen=True)
class AlignRequest:
    """The tested figure is that of one `connectivity` and one `window_s`, chosen before looking. O1 and O2 are always
    dropped."""

    labels: str = ""
    connectivity: str = "both"
    window_s: float = 3.0
    drop: Sequence[str] = ()
    seed: int = 0
    permutations: int = 99

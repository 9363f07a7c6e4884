"""What to calibrate. Kept apart so that the window can ask without loading the methods."""

from dataclasses import dataclass

from eeglab_desktop.methods.registry import AUTO


@dataclass(frozen=True)
class Request:
    participant: str
    target: str
    method: str = AUTO
    as_classes: bool = False
    paper_mode: bool = False
    seed: int = 0

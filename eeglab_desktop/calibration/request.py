"""What to calibrate. Kept apart so that the window can ask without loading the methods."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from eeglab_desktop.methods.registry import AUTO


@dataclass(frozen=True)
class Request:
    """Whose `target` to predict, and with which `method` and `form` of it.

    `only` keeps the trials with these answers. With `compare`, the method's other forms are scored on the same folds.
    With `clean`, the study's cleaning is applied, and the model carries it.
    """

    participant: str
    target: str
    method: str = AUTO
    as_classes: bool = False
    paper_mode: bool = False
    seed: int = 0
    form: str = ""
    only: Sequence[str] = ()
    permutations: int | None = None
    compare: bool = True
    clean: bool = field(default=False, repr=False)  # earlier tries are known by the text of their requests

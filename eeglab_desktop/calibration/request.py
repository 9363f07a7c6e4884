"""What to calibrate. Kept apart so that the window can ask without loading the methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eeglab_desktop.methods.registry import AUTO


@dataclass(frozen=True)
class Request:
    """`only` keeps the trials with these answers. With `compare`, the method's other forms are scored beside it."""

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

    @classmethod
    def like(cls, result: dict[str, Any], participant: str) -> "Request":
        """The request that gave this result. Format 1 kept only parts of it."""
        known: dict[str, Any] = {
            "target": result["target"],
            "method": result["requested_method"],
            "seed": result["seed"],
        }
        known |= {"as_classes": bool(result["details"]["classes"]), **result.get("request", {})}
        known["participant"] = participant
        return cls(**known)

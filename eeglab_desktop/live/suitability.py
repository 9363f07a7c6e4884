"""Whether a model suits the head and the headset that it is about to read."""

from typing import Any


def model_warnings(result: dict[str, Any], participant: str | None, simulated: bool) -> list[str]:
    """What whoever watches the predictions must know, given the model's calibration result."""
    warnings = []
    if not result["usable"]:
        warnings.append("This model was no better than chance, so its predictions mean nothing.")
    if participant and participant != result["participant"]:
        warnings.append(f"This model was calibrated for {result['participant']}, not for {participant}.")
    if result["simulated"] and not simulated:
        warnings.append("This model was calibrated on simulated data.")
    return warnings

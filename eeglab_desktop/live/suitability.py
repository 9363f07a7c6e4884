"""Whether a model suits the head and the headset that it is about to read, and how far to trust it."""

from eeglab_desktop.calibration.result import SIGNIFICANCE, CalibrationResult
from eeglab_desktop.core.stream import StreamInfo
from eeglab_desktop.study.journal import Answer

KNOWN_SONG = "The model was trained on this very song, so agreement with the listener proves nothing here."


def _is_for_another(result: CalibrationResult, participant: str | None) -> bool:
    return bool(participant and participant.casefold() != result.participant.casefold())


def mismatches(result: CalibrationResult, participant: str | None, info: StreamInfo) -> list[str]:
    """Signs, in a model's calibration result, that it was made for someone or something else."""
    found, n_electrodes = [], len(info.eeg_columns)
    if _is_for_another(result, participant):
        found.append(f"This model was calibrated for {result.participant}, not for {participant}.")
    if (n_then := result.headset_electrodes or n_electrodes) != n_electrodes:
        found.append(f"This model was calibrated on a headset of {n_then} electrodes; this one has {n_electrodes}.")
    return found


def model_warnings(result: CalibrationResult, participant: str | None, info: StreamInfo) -> list[str]:
    """What whoever watches the predictions must know."""
    warnings = []
    if not result.usable and result.p_value < SIGNIFICANCE and result.eeg_adds:
        warnings.append("This model predicted worse than a guess without EEG, so do not rely on it.")
    elif not result.usable:
        warnings.append("This model was no better than chance, so its predictions mean nothing.")
    if result.simulated and not info.simulated:
        warnings.append("This model was calibrated on simulated data.")
    return warnings + mismatches(result, participant, info) + result.cautions


def public_warnings(result: CalibrationResult, participant: str | None, info: StreamInfo) -> list[str]:
    """The same for an audience: short, and with no participant's code."""
    warnings = [text for text in model_warnings(result, None, info) if text not in result.cautions]
    if _is_for_another(result, participant):
        warnings.append("This model was calibrated on somebody else.")
    if result.cautions:
        warnings.append("This model's test came with a caution, so it may not be reading what it seems to.")
    return warnings


def uncertainty(result: CalibrationResult, value: Answer) -> str:
    """How predictions like this one fared on whole songs that the model had not heard."""
    if not isinstance(value, str):
        return f"typically off by {result.score:.1f} for a whole song"
    details = result.ratings
    said = details.classes.index(value)
    right = [true == said for true, guess in zip(details.true, details.predicted, strict=True) if guess == said]
    return f"right {sum(right)} of {len(right)} times in calibration" if right else "never predicted in calibration"

"""Cleaning in words, for reports and for a paper's methods."""

import contextlib
from collections.abc import Sequence

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.study.cleaning import Overrules, Recipe, load_overrules, load_recipe
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.cleaning.components import FEWEST_ELECTRODES, MOST_COMPONENTS
from eeglab_desktop.trials.cleaning.filters import ALPHA_BAND, JUDGED_BAND
from eeglab_desktop.trials.cleaning.fitted import FittedCleaning, SessionCleaning
from eeglab_desktop.trials.cleaning.rejection import LIMITS_UV, TIMES_MEDIAN

_REFERENCES = {
    "recorded": "The reference was left as recorded.",
    "average": "The EEG was re-referenced to the average of all electrodes.",
    "mastoids": "The EEG was re-referenced to the mean of the two mastoids.",
}


def methods_of_study(study: Study, participants: Sequence[str]) -> str:
    """What the study's recipe does, and for how many of these participants it was overruled."""
    n_overruled = 0
    for code in participants:
        with contextlib.suppress(UserError):  # that participant's result has the error
            n_overruled += load_overrules(study, code) != Overrules()
    by_hand = f" For {n_overruled} of the participants, some of these decisions were changed by hand."
    return methods_sentences(load_recipe(study)) + (by_hand if n_overruled else "")


def methods_sentences(recipe: Recipe) -> str:
    """What the recipe does, as a paper would say it."""
    judged = f"{JUDGED_BAND[0]:g} to {JUDGED_BAND[1]:g} Hz"
    filters = [f"a high-pass at {recipe.low_hz:g} Hz"] if recipe.low_hz else []
    filters += [f"a low-pass at {recipe.high_hz:g} Hz"] if recipe.high_hz else []
    if recipe.mains != "off":
        line = "the mains frequency, where it showed," if recipe.mains == "auto" else f"{recipe.mains} Hz"
        filters.append(f"notches at {line} and its harmonics")
    sentences = ["Each session was cleaned with MNE-Python, blind to the conditions."]
    if filters:
        sentences.append(f"Zero-phase FIR filters were applied: {'; '.join(filters)}.")
    if recipe.find_bad_electrodes:
        sentences.append(
            "Electrodes that were flat, noisy or unlike all others were interpolated by spherical splines, or left "
            "out where they had too few neighbours."
        )
    if recipe.remove_eyes:
        sentences.append(
            f"In sessions with at least {FEWEST_ELECTRODES} good electrodes, ICA (extended Infomax by Picard, up to "
            f"{MOST_COMPONENTS} components, fitted at {judged}) was used to remove the components that carried the "
            "blinks or followed an EOG channel."
        )
    sentences.append(_REFERENCES[recipe.reference])
    if recipe.reject:
        limit = f"{recipe.reject_uv:g} µV"
        if not recipe.reject_uv:
            judged += f", without {ALPHA_BAND[0]:g} to {ALPHA_BAND[1]:g} Hz"
            limit = f"{TIMES_MEDIAN:g} times its median (a limit kept within {LIMITS_UV[0]:g} to {LIMITS_UV[1]:g} µV)"
        sentences.append(f"Each second in which an electrode's range ({judged}) exceeded {limit} was rejected.")
    return " ".join(sentences)


def describe_session(cleaning: SessionCleaning) -> str:
    """What was done to one session, in a sentence."""
    n_removed, bad = cleaning.components_removed, cleaning.bad_channels
    done = [
        f"Bad electrodes: {' '.join(bad)}" if bad else "No bad electrode",
        f"{n_removed or 'no'} component{'s' if n_removed > 1 else ''} removed",
        f"{cleaning.rejected_s / cleaning.duration_s:.0%} rejected",
    ]
    if cleaning.mains_hz:
        done.append(f"mains at {cleaning.mains_hz:g} Hz filtered out")
    return f"{'; '.join(done)}."


def describe_fit(fitted: FittedCleaning) -> str:
    """What was done to one participant."""
    if len(fitted.sessions) == 1:
        return describe_session(fitted.sessions[0])
    return " ".join(f"Session {each.session}: {describe_session(each)}" for each in fitted.sessions)

"""Turning the answers of selected trials into the numbers or classes that a model learns."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.selection import Selection
from eeglab_desktop.trials.target import Target, as_text, likely_scale

_MOST_CLASSES = 20


@dataclass(frozen=True)
class LabelledTrials:
    """`labels` is (n_trials,): the ratings themselves, or indices into the target's classes."""

    selection: Selection
    target: Target
    labels: Array


def label_trials(selection: Selection, as_classes: bool) -> LabelledTrials:
    """Words are classes and numbers are ratings. With `as_classes`, numbers are split at the middle of their scale."""
    _require_learnable(selection)
    numbers = [example.answer for example in selection.examples if not isinstance(example.answer, str)]
    if not numbers:
        return _classes(selection, [str(example.answer) for example in selection.examples])
    stated = selection.scale or likely_scale(numbers)
    low, high = min(stated[0], *numbers), max(stated[1], *numbers)
    if not as_classes:
        return LabelledTrials(selection, Target(selection.question, scale=(low, high)), np.array(numbers, float))
    middle = (low + high) / 2
    noted = selection.with_notes(f"On a scale from {low:g} to {high:g}, answers above {middle:g} are high.")
    return _classes(noted, ["high" if number > middle else "low" for number in numbers])


def _require_learnable(selection: Selection) -> None:
    name, answers = selection.question, [example.answer for example in selection.examples]
    if len(set(answers)) == 1:
        raise UserError(
            f"Every answer to '{name}' is {as_text(answers[0])}, so there is nothing to predict. "
            "Add songs that get other answers."
        )
    words = [example for example in selection.examples if isinstance(example.answer, str)]
    if 0 < len(words) < len(answers):
        raise UserError(
            f"The answers to '{name}' mix numbers with words, such as '{words[0].answer}' for "
            f"{words[0].trial.stimulus} in session {words[0].trial.session}. Exclude the trials of one kind."
        )


def _classes(selection: Selection, answers: list[str]) -> LabelledTrials:
    """A class with only one song cannot be both learned and tested, so that song is left out."""
    songs = {answer: set[str]() for answer in answers}
    for stimulus, answer in zip(selection.stimuli, answers, strict=True):
        songs[answer].add(stimulus)
    classes = tuple(sorted(answer for answer in songs if len(songs[answer]) > 1))
    if not 2 <= len(classes) <= _MOST_CLASSES:
        counts = ", ".join(f"{answer}: {len(stimuli)}" for answer, stimuli in list(songs.items())[:6])
        raise UserError(
            f"'{selection.question}' needs from 2 to {_MOST_CLASSES} classes with at least two songs each ({counts}). "
            "Add songs of the rarer kind, or choose another target."
        )
    kept = selection.without(["" if answer in classes else f"the only song answered '{answer}'" for answer in answers])
    labels = np.array([classes.index(answer) for answer in answers if answer in classes])
    return LabelledTrials(kept, Target(selection.question, classes), labels)

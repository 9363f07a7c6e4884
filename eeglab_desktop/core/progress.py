"""Telling the user how far a long piece of work has got."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share that is done, from 0 to 1, and with what is being done now."""

StepProgress = Callable[[float], None]
"""Called with the share of one step that is done."""


def no_progress(done: float, doing: str = "") -> None:
    """Ignore a progress report. This is the callback to pass when nobody is watching."""


def step(progress: Progress, start: float, end: float, doing: str) -> StepProgress:
    """The progress of one step, which takes the whole work from the share `start` to the share `end`."""
    return lambda done: progress(start + (end - start) * done, doing)


def portion(progress: Progress, start: float, end: float) -> Progress:
    """Return the callback for a part of the work, from the share `start` to `end`, that names its own steps."""
    return lambda done, doing: progress(start + (end - start) * done, doing)

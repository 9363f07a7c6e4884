"""The simulated participant at the keyboard."""

from eeglab_desktop.experiment.plan import Question
from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.study.journal import Answer

_LIKING_WORDS = {1: "dislike", 2: "dislike", 3: "like a bit", 4: "like", 5: "like"}
_ABOUT_LIKING = ("rating", "liking", "preference", "enjoyment", "pleasant")


def simulated_answer(participant: SimulatedParticipant, question: Question, stimulus: str) -> Answer:
    """Questions about liking follow its taste. Others get answers that have nothing to do with its EEG."""
    rating = participant.rating(stimulus if question.name in _ABOUT_LIKING else f"{question.name}/{stimulus}")
    if question.slider:
        return question.slider.value_at((rating - 0.5) / 5)
    values = [choice.value for choice in question.choices]
    if _LIKING_WORDS[rating] in values:
        return _LIKING_WORDS[rating]
    return values[round((rating - 1) / 4 * (len(values) - 1))] if values else float(20 + rating)


def answer_as(participant: SimulatedParticipant, runner: Runner) -> None:
    """Answer the current question, or turn the current page."""
    step = runner.step
    if step.question:
        runner.answer(step, simulated_answer(participant, step.question, step.stimulus))
    runner.turn_page(step)

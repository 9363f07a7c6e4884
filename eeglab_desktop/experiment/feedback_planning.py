"""Giving a block's trials their feedback: which of them are sham, their baseline and their second sound."""

import random
import re

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.experiment.feedback_spec import FeedbackSpec
from eeglab_desktop.experiment.music_folder import MusicFolder
from eeglab_desktop.experiment.plan import Feedback, Item

CONDITION = "feedback"  # the label that says whether a trial's feedback is real or sham
LEAST_BASELINE_S = 5.0  # of clean values


def with_feedback(
    spec: FeedbackSpec, items: list[Item], trials: list[int], music: MusicFolder, rng: random.Random, place: str
) -> list[Item]:
    """The items so far, with feedback on those whose numbers are in `trials`. `place` names their block."""
    baseline = _baseline_of(spec, items, place)
    shams, planned = _draw_shams(items, trials, spec.sham_percent / 100, rng), list(items)
    for index in trials:
        item, sham = items[index], index in shams
        if CONDITION in (*item.labels, *item.questions):
            raise UserError(f"{place}: feedback labels its trials '{CONDITION}'. Rename your own label or question.")
        mix_file = _mix_file(spec, item, music, place) if spec.mix_file else ""
        feedback = Feedback(name=spec.name, sham=sham, baseline=baseline, mix_file=mix_file)
        labels = item.labels | {CONDITION: "sham" if sham else "real"}
        planned[index] = item.model_copy(update={"feedback": feedback, "labels": labels})
    return planned


def _draw_shams(items: list[Item], trials: list[int], share: float, rng: random.Random) -> set[int]:
    """Every so many of the trials, lined up by labels and stimulus, so that each kind gets its share."""
    shuffled = rng.sample(trials, len(trials))
    lined_up = sorted(shuffled, key=lambda index: (str(sorted(items[index].labels.items())), items[index].stimulus))
    n_shams, start = round(share * len(trials)), rng.randrange(len(trials) or 1)
    return {index for place, index in enumerate(lined_up) if (place * n_shams + start) % len(trials) < n_shams}


def _baseline_of(spec: FeedbackSpec, earlier: list[Item], place: str) -> int | None:
    if not spec.baseline:
        return None
    rests = [index for index, item in enumerate(earlier) if item.kind == "rest" and item.block == spec.baseline]
    if not rests:
        raise UserError(
            f"{place}: the feedback '{spec.name}' is scaled by '{spec.baseline}', but no rest of that name comes "
            "before it. Add one, or correct the name."
        )
    if spec.kind != "model" and (problem := too_short(spec, earlier[rests[-1]], spec.window_s)):
        raise UserError(f"{place}: {problem}")
    return rests[-1]


def too_short(spec: FeedbackSpec, rest: Item, window_s: float) -> str:
    """Empty if the rest can give a baseline from windows of this length, with a second to spare."""
    if rest.duration_s >= (least_s := window_s + LEAST_BASELINE_S + 1):
        return ""
    return f"the rest '{rest.block}' is too short to scale the feedback '{spec.name}'. Give it {least_s:g} s or more."


def _mix_file(spec: FeedbackSpec, item: Item, music: MusicFolder, place: str) -> str:
    labels = {"stimulus": item.stimulus, "name": item.stimulus, **item.labels}
    values = {folded(name): value if isinstance(value, str) else f"{value:.10g}" for name, value in labels.items()}

    def fill(match: re.Match[str]) -> str:
        if folded(match[1]) not in values:
            raise UserError(f"{place}: mix_file names {match[0]}, but {item.stimulus} has no such label. Correct it.")
        return values[folded(match[1])]

    return music.inside(music.song(re.sub(r"\{([^{}]+)\}", fill, spec.mix_file), place).path)

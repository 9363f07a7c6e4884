"""Giving a block's trials their feedback: which of them are sham, their baseline and their second sound."""

import random
import re
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.feedback_spec import FeedbackSpec
from eeglab_desktop.experiment.plan import Feedback, Item

CONDITION = "feedback"  # the label that says whether a trial's feedback is real or sham
LEAST_BASELINE_S = 5.0  # of clean values


def with_feedback(
    spec: FeedbackSpec, items: list[Item], earlier: list[Item], folder: Path, rng: random.Random
) -> list[Item]:
    """A block's items, with feedback on each that plays a stimulus. `earlier` are the items before the block."""
    trials = [index for index, item in enumerate(items) if _plays_stimulus(item)]
    baseline = _baseline_of(spec, earlier)
    shams, planned = _draw_shams(items, trials, spec.sham_percent / 100, rng), list(items)
    for index in trials:
        item, sham = items[index], index in shams
        if CONDITION in (*item.labels, *item.questions):
            raise UserError(f"feedback labels its trials '{CONDITION}'. Rename your label or question of that name.")
        feedback = Feedback(name=spec.name, sham=sham, baseline=baseline, mix_file=_mix_file(spec, item, folder))
        labels = item.labels | {CONDITION: "sham" if sham else "real"}
        planned[index] = item.model_copy(update={"feedback": feedback, "labels": labels})
    return planned


def _plays_stimulus(item: Item) -> bool:
    return item.kind == "listen" and item.span_s[1] > item.span_s[0]


def _draw_shams(items: list[Item], trials: list[int], share: float, rng: random.Random) -> set[int]:
    """Every so many of the trials, lined up by labels and stimulus, so that each kind gets its share."""
    shuffled = rng.sample(trials, len(trials))
    lined_up = sorted(shuffled, key=lambda index: (str(sorted(items[index].labels.items())), items[index].stimulus))
    n_shams, start = round(share * len(trials)), rng.randrange(len(trials) or 1)
    return {index for place, index in enumerate(lined_up) if (place * n_shams + start) % len(trials) < n_shams}


def _baseline_of(spec: FeedbackSpec, earlier: list[Item]) -> int | None:
    if not spec.baseline:
        return None
    rests = [index for index, item in enumerate(earlier) if item.kind == "rest" and item.block == spec.baseline]
    if not rests:
        raise UserError(
            f"the feedback '{spec.name}' is scaled by the rest '{spec.baseline}', but no rest of that name comes "
            "before it. Add one, or correct the name."
        )
    if spec.kind != "model" and (problem := too_short(spec, earlier[rests[-1]], spec.window_s)):
        raise UserError(problem)
    return rests[-1]


def too_short(spec: FeedbackSpec, rest: Item, window_s: float) -> str:
    """Empty if the rest can give a baseline from windows of this length, with a second to spare."""
    if rest.duration_s >= (least_s := window_s + LEAST_BASELINE_S + 1):
        return ""
    return f"the rest '{rest.block}' is too short to scale the feedback '{spec.name}'. Give it {least_s:g} s or more."


def _mix_file(spec: FeedbackSpec, item: Item, folder: Path) -> str:
    def label(match: re.Match[str]) -> str:
        if (value := {"stimulus": item.stimulus, **item.labels}.get(match[1])) is None:
            raise UserError(f"the feedback '{spec.name}' names {match[0]}, but {item.stimulus} has no such label.")
        return value if isinstance(value, str) else f"{value:g}"

    file = re.sub(r"\{([^{}]+)\}", label, spec.mix_file).replace("\\", "/")
    if ".." in file.split("/") or file.startswith("/") or ":" in file or (file and not (folder / file).is_file()):
        raise UserError(f"the feedback '{spec.name}' mixes with {file}, which is not in the music folder. Add it.")
    return file

"""An example of one part of a protocol, laid out by the real planner for a preview."""

from dataclasses import dataclass
from pathlib import Path

from eeglab_desktop.audio.library import Library, Song
from eeglab_desktop.experiment.outline import Part
from eeglab_desktop.experiment.plan import Item, Plan, Question
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol import BlockSpec, Protocol, StimuliSpec

_STAND_IN = Library(Path(), (Song(Path("song.wav"), 30.0, "a song"),))


@dataclass(frozen=True)
class Example:
    """An item of a plan, and the moment in it or the question that shows the part. `remark` says what is made up."""

    plan: Plan
    index: int
    at_s: float = 0.0
    question: Question | None = None
    remark: str = ""

    @property
    def item(self) -> Item:
        """The item to show."""
        return self.plan.items[self.index]


def example_of(protocol: Protocol, part: Part, library: Library | None) -> Example:
    """Plan the block that the part belongs to, or one that uses it. Without music, a half-minute song stands in."""
    block = _block_showing(protocol, part)
    block = block.model_copy(update={"groups": [], "counterbalance": False, "repeats": 1, "not_in_a_row": ""})
    baselines = [each.baseline for each in protocol.feedback if each.name == block.feedback and each.baseline]
    rests = [BlockSpec(kind="rest", name=name, seconds=60) for name in baselines]
    alone, remark = protocol.model_copy(update={"blocks": [*rests, block]}), ""
    if library is None and alone.expected_folders():
        block = block.model_copy(update={"stimuli": [StimuliSpec()]})
        alone, library = protocol.model_copy(update={"blocks": [*rests, block]}), _STAND_IN
        remark = "With no music folder, a half-minute song stands in."
    plan = make_plan(alone, library, 0, "").plan
    plan = plan.model_copy(update={"items": plan.items[len(rests) :]})
    if part.key == "steps":
        return _example_of_step(plan, block, part.index, remark)
    item = plan.items[0]
    if item.kind == "form" and item.questions:
        return Example(plan, 0, question=plan.question(item.questions[0]))
    at_s = item.timeline.span_s[0] if item.timeline else 0.0
    if part.key == "sounds" and item.timeline:
        at_s = next((event.at_s for event in item.timeline.events if event.name == part.name), at_s)
    return Example(plan, 0, at_s, remark=remark)


def _block_showing(protocol: Protocol, part: Part) -> BlockSpec:
    if not part.parent:
        return protocol.blocks[0]
    top = part.lineage()[-2]
    if top.key == "blocks":
        block = protocol.blocks[top.index]
        return block.model_copy(update={"stimuli": [block.stimuli[part.index]]}) if part.key == "stimuli" else block
    if top.key == "sequences":
        return BlockSpec(kind="listen", stimuli=[StimuliSpec(sequence=top.name)])
    if top.key == "responses":
        made_up = BlockSpec(kind="rest", seconds=30, responses=[top.name])
        return next((block for block in protocol.blocks if top.name in block.responses), made_up)
    if top.key == "feedback":
        made_up = BlockSpec(kind="listen", stimuli=[StimuliSpec()], feedback=top.name)
        return next((block for block in protocol.blocks if block.feedback == top.name), made_up)
    asked = [top.name] if top.key == "questions" else top.values.get("questions")
    return BlockSpec(kind="form", questions=asked) if asked else protocol.blocks[0]


def _example_of_step(plan: Plan, block: BlockSpec, number: int, remark: str) -> Example:
    step = block.steps[number]
    if step.kind == "question":
        return Example(plan, 0, question=plan.question(step.questions[0]), remark=remark)
    starts = [
        (index, event.at_s)
        for index, item in enumerate(plan.items)
        for event in (item.timeline.events if item.timeline else ())
        if event.kind == "step"
    ]
    timed_before = sum(other.kind != "question" for other in block.steps[:number])
    index, at_s = starts[timed_before] if timed_before < len(starts) else (0, 0.0)
    return Example(plan, index, at_s, remark=remark)

"""Making a protocol's blocks and trials short, so that all of it can be rehearsed in a minute or two."""

from typing import TypeVar

from eeglab_desktop.experiment.protocol import BlockSpec, Protocol, StimuliSpec
from eeglab_desktop.experiment.timeline import Screen, Sound, TimedEvent, Timeline

SHORT_S, FEW_TRIALS = 6.0, 2
_PAUSE_S, _BASELINE_S = 1.0, 30.0
_Timed = TypeVar("_Timed", Sound, TimedEvent, Screen)


def short_block(block: BlockSpec, protocol: Protocol) -> BlockSpec:
    """The block with short rests, steps and pauses. A page stands in for an external player."""
    if block.kind == "follow":
        return BlockSpec(kind="page", name=block.name, text="Here a session follows an external music player.")
    is_baseline = any(spec.baseline and spec.baseline == block.name for spec in protocol.feedback)
    steps = [
        step.model_copy(update={"seconds": step.seconds and tuple(min(s, SHORT_S) for s in step.seconds)})
        for step in block.steps
    ]
    return block.model_copy(
        update={
            "seconds": block.seconds and min(block.seconds, _BASELINE_S if is_baseline else SHORT_S),
            "fixation_s": min(block.fixation_s, _PAUSE_S),
            "pause_s": tuple(min(seconds, _PAUSE_S) for seconds in block.pause_s),
            "minutes": None,
            "steps": steps,
        }
    )


def short_timeline(timeline: Timeline) -> Timeline:
    """The first seconds of a stimulus."""

    def cut(parts: tuple[_Timed, ...]) -> tuple[_Timed, ...]:
        early = (part for part in parts if part.at_s < SHORT_S - 0.05)
        return tuple(p.model_copy(update={"duration_s": min(p.duration_s, SHORT_S - p.at_s)}) for p in early)

    if timeline.span_s[1] <= SHORT_S:
        return timeline
    return Timeline(
        span_s=(0, SHORT_S), sounds=cut(timeline.sounds), events=cut(timeline.events), screens=cut(timeline.screens)
    )


def with_quick_songs(protocol: Protocol, *, has_music: bool) -> Protocol:
    """The protocol with only a few short composed songs. Without music, they stand in for its folders too."""

    def quick(spec: StimuliSpec) -> StimuliSpec:
        if not spec.composed and (has_music or not spec.is_folder):
            return spec
        labels = {**({spec.label: "example"} if spec.label else {}), **spec.labels}
        seconds = min(max(spec.seconds or SHORT_S, 1), SHORT_S)
        return StimuliSpec(composed=min(spec.composed or FEW_TRIALS, FEW_TRIALS), seconds=seconds, labels=labels)

    blocks = []
    for block in protocol.blocks:
        stimuli = [quick(spec) for spec in block.stimuli]
        is_changed = stimuli != block.stimuli
        blocks.append(block.model_copy(update={"stimuli": stimuli, "not_in_a_row": ""}) if is_changed else block)
    return protocol.model_copy(update={"blocks": blocks})

"""Where conditions come from: each is a list of spans of time, with a level for each span."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.trials.selection import Example, Selection
from eeglab_desktop.trials.target import as_text

MARKER, ALL = "marker", "all"
Kind = Literal["trial", "event", "marker", "hold"]


@dataclass(frozen=True)
class Span:
    """A stretch of one trial, in seconds on its part's clock. An evoked response is locked to its `start`."""

    example: Example
    start: float
    end: float
    value: Answer

    @property
    def level(self) -> str:
        """The value as it is typed and shown."""
        return as_text(self.value)


@dataclass(frozen=True)
class Conditions:
    """One participant's spans in the order of recording. With the kind `trial`, each is a whole trial."""

    name: str
    kind: Kind
    spans: tuple[Span, ...]

    @property
    def levels(self) -> list[str]:
        """Each level once, in the order of first appearance."""
        return list(dict.fromkeys(span.level for span in self.spans))

    def with_levels(self, levels: Sequence[str]) -> "Conditions":
        """Only the spans of these levels, each spelt as it is here. A participant may lack some of them."""
        wanted = {folded(level): level for level in levels}
        spans = (
            Span(span.example, span.start, span.end, wanted[folded(span.level)])
            for span in self.spans
            if folded(span.level) in wanted
        )
        if not (kept := tuple(spans)):
            raise UserError(f"'{self.name}' is never {' or '.join(levels)}. It is: {', '.join(self.levels[:20])}.")
        return Conditions(self.name, self.kind, kept)

    def by_trial(self) -> list[tuple[Example, list[Span]]]:
        """The spans of each trial, so that its EEG is read once."""
        trials: dict[tuple[str, int], list[Span]] = {}
        for span in self.spans:
            trials.setdefault(span.example.key, []).append(span)
        return [(spans[0].example, spans) for spans in trials.values()]


def conditions_by(selection: Selection, name: str) -> Conditions:
    """The conditions that `--by` names. With no name, each trial is a span of the level `all`."""
    examples = selection.examples
    if trials := [_whole(e, value) for e in examples if (value := _named(e.trial.answers, name)) is not None]:
        return Conditions(name, "trial", tuple(trials))
    events = [
        Span(example, event.time, event.time + event.duration_s, value)
        for example in examples
        for event in example.trial.events
        if (value := _named(event.labels, name)) is not None
    ]
    if events:
        return Conditions(name, "event", tuple(events))
    if folded(name) == MARKER:
        return Conditions(name, "marker", tuple(span for example in examples for span in _marker_spans(example)))
    raise UserError(f"Nothing in this participant's trials is called '{name}'.")


def _named(values: dict[str, Answer], name: str) -> Answer | None:
    return next((value for key, value in values.items() if folded(key) == folded(name)), None) if name else ALL


def _whole(example: Example, value: Answer) -> Span:
    return Span(example, example.trial.start, example.trial.start + example.duration_s, value)


def _marker_spans(example: Example) -> list[Span]:
    """Each of the recording's own markers in the trial, lasting until the next."""
    start, end = example.trial.whole
    markers = sorted((m for m in example.part.markers if m.origin and start <= m.time < end), key=lambda m: m.time)
    ends = [*(marker.time for marker in markers[1:]), end]
    return [Span(example, marker.time, until, marker.text) for marker, until in zip(markers, ends, strict=False)]

"""Conditions: the spans that a name such as `liking` or `marker` stands for, each with its level."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.trials.levels import HIGH, LOW, in_order, levels_meant, listed, lowest_high
from eeglab_desktop.trials.markers import OUTSIDE, unused_markers
from eeglab_desktop.trials.selection import NOT_CHOSEN, Example, Selection
from eeglab_desktop.trials.spans import MARKER, SOURCES, Kind, Span, whole_trial

__all__ = ["ALL", "MARKER", "Conditions", "Kind", "Span", "all_conditions", "conditions_by", "narrowed"]

ALL = "all"
_STATES = ("trial", "hold", "trace")  # the other kinds are things that happen


@dataclass(frozen=True)
class Conditions:
    """One participant's spans in the order of recording. With the kind `trial`, each is a whole trial.

    `namesake` has the same name and another source, as the markers inside trials that were cut at markers have.
    `split` says how a rating was split. `unused` has a reason, a level and a count for markers that gave no span.
    """

    name: str
    kind: Kind
    spans: tuple[Span, ...]
    namesake: "Conditions | None" = None
    split: str = ""
    unused: tuple[tuple[str, str, int], ...] = ()

    @property
    def note(self) -> str:
        """What the user should be told about these conditions, if anything."""
        sentences = [self.split] if self.split else []
        for reason in dict.fromkeys(reason for reason, *_ in self.unused):
            counts = [f"{count} of '{level}'" for own, level, count in self.unused if own == reason]
            advice = " To use them, import the recording with no table." if reason == OUTSIDE else ""
            sentences.append(f"Markers that {reason} are left out: {listed(counts)}.{advice}")
        return " ".join(sentences)

    @property
    def levels(self) -> list[str]:
        """Each level once, in the order of first appearance."""
        return list(dict.fromkeys(span.level for span in self.spans))

    @property
    def is_numeric(self) -> bool:
        """Whether every value is a number, as a rating's is."""
        return not any(isinstance(span.value, str) for span in self.spans)

    def with_levels(self, levels: Sequence[str]) -> "Conditions":
        """Only the spans of these levels, each spelt as it is here. A participant may lack some of them.

        `high` and `low` split numbers at their median.
        """
        if self.is_numeric and levels and {*map(folded, levels)} <= {HIGH, LOW}:
            return self._split().with_levels(levels)
        own, typed_as = self.levels, dict[str, str]()
        for typed in levels:
            for level in levels_meant(typed, own):
                if typed_as.setdefault(level, typed) != typed:
                    raise UserError(f"'{typed_as[level]}' and '{typed}' both mean '{level}'. Choose different levels.")
        if self.namesake and not typed_as and any(levels_meant(typed, self.namesake.levels) for typed in levels):
            return self.namesake.with_levels(levels)
        others = list(dict.fromkeys(level for _, level, _ in self.unused))
        lacking = [typed for typed in levels if typed not in typed_as.values() and levels_meant(typed, others)]
        meant = {*typed_as, *(level for typed in levels for level in levels_meant(typed, others))}
        chosen = replace(self, namesake=None, unused=tuple(each for each in self.unused if each[1] in meant))
        if lacking:
            raise UserError(f"No trial has the marker '{lacking[0]}'. {chosen.note}")
        if not typed_as:
            known = in_order(list(dict.fromkeys(own + (self.namesake.levels if self.namesake else []))))
            raise UserError(f"'{self.name}' is never {' or '.join(levels)}. It is: {listed(known)}.")
        spans = (replace(span, value=typed_as[span.level]) for span in self.spans if span.level in typed_as)
        return replace(chosen, spans=tuple(spans))

    def by_trial(self) -> list[tuple[Example, list[Span]]]:
        """The spans of each trial, so that its EEG is read once."""
        trials: dict[tuple[str, int], list[Span]] = {}
        for span in self.spans:
            trials.setdefault(span.example.key, []).append(span)
        return [(spans[0].example, spans) for spans in trials.values()]

    def _split(self) -> "Conditions":
        if (lowest := lowest_high([float(span.value) for span in self.spans])) is None:
            raise UserError(f"'{self.name}' is always {self.levels[0]}, so it cannot be split into high and low.")
        spans = tuple(replace(span, value=HIGH if float(span.value) >= lowest else LOW) for span in self.spans)
        note = f"'{self.name}' was split at its median: {lowest:g} and above count as high."
        return Conditions(self.name, self.kind, spans, split=note)


def all_conditions(selection: Selection, name: str | None = None) -> Iterator[Conditions]:
    """Everything that the trials offer, or all that has this name."""
    ranks = {example.key: rank for rank, example in enumerate(selection.examples)}
    for kind, source in SOURCES:
        if kind == "marker" and name is not None and folded(name) != MARKER:
            continue
        by_name: dict[str, list[Span]] = {}
        for own_name, span in source(selection):
            by_name.setdefault(own_name, []).append(span)
        by_folded: dict[str, tuple[str, list[Span]]] = {}
        for own_name, spans in by_name.items():
            by_folded.setdefault(folded(own_name), (own_name, []))[1].extend(spans)
        for key, (own_name, spans) in by_folded.items():
            if name is None or key == folded(name):
                spans.sort(key=lambda span: (ranks[span.example.key], span.start))
                yield Conditions(own_name, kind, tuple(spans))


def conditions_by(selection: Selection, name: str) -> Conditions:
    """The conditions that `--by` names, within the selection's `only`. With no name, each trial has the level `all`."""
    whole = Conditions(name, "trial", tuple(whole_trial(example, ALL) for example in selection.examples))
    conditions = _named(selection, name) if name else whole
    filters = [(each := _named(selection, key), each.with_levels(levels)) for key, levels in selection.only]
    # The shortest events come first: they are the ones to lock to, and the longer ones may hold them.
    for every, wanted in sorted(filters, key=lambda pair: np.mean([s.end - s.start for s in pair[1].spans])):
        conditions = _within(conditions, wanted, every)
    if not conditions.spans:
        asked = " and ".join(f"{key}={' or '.join(levels)}" for key, levels in selection.only)
        raise UserError(f"Nothing with a '{name}' happens where {asked}. Change or drop --only.")
    return conditions


def narrowed(selection: Selection, only: Sequence[str]) -> Selection:
    """The trials that meet each NAME=VALUE. A name that comes twice may have either value.

    What picks events and not whole trials is kept in the selection, for `conditions_by`.
    """
    asked: dict[str, list[str]] = {}
    for text in only:
        name, _, level = (piece.strip() for piece in text.partition("="))
        if not (name and level):
            raise UserError(f"--only takes NAME=VALUE, as in marker=1, not '{text}'.")
        asked.setdefault(folded(name), []).append(level)
    keys, of_events = {example.key for example in selection.require_any().examples}, []
    for name, levels in asked.items():
        wanted = _named(selection, name).with_levels(list(dict.fromkeys(levels)))
        keys &= {span.example.key for span in wanted.spans}
        selection = selection.with_notes(wanted.note) if wanted.note else selection
        of_events += [] if wanted.kind == "trial" else [(name, tuple(dict.fromkeys(levels)))]
    if not keys:
        raise UserError(f"No trial has {' and '.join(only)}. Change or drop --only.")
    chosen = selection.without(["" if example.key in keys else NOT_CHOSEN for example in selection.examples])
    return replace(chosen, only=tuple(of_events))


def _named(selection: Selection, name: str) -> Conditions:
    if not (found := list(all_conditions(selection, name))):
        names = list(dict.fromkeys(each.name for each in all_conditions(selection)))
        hint = " The recordings' markers lie outside every trial: import them with no table."
        hint *= folded(name) == MARKER and bool(unused_markers(selection))
        raise UserError(f"Nothing in the trials is called '{name}'. Choose one of: {listed(names)}.{hint}")
    if found[-1].kind == "marker":
        found[-1] = replace(found[-1], unused=tuple((*key, n) for key, n in unused_markers(selection).items()))
    return replace(found[0], namesake=found[1] if len(found) > 1 else None)


def _within(conditions: Conditions, wanted: Conditions, every: Conditions) -> Conditions:
    """What is left of `conditions` by the `wanted` ones among `every` span of another name."""
    others = {example.key: spans for example, spans in wanted.by_trial()}
    kind, kept = conditions.kind, list[Span]()
    if kind in _STATES:  # the wanted events take the level that held at the time
        kind = wanted.kind
        for span in conditions.spans:
            for other in others.get(span.example.key, []):
                start, end = max(span.start, other.start), min(span.end, other.end)
                if conditions.kind == "trial" and kind not in _STATES:
                    kept.append(replace(other, value=span.value))
                elif start < end if kind in _STATES else span.start <= other.start < span.end:
                    kept.append(replace(other, start=start, end=end, value=span.value))
    else:
        named = {(span.example.key, span.origin) for each in (every, wanted) for span in each.spans}
        picked = {(span.example.key, span.origin) for span in wanted.spans}
        for span in conditions.spans:
            identity, own = (span.example.key, span.origin), others.get(span.example.key, [])
            n_before = bisect_right(own, span.start, key=lambda other: other.start)
            if identity in picked if identity in named else n_before and span.start < own[n_before - 1].end:
                kept.append(span)
    namesake = conditions.namesake and _within(conditions.namesake, wanted, every)
    return Conditions(conditions.name, kind, tuple(kept), namesake, unused=conditions.unused)

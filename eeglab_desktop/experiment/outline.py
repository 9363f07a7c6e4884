"""The parts of a protocol that is being edited, and what the schema says about their keys."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from eeglab_desktop.experiment.protocol import QuestionSpec, StimuliSpec
from eeglab_desktop.experiment.protocol_checks import noun_of
from eeglab_desktop.experiment.section import Section, SectionWithKind, section_in

Values = dict[str, Any]

# Stimuli and questions store no `kind`. It follows from which of these keys they have.
_OF_FILES = ("count", "group", "start_s", "seconds", "video", "onset_code")
IMPLIED_KINDS: dict[type[Section], dict[str, tuple[str, ...]]] = {
    StimuliSpec: {
        "folder": ("folder", "label", "optional", *_OF_FILES),
        "table": ("table", "label", *_OF_FILES),
        "sequence": ("sequence",),
        "composed": ("composed", "start_s", "seconds", "onset_code"),
        "tones": ("tones", "onset_code"),
    },
    QuestionSpec: {
        "scale": ("scale", "labels", "pictures"),
        "choices": ("choices", "labels", "pictures"),
        "slider": ("slider", "labels", "pictures"),
        "typed": (),
    },
}


@cache
def _properties(section: type[Section]) -> dict[str, Values]:
    properties: dict[str, Values] = section.model_json_schema()["properties"]
    return properties


def schema_of(section: type[Section], key: str) -> Values:
    """The JSON schema of a key's value, without the alternative of leaving it empty."""
    schema = _properties(section)[key]
    return {**schema, **schema.get("anyOf", [{}])[0]}


@cache
def inner_sections(section: type[Section]) -> dict[str, type[Section]]:
    """The keys that hold further parts, with those parts' class. Blocks come first."""
    keys = sorted(section.model_fields, key=lambda key: key != "blocks")
    return {key: inner for key in keys if (inner := section_in(section.model_fields[key].annotation))}


def kinds_of(section: type[Section]) -> list[str]:
    """The kinds that such a part can be of, if it has any."""
    if issubclass(section, SectionWithKind):
        return list(section.USES)
    return list(IMPLIED_KINDS.get(section, ()))


@dataclass(frozen=True, eq=False)
class Part:
    """The protocol itself, or one of its tables, which stands under `key` in its `parent`."""

    section: type[Section]
    values: Values
    parent: "Part | None" = None
    key: str = ""

    @property
    def siblings(self) -> list[Values]:
        """The list that it stands in."""
        return [part.values for part in self.parent.children(self.key)] if self.parent else [self.values]

    @property
    def index(self) -> int:
        """Its place among its siblings."""
        return next(index for index, other in enumerate(self.siblings) if other is self.values)

    @property
    def name(self) -> str:
        """Its name as it will be stored."""
        return str(self.values.get("name", "")).strip()

    @property
    def kind(self) -> str:
        """Its kind, or the source of stimuli. Empty for parts that have neither."""
        if kinds := IMPLIED_KINDS.get(self.section):
            otherwise = "folder" if self.section is StimuliSpec else "typed"
            return next((kind for kind in reversed(kinds) if kind in self.values), otherwise)
        return str(self.get("kind")) if kinds_of(self.section) else ""

    @property
    def title(self) -> str:
        """Its line in an outline."""
        if self.section is StimuliSpec:
            return f"{self.kind}: {self.values.get(self.kind) or ('all' if self.kind == 'folder' else '?')}"
        number = {"blocks": f"{self.index + 1}. ", "steps": f"step {self.index + 1}, "}.get(self.key, "")
        return number + (": ".join(filter(None, (self.kind, self.name))) or noun_of(self.key) or "protocol")

    @property
    def place(self) -> str:
        """Where it stands, as messages say it: `block 3, step 2`."""
        if not self.parent:
            return ""
        return f"{self.parent.place}, {noun_of(self.key)} {self.index + 1}".removeprefix(", ")

    def get(self, key: str) -> Any:
        """A key's value, or else its default. None if it has neither."""
        field = self.section.model_fields[key]
        return self.values.get(key, None if field.is_required() else field.default)

    def own_keys(self) -> list[str]:
        """The keys that a part of its kind has a use for."""
        keys = list(self.section.model_fields)
        if issubclass(self.section, SectionWithKind):
            return [key for key in dict.fromkeys(("kind", "name", *self.section.USES[self.kind])) if key in keys]
        if kinds := IMPLIED_KINDS.get(self.section):
            of_others = {key for used in kinds.values() for key in used} - set(kinds[self.kind])
            return [key for key in keys if key not in of_others]
        return keys

    def children(self, key: str) -> list["Part"]:
        """The parts that it holds under one key."""
        held = self.values.get(key)
        tables = [held] if isinstance(held, dict) else held or []
        return [Part(inner_sections(self.section)[key], values, self, key) for values in tables]

    def walk(self) -> Iterator["Part"]:
        """Itself and all that it holds, in the order of an outline."""
        yield self
        for key in inner_sections(self.section):
            for child in self.children(key):
                yield from child.walk()

    def lineage(self) -> list["Part"]:
        """Itself, its parent, and so on up to the protocol."""
        return [self, *self.parent.lineage()] if self.parent else [self]

    def named_list(self, key: str) -> "tuple[Part, str] | None":
        """If a key's value names entries of a list: the part that holds that list, and the list's key."""
        if key == "pattern":
            return self, "sounds"
        listed = schema_of(self.section, key).get("names_of")
        return (self.lineage()[-1], listed) if listed else None

    def nameable(self, key: str) -> list[str]:
        """The names that one of its keys can take."""
        holder, listed = self.named_list(key) or (self, key)
        if key == "baseline":
            return [block.name for block in holder.children(listed) if block.name and block.kind == "rest"]
        return [name for name in holder.names_in(listed) if name]

    def names_in(self, key: str) -> list[str]:
        """The names of the entries of one of its lists."""
        entries = self.values.get(key, [])
        return [str(entry.get("name", "") if isinstance(entry, dict) else entry).strip() for entry in entries]

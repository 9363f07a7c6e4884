"""A protocol while it is being edited. It may hold mistakes, and only what is changed is ever rewritten."""

import copy
import re
from typing import Any

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.outline import IMPLIED_KINDS, Part, Values, inner_sections, kinds_of, schema_of
from eeglab_desktop.experiment.protocol import Protocol, StimuliSpec
from eeglab_desktop.experiment.protocol_checks import noun_of
from eeglab_desktop.experiment.protocol_files import parse_protocol
from eeglab_desktop.experiment.section import SectionWithKind
from eeglab_desktop.experiment.starters import STARTERS, suggested_words, unused_name

_FIRST_PITCH_HZ, _PITCH_STEP_HZ = 1000, 100


class Draft:
    """Adds, copies, moves, removes and changes parts. Whatever names a part follows when that is renamed."""

    def __init__(self, protocol: Protocol) -> None:
        self.root = Part(Protocol, protocol.model_dump(exclude_defaults=True))
        self._note_names()

    def protocol(self) -> Protocol:
        """The protocol as it stands. A mistake raises `UserError`."""
        for part in self.root.walk():
            for key, value in part.values.items():
                if isinstance(value, list) and schema_of(part.section, key).get("type") == "object":
                    raise UserError(
                        f"The protocol, {part.place}, {key}: two labels have the same name, or one has none. "
                        "Give each its own."
                    )
        return parse_protocol(self.root.values, "The protocol")

    def part_named_in(self, message: str) -> Part | None:
        """The part whose place a message gives first."""
        message = message.replace(": ", ", ")
        found = [(re.search(rf"\b{part.place}\b", message, re.I), part) for part in self.root.walk() if part.place]
        places = [((match.start(), -match.end()), part) for match, part in found if match]
        return min(places, key=lambda place: place[0])[1] if places else None

    def unused(self) -> list[Part]:
        """The questions, responses, sequences and feedback that no block names, and that therefore do nothing."""
        named = {
            (listed[1], name)
            for block in self.root.children("blocks")
            for part in block.walk()
            for key, value in part.values.items()
            if (listed := part.named_list(key))
            for name in (value if isinstance(value, list) else [value])
        }
        keys = ["questions", "responses", "feedback"]
        if not any("table" in part.values for part in self.root.walk()):  # a table's rows can name sequences
            keys.append("sequences")
        return [part for key in keys for part in self.root.children(key) if (key, part.name) not in named]

    def set(self, part: Part, key: str, value: Any) -> None:
        """Change one key. None takes it back to its default."""
        if value is None:
            part.values.pop(key, None)
        else:
            part.values[key] = value
        if key == "name" and part.parent:
            self._follow_renaming(part.parent, part.key)
        elif key == "groups" and not part.parent:
            self._follow_renaming(part, key)

    def set_kind(self, part: Part, kind: str) -> None:
        """Keep what the new kind has a use for, and add what it needs."""
        for key, value in STARTERS.get((part.key, part.kind), {}).items():
            if part.values.get(key) == value:
                del part.values[key]
        if part.section in IMPLIED_KINDS:
            for other in kinds_of(part.section):
                part.values.pop(other, None)
            if kind in part.section.model_fields:
                part.values[kind] = ""
        elif kind:
            part.values["kind"] = kind
        for key in part.values.keys() - set(part.own_keys()):
            del part.values[key]
        self._complete(part)
        self._note_names()

    def add(self, parent: Part, key: str, kind: str = "", after: Part | None = None) -> Part:
        """Add a part that works as it is, at the end of its list or behind `after`."""
        part = self._insert(parent, key, {}, after)
        self.set_kind(part, kind or next(iter(kinds_of(part.section)), ""))
        if key == "blocks":
            part.values["name"] = unused_name(suggested_words(part, "name")[:1], parent.names_in(key))
            self._note_names()
        if key == "steps" and len(part.siblings) == 1 and part.kind != "sound":  # or the stimulus would not be played
            parent.values[key].insert(int(part.kind in ("cue", "count-in")), {"kind": "sound"})
        if key == "scores" and not any(block.get("questions") for block in self.root.values["blocks"]):
            self.add(self.root, "blocks", "form")  # or there would be no answers to sum
        return part

    def copy(self, part: Part) -> Part:
        """Put a copy behind a part, under a name of its own."""
        assert part.parent
        values = copy.deepcopy(part.values)
        if part.name:
            values["name"] = unused_name([part.name], part.parent.names_in(part.key))
        made = self._insert(part.parent, part.key, values, part)
        self._note_names()
        return made

    def move(self, part: Part, by: int) -> None:
        """Move a part up or down its list."""
        assert part.parent
        index, entries = part.index, part.parent.values[part.key]
        entries.insert(max(0, index + by), entries.pop(index))
        self._note_names()

    def remove(self, part: Part) -> None:
        """Remove a part, and untick it everywhere. A pattern or stimuli that name it become a mistake to mend."""
        assert part.parent
        if isinstance(held := part.parent.values[part.key], dict):
            del part.parent.values[part.key]
            return
        del held[part.index]
        if part.name not in part.parent.names_in(part.key):
            for values, key in self._naming(part.parent, part.key):
                if isinstance(values[key], list) and key != "pattern":
                    values[key] = [name for name in values[key] if name != part.name]
        self._note_names()

    def _insert(self, parent: Part, key: str, values: Values, after: Part | None) -> Part:
        if schema_of(parent.section, key).get("type") == "array":
            entries = parent.values.setdefault(key, [])
            entries.insert(after.index + 1 if after else len(entries), values)
        else:
            parent.values[key] = values
        return Part(inner_sections(parent.section)[key], values, parent, key)

    def _complete(self, part: Part) -> None:
        assert part.parent
        section, kind, own_keys = part.section, part.kind, part.own_keys()
        starter = STARTERS.get((part.key, kind), STARTERS.get((part.key, ""), {}))
        if part.key == "sounds":
            starter = {"hz": [_FIRST_PITCH_HZ + _PITCH_STEP_HZ * part.index]}
        for key, value in starter.items():
            if key in own_keys and not part.values.get(key):
                part.values[key] = copy.deepcopy(value)
        needed = [key for key, field in section.model_fields.items() if field.is_required()]
        if issubclass(section, SectionWithKind) and kind in section.NEEDS:
            needed.append(section.NEEDS[kind])
        for key in [*needed, *(["sequence"] if section is StimuliSpec and kind == "sequence" else [])]:
            if not part.values.get(key):
                self._supply(part, key)
        if "baseline" in own_keys and kind != "model" and not part.values.keys() & {"baseline", "ends"}:
            part.values["baseline"] = next(iter(part.nameable("baseline")), "") or self._add_baseline()

    def _add_baseline(self) -> str:
        """Put a rest before the first songs, and return its name."""
        blocks, name = self.root.values["blocks"], unused_name(["baseline"], self.root.names_in("blocks"))
        first = next((index for index, block in enumerate(blocks) if block["kind"] == "listen"), len(blocks))
        blocks.insert(first, {"kind": "rest", "name": name, **STARTERS["blocks", "rest"]})
        return name

    def _supply(self, part: Part, key: str) -> None:
        """Give a value to a key that cannot stay empty."""
        assert part.parent
        schema = schema_of(part.section, key)
        if key in inner_sections(part.section):
            self.add(part, key)
        elif key == "name":
            wishes = suggested_words(part, key) or [noun_of(part.key)]
            part.values[key] = unused_name(wishes, part.parent.names_in(part.key))
        elif named := part.named_list(key):
            holder, listed = named
            names = holder.names_in(listed) or [self.add(holder, listed).name]
            part.values[key] = names[-1:] if schema["type"] == "array" else names[-1]
        elif key == "text":
            part.values[key] = "Write it here."

    def _naming(self, holder: Part, listed: str) -> list[tuple[Values, str]]:
        """Every key that names entries of this list, with the table that has it."""
        return [
            (part.values, key)
            for part in self.root.walk()
            for key in part.values
            if (named := part.named_list(key)) and named[0].values is holder.values and named[1] == listed
        ]

    def _note_names(self) -> None:
        """Remember by which names the entries of each list are known to the rest of the protocol."""
        self._known = {
            (id(part.values), key): part.names_in(key)
            for part in self.root.walk()
            for key in (*inner_sections(part.section), *(() if part.parent else ("groups",)))
            if isinstance(part.values.get(key, []), list)
        }

    def _follow_renaming(self, holder: Part, listed: str) -> None:
        """While a name is typed it may be empty, or another's. It is followed only when it is its own again."""
        known, names = self._known.get((id(holder.values), listed)), holder.names_in(listed)
        if known is None or len(known) != len(names):
            self._note_names()
            return
        for index, (old, new) in enumerate(zip(known, names, strict=True)):
            if new and new not in known and names.count(new) == 1:
                for values, key in self._naming(holder, listed) if known.count(old) == 1 else ():
                    if isinstance(values[key], list):
                        values[key] = [new if name == old else name for name in values[key]]
                    elif values[key] == old:
                        values[key] = new
                known[index] = new

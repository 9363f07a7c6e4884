"""Checks that span a protocol's parts. They follow the marks `names_of` and `file_of`, so a new key needs no code."""

from collections.abc import Iterator
from typing import Any

from eeglab_desktop.experiment.section import Section


def noun_of(key: str) -> str:
    """What one entry of a list is called in messages: `blocks` has a `block`."""
    return key.removesuffix("s")


def sections_in(section: Section, place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Section]]:
    """The section and all that lie inside it, each with its place, such as ("block 2", "step 1")."""
    yield place, section
    for key, value in section:
        if isinstance(value, Section):
            yield from sections_in(value, (*place, key))
        for number, entry in enumerate(value if isinstance(value, list) else (), 1):
            if isinstance(entry, Section):
                yield from sections_in(entry, (*place, f"{noun_of(key)} {number}"))


def _marked(protocol: Section, mark: str) -> Iterator[tuple[str, str, Any, str]]:
    """The place, the key, what the mark says, and the value, for each text under a key with this mark."""
    for place, section in sections_in(protocol):
        for key, field in type(section).model_fields.items():
            if isinstance(extra := field.json_schema_extra, dict) and mark in extra:
                value = getattr(section, key)
                for text in filter(None, value if isinstance(value, list | tuple) else [value]):
                    yield ", ".join(place), key, extra[mark], text


def named_files(protocol: Section) -> list[tuple[str, str, str]]:
    """The place, the kind and the path of each sound, picture and table that the protocol names."""
    return [(place, kind, path) for place, _, kind, path in _marked(protocol, "file_of") if kind != "folder"]


def check_names_and_paths(protocol: Section) -> None:
    """Raise ValueError for a name that is given twice or is unknown, or a path that leaves the music folder."""
    names: dict[str, list[str]] = {}
    for key, value in protocol:
        if isinstance(value, list):
            names[key] = [entry if isinstance(entry, str) else getattr(entry, "name", "") for entry in value]
            twice = next((name for name in names[key] if names[key].count(name) > 1), None)
            if twice and key != "blocks":
                raise ValueError(f"two {key} are called '{twice}'. Rename one")
    if "" in names["groups"]:
        raise ValueError("a group has no name. Give it one")
    for place, key, parts, name in _marked(protocol, "names_of"):
        if name not in names[parts]:
            raise ValueError(
                f"{place} {'asks' if key == 'questions' else 'names'} '{name}', but the {parts} are: "
                f"{', '.join(filter(None, names[parts])) or 'none'}. Add that {noun_of(parts)}, or correct the name"
            )
    for place, _, path in named_files(protocol):
        if ".." in path.replace("\\", "/").split("/") or path.startswith(("/", "\\")) or ":" in path:
            raise ValueError(f"{place}: {path} lies outside the music folder. Put it inside, and give its path there")

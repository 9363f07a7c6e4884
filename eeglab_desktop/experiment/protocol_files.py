"""Protocols as TOML files: the shipped ones, and a study's own."""

import difflib
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import refuse_links, refuse_newer, write_atomically
from eeglab_desktop.core.resources import resource_path
from eeglab_desktop.core.tables import read_text
from eeglab_desktop.experiment.protocol import PROTOCOL_FORMAT, Protocol
from eeglab_desktop.experiment.protocol_checks import noun_of
from eeglab_desktop.experiment.section import Section, section_in
from eeglab_desktop.system.paths import why_not_on_windows

LARGEST_TOML_BYTES = 2**20


def available_protocols(study_folder: Path | None) -> dict[str, Path]:
    """Return the protocol files by name. A study's own protocol replaces a shipped one of the same name."""
    folders = [resource_path("protocols")]
    folders += [study_folder / "protocols"] if study_folder else []
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.[tT][oO][mM][lL]"))}


def find_protocol(name_or_file: str, study_folder: Path | None = None) -> Protocol:
    """Load a protocol by its name or from a TOML file."""
    known = available_protocols(study_folder)
    path = known.get(name_or_file, Path(name_or_file))
    if not path.is_file():
        raise UserError(f"There is no protocol '{name_or_file}'. Give a TOML file, or one of: {', '.join(known)}.")
    return parse_protocol({"name": path.stem, **read_toml(path, "protocol", PROTOCOL_FORMAT)}, path.name)


def read_toml(path: Path, noun: str, newest_format: int) -> dict[str, Any]:
    """Parse a file that a person may have written. `noun` says what it should be."""
    if path.stat().st_size > LARGEST_TOML_BYTES:
        raise UserError(f"{path} is larger than 1 MB, which no {noun} is. Choose the TOML file.")
    text = unicodedata.normalize("NFC", read_text(path))
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        fix = "Put text in straight quotes, write decimals with a point, and close every bracket."
        if "\xa0" in text:
            fix += " The file also has no-break spaces, as word processors make: outside quotes, type ordinary ones."
        raise UserError(f"{path.name}: {error}. {fix}") from error
    refuse_newer(document.get("format"), newest_format, path.name)
    return document


def parse_protocol(document: dict[str, Any], origin: str) -> Protocol:
    """Validate a parsed TOML document. `origin` names it in error messages."""
    refuse_newer(document.get("format"), PROTOCOL_FORMAT, origin)
    try:
        return Protocol.model_validate(document)
    except ValidationError as error:
        raise UserError(describe_mistake(error, Protocol, origin)) from error


def describe_mistake(error: ValidationError, whole: type[Section], origin: str) -> str:
    """Where the first mistake in a file is, and how to mend it."""
    # A misspelt key also shows as a missing one; the misspelling is the better clue.
    mistake: dict[str, Any] = dict(min(error.errors(), key=lambda each: each["type"] != "extra_forbidden"))
    places, fields, path = [origin], whole.model_fields, list(mistake["loc"])
    while len(path) > 1 and path[0] in fields and (section := section_in(fields[path[0]].annotation)):
        is_listed = isinstance(path[1], int)
        places.append(f"{noun_of(path[0])} {path[1] + 1}" if is_listed else path[0])
        fields, path = section.model_fields, path[1 + is_listed :]
    keys = list(fields)
    place = ", ".join([*places, *path[:1]])
    if mistake["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(path[0]).lower(), keys, 1)
        return f"{place}: there is no such setting. " + (
            f"Did you mean {close[0]}?" if close else f"Use: {', '.join(keys)}."
        )
    if mistake["type"] == "missing":
        return f"{place}: {'a value' if len(path) > 1 else 'this'} is missing. Add it."
    if mistake["type"] == "value_error":
        return f"{place}: {mistake['ctx']['error']}."
    wanted = re.sub(r"^\w+ should", "it should", mistake["msg"]).replace("a valid tuple", "two numbers, as in [1, 5]")
    return f"{place}: {wanted.replace(' after validation', '')}, but it is {str(mistake['input'])[:40]!r}. Correct it."


def save_protocol(protocol: Protocol, study_folder: Path) -> Path:
    """Write a protocol to the study's `protocols` folder, and return its path."""
    import tomli_w

    if not re.fullmatch(r"\w[\w -]*", protocol.name):
        raise UserError("The protocol's name becomes its file's name. Use only letters, digits, spaces, - and _.")
    name = f"{protocol.name}.toml"
    if reason := why_not_on_windows(name):  # on every system, since a study moves between them
        raise UserError(f"The protocol's name becomes its file's name. {reason} Choose another.")
    refuse_links(folder := study_folder / "protocols")
    folder.mkdir(exist_ok=True)
    alike = {path.stem for path in folder.iterdir() if path.name.casefold() == name.casefold()}
    if alike and protocol.name not in alike:
        raise UserError(
            f"There is a protocol '{min(alike)}', and Windows and macOS cannot tell '{protocol.name}' from it. "
            "Use that spelling to replace it, or choose another name."
        )
    document = {"format": PROTOCOL_FORMAT, **protocol.model_dump(exclude_defaults=True)}
    write_atomically(path := folder / name, tomli_w.dumps(document, multiline_strings=True).encode())
    return path

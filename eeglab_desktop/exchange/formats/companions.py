"""Finding the files that belong to a header, as BrainVision's and EEGLAB's samples do."""

from pathlib import Path, PureWindowsPath


def find_companion(header: Path, stated: str, usual_suffixes: tuple[str, ...]) -> tuple[Path | None, list[str]]:
    """The file beside `header` that it calls `stated`, and a warning if there was a choice.

    People rename a set of files and leave the old names inside, so a file with the header's own name comes first.
    """
    files = sorted(path for path in header.parent.iterdir() if path != header)

    def called(name: str) -> Path | None:
        matches = [path for path in files if path.name.casefold() == name.casefold() and path.is_file()]
        return next((path for path in matches if path.name == name), matches[0] if matches else None)

    old_name = PureWindowsPath(stated.replace("$b", header.stem))
    named = called(old_name.name)
    suffixes = [old_name.suffix] if named else [old_name.suffix, *usual_suffixes]
    namesake = next((found for suffix in suffixes if suffix and (found := called(header.stem + suffix))), None)
    if named and namesake and named != namesake:
        return namesake, [
            f"{header.name} names {named.name}, but {namesake.name} lies beside it too, and was read instead. "
            f"If that is wrong, move {namesake.name} away."
        ]
    return namesake or named, []

"""Giving a recording's electrodes their places, from a standard cap or a montage file."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from eeglab_desktop.core.channels import places_in, with_unique_names
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import Place, Recording
from eeglab_desktop.exchange.montage_files import MONTAGE_SUFFIXES, flattened, points_of, read_montage_file

# Our name for each cap, and MNE's. EGI's are the HydroCel nets, with the reference at Cz.
CAPS = {f"biosemi{size}": f"biosemi{size}" for size in (16, 32, 64, 128, 160, 256)}
CAPS |= {"egi32": "GSN-HydroCel-32", "egi64": "GSN-HydroCel-65_1.0"}
CAPS |= {"egi128": "GSN-HydroCel-129", "egi256": "GSN-HydroCel-257"}
_TEN_TWENTY_CAPS = ("biosemi16", "biosemi32", "biosemi64")
_ONLY_NUMBERED = re.compile(r"(?:e|eeg|ch|chan|channel)?[ ._-]*(\d+)", re.IGNORECASE)


def cap_named(text: str) -> str:
    """The name in `CAPS` that `text` spells, or nothing."""
    cap = re.sub(r"[\s_-]", "", text.lower())
    return cap if cap in CAPS else ""


def names_a_montage(text: str) -> bool:
    """Whether the text is meant as a cap or a montage file, though it may be misspelt."""
    return text.lower().startswith(("biosemi", "egi")) or text.lower().endswith(MONTAGE_SUFFIXES)


def with_montage(recording: Recording, montage: str) -> Recording:
    """The recording with its electrodes at the places of a cap in `CAPS`, or of a montage file.

    BioSemi's caps of up to 64 are 10-20 caps, so their channels A1 to B32 get the 10-20 names.
    """
    montage = cap_named(montage) or montage
    if montage not in CAPS and not Path(montage).is_file():
        raise UserError(f"There is no cap or montage file '{montage}'. Give a file, or one of: {', '.join(CAPS)}.")
    places, warnings = (_cap(montage), []) if montage in CAPS else read_montage_file(Path(montage))
    title, names = Path(montage).name, list(recording.info.eeg_columns)
    spellings = _other_names(montage, list(places)) | {name.casefold(): name for name in places}
    if montage in _TEN_TWENTY_CAPS and "A3" not in names and "1-A3" not in names:  # then A1 and A2 are ears
        spellings = {name.casefold(): name for name in places}
    # A chain of BioSemi boxes puts the box's number in front.
    found = {name: spellings[key] for name in names if (key := name.casefold().removeprefix("1-")) in spellings}
    numbers = [int(match[1]) for name in names if (match := _ONLY_NUMBERED.fullmatch(name))]
    is_whole_cap = len(places) - montage.startswith("egi") <= len(numbers) == len(names) <= len(places)
    if not found and is_whole_cap and numbers == sorted(numbers):
        found = dict(zip(names, places, strict=False))
        warnings.append(f"The channels of {recording.info.name} are only numbered, and were taken in {title}'s order.")
    if 2 * len(found) < min(len(names), len(places)):
        raise UserError(
            f"The montage {title} does not fit {recording.info.name}: it has {listed(list(places))}, and the "
            f"recording has {listed(names)}. Choose the cap that was used, or a file with the recording's names."
        )
    channels = [
        replace(c, name=found[c.name] if montage in _TEN_TWENTY_CAPS else c.name, place=places[found[c.name]])
        if c.name in found
        else c
        for c in recording.info.channels
    ]
    info = replace(recording.info, channels=with_unique_names(channels))
    placed = places_in(info)
    if unplaced := [name for name in info.eeg_columns if name not in placed]:
        warnings.append(f"The montage {title} has no place for {listed(unplaced)}, so head maps leave them out.")
    if montage in CAPS and len(found) < 0.75 * len(places):
        warnings.append(
            f"{info.name} has only {len(found)} of the {len(places)} electrodes of {title}. Check that this was the "
            "cap, since each size has its own places."
        )
    return replace(recording, info=info).with_warnings(*warnings)


@cache
def _cap(cap: str) -> dict[str, Place]:
    import mne

    montage = mne.channels.make_standard_montage(CAPS[cap])
    places = flattened(points_of(montage))
    return {name: places[name] for name in montage.ch_names}


def _other_names(montage: str, names: list[str]) -> dict[str, str]:
    """What recorders call a cap's electrodes, in lower case: BioSemi's sockets in banks of 32, and EGI's reference."""
    if montage in _TEN_TWENTY_CAPS:
        return {f"{'ab'[index // 32]}{index % 32 + 1}": name for index, name in enumerate(names)}
    return dict.fromkeys((f"e{len(names)}", "vref", "vertex reference"), "Cz") if montage.startswith("egi") else {}

"""Electrode names and their places on the head."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from eeglab_desktop.core.stream import MICROVOLTS_PER_UNIT, Channel, ChannelKind, Place, StreamInfo

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_MUSE_TWINS = {"Fp1": "AF7", "Fp2": "AF8", "AF7": "Fp1", "AF8": "Fp2"}
_EAR_PLACES = {"A1": (-1.2, -0.1), "A2": (1.2, -0.1), "M1": (-1.12, -0.45), "M2": (1.12, -0.45)}
# Rows of the 10-10 system, in steps of 10 % from Cz towards the nose.
_ROWS = {"N": 5, "Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2, "PO": -3}
_ROWS |= {"O": -4, "I": -5}
_ROW_SPELLINGS = {row.upper(): row for row in _ROWS}
_ELECTRODE = re.compile(r"([A-Z]{1,2})(Z|10|[1-9])")
# BioSemi numbers its sockets in banks of 32. Some look like 10-20 names, and these do not.
_SOCKET, _SURELY_A_SOCKET = re.compile(r"[A-H]\d+"), re.compile(r"A([3-9]|\d\d)|[BD]\d+")
_REFERENCED = re.compile(r"(?P<site>(EEG )?\w+)[-:](?P<reference>[A-Za-z]\w*)")
_EYE = re.compile(r"eog|^(EEG )?([LR]OC|[VH]EO[ULRD]?|[ISL]O[12]?)\b", re.IGNORECASE)
_NOT_EEG = re.compile(
    r"aux|marker|mkidx|counter|time|interpolat|trigger|status|^sti|event|accel|gyro|^acc|batter|quality|^cq|raw_?cq"
    r"|ecg|ekg|emg|ppg|gsr|resp|^drl$|^ref$|^index$|^sample"
    r"|^trig|^trg|^sync|^packet|^package|^eq[._ ]|^pow\.|^pm\.|impedance|^dc ?\d|^erg\d|^ana\d"
    r"|photo|photic|diode|^light|audio|^sound|^mic(rophone)? ?\d*$|(^|[ _])ttl|^pol (e$|dc ?\d|\$)"
    r"|cardio|^(ibi|bursts|suppr)$|corrugator|zygomatic|orbicularis|masseter"
    r"|^mot\b|motion|^imu|^mag(net|[ _.]?[xyz]$)|^quat|^q[0-3]$|^[agm]?[xyz]$|[xyz][ _-]?(dir|axis)|^(pitch|roll|yaw)$"
    r"|^eda\b|^hr$|heart|pulse|^plet|s[ap]o2|^temp($|[^o])|flow|snor|^thor|^abd|^chest|^chin\b|\bleg\b|breath|position",
    re.IGNORECASE,
)
# Electrodes that have no place in the 10-10 system: BioSemi's and EGI's, and those of the 10-5 system.
_OTHER_ELECTRODE = re.compile(r"[a-h]\d{1,3}|[afctpoin]{1,3}p?(\d{1,2}h?|z)|cb[12]")
_VOLTAGE = re.compile(r"(?P<count>\d*\.?\d+(e[-+]?\d+)?)?\*?(?P<prefix>.*?)(v|volts?)")
_MICROVOLTS = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3, "u": 1.0, "mu": 1.0, "mc": 1.0, "micro": 1.0}


def canonical_name(label: str) -> str:
    """One spelling for each electrode: `FP1`, `Fp1.` and `EEG Fp1-REF` are `Fp1`, and `T3` is `T7`."""
    bare = re.sub(r"^EEG[ ._-]+|-(REF|LE)$|\.+$", "", label.strip().upper())
    bare = _OLD_NAMES.get(bare, bare)
    if bare in _EAR_PLACES:
        return bare
    if (match := _ELECTRODE.fullmatch(bare)) and match[1] in _ROW_SPELLINGS:
        return _ROW_SPELLINGS[match[1]] + match[2].lower()
    return label.strip()


def position(name: str) -> Place | None:
    """Where a 10-10 name lies. For the electrodes of a recording, use `places_in` or `places_of`."""
    if name in _EAR_PLACES:
        return _EAR_PLACES[name]
    match = _ELECTRODE.fullmatch(name.upper())
    if not match or match[1] not in _ROW_SPELLINGS:
        return None
    row = _ROWS[_ROW_SPELLINGS[match[1]]]
    if match[2] == "Z":
        return 0.0, row / 4
    side, steps = (-1 if int(match[2]) % 2 else 1), (int(match[2]) + 1) // 2
    angle = math.radians(18 * max(-4, min(4, row)))
    rim_x, rim_y = side * math.cos(angle), math.sin(angle)
    if abs(row) >= 4 or steps >= 4:
        radius = 1.22 if steps == 5 or abs(row) == 5 else 1.0
        return rim_x * radius, rim_y * radius
    return rim_x * steps / 4, row / 4 + (rim_y - row / 4) * (steps / 4) ** 2


def is_electrode(name: str) -> bool:
    """Whether a name is an electrode's in any usual system."""
    return position(canonical_name(name)) is not None or _OTHER_ELECTRODE.fullmatch(name.lower()) is not None


def places_of(names: Sequence[str]) -> dict[str, Place]:
    """The places that the names of one cap's electrodes give. Among BioSemi's sockets, A1, C3 and F4 give none."""
    has_sockets = sum(_SURELY_A_SOCKET.fullmatch(name) is not None for name in names) >= 2
    sites = {name: name for name in names if not (has_sockets and _SOCKET.fullmatch(name))}
    # `Fp1-CPz` lies at Fp1 if the others share its reference, or if that is an ear. A bipolar chain has no places.
    pairs = [match for name in sites if (match := _REFERENCED.fullmatch(name))]
    if len({pair["reference"].upper() for pair in pairs} - set(_EAR_PLACES)) <= 1:
        sites |= {pair[0]: canonical_name(pair["site"]) for pair in pairs}
    return {name: place for name, site in sites.items() if (place := position(site))}


def places_in(info: StreamInfo) -> dict[str, Place]:
    """The place of each EEG channel that has one: its montage's, or else its name's."""
    stated = {channel.name: channel.place for channel in info.channels if channel.place and channel.kind == "eeg"}
    return places_of(list(info.eeg_columns)) | stated


def nearest(wanted: str, available: Sequence[str], places: Mapping[str, Place] | None = None) -> str | None:
    """The available electrode closest to the 10-10 name `wanted`, or None when none has a known place."""
    target, places = position(wanted), places_of(available) if places is None else places
    distances = {name: math.dist(places[name], target) for name in available if target and name in places}
    return min(distances, key=distances.__getitem__, default=None)


def find_column(name: str, columns: Mapping[str, int]) -> int | None:
    """Return an electrode's column, or None.

    A Muse's forehead electrodes are Fp1 and Fp2 on the first model, and AF7 and AF8 on the later ones.
    """
    if name not in columns and set(columns) <= {*_MUSE_TWINS, "TP9", "TP10"}:
        name = _MUSE_TWINS.get(name, name)
    return columns.get(name)


def shared_electrodes(caps: Sequence[Mapping[str, int]]) -> list[str]:
    """Those electrodes of the first cap that `find_column` finds in every cap."""
    return [name for name in caps[0] if all(find_column(name, cap) is not None for cap in caps)]


def guess_kind(label: str) -> ChannelKind:
    """Tell from a channel's label whether it is EEG, EOG or auxiliary. An unknown label counts as EEG."""
    if position(canonical_name(label)):
        return "eeg"
    if _EYE.search(label):
        return "eog"
    return "aux" if _NOT_EEG.search(label) else "eeg"


def with_unique_names(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Number the nameless and the repeated, since everything downstream finds a channel by its name."""
    named: dict[str, Channel] = {}
    for number, channel in enumerate(channels, 1):
        name = channel.name or f"Ch{number}"
        while name in named:
            name = f"{name}-{number}"
        named[name] = replace(channel, name=name)
    return tuple(named.values())


def channels_from_labels(labels: Iterable[str]) -> tuple[Channel, ...]:
    """Make channels in microvolts from labels, and recognise by its label each column that is not EEG."""
    kinds = [(canonical_name(label), guess_kind(label)) for label in labels]
    return with_unique_names([Channel(name, kind, "" if kind == "aux" else "uV") for name, kind in kinds])


def channels_from_metadata(described: Sequence[tuple[str, str, str]]) -> tuple[Channel, ...]:
    """Channels from LSL's (label, type, unit). Labels outrank types: Emotiv calls its counter EEG."""
    channels = []
    for label, stated_type, unit in described:
        kind = guess_kind(label)
        if kind != "eog" and stated_type.strip().lower() not in ("", "eeg") and not position(canonical_name(label)):
            kind = "eog" if _EYE.search(stated_type) else "aux"
        channels.append(Channel(canonical_name(label), kind, unit if kind == "aux" else _voltage_unit(unit)))
    return with_unique_names(channels)


def microvolts_per(unit: str) -> float | None:
    """How many microvolts one `unit` is, however it is spelt. None if it is no voltage."""
    match = _VOLTAGE.fullmatch(re.sub(r"[\s\[\]()_]|(?<=[a-df-z])-", "", unit.lower()))
    if not match:
        return None
    # The letter mu turns into other signs, or question marks, when it is read in the wrong encoding.
    is_mu = re.fullmatch(r"([^\x00-\x7f]|\?)+", match["prefix"])
    factor = 1.0 if is_mu else _MICROVOLTS.get(match["prefix"])
    return factor and factor * float(match["count"] or 1)


def _voltage_unit(text: str) -> str:
    """LSL's convention is microvolts, so that stands when the unit is missing. MNE-LSL writes a power of ten."""
    factor = {"0": 1e6, "-3": 1e3, "-9": 1e-3}.get(text.strip()) or microvolts_per(text)
    return next((unit for unit, microvolts in MICROVOLTS_PER_UNIT.items() if microvolts == factor), "uV")

"""What an LSL stream says of itself. The XML is the same on the network and in an XDF file."""

import codecs
import math
import re
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import numpy as np

from eeglab_desktop.core.channels import channels_from_metadata, microvolts_per, position
from eeglab_desktop.core.signal_checks import EEG_RANGE_UV, listed
from eeglab_desktop.core.stream import MICROVOLTS_PER_UNIT, Array, Channel, StreamInfo

_LABELS, _UNITS = ("label", "name"), ("unit", "units")
_FACTORS = ("scalingfactor", "scalefactor", "scaling", "scale", "resolutionfactor")
# Where a stream may state something for all of its channels at once.
_COMMON_PLACES = ("desc/channels", "desc", "desc/amplifier/settings", "desc/amplifier", "desc/acquisition")
_EVENT_WORDS = re.compile(r"mark|trig|event|stim|annot", re.IGNORECASE)
_TRIGGER_LABEL = re.compile(
    r"(hardware)?(markers?|trig(ger)?s?|trg|stim?|status|events?)[ _]?(stream|channel|code|hardware)?[ _]?\d*",
    re.IGNORECASE,
)
_OTHER_QUANTITY = re.compile(r"g|m/s.*|(deg|rad).*|%|percent.*|k?ohms?|s|sec.*|ms|hz|bpm|code|.*siemens|.*celsius")
_NOT_XML = re.compile(r"<\?xml[^>]*>|<!DOCTYPE[^>]*>|[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_UNICORN = ("data", 17, 250)  # type, columns and rate; the first eight columns are EEG


def decoded(content: bytes) -> str:
    """Text from a sender that does not say its encoding: UTF-8, UTF-16 with its mark, or else Windows-1252."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16" if is_wide else "utf-8-sig", "cp1252"):
        try:
            return content.decode(encoding).rstrip("\0")
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1").rstrip("\0")


@dataclass(frozen=True)
class Column:
    """One channel in the stream's own words. Each is empty where the stream says nothing."""

    label: str = ""
    kind: str = ""
    unit: str = ""
    factor: str = ""


@dataclass(frozen=True)
class Header:
    """A stream's description. `rate_hz` is zero for a stream that has no fixed rate."""

    name: str
    kind: str
    rate_hz: float
    value_format: str
    columns: tuple[Column, ...]
    host: str = ""
    simulated: bool = False
    n_described: int = 0

    @property
    def is_eeg(self) -> bool:
        """Whether the stream calls itself EEG."""
        return self.kind.lower() == "eeg" and self.value_format != "string"

    @property
    def names_events(self) -> bool:
        """Whether the stream carries text, or its type says that it carries markers."""
        return self.value_format == "string" or _EVENT_WORDS.search(self.kind or self.name) is not None

    @property
    def trigger_columns(self) -> list[int]:
        """The columns that carry event codes beside the signal."""
        return [
            number
            for number, column in enumerate(self.columns)
            if _TRIGGER_LABEL.fullmatch(column.label)
            or (_TRIGGER_LABEL.fullmatch(column.kind) and column.label != "MkIdx")
        ]

    @property
    def may_hold_counts(self) -> bool:
        """Whether only the values can tell if the stated factors are still to be applied."""
        return not self.value_format.startswith("int") and any(_factor(column) != 1 for column in self.columns)


def parse_header(content: bytes) -> Header:
    """Read a stream's XML. Raises ValueError if it is damaged."""
    text = re.sub(r"&(?!(amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)", "&amp;", _NOT_XML.sub("", decoded(content)))
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise ValueError("a stream's description is no XML") from error
    count, rate_hz = int(_field(root, "channelcount")), _number(_field(root, "nominalsrate") or "0")
    if not (0 < count <= 2**16 and 0 <= rate_hz < math.inf):
        raise ValueError("a stream's number of channels or its rate is impossible")
    nodes = root.findall("desc/channels/*[label]") or root.findall("desc/channel")
    nodes = root.findall("desc/channels/channel") or nodes
    places = [node for place in _COMMON_PLACES for node in root.findall(place)]
    unit, factor = (next(filter(None, (_field(node, *keys) for node in places)), "") for keys in (_UNITS, _FACTORS))
    columns = [
        Column(_field(n, *_LABELS), _field(n, "type"), _field(n, *_UNITS) or unit, _field(n, *_FACTORS) or factor)
        for n in nodes
    ]
    if len(columns) != count:  # nothing tells which label is whose, but what holds for all of them still holds
        units, factors = {column.unit for column in columns}, {column.factor for column in columns}
        unit, factor = units.pop() if len(units) == 1 else unit, factors.pop() if len(factors) == 1 else factor
        columns = [Column(unit=unit, factor=factor)] * count
    return Header(
        _field(root, "name"),
        _field(root, "type"),
        rate_hz,
        _field(root, "channelformat"),
        tuple(columns),
        _field(root, "hostname"),
        root.findtext("desc/acquisition/simulated") == "true",  # as `relay` says it
        len(nodes),
    )


def _field(node: ElementTree.Element, *keys: str) -> str:
    """The first of these children or attributes that has a text, whatever its case and its underscores."""
    pairs = [*node.attrib.items(), *((child.tag, child.text or "") for child in node)]
    texts = {re.sub("[_-]", "", key.lower()): text.strip() for key, text in reversed(pairs)}
    return next((texts[key] for key in keys if texts.get(key)), "")


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))  # senders write numbers by their computer's language
    except ValueError:
        return math.nan


def _factor(column: Column) -> float:
    factor = _number(column.factor)
    return factor if 1e-15 < abs(factor) < 1e15 else 1.0


def _microvolts_per(unit: str) -> float | None:
    """LSL's convention is microvolts. MNE-LSL writes a power of ten, and others the volts that one unit is."""
    if re.fullmatch(r"0|-[369]", unit):
        return 10.0 ** (int(unit) + 6)
    if (volts := _number(unit)) in (1e-3, 1e-6, 1e-9):
        return round(volts * 1e6, 3)
    return microvolts_per(unit) if unit else 1.0


def describe_signal(header: Header, samples: Array) -> tuple[StreamInfo, Array, list[str]]:
    """The stream as EEG, the factor (n_channels,) that takes each column to its channel's unit, and warnings.

    `samples` (n_samples, n_channels) are some of the stream's values as they came.
    """
    channels, warnings = _channels(header)
    electrodes = [number for number, channel in enumerate(channels) if channel.kind != "aux"]
    factors, unknown = np.ones(len(channels)), set()
    factors[electrodes] = [_factor(header.columns[number]) for number in electrodes]
    if not header.value_format.startswith("int") and (scaled := np.flatnonzero(factors != 1)).size:
        sizes = np.array([_microvolts_per(header.columns[number].unit) or 1.0 for number in scaled])
        is_due = _is_still_to_be_scaled(samples[:, scaled], factors[scaled], sizes)
        verdict = "look like counts, so it was applied" if is_due else "seem to include it, so it was not applied again"
        warnings.append(f"{header.name} states a scaling factor of {factors[scaled[0]]:g}. Its values {verdict}.")
        factors[scaled] = factors[scaled] if is_due else 1.0
    for number in electrodes:
        column = header.columns[number]
        if (size := _microvolts_per(column.unit)) is None:
            unknown.add(f"the unit '{column.unit}'")
        if column.factor and _factor(column) != _number(column.factor):
            unknown.add(f"the scaling factor '{column.factor}'")
        unit = next((name for name, each in MICROVOLTS_PER_UNIT.items() if each == size), "uV")
        channels[number] = replace(channels[number], unit=unit)
        factors[number] *= (size or 1.0) / MICROVOLTS_PER_UNIT[unit]
    if unknown:
        warnings.append(
            f"{header.name} states {listed(sorted(unknown))}, which gives no voltage. Microvolts were assumed, so "
            "amplitudes may be wrong by a fixed factor."
        )
    info = StreamInfo(header.name, tuple(channels), header.rate_hz, simulated=header.simulated)
    return info, factors, warnings


def _channels(header: Header) -> tuple[list[Channel], list[str]]:
    columns, warnings = header.columns, []
    # Some senders give every channel the stream's own type, which then tells nothing about any of them.
    kinds = ["" if column.kind.lower() == header.kind.lower() else column.kind for column in columns]
    channels = list(channels_from_metadata([(c.label, kind, c.unit) for c, kind in zip(columns, kinds, strict=True)]))
    others = {*header.trigger_columns}
    others |= {
        number
        for number, column in enumerate(columns)
        if _OTHER_QUANTITY.fullmatch(column.unit.lower()) and not position(channels[number].name)
    }
    is_unicorn = (header.kind.lower(), len(columns), header.rate_hz) == _UNICORN
    if is_unicorn and all(channel.kind == "eeg" and not position(channel.name) for channel in channels):
        others |= set(range(8, len(columns)))
        warnings.append(
            f"{header.name} has the layout of a Unicorn headset, so only its first 8 of 17 columns were taken for EEG."
        )
    if header.n_described not in (0, len(columns)):
        warnings.append(
            f"{header.name} describes {header.n_described} channels but sends {len(columns)}, so its channel names "
            "were not used. Some columns may not be EEG."
        )
    for number in others:
        channels[number] = replace(channels[number], kind="aux", unit=columns[number].unit)
    return channels, warnings


def _is_still_to_be_scaled(values: Array, factors: Array, microvolts: Array) -> bool:
    """Whether floats (n_samples, n_channels) are whole counts, or have the scale of EEG only with their factors."""
    with np.errstate(invalid="ignore", over="ignore"):
        values = values[np.isfinite(values).all(axis=1)].astype(np.float64)
        if len(values) < 2:
            return False
        as_is = values.std(axis=0) * microvolts
        fits, would_fit = (EEG_RANGE_UV[0] <= np.median(uv) <= EEG_RANGE_UV[1] for uv in (as_is, as_is * abs(factors)))
        if fits != would_fit:
            return bool(would_fit)
        in_steps = (np.abs(factors) > 1).all() and (values % factors == 0).all()
        return bool((values == values.round()).all() and not in_steps)

"""What a heading of a plain text recording says of its column: what it holds, and in which unit."""

import re
from dataclasses import dataclass
from typing import Literal

from eeglab_desktop.core.channels import guess_kind, is_electrode, microvolts_per
from eeglab_desktop.core.text import folded

Role = Literal["time", "events", "states", "eeg", "eog", "aux", "unknown", "unused"]

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_LONG_UNITS_S = {r"min(ute)?s?\.?": 60.0, "h|hrs?|hours?": 3600.0, "d|days?": 86_400.0}
_NAMES_A_CLOCK = re.compile("|utc|gmt|unix|posix|epoch|lsl|local")
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*(?:in )?(.*?)\s*[)\]]|(?: in |[_ ]|\s*[/,]\s*)([^\W\d_]+))")
_OTHER_UNIT = re.compile(r"m?g|m/s.*|%|deg.*|°.*|rad.*|dps|bpm|k?(ohms?|ω)|db|hz|[uμ]t|.*v(\^?2|\*\*2).*")
_TIME = re.compile(
    r"t|zeit|temps|tiempo|(?:(?:lsl|unix|utc|local|system|device|elapsed|rel\w*|abs\w*|sample|date|epoch)[ _/]?)?"
    r"(?:time ?_?(?:stamps?)?|times|ts)(?:[ _](?:unix|utc|lsl))?|date|elapsed|time:(?P<rate>[1-9]\d*)hz"
)
_EVENTS = re.compile(
    r"(?:software |hardware |eeg\.)?(?:mark(?:er)?s?|stim(?:ulus|uli|ulations?)?|sti|trig(?:ger)?s?|trg|ttl|events?"
    r"|annotations?|status|notes?|comments?)"
    r"[ _.]?(?:value(?:int)?|id|code|name|label|text|channel|ch|hardware)?[ _]?\d*"
    r"|(?:event|stim|trial)[ _]?type"
)
_STATES = re.compile(r"labels?|class|condition|state")
_ABOUT_EVENTS = re.compile(r"(?:event|marker)[ _]?(?:date|time|onset|duration|index|type)")
# Beyond what `guess_kind` knows: the bookkeeping and the summaries that recording programs add to a table.
_OTHER_SENSOR = re.compile(
    r"valid|epoch|serial|^seq|frame|index|idx|count|^(id|n|no|nr|row|#)$|^unnamed|rssi|^other|analog|digital|^gyr|^bvp"
    r"|^[agm]?[ _]?[xyz]$|contact|^hsi|headband|signal.?q|poor|attention|meditation|blink|delta|theta|alpha|beta|gamma"
)


@dataclass(frozen=True)
class Heading:
    """A column's name without its unit, and its role. "states" are labels that hold for a stretch of rows.

    `factor` takes values to seconds or microvolts, and is None if no unit is stated. `odd_unit` is a unit of an
    electrode or of time that was not understood. `rate_hz` is what OpenViBE writes into the heading of its times.
    """

    name: str
    role: Role
    factor: float | None = None
    odd_unit: str = ""
    rate_hz: float | None = None


def seconds_in(unit: str) -> float | None:
    """How many seconds a unit is, or None if it is no unit of time."""
    match = re.fullmatch(f"({'|'.join(_PREFIXES)})[ -]?s(?:ec(?:ond)?s?)?", folded(unit).strip("()[]"))
    return _PREFIXES[match[1]] if match else None


def _time_unit_s(unit: str) -> float | None:
    """Like `seconds_in`, for a column that is known to hold times. Elsewhere `min` and `hr` mean other things."""
    longer = (seconds for pattern, seconds in _LONG_UNITS_S.items() if re.fullmatch(pattern, folded(unit)))
    return seconds_in(unit) or next(longer, None)


def read_heading(label: str, unit: str = "") -> Heading:
    """Understand a heading. `unit` comes from elsewhere in the file, and serves if the heading has none."""
    name, unit = label.strip(), unit.strip("()[] ")
    if parts := _WITH_UNIT.fullmatch(name):
        own = parts[2] or parts[3] or ""
        is_bracketed = parts[2] and (is_electrode(parts[1]) or _TIME.fullmatch(folded(parts[1])))
        is_of_time = _TIME.fullmatch(folded(parts[1])) and _time_unit_s(own)
        if microvolts_per(own) or seconds_in(own) or is_bracketed or is_of_time:
            name, unit = parts[1], own
        elif _OTHER_UNIT.fullmatch(folded(parts[2] or "")):
            unit = own
    plain = folded(name)
    if time := _TIME.fullmatch(plain):
        is_known = _time_unit_s(unit) or microvolts_per(unit) or _NAMES_A_CLOCK.fullmatch(folded(unit))
        rate_hz = float(time["rate"]) if time["rate"] else None
        return Heading(name, "time", _time_unit_s(unit), "" if is_known else unit, rate_hz)
    if seconds_in(plain):
        return Heading(name, "time", seconds_in(plain))
    if not name or (_ABOUT_EVENTS.fullmatch(plain) and not _EVENTS.fullmatch(plain)):
        return Heading(name, "unused")
    if _EVENTS.fullmatch(plain) or _STATES.fullmatch(plain):
        return Heading(name, "events" if _EVENTS.fullmatch(plain) else "states")
    if _OTHER_UNIT.fullmatch(folded(unit)) or seconds_in(unit):
        return Heading(label.strip(), "aux")
    kind = guess_kind(name)
    if kind == "aux" or (kind == "eeg" and _OTHER_SENSOR.search(plain)):
        return Heading(name, "aux")
    role: Role = kind if kind == "eog" or is_electrode(name) else "unknown"
    return Heading(name, role, microvolts_per(unit), "" if microvolts_per(unit) else unit)

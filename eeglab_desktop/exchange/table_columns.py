"""What each column of a trial table means, told from its heading and its cells."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from eeglab_desktop.core.sound_files import AUDIO_SUFFIXES
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.montages import names_a_montage

REQUIRED = ("participant", "eeg_file", "stimulus")
TIMES = ("onset", "duration", "end")
ANSWER, IGNORED = "answer", "ignored"
UNANSWERED = ("", "n/a", "na", "nan", "#n/a", "null", "-")

# Each role's other wordings, the surest first. They are compared without spaces and punctuation.
_WORDINGS = {
    "participant": "participant id, participant code, participant number, participant no, subject, subject id, "
    "subject code, subject number, subject no, subj, subj id, sub, pid, listener, person, id",
    "eeg_file": "eeg file name, eeg file path, eeg path, eeg, eeg data, eeg recording, recording, recording file, "
    "data file, file, file name, file path, path",
    "stimulus": "stimulus name, stimulus id, stimuli, stim, song, song name, song title, song id, track, track name, "
    "track id, piece, clip, excerpt, title",
    "session": "session id, session number, session no, session name, ses",
    "onset": "onset time, trial onset, stimulus onset, stim onset, start, start time, trial start, begin, from",
    "duration": "trial duration, dur, trial length, length",
    "end": "end time, trial end, stop, stop time, offset, offset time, to, until",
    "audio_file": "audio file name, audio path, audio, sound file, sound, song file, music file, stimulus file, "
    "stim file, wav, wav file, file, file name",
    "onsets_file": "onset file, onsets path, onsets",
    "sampling_rate": "sample rate, sampling frequency, sampling freq, srate, sfreq, fs",
    "channels": "channel names, channel labels, electrodes, electrode names",
    "stream": "stream name, eeg stream",
    "montage": "montage file, cap, eeg cap, electrode positions, channel locations",
}
ROLES = tuple(_WORDINGS)
# Answers may have had these names before they were ours, so their cells must fit too.
_ALSO_PLAIN_WORDS = ("end", "stream", "montage")
_VAGUE_HEADINGS = ("id", "length", "offset")
_TELLING_WORDS = {
    "onset": {"onset", "onsets", "start", "starts", "begin", "latency", "offset"},
    "duration": {"duration", "durations", "dur", "length", "end", "ends", "stop", "offset"},
    "session": {"session"},
    "sampling_rate": {"sampling", "srate", "sfreq"},
}
_TIME_WORDS = {"time", "timestamp", "elapsed", "sample", "samples", "frame", "frames"}
_TIME_NAMES = ("t", "t0", "t1", "t2", "at", "from", "to", "until", "till", "in", "out", "len", "position", "pos")
_UNITS = {
    "s": "s, sec, secs, second, seconds, mm:ss, m:ss, min:sec, h:mm:ss, hh:mm:ss",
    "ms": "ms, msec, msecs, millis, millisecond, milliseconds",
    "min": "min, mins, minute, minutes, h:mm, hh:mm",
    "Hz": "hz",
    "kHz": "khz",
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split(", ")}
_FACTORS = {"": 1.0, "s": 1.0, "ms": 1e-3, "min": 60.0, "Hz": 1.0, "kHz": 1e3}
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")


@dataclass(frozen=True)
class Column:
    """A heading as it was typed, with one of ROLES, ANSWER or IGNORED, and the unit of its numbers if it states one."""

    heading: str
    role: str = ANSWER
    unit: str = ""

    @property
    def wants_colon(self) -> bool:
        """Whether the heading promises times such as 1:30, under which 1.30 has no sure meaning."""
        return self.role in TIMES and any(":" in word and word in _UNIT_OF for word in words_of(self.heading))

    def number(self, text: str) -> float | None:
        """A cell in seconds or hertz, or None. A time may be written as m:ss or h:mm:ss."""
        if self.role in TIMES and (clock := _CLOCK.fullmatch(text)):
            seconds = 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
            return seconds * (60 if not clock[1] and "h:mm" in folded(self.heading).replace("mm:ss", "") else 1)
        if (value := parse_number(text)) and self.wants_colon:
            return None
        return value if value is None or _FACTORS[self.unit] == 1 else round(value * _FACTORS[self.unit], 9)


def unit_named(word: str) -> str:
    """Our spelling of a unit, or nothing if the word is none."""
    return _UNIT_OF.get(folded(word), "")


def words_of(text: str) -> list[str]:
    """A heading's words, in lower case."""
    return re.findall(r"[^\W_]+(?::\w+)*", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def _name_and_unit(heading: str) -> tuple[str, str]:
    """`Start time (in ms)` gives `starttime` and `ms`."""
    words = words_of(heading)
    if len(words) < 2 or words[-1] not in _UNIT_OF:
        return "".join(words), ""
    return "".join(words[: -2 if words[-2] == "in" else -1]), _UNIT_OF[words[-1]]


def _rank(heading: str, role: str) -> int | None:
    """0 for our own name, more for each less certain wording, and None if the heading does not name the role."""
    name, unit = _name_and_unit(heading)
    units = ("", "s", "ms", "min") if role in TIMES else ("", "Hz", "kHz") if role == "sampling_rate" else ("",)
    names = [re.sub("[ _]", "", wording) for wording in (role, *_WORDINGS[role].split(", "))]
    return 2 * names.index(name) + bool(unit) if name in names and unit in units else None


def count_required(headings: Sequence[str]) -> int:
    """How many of the required columns a row names, by which the heading row is found."""
    return sum(any(_rank(heading, role) is not None for heading in headings) for role in REQUIRED)


def _cells_fit(column: Column, cells: Sequence[str]) -> bool:
    """A column `Length` of long and short, or `Sound` of ratings, is an answer."""
    given = [cell for cell in cells if folded(cell) not in UNANSWERED]
    suffixes = {PurePath(cell).suffix.lower() for cell in given if parse_number(cell) is None} - {""}
    if column.role in (*TIMES, "sampling_rate"):
        return 2 * sum(column.number(cell) is not None for cell in given) > len(given)
    if column.role == "montage":
        return any(map(names_a_montage, given))
    if column.role == "audio_file":
        return bool(suffixes & set(AUDIO_SUFFIXES))
    if column.role in ("eeg_file", "onsets_file"):
        return bool(suffixes - set(AUDIO_SUFFIXES))
    if column.role in ("channels", "stream"):
        return any(parse_number(cell) is None and folded(cell) not in ("yes", "no", "maybe") for cell in given)
    return True


def understand(headings: Sequence[str], cells: Sequence[Sequence[str]], chosen: Mapping[str, Column]) -> list[Column]:
    """A column for each heading; `cells` holds each one's cells. What the user has `chosen` for a heading stands.

    Each role goes to the heading that names it most surely, so `song` beside `stimulus` stays an answer.
    """
    columns = [chosen.get(heading) or Column(heading, ANSWER if heading else IGNORED) for heading in headings]
    names = {_name_and_unit(heading)[0] for heading in headings}
    for role in ROLES:
        taken = {column.role for column in columns}
        if role in taken:
            continue
        candidates = []
        for index, column in enumerate(columns):
            name, unit = _name_and_unit(column.heading)
            if column.role != ANSWER or column.heading in chosen or (rank := _rank(column.heading, role)) is None:
                continue
            if name.startswith("offset") and "onset" not in taken:  # alone, it may as well be where a trial begins
                continue
            if name in ("from", "to", "until") and not ("from" in names and names & {"to", "until"}):
                continue
            meant = replace(column, role=role, unit=unit)
            if unit or (rank == 0 and role not in _ALSO_PLAIN_WORDS) or _cells_fit(meant, cells[index]):
                candidates.append((rank, index, meant))
        if candidates:
            _, index, columns[index] = min(candidates, key=lambda candidate: candidate[:2])
    return columns


def is_a_guess(column: Column) -> bool:
    """Whether the heading that got a role might as well mean something else."""
    return column.role not in (ANSWER, IGNORED) and folded(column.heading) in _VAGUE_HEADINGS


def resembled_role(column: Column, cells: Sequence[str], columns: Sequence[Column]) -> str:
    """The role that an answer's heading resembles, if the table has no column for that role; or else nothing."""
    taken = {each.role for each in columns}
    taken |= {"duration"} if "end" in taken else set()
    name, words = _name_and_unit(column.heading)[0], set(words_of(column.heading))
    for role in ROLES:
        if role in taken or role in _ALSO_PLAIN_WORDS:
            continue
        is_misspelt = difflib.SequenceMatcher(None, name, role.replace("_", "")).ratio() >= 0.8
        has_digits = any(character.isdigit() for cell in cells for character in cell)
        fits = has_digits if role in TIMES else _cells_fit(replace(column, role=role), cells)
        if fits and (is_misspelt or words & _TELLING_WORDS.get(role, set()) or role == "audio_file"):
            return role
    lacking = [role for role in ("onset", "duration") if role not in taken]
    has_unit = any(unit_named(word) in ("s", "ms", "min") for word in words_of(column.heading.replace("'s", "")))
    is_timed = has_unit or words & _TIME_WORDS or name in _TIME_NAMES or any(map(_CLOCK.fullmatch, cells))
    return lacking[0] if lacking and is_timed and _cells_fit(Column("", "onset"), cells) else ""

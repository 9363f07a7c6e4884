"""The one check before a session: signal, sound, files and disk."""

import contextlib
from dataclasses import dataclass
from typing import Literal

from eeglab_desktop.acquisition.contact import BAD, check_contact
from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.audio.excerpts import check_excerpt, check_length
from eeglab_desktop.audio.library import annotation_path
from eeglab_desktop.audio.player import system_volume
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import long_path_warning
from eeglab_desktop.core.setups import MARKER_INPUT, input_column, sensor_column
from eeglab_desktop.core.tables import read_numbers
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.timeline import Sound
from eeglab_desktop.station.feedback_setup import second_song
from eeglab_desktop.station.later_songs import later_songs
from eeglab_desktop.station.presentation import MUTED, check_pictures
from eeglab_desktop.station.recording import free_bytes, low_space_warning
from eeglab_desktop.station.response_check import response_warnings
from eeglab_desktop.station.stage import external_player
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.timeline_check import check_timeline, equipment_warnings

_LEAST_FREE_BYTES = 10 * 2**20


@dataclass(frozen=True)
class Finding:
    """A session can start despite a `warning`, but not despite a `failure`."""

    level: Literal["warning", "failure"]
    text: str


def check_files(plan: Plan, progress: PlanProgress | None = None) -> list[Finding]:
    """Decodes what is still to be played, so it takes a few seconds. Of the `later_songs` it only checks the length."""
    findings = []
    checked: set[Sound] = set()
    later = set(later_songs(plan, progress))
    remaining = {index: item for index, item in enumerate(plan.items) if not (progress and progress.is_done(index))}
    for index, item in remaining.items():
        try:
            if second := second_song(plan, item):
                check_excerpt(second.path, item.start_s, second.duration_s)
            if item.timeline:
                findings += [Finding("warning", text)] if (text := check_timeline(plan, item, checked)) else []
            elif item.kind == "listen":
                check, song = check_length if index in later else check_excerpt, plan.song(item)
                check(song.path, item.start_s, song.duration_s)
                if annotation_path(song.path).is_file():
                    read_numbers(annotation_path(song.path))
        except UserError as error:
            findings.append(Finding("failure", str(error)))
    failures, oddities = check_pictures(plan, remaining.values())
    findings += [*(Finding("failure", text) for text in failures), *(Finding("warning", text) for text in oddities)]
    return list(dict.fromkeys(findings))


def _pulse_warning(reader: Reader, sends_pulses: bool) -> str:
    """Empty if timing pulses are neither sent nor expected, or will be sent and recorded."""
    if not (name := reader.setup.pulse_input):
        return "Timing pulses are sent, but the headset's set-up names no input for them." if sends_pulses else ""
    columns = [
        input_column(name, reader.info.channels),
        *(sensor_column(name, s.info) for s in reader.sensors.snapshot()),
    ]
    if set(columns) == {None} and not name.lower().startswith(MARKER_INPUT):
        return f"The timing pulses are expected on {name}, but no channel has that name. Correct the headset's set-up."
    return "" if sends_pulses else f"Timing pulses are expected on {name}, but no channel under Equipment sends them."


def check_station(station: Station, plan: Plan | None) -> list[Finding]:
    """Check the signal, the disk, the sound device and any external player."""
    if reason := station.why_not_ready():
        return [Finding("failure", reason)]
    reader = station.headset.reader
    assert reader and station.study
    findings = []
    if (health := reader.health()).state != "streaming":
        findings.append(Finding("failure" if plan else "warning", health.message))
    elif bad := [e.name for e in check_contact(reader).electrodes if e.grade == BAD]:
        marked = {channel.name for channel in reader.info.channels if channel.bad}
        if bad := [name for name in bad if name not in marked]:
            findings.append(Finding("warning", f"Bad contact at {', '.join(bad[:8])}. See the Signal tab."))
    findings += [Finding("warning", text) for text in reader.sensors.warnings()]
    if plan and plan.needs_sound and (text := _pulse_warning(reader, station.settings.pulse_channel is not None)):
        findings.append(Finding("warning", text))
    findings += [Finding("warning", text) for text in equipment_warnings(plan, station.settings)] if plan else []
    if text := low_space_warning(station.study.folder, reader, 2 * plan.expected_s() if plan else 3600):
        findings.append(Finding("failure" if free_bytes(station.study.folder) < _LEAST_FREE_BYTES else "warning", text))
    findings += [Finding("warning", text) for text in (response_warnings(plan) if plan else ())]
    if text := long_path_warning(station.study.folder):
        findings.append(Finding("warning", text))
    try:
        if plan and plan.needs_sound:
            with station.equipment.testing("the check") as player:
                if (volume := system_volume(player)) and volume.is_silent:
                    findings.append(Finding("warning", MUTED))
    except UserError as error:
        findings.append(Finding("failure", str(error)))
    try:
        if feedback := station.prepare_feedback(plan):
            findings += [Finding("warning", text) for text in feedback.warnings]
    except UserError as error:
        findings.append(Finding("failure", str(error)))
    try:
        if plan and any(item.kind == "follow" for item in plan.items):
            with contextlib.closing(external_player(station.settings)) as player:
                player.now_playing()
    except UserError as error:
        findings.append(Finding("warning", str(error)))
    return findings

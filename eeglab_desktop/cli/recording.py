"""What `record` does."""

import re
import secrets
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.cli.output import emit, say
from eeglab_desktop.cli.terminal_form import TerminalForm
from eeglab_desktop.cli.watch import connected
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.setups import FurtherStream
from eeglab_desktop.core.text import folded
from eeglab_desktop.demo import compose_for
from eeglab_desktop.experiment.groups import assign_group
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.planning import RATING, SIMPLE, make_plan, playlist_protocol, simple_protocol
from eeglab_desktop.experiment.playlist import load_playlist, playlist_path, takes_playlist
from eeglab_desktop.experiment.protocol_checks import named_files
from eeglab_desktop.experiment.protocol_files import available_protocols, find_protocol
from eeglab_desktop.station.preflight import Finding, check_files, check_station
from eeglab_desktop.station.presentation import shows_screens
from eeglab_desktop.station.response_check import headless_warnings
from eeglab_desktop.station.unfinished_sessions import Unfinished, latest_unfinished
from eeglab_desktop.study.study import Study, checked_code


@dataclass(frozen=True)
class RecordOptions:
    """The arguments of `record`."""

    source: str
    folder: Path
    participant: str
    seconds: float | None
    protocol: str | None
    music: Path | None
    resume: bool
    seed: int | None
    fast: bool
    wait: float
    also: tuple[str, ...] = ()
    require: tuple[str, ...] = ()
    pulse_input: str | None = None
    group: str = ""
    repeat_spoilt: bool = False

    @property
    def is_simulated(self) -> bool:
        return self.source.strip().lower().startswith("sim:")


def _to_resume(study: Study, options: RecordOptions) -> Unfinished | None:
    if unfinished := latest_unfinished(study, options.participant):
        say(unfinished.describe())
        return unfinished.with_music(options.music) if options.music else unfinished
    has_sessions = study.spelling(options.participant) in study.participants() and study.sessions(options.participant)
    if has_sessions or not (options.protocol or options.music):
        raise UserError(f"{options.participant} has no unfinished session. Leave out --resume to start a new one.")
    say("There is no session to resume yet, so a new one starts.")
    return None


def _new_plan(study: Study, options: RecordOptions) -> Plan | None:
    if not options.protocol and not options.music:
        return None
    name = options.protocol or SIMPLE
    is_simple = not options.protocol or (name == SIMPLE and name not in available_protocols(study.folder))
    protocol = playlist_protocol(RATING) if is_simple else find_protocol(name, study.folder)
    path = playlist_path(study.folder, protocol.name)
    playlist = load_playlist(path) if takes_playlist(protocol) else None
    music = options.music or (Path(playlist.music_folder) if playlist and playlist.music_folder else None)
    if not music and options.is_simulated and protocol.expected_folders() and not named_files(protocol):
        say("No --music was given, so the simulated participant hears composed music.")
        music = compose_for(protocol, study.folder / "demo-music" / re.sub(r"\W+", "_", protocol.name))
    library = (
        scan_folder(music, may_be_empty=bool(named_files(protocol))) if music and protocol.expected_folders() else None
    )
    if playlist and library and playlist.is_for(library):
        say(f"The songs and excerpts are those of the study's playlist, {path}.")
        protocol = simple_protocol(playlist) if is_simple else protocol
    elif playlist:
        say(f"The study's playlist is not used, since it is for the music in {playlist.music_folder}.")
        playlist = None
    seed = secrets.randbelow(2**31) if options.seed is None else options.seed
    assignment = assign_group(protocol, options.participant, options.group, study)
    planned = make_plan(protocol, library, seed, options.participant, assignment, playlist=playlist)
    if assignment.group:
        say(f"{options.participant} is in the group {assignment.group}.")
    for line in [*(f"Left out: {line}" for line in (library.unplayable if library else ())), *planned.remarks]:
        say(line)
    return planned.plan


def _further_streams(options: RecordOptions) -> list[FurtherStream]:
    streams = [FurtherStream(source=source.strip()) for source in options.also]
    streams += [FurtherStream(source=source.strip(), required=True) for source in options.require]
    if streams:
        from eeglab_desktop.acquisition.further_streams import checked_address

        if options.fast:
            raise UserError("A further stream cannot be hurried. Leave out --fast.")
        for stream in streams:
            checked_address(stream.source)
    return streams


def _report_findings(findings: list[Finding]) -> None:
    if failures := [finding.text for finding in findings if finding.level == "failure"]:
        raise UserError("\n".join(failures))
    for finding in findings:
        say(f"Warning: {finding.text}")


def record_session(options: RecordOptions) -> tuple[dict[str, Any], str]:
    """The result, and the same in words."""
    checked_code(options.participant)
    if options.fast and not (
        options.is_simulated and (options.seconds or options.protocol or options.music or options.resume)
    ):
        raise UserError("--fast needs a sim: source, and --protocol, --music or --seconds to say when it ends.")
    also = _further_streams(options)
    study = Study.open_or_create(options.folder)
    unfinished = _to_resume(study, options) if options.resume else None
    plan = unfinished.plan if unfinished else _new_plan(study, options)
    if options.group and folded(options.group) != folded(group := plan.group if plan else ""):
        raise UserError(f"This session {f'is in the group {group}' if group else 'has no groups'}. Leave out --group.")
    if options.fast and (any(item.kind == "follow" for item in plan.items) if plan else not options.seconds):
        raise UserError("This session cannot be hurried. Leave out --fast.")
    _report_findings(check_files(plan, unfinished.progress() if unfinished else None) if plan else [])
    import_module("scipy.signal")  # the contact check needs it, and EEG must not wait in memory while it loads
    also = [*unfinished.setup.also, *also] if unfinished else also
    pulse_input = options.pulse_input
    if unfinished and pulse_input is None:
        pulse_input = unfinished.setup.pulse_input or None
    with connected(
        options.source, keep_from_start=True, fast=options.fast, also=also, pulse_input=pulse_input
    ) as watch:
        station, reader = watch.station, watch.reader
        watch.until_open(options.wait)
        watch.until_complete(options.wait)
        station.choose(study, options.participant)
        station.simulator_answers = True
        station.repeats = "once" if options.repeat_spoilt else "never"
        _report_findings(check_station(station, plan))
        if plan and shows_screens(plan) and not reader.info.simulated:
            say("Warning: a terminal shows none of this protocol's pictures, videos and timed texts. Use the window.")
        if plan and not options.is_simulated:
            _report_findings([Finding("warning", text) for text in headless_warnings(plan)])
        recording = station.resume_session(unfinished) if unfinished else station.start_session(plan)
        say(f"Recording to {recording.session.folder}")
        if reader.setup.delay_ms is None and not reader.info.simulated:
            say("The headset's own delay is unknown, and the session is marked so. The Connect tab can measure it.")
        if station.equipment.is_silent:
            say(f"The simulated session runs silently{'' if options.fast else ': there is no sound device'}.")
        form = TerminalForm(station)
        while station.is_recording and watch.goes_on(options.seconds, 0.02 if plan else 0.25):
            form.update()
        reader.stop()  # first, so that the samples it still holds are recorded
        station.end_session("interrupted" if plan else "finished")
        watch.until_saved()
    recorded, after_session = station.last_recorded, station.after_session
    assert recorded and after_session
    warnings = [*recorded.warnings, *after_session.warnings]
    for warning in warnings:
        if f"Warning: {warning}" not in watch.notices:
            say(f"Warning: {warning}")
    if after_session.problem:
        say(f"Warning: {after_session.problem}")
    result: dict[str, Any] = {"session": str(recorded.folder.absolute()), "n_samples": recorded.n_samples}
    result |= {"lost_samples": recorded.lost_samples, "ending": recorded.ending, "signal_check": after_session.check}
    result["sensors"] = [sensor.info.name for sensor in reader.sensors.snapshot()]
    result["warnings"] = warnings
    result["pulses"] = asdict(after_session.pulses) if after_session.pulses else None
    if recorded.is_deleted:
        result["warnings"].append(recorded.describe())
    result["copy"] = str(after_session.copied_to) if after_session.copied_to else None
    result["rescued"] = [str(folder) for folder in recorded.rescued]
    if recorded.problem:
        emit(result, f"{recorded.n_samples} samples are on a disk, and {recorded.lost_samples} are lost.")
        raise UserError(recorded.problem)
    return result, f"{recorded.describe()} {after_session.summary()}".strip()

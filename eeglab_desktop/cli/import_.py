"""The command `import`. The underscore is there because Python keeps the word for itself."""

from dataclasses import asdict
from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option, warn
from eeglab_desktop.cli.parameters import PATH


@click.command("import")
@click.argument("sources", metavar="TABLE | FILE...", type=PATH, nargs=-1, required=True)
@click.option("--study", "folder", type=PATH, required=True, help="The study's folder; made if it is not there.")
@click.option("--audio", type=PATH, help="A folder of sound files, named as the stimuli.")
@click.option("--participant", default="", help="Import the files as this person's recordings, with no table.")
@click.option("--session", default="", help="The name of their session; by default the next number.")
@click.option("--stream", metavar="NAME", default="", help="The EEG's stream, in a file of several.")
@click.option("--sampling-rate", type=click.FloatRange(1, 1e6), help="For a recording with no time column.")
@click.option("--channels", default="", help="For a recording with no heading row: names with spaces between.")
@click.option("--montage", metavar="CAP|FILE", default="", help="Electrode places: biosemi64, egi128, ... or a file.")
@click.option("--trial-marker", multiple=True, help="Begin a trial at each such marker; * is any text. Repeatable.")
@click.option("--trial-duration", type=click.FloatRange(0.01, 1e6), help="How many seconds those trials last.")
@click.option("--end-marker", default="", help="The marker that ends them, in place of a duration.")
@click.option("--marker-is-stimulus", is_flag=True, help="Trials with the same marker are hearings of the same song.")
@json_option
def import_(
    sources: tuple[Path, ...],
    folder: Path,
    audio: Path | None,
    participant: str,
    session: str,
    stream: str,
    sampling_rate: float | None,
    channels: str,
    montage: str,
    trial_marker: tuple[str, ...],
    trial_duration: float | None,
    end_marker: str,
    marker_is_stimulus: bool,
) -> None:
    """Bring in a trial table, recordings, a BIDS folder, or the MATLAB files of DEAP, NMED-T or Music-EEG."""
    from eeglab_desktop.exchange.import_request import ImportRequest, find_trials
    from eeglab_desktop.exchange.importing import import_trials
    from eeglab_desktop.exchange.marker_trials import MarkerRule

    if not trial_marker and (trial_duration or end_marker or marker_is_stimulus):
        raise click.UsageError("Say with --trial-marker at which markers the trials begin.")
    request = ImportRequest(
        sources,
        participant=participant,
        session=session,
        audio_folder=audio,
        stream=stream,
        rate_hz=sampling_rate,
        labels=tuple(channels.split()),
        montage=montage,
        markers=MarkerRule(trial_marker, trial_duration, end_marker, marker_is_stimulus) if trial_marker else None,
    )
    done = import_trials(find_trials(request), folder)
    warn(done.warnings)
    emit(asdict(done), f"Participants: {done.participants}. Trials: {done.trials}, of which new: {done.added}.")

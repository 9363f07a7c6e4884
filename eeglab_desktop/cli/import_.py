"""The command `import`. The underscore is there because Python keeps the word for itself."""

from dataclasses import asdict
from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option
from eeglab_desktop.cli.parameters import PATH


@click.command("import")
@click.argument("table", type=PATH)
@click.option("--study", "folder", type=PATH, required=True, help="The study's folder; made if it is not there.")
@click.option("--audio", type=PATH, help="A folder of sound files, named as the stimuli.")
@json_option
def import_(table: Path, folder: Path, audio: Path | None) -> None:
    """Bring in a trial table, a BIDS folder, or the MATLAB files of DEAP, NMED-T or Music-EEG."""
    from eeglab_desktop.exchange.importing import import_table

    done = import_table(table, folder, audio)
    emit(asdict(done), f"Participants: {done.participants}. Trials: {done.trials}, of which new: {done.added}.")

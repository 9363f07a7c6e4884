"""The command `export`."""

from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option, warn
from eeglab_desktop.cli.parameters import PATH


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--bids", type=PATH, help="A new folder for BIDS-EEG.")
@click.option("--fif", type=PATH, help="A new folder for MNE's FIF files, one for each part.")
@click.option("--clean", is_flag=True, help="Apply the study's cleaning to the FIF files.")
@click.option("--trials", type=PATH, help="A CSV file for the trials and their answers.")
@click.option("--features", type=PATH, help="A CSV file for each trial's band powers.")
@click.option("--predictions", type=PATH, help="A CSV file for the models' predictions on unseen songs.")
@click.option("--traces", type=PATH, help="A CSV file for the continuous ratings.")
@click.option("--events", type=PATH, help="A CSV file for the events inside the trials, with their labels.")
@click.option("--responses", type=PATH, help="A CSV file for the presses, holds and misses.")
@json_option
def export(folder: Path, clean: bool, **paths: Path | None) -> None:
    """Write a study in forms that other tools read."""
    from eeglab_desktop.analysis.exporting import export_study
    from eeglab_desktop.study.study import Study

    if not any(paths.values()):
        raise click.UsageError(
            "Say what to write: --bids, --fif, --trials, --events, --responses, --features, --predictions or --traces."
        )
    exported = export_study(Study(folder), clean=clean, **paths)
    warn(exported.warnings)
    files = [str(path.absolute()) for path in exported.files]
    emit({"files": files, "warnings": exported.warnings}, f"Files written: {len(files)}")

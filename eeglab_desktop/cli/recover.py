"""The command `recover`."""

from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option, warn
from eeglab_desktop.cli.parameters import PATH


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--from", "source", metavar="PLACE", type=PATH, help="Where the pieces are, if not in the usual places.")
@json_option
def recover(folder: Path, source: Path | None) -> None:
    """Put together sessions that had to go on in another folder."""
    from eeglab_desktop.study import joining
    from eeglab_desktop.study.study import Study

    done = joining.recover(Study(folder).folder, source)
    warn(done.warnings)
    places = {"joined": [str(path) for path in done.joined], "waiting": [str(path) for path in done.waiting]}
    emit(places | {"warnings": done.warnings}, done.describe())
    if done.waiting:
        click.get_current_context().exit(2)

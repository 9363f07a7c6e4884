"""The command `check`."""

from dataclasses import asdict
from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option, say
from eeglab_desktop.cli.parameters import PATH


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--mend", is_flag=True, help="Also mend what can be mended for certain. Originals are kept.")
@json_option
def check(folder: Path, mend: bool) -> None:
    """List what is damaged, missing or copied in a study."""
    from eeglab_desktop.station.study_check import check_study
    from eeglab_desktop.study.study import Study

    result = check_study(Study(folder), mend=mend)
    emit({"ok": result.ok, **asdict(result)}, "\n".join(result.lines() + (["Nothing is wrong."] if result.ok else [])))
    if result.mendable:
        say("To mend, run this again with --mend.")

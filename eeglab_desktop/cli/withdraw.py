"""The command `withdraw`."""

import sys
from dataclasses import asdict
from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option
from eeglab_desktop.cli.parameters import PATH


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--participant", required=True)
@click.option("--yes", is_flag=True, help="Do not ask first. Only a terminal is ever asked.")
@json_option
def withdraw(folder: Path, participant: str, yes: bool) -> None:
    """Delete a participant's data, and list the known copies of it."""
    from eeglab_desktop.core.settings import Settings
    from eeglab_desktop.station.withdrawing import copies_of, describe_withdrawal
    from eeglab_desktop.study.study import Study

    study = Study(folder)
    code = study.spelling(participant)
    copies = copies_of(study, code, Settings.load().copy_folder)
    if not yes and sys.stdin and sys.stdin.isatty():
        click.confirm(
            f"Delete all of {code}'s data, and the study's reports? It cannot be undone", abort=True, err=True
        )
    study.withdraw(code)
    emit({"participant": code, "copies": list(map(asdict, copies))}, "\n".join(describe_withdrawal(code, copies)))

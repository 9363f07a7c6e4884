"""The command `info`."""

from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option
from eeglab_desktop.cli.parameters import PATH


@click.command()
@click.argument("file", type=PATH)
@click.option("--sampling-rate", type=click.FloatRange(1, 1e6), help="For a table with no time column.")
@click.option("--channels", default="", help="For a table with no heading row: names with spaces between.")
@json_option
def info(file: Path, sampling_rate: float | None, channels: str) -> None:
    """Describe a recording."""
    from eeglab_desktop.exchange.formats.recordings import read_recording, summarise

    summary = summarise(read_recording(file, sampling_rate, channels.split()))
    emit(summary, "\n".join(f"{key}: {' '.join(v) if isinstance(v, list) else v}" for key, v in summary.items()))

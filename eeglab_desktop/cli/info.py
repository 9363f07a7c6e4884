"""The command `info`."""

from pathlib import Path

import click

from eeglab_desktop.cli.output import emit, json_option, say
from eeglab_desktop.cli.parameters import PATH


@click.command()
@click.argument("file", type=PATH)
@click.option("--sampling-rate", type=click.FloatRange(1, 1e6), help="For a table with no time column.")
@click.option("--channels", default="", help="For a table with no heading row: names with spaces between.")
@click.option("--stream", default="", metavar="NAME", help="For an XDF file of several streams: the one with the EEG.")
@json_option
def info(file: Path, sampling_rate: float | None, channels: str, stream: str) -> None:
    """Describe a recording."""
    from eeglab_desktop.exchange.formats.recordings import read_recording, summarise

    summary = summarise(read_recording(file, sampling_rate, channels.split(), stream))
    for warning in summary["warnings"]:
        say(f"Warning: {warning}")
    facts = {key: value for key, value in summary.items() if key != "warnings"}
    facts["sensors"] = "; ".join(f"{s['name']} ({', '.join(s['channels'])})" for s in summary["sensors"]) or "none"
    emit(summary, "\n".join(f"{key}: {' '.join(v) if isinstance(v, list) else v}" for key, v in facts.items()))

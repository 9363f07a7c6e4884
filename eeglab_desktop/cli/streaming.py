"""Commands that read a live source: record and predict."""

from pathlib import Path
from typing import Any

import click

from eeglab_desktop.cli.analysis import PATH
from eeglab_desktop.cli.output import emit, json_option, say

_POSITIVE = click.FloatRange(0, min_open=True)
_source_option = click.option("--source", required=True, help="Such as osc://127.0.0.1:5000, lsl://NAME or sim:muse.")
_seconds_option = click.option("--seconds", type=_POSITIVE, help="Stop this long after the first sample.")
_wait_option = click.option("--wait", type=_POSITIVE, default=20, show_default=True, help="Seconds to wait for EEG.")


@click.command()
@_source_option
@click.option("--study", "folder", type=PATH, required=True, help="The study's folder; made if it is not there.")
@click.option("--participant", required=True, help="A code, such as P01.")
@_seconds_option
@click.option("--protocol", help="A shipped protocol's name, one of the study's, or a TOML file.")
@click.option("--music", type=PATH, help="The protocol's recordings. With no protocol: songs to rate from 1 to 5.")
@click.option("--resume", is_flag=True, help="Go on with the participant's unfinished session.")
@click.option("--seed", type=click.IntRange(0), help="For the order; drawn at random if not given.")
@click.option("--fast", is_flag=True, help="With a sim: source, run silently and faster than real time.")
@_wait_option
@json_option
def record(**options: Any) -> None:
    """Record a session. Ctrl+C ends it."""
    from eeglab_desktop.cli.recording import RecordOptions, record_session

    emit(*record_session(RecordOptions(**options)))


@click.command()
@click.argument("model_file", metavar="MODEL", type=PATH)
@_source_option
@_seconds_option
@_wait_option
@json_option
def predict(model_file: Path, source: str, seconds: float | None, wait: float) -> None:
    """Print live predictions, four a second, once the model's window has filled."""
    from threadpoolctl import threadpool_limits

    from eeglab_desktop.calibration.model import Model
    from eeglab_desktop.cli.watch import connected
    from eeglab_desktop.live.predictor import UPDATE_S, LivePredictor
    from eeglab_desktop.live.suitability import model_warnings

    model = Model.load(model_file)
    with connected(source, keep_from_start=False) as watch, threadpool_limits(1):
        watch.until_open(wait)
        predictor = LivePredictor(model, watch.reader)
        for warning in model_warnings(model.result, None, watch.reader.info.simulated):
            say(f"Warning: {warning}")
        say(f"The first prediction needs {model.window_s:g} s of EEG.")
        going_on = True
        while going_on:
            going_on = watch.goes_on(seconds, UPDATE_S - watch.station.clock.now() % UPDATE_S)
            if made := predictor.update():
                line = {"time": made.time, "value": made.value, "valid": made.value is not None}
                shown = f"{made.value:.2f}" if isinstance(made.value, float) else made.value or f"none: {made.reason}"
                emit(line | {"reason": made.reason, "sample": made.sample}, f"{made.time:.2f}  {shown}")
        if not predictor.predictions:
            say("The stream ended before the model's window had filled, so nothing was predicted.")

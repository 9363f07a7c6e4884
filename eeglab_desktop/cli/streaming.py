"""Commands that read a live source, and the shuffler's favourites."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from eeglab_desktop.cli.output import emit, json_option, say
from eeglab_desktop.cli.parameters import PATH
from eeglab_desktop.core.errors import UserError

_POSITIVE = click.FloatRange(0, min_open=True)
_source_option = click.option("--source", required=True, help="Such as osc://127.0.0.1:5000, lsl://NAME or sim:muse.")
_seconds_option = click.option("--seconds", type=_POSITIVE, help="Stop this long after the first sample.")
_wait_option = click.option("--wait", type=_POSITIVE, default=20, show_default=True, help="Seconds to wait for EEG.")
_fast_option = click.option("--fast", is_flag=True, help="With a sim: source, run silently and faster than real time.")


@click.command()
@_source_option
@click.option("--study", "folder", type=PATH, required=True, help="The study's folder; made if it is not there.")
@click.option("--participant", required=True, help="A code, such as P01.")
@_seconds_option
@click.option("--protocol", help="A shipped protocol's name, one of the study's, a TOML file, or playlist.")
@click.option("--music", type=PATH, help="The protocol's recordings. With no protocol: songs to rate from 1 to 5.")
@click.option("--also", multiple=True, metavar="SOURCE", help="A further LSL stream, such as lsl://Polar; repeatable.")
@click.option("--require", multiple=True, metavar="SOURCE", help="Like --also, but no trial starts without it.")
@click.option("--pulse-input", metavar="NAME", help="Where timing pulses arrive: a channel's name, or marker:TEXT.")
@click.option("--resume", is_flag=True, help="Go on with the participant's unfinished session.")
@click.option("--repeat-spoilt", is_flag=True, help="Run spoilt trials once more, before the closing pages.")
@click.option("--group", default="", metavar="NAME", help="One of the protocol's groups; by rotation if not given.")
@click.option("--seed", type=click.IntRange(0), help="For the order; drawn at random if not given.")
@_fast_option
@_wait_option
@json_option
def record(**options: Any) -> None:
    """Record a session. Ctrl+C ends it."""
    from eeglab_desktop.cli.recording import RecordOptions, record_session

    emit(*record_session(RecordOptions(**options)))


def _live_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        json_option,
        _wait_option,
        click.option("--osc-out", metavar="HOST:PORT", default="", help="Send the predictions there by OSC."),
        click.option("--lsl-out", metavar="NAME", default="", help="Send the predictions as an LSL stream."),
        _seconds_option,
        _source_option,
        click.argument("model_file", metavar="MODEL", type=PATH),
    ):
        command = option(command)
    return command


@click.command()
@_live_options
@click.option("--participant", help="Refuse a model that was made for someone else, or on another headset.")
def predict(**options: Any) -> None:
    """Print live predictions, four a second, once the model's window has filled."""
    from eeglab_desktop.cli.live import print_predictions

    print_predictions(**options)


@click.command()
@_live_options
@click.option("--study", "folder", type=PATH, required=True, help="Where the session and the favourites are kept.")
@click.option("--participant", required=True)
@click.option("--music", type=PATH, help="The library: a folder of songs.")
@click.option("--favourites", is_flag=True, help="Play only the library's songs that are favourites.")
@click.option("--external", is_flag=True, help="Follow Spotify or another player, and skip there.")
@click.option("--listen", type=click.FloatRange(0, 3600), default=20, show_default=True, help="Seconds before a vote.")
@click.option("--most-skips", type=click.IntRange(1, 100), default=3, show_default=True, help="In a row.")
@click.option("--negative", default="", help="The class to skip, where its name does not say.")
@click.option("--sham", is_flag=True, help="Skip by lot, at the real shuffler's rate.")
@click.option("--sham-rate", type=click.FloatRange(0, 1), help="A sham that skips this share of songs.")
@click.option("--rate", is_flag=True, help="Ask for an answer after each song that was heard to its end.")
@click.option("--anyway", is_flag=True, help="Use a model that was made for someone else, or on another headset.")
@click.option("--seed", type=click.IntRange(0), help="For the order and the lots; drawn at random if not given.")
@_fast_option
def shuffle(**options: Any) -> None:
    """Play music, and skip what the model finds negative. The session is recorded."""
    from eeglab_desktop.cli.live import ShuffleOptions, run_shuffler

    emit(*run_shuffler(ShuffleOptions(**options)))


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--participant", required=True)
@click.option("--m3u", type=PATH, help="Write them as a playlist, with the predicted ratings.")
@click.option("--remove", multiple=True, metavar="SONG", help="Take this song off the list.")
@json_option
def favourites(folder: Path, participant: str, m3u: Path | None, remove: tuple[str, ...]) -> None:
    """List a participant's favourite songs."""
    from eeglab_desktop.live.favourites import Favourites
    from eeglab_desktop.study.study import Study

    (study := Study(folder)).sessions(participant)  # refuses an unknown code
    kept = Favourites(study, participant)
    if unknown := [name for name in remove if name not in kept.songs]:
        raise UserError(f"'{unknown[0]}' is not a favourite. Leave out --remove to list them.")
    for name in remove:
        kept.put(name, None)
    if m3u:
        kept.export_m3u(m3u)
    listed = [{"stimulus": name, **song.model_dump()} for name, song in kept.songs.items()]
    emit({"favourites": listed}, "\n".join(kept.songs) or "No favourites yet.")


@click.command()
@_source_option
@click.option("--name", default="eeglab-desktop EEG", show_default=True, help="The LSL stream's name.")
@_seconds_option
@_wait_option
@json_option
def relay(source: str, name: str, seconds: float | None, wait: float) -> None:
    """Pass a headset on as an LSL stream, for a model on another computer. Nothing is recorded."""
    from eeglab_desktop.acquisition.relay import Relay
    from eeglab_desktop.cli.watch import connected

    if not name.strip():
        raise UserError("The stream needs a name. Give one with --name.")
    with connected(source, keep_from_start=False) as watch:
        watch.until_open(wait)
        with contextlib.closing(Relay(watch.reader, name)) as running:
            say(f"On the other computer, use the source lsl://{name}")
            while watch.goes_on(seconds):
                pass
    emit({"n_samples": running.n_samples}, f"Samples passed on: {running.n_samples}")

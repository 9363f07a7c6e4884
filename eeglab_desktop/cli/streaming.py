"""Commands that read a live source: record and predict."""

import contextlib
import math
import secrets
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from eeglab_desktop.cli.analysis import PATH
from eeglab_desktop.cli.output import emit, json_option, say
from eeglab_desktop.core.errors import UserError

if TYPE_CHECKING:
    from eeglab_desktop.acquisition.reader import Reader
    from eeglab_desktop.app.station import Station

_POLL_S = 0.02
_POSITIVE = click.FloatRange(0, min_open=True)
_source_option = click.option("--source", required=True, help="Such as osc://127.0.0.1:5000, lsl://NAME or sim:muse.")
_seconds_option = click.option("--seconds", type=_POSITIVE, help="Stop this long after the first sample.")
_wait_option = click.option("--wait", type=_POSITIVE, default=20, show_default=True, help="Seconds to wait for EEG.")


class _Watch:
    """Waits on a station, passes on what it has to say, and knows when to stop."""

    def __init__(self, station: "Station", reader: "Reader", interrupted: threading.Event) -> None:
        self.station, self.reader, self.interrupted = station, reader, interrupted
        self._alarms: set[str] = set()

    def until_open(self, wait_s: float) -> None:
        clock, deadline = self.station.clock, math.inf
        while self.reader.first_arrival is None:
            health = self.reader.health()
            if health.state in ("failed", "ended") or clock.now() > deadline:
                raise UserError(health.message or "No EEG has arrived. Check that the device is sending.")
            if self.interrupted.wait(_POLL_S):
                raise UserError("Stopped before any EEG had arrived.")
            if health.state != "starting" and deadline == math.inf:
                say("listening")
                deadline = clock.now() + wait_s
        if deadline == math.inf:
            say("listening")

    def goes_on(self, seconds: float | None, pause_s: float = _POLL_S) -> bool:
        if self.interrupted.wait(pause_s):
            return False
        while self.reader.notices:
            say(self.reader.notices.popleft())
        # An alarm's figures change while it lasts; it is news only once.
        alarms = {"".join(filter(str.isalpha, alarm)): alarm for alarm in self.station.alarms()}
        for key in alarms.keys() - self._alarms:
            say(f"Warning: {alarms[key]}")
        if self._alarms and not alarms:
            say("All is well again.")
        self._alarms = set(alarms)
        first = self.reader.first_arrival
        is_over = seconds is not None and first is not None and self.station.clock.now() >= first + seconds
        return not is_over and self.reader.health().state != "ended"


@contextlib.contextmanager
def _connected(source: str, *, keep_from_start: bool) -> Iterator[_Watch]:
    """Ctrl+C and a polite kill end the command in good order."""
    from eeglab_desktop.app.station import Station
    from eeglab_desktop.core.settings import Settings

    interrupted = threading.Event()
    before = {number: signal.signal(number, lambda *_: interrupted.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with contextlib.closing(Station()) as station:
            settings = Settings.load()
            station.sound_device = settings.sound_device
            reader = station.connect(settings.setup_for(source), keep_from_start=keep_from_start)
            yield _Watch(station, reader, interrupted)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@click.command()
@_source_option
@click.option("--study", "folder", type=PATH, required=True, help="The study's folder; made if it is not there.")
@click.option("--participant", required=True, help="A code, such as P01.")
@_seconds_option
@click.option("--music", type=PATH, help="Play this folder's songs, each followed by a rating from 1 to 5.")
@_wait_option
@json_option
def record(source: str, folder: Path, participant: str, seconds: float | None, music: Path | None, wait: float) -> None:
    """Record a session. Ctrl+C ends it."""
    from eeglab_desktop.audio.library import scan_folder
    from eeglab_desktop.cli.terminal_form import TerminalForm
    from eeglab_desktop.experiment.plan import RATING, playlist_plan
    from eeglab_desktop.study.study import Study, checked_code

    checked_code(participant)
    study = Study.open_or_create(folder)
    plan = None
    if music:
        library = scan_folder(music)
        for line in library.unplayable:
            say(f"Left out: {line}")
        plan = playlist_plan(library.songs, RATING, secrets.randbelow(2**31))
    with _connected(source, keep_from_start=True) as watch:
        station = watch.station
        watch.until_open(wait)
        station.choose(study, participant)
        station.simulator_answers = True
        recording = station.start_session(plan)
        say(f"Recording to {recording.session.folder}")
        if watch.reader.setup.delay_ms is None and not watch.reader.info.simulated:
            say("The headset's own delay is unknown, and the session is marked so. The Connect tab can measure it.")
        if station.player and station.player.silent:
            say("There is no sound device, so the simulated participant's songs play silently.")
        form = TerminalForm(station)
        while station.recording and watch.goes_on(seconds):
            form.update()
        watch.reader.stop()  # first, so that the samples it still holds are recorded
        recorded = station.end_session("interrupted" if plan else "finished")
    assert recorded
    if recorded.problem:
        raise UserError(f"{recorded.problem} Free some space; the session is in {recorded.folder}.")
    result = {"session": str(recorded.folder.absolute()), "n_samples": recorded.n_samples}
    result |= {"lost_samples": recorded.lost_samples, "ending": recorded.ending}
    emit(result, f"Recorded {recorded.n_samples} samples ({recorded.lost_samples} lost) in {recorded.folder}")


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
    from eeglab_desktop.live.predictor import UPDATE_S, LivePredictor, model_warnings

    model = Model.load(model_file)
    with _connected(source, keep_from_start=False) as watch, threadpool_limits(1):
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

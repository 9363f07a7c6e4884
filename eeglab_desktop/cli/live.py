"""What `predict` and `shuffle` do."""

import contextlib
import secrets
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration.model import Model, read_result
from eeglab_desktop.cli.output import emit, say
from eeglab_desktop.cli.terminal_form import TerminalForm
from eeglab_desktop.cli.watch import Watch, connected
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.live.predictor import Prediction
from eeglab_desktop.live.shuffler import ShuffleRules
from eeglab_desktop.live.suitability import mismatches, model_warnings
from eeglab_desktop.station.live_session import LiveSession, open_outputs, predictor_for
from eeglab_desktop.station.live_setup import LiveOptions, LiveSetup, Mismatch, Music, prepare_live
from eeglab_desktop.study.study import Study, checked_code


def print_predictions(
    model_file: Path,
    source: str,
    seconds: float | None,
    wait: float,
    lsl_out: str,
    osc_out: str,
    participant: str | None,
) -> None:
    """Print a model's predictions on a live source. Nothing is recorded."""
    model = Model.load(model_file)
    with connected(source, keep_from_start=False) as watch, threadpool_limits(1), contextlib.ExitStack() as closing:
        watch.until_open(wait)
        predictor, made = predictor_for(model, watch.reader), list[Prediction]()
        if participant and (found := mismatches(model.result, participant, watch.reader.info)):
            raise UserError(f"{' '.join(found)} Calibrate a model of their own, or leave out --participant.")
        open_outputs(LiveSetup((model,), lsl_name=lsl_out, osc_destination=osc_out), [predictor], closing)
        predictor.listeners.append(made.append)
        for warning in model_warnings(model.result, None, watch.reader.info):
            say(f"Warning: {warning}")
        say(
            "Each line is an onset."
            if model.decodes_onsets
            else f"The first prediction needs {model.window_s:g} s of EEG."
        )
        closing.callback(predictor.stop)
        predictor.start()
        going_on, has_warned = True, False
        while going_on:
            going_on = watch.goes_on(seconds, 0.01)
            if not going_on:
                predictor.stop()
                predictor.update()
            while made:
                _print(made.pop(0))
                if not has_warned and (warning := predictor.levels.warning()):
                    has_warned = True
                    say(f"Warning: {warning}")
        if not predictor.predictions:
            say("The stream ended before the model's window had filled, so nothing was predicted.")


def _print(made: Prediction) -> None:
    line = {"time": made.time, "value": made.value, "valid": made.value is not None}
    shown = f"{made.value:.2f}" if isinstance(made.value, float) else made.value or f"none: {made.reason}"
    emit(line | {"reason": made.reason, "sample": made.sample}, f"{made.time:.2f}  {shown}")


@dataclass(frozen=True)
class ShuffleOptions:
    """The arguments of `shuffle`."""

    model_file: Path
    source: str
    seconds: float | None
    wait: float
    lsl_out: str
    osc_out: str
    folder: Path
    participant: str
    music: Path | None
    favourites: bool
    external: bool
    listen: float
    most_skips: int
    negative: str
    sham: bool
    sham_rate: float | None
    rate: bool
    anyway: bool
    seed: int | None
    fast: bool

    def for_session(self) -> LiveOptions:
        """The same as a live session's options. Flags that contradict each other are refused."""
        if bool(self.music) == self.external or (self.favourites and self.external):
            raise UserError(
                "Say where the songs come from: either --music DIR, with --favourites or not, or --external."
            )
        if self.fast and (self.external or not self.source.strip().lower().startswith("sim:")):
            raise UserError("--fast needs a sim: source and --music.")
        seed = secrets.randbelow(2**31) if self.seed is None else self.seed
        music: Music = "external" if self.external else "favourites" if self.favourites else "library"
        rules = ShuffleRules(self.listen, self.most_skips, self.negative, self.sham_rate, seed)
        outputs = self.lsl_out, self.osc_out
        return LiveOptions(
            (self.model_file,), music, self.music, self.rate, rules, self.sham, *outputs, self.anyway, seed
        )


def run_shuffler(options: ShuffleOptions) -> tuple[dict[str, Any], str]:
    """The result, and the same in words."""
    wanted, result = options.for_session(), read_result(options.model_file)
    checked_code(options.participant)
    study = Study.open_or_create(options.folder)
    import_module("scipy.signal")  # the contact check needs it
    with connected(options.source, keep_from_start=False, fast=options.fast) as watch, threadpool_limits(1):
        station = watch.station
        watch.until_open(options.wait)
        station.choose(study, options.participant)
        station.simulator_answers = True
        try:
            station.start_session(*prepare_live(study, options.participant, watch.reader.info, wanted))
        except Mismatch as error:
            raise UserError(f"{error} Or add --anyway.") from error
        for warning in model_warnings(result, options.participant, watch.reader.info):
            say(f"Warning: {warning}")
        live = station.require_session().live
        assert live
        _follow_session(watch, live, options.seconds)
        station.end_session("finished")
        watch.until_saved()
    recorded = station.last_recorded
    assert recorded
    if recorded.problem:
        raise UserError(recorded.problem)
    songs = [
        {"stimulus": song.stimulus, "predicted": song.predicted[0], "answer": song.answer, "undone": song.undone}
        | {"heard_s": (song.end or song.onset) - song.onset, "decision": song.decision and asdict(song.decision)}
        for song in live.songs
    ]
    summary = {"session": str(recorded.folder.absolute()), "songs": songs, "score": live.score()}
    return summary | live.setup.description(), f"{recorded.describe()} {live.score()}".strip()


def _follow_session(watch: Watch, live: LiveSession, seconds: float | None) -> None:
    """Until the session ends. A participant who rates at this terminal is not shown the decisions."""
    station, form, told = watch.station, TerminalForm(watch.station), set[str]()
    session = station.require_session()
    is_blind = bool(session.runner and session.runner.plan.questions)
    say("Type u and Enter to undo the last decision. Ctrl+C ends the session.")
    while station.is_recording and watch.goes_on(seconds):
        form.update()
        decided = [song for song in live.songs if song.decision]
        if form.typed_meanwhile() == "u" and (standing := [song for song in decided if not song.undone]):
            session.undo_decision(standing[-1].trial)
        lines = [f"{song.trial}. {song.stimulus}: {song.describe_decision()}" for song in decided if not is_blind]
        for line in [*lines, live.warning() and f"Warning: {live.warning()}"]:
            if line and line not in told:
                told.add(line)
                say(line)

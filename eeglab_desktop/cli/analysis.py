"""Commands that work on files: info, import, export, calibrate, evaluate, align and sonify."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from eeglab_desktop.analysis.alignment.request import WINDOWS_S, AlignRequest
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.cli.output import describe_calibration, emit, json_option, progress_printer
from eeglab_desktop.methods.registry import AUTO, METHOD_NAMES, ONSET_METHODS

PATH = click.Path(path_type=Path)
_METHODS_HELP = f"{', '.join([*METHOD_NAMES, *ONSET_METHODS])}, or a plug-in's. By default auto."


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


@click.command("import")
@click.argument("table", type=PATH)
@click.option("--study", "folder", type=PATH, required=True, help="The study's folder; made if it is not there.")
@click.option("--audio", type=PATH, help="A folder of sound files, named as the stimuli.")
@json_option
def import_(table: Path, folder: Path, audio: Path | None) -> None:
    """Bring in a trial table, a BIDS folder, or the MATLAB files of DEAP, NMED-T or Music-EEG."""
    from eeglab_desktop.exchange.importing import import_table

    done = import_table(table, folder, audio)
    emit(asdict(done), f"Participants: {done.participants}. Trials: {done.trials}, of which new: {done.added}.")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--bids", type=PATH, help="A new folder for BIDS-EEG.")
@click.option("--trials", type=PATH, help="A CSV file for the trials and their answers.")
@click.option("--features", type=PATH, help="A CSV file for each trial's band powers.")
@click.option("--predictions", type=PATH, help="A CSV file for the models' predictions on unseen songs.")
@json_option
def export(
    folder: Path, bids: Path | None, trials: Path | None, features: Path | None, predictions: Path | None
) -> None:
    """Write a study in forms that other tools read."""
    from eeglab_desktop.analysis.export_tables import feature_rows, prediction_rows, trial_rows, write_csv
    from eeglab_desktop.exchange.bids.writing import export_bids
    from eeglab_desktop.study.study import Study

    if not (bids or trials or features or predictions):
        raise click.UsageError("Say what to write: --bids, --trials, --features or --predictions.")
    study, tables = Study(folder), ((trials, trial_rows), (features, feature_rows), (predictions, prediction_rows))
    files = (export_bids(study, bids) if bids else []) + [write_csv(path, rows(study)) for path, rows in tables if path]
    emit({"files": [str(path.absolute()) for path in files]}, f"Files written: {len(files)}")


def _request_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.argument("folder", metavar="DIR", type=PATH),
        click.option("--target", required=True, help="The answer or label to predict, or onsets."),
        click.option("--method", type=str.lower, metavar="NAME", default=AUTO, help=_METHODS_HELP),
        click.option("--form", default="", help="One form of the method, such as learned-svm; the manual lists them."),
        click.option("--only", multiple=True, help="Keep only the trials with this answer. Give it once for each."),
        click.option("--permutations", type=click.IntRange(20, 99_999), help="The most that the test may take."),
        click.option("--compare/--no-compare", default=True, help="Score the method's other forms beside it."),
        click.option("--as", "kind", type=click.Choice(["classes"]), help="Split numbers at the scale's middle."),
        click.option("--paper-mode", is_flag=True, help="Also give the inflated score of the papers' split."),
        click.option("--seed", type=click.IntRange(0), default=0, help="For folds, extracts and permutations."),
        json_option,
    ):
        command = option(command)
    return command


@click.command()
@click.option("--participant", required=True)
@click.option("--out", type=PATH, help="The model's file; by default in the participant's models folder.")
@_request_options
def calibrate(folder: Path, kind: str | None, out: Path | None, **request: Any) -> None:
    """Validate, fit, and save a model with its report."""
    from eeglab_desktop.station.save_calibration import calibrate_and_save
    from eeglab_desktop.study.study import Study

    result = calibrate_and_save(Study(folder), Request(as_classes=bool(kind), **request), progress_printer(), out)
    emit(result, describe_calibration(result))


def _spread_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--fresh", is_flag=True, help="Work everything out again, though some of it is cached."),
        click.option("--jobs", type=click.IntRange(1, 512), help="Processes on this computer; by default one a core."),
        click.option("--scheduler", metavar="ADDRESS", default="", help="Spread the work over a dask cluster."),
    ):
        command = option(command)
    return command


@click.command()
@_request_options
@click.option("--across", type=click.Choice(["participants"]), help="Learn from the other participants only.")
@_spread_options
def evaluate(
    folder: Path, kind: str | None, across: str | None, scheduler: str, jobs: int | None, fresh: bool, **asked: Any
) -> None:
    """Score every participant of a study, and write a group report."""
    from eeglab_desktop.analysis.evaluation.evaluate import evaluate_and_report
    from eeglab_desktop.jobs.per_participant import Spread
    from eeglab_desktop.study.study import Study

    request, how = Request("", as_classes=bool(kind), **asked), Spread(scheduler, jobs, fresh)
    scored = evaluate_and_report(Study(folder), request, progress_printer(), across=bool(across), how=how)
    lines = []
    for result in scored["results"]:
        lines.append(f"{result['participant']}: {result.get('error') or result['verdict']}".ljust(72))
        lines += [f"  Caution: {warning}" for warning in result.get("warnings", [])]
    if scored["mean_score"] is not None:
        lines.append(f"Mean score: {scored['mean_score']:.3f}")
    emit(scored, "\n".join([*lines, scored["verdict"], f"Report: {scored['report']}"]))


def _alignment_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        json_option,
        _spread_options,
        click.option("--seed", type=click.IntRange(0), default=0),
        click.option("--drop", multiple=True, metavar="ELECTRODE", help="Leave it out too, as O1 and O2 are."),
        click.option(
            "--window", type=click.Choice([f"{each:g}" for each in WINDOWS_S]), default="3", show_default=True
        ),
        click.option(
            "--connectivity", type=click.Choice(["plv", "gaussian", "both"]), default="both", show_default=True
        ),
        click.option("--labels", default="", help="The answer or label to align to, in place of the quadrants."),
        click.option("--participant", "participants", multiple=True, help="Only these; by default everybody."),
        click.argument("folder", metavar="DIR", type=PATH),
    ):
        command = option(command)
    return command


def _run_alignment(
    task: str,
    folder: Path,
    participants: list[str],
    window: str,
    scheduler: str,
    jobs: int | None,
    fresh: bool,
    **asked: Any,
) -> None:
    from eeglab_desktop.analysis import aligning
    from eeglab_desktop.jobs.per_participant import Spread
    from eeglab_desktop.study.study import Study

    request, how = AlignRequest(window_s=float(window), **asked), Spread(scheduler, jobs, fresh)
    done = getattr(aligning, task)(Study(folder), request, participants, how, progress_printer())
    lines = [f"{result['participant']}: {result['error']}" for result in done["results"] if "error" in result]
    lines += [f"Sounds: {result['folder']}" for result in done["results"] if "folder" in result]
    emit(done, "\n".join([*lines, done["verdict"], f"Report: {done['report']}"]))


@click.command()
@_alignment_options
@click.option("--permutations", type=click.IntRange(20, 99_999), default=AlignRequest.permutations, show_default=True)
def align(**options: Any) -> None:
    """Labeled Correlation Alignment of each participant's EEG with the sound."""
    _run_alignment("align", **options)


@click.command()
@_alignment_options
def sonify(**options: Any) -> None:
    """Make an envelope and a sound from each trial's aligned EEG."""
    _run_alignment("sonify", **options)

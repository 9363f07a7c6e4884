"""The `eeglab-desktop` command. Each subcommand imports what it needs only when it runs."""

import atexit
import gc
import logging
import multiprocessing
import os
import sys
from pathlib import Path
from typing import Any

import click

from eeglab_desktop import __version__
from eeglab_desktop.cli import streaming
from eeglab_desktop.cli.acceptance import acceptance
from eeglab_desktop.cli.analyse import ANALYSIS_COMMANDS
from eeglab_desktop.cli.calibrate import calibrate
from eeglab_desktop.cli.check import check
from eeglab_desktop.cli.clean import clean
from eeglab_desktop.cli.export import export
from eeglab_desktop.cli.import_ import import_
from eeglab_desktop.cli.info import info
from eeglab_desktop.cli.output import describe_calibration, emit, json_option, progress_printer, say
from eeglab_desktop.cli.recover import recover
from eeglab_desktop.cli.withdraw import withdraw
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.manual import manual_folder, page_about
from eeglab_desktop.system.advice import lacks_runtime
from eeglab_desktop.system.console import print_any_letter


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly on it
        except (UserError, OSError) as error:
            say(f"Error: {explain(error)}")
            say(f"The manual has more in {manual_folder() / page_about(explain(error))}")
            ctx.exit(2)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            if lacks_runtime(error):
                say(f"Error: {explain(error)}")
                ctx.exit(2)
            logging.getLogger(__name__).exception("Unexpected error")
            say(f"Error: the program met something that it did not expect ({error!r}). What was recorded is safe.")
            say("To report it, make a support bundle: eeglab-desktop doctor --bundle support.zip")
            ctx.exit(1)


@click.group(cls=_Commands, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="eeglab-desktop")
@json_option
@click.pass_context
def commands(context: click.Context) -> None:
    """Run music-listening EEG studies. With no command, the window opens."""
    from eeglab_desktop.core.log import start_logging

    start_logging()
    if context.invoked_subcommand is None:
        from eeglab_desktop.core.packages import why_missing
        from eeglab_desktop.gui.display import CANNOT_OPEN
        from eeglab_desktop.system.display import why_no_display

        advice = "The commands work without a window: see eeglab-desktop --help."
        if reason := why_no_display() or why_missing("PySide6"):
            raise UserError(f"{reason} {advice}")
        try:
            from eeglab_desktop.gui.start import run_window
        except ImportError as error:
            cause = explain(error) if lacks_runtime(error) else f"{CANNOT_OPEN} ({error})"
            raise UserError(f"{cause} {advice}") from error
        run_window()


@commands.command()
@click.option("--headless", is_flag=True, help="No window and no sound, faster than real time.")
@click.option("--study", "folder", type=click.Path(path_type=Path), help="Where to keep the demo's study.")
@json_option
@click.pass_context
def demo(context: click.Context, headless: bool, folder: Path | None) -> None:
    """The whole day, with a simulated participant and composed music."""
    from eeglab_desktop.core.files import demo_folder
    from eeglab_desktop.demo import prepare_demo, run_headless
    from eeglab_desktop.gui.display import why_no_window

    if not headless and (reason := why_no_window() or ("--json was given." if context.meta["json"] else "")):
        say(f"{reason} The demo runs headless instead.")
        headless = True
    if headless:
        say("Headless demo: the data is simulated, and the songs play silently, faster than real time.")
    progress = progress_printer()
    prepared = prepare_demo(folder or demo_folder(), progress)
    if headless:
        saved, n_predictions = run_headless(prepared, progress)
        result = saved.to_json() | {"live_predictions": n_predictions, "study": str(prepared.study.folder)}
        emit(result, f"{describe_calibration(saved)}\nLive predictions on new songs: {n_predictions}")
    else:
        from eeglab_desktop.gui.start import run_window

        run_window(prepared)


@commands.command()
@click.option("--latency", is_flag=True, help="Measure the sound's true delay through a loopback cable, and store it.")
@click.option("--input", "input_device", help="The input that the cable is plugged into; else the default one.")
@click.option(
    "--study", "folder", type=click.Path(path_type=Path), default=".", help="The folder whose disk is checked."
)
@click.option(
    "--bundle", type=click.Path(path_type=Path), help="Also write a support bundle, a zip with no study data."
)
@json_option
def doctor(latency: bool, input_device: str | None, folder: Path, bundle: Path | None) -> None:
    """Check sound, LSL, ports, the display, the disk and the packages, and say how to mend each."""
    from eeglab_desktop.core.settings import Settings
    from eeglab_desktop.doctor import checks
    from eeglab_desktop.doctor.support_bundle import write_support_bundle
    from eeglab_desktop.gui.display import why_no_window

    def check_display() -> str:
        if reason := why_no_window():
            raise UserError(f"{reason} Run from a desktop to use the window; the commands work without one.")
        return "The window can open."

    settings = Settings.load()
    wanted = {"latency": lambda: checks.store_sound_delay(settings, input_device)} if latency else {}
    result = checks.run_checks(wanted | checks.usual_checks(settings, folder.absolute()) | {"display": check_display})
    lines = [f"{'ok  ' if each['ok'] else 'FAIL'}  {each['name']}: {each['message']}" for each in result["checks"]]
    if bundle:
        try:
            result["bundle"] = str(write_support_bundle(bundle.absolute(), settings))
        except (OSError, UserError):
            say("\n".join(lines))  # the checks may tell why
            raise
        say(f"The support bundle is {result['bundle']}")
    emit(result, "\n".join(lines))


for _command in (
    info,
    import_,
    export,
    recover,
    check,
    withdraw,
    acceptance,
    calibrate,
    clean,
    *ANALYSIS_COMMANDS.values(),
    streaming.record,
    streaming.predict,
    streaming.shuffle,
    streaming.favourites,
    streaming.relay,
):
    commands.add_command(_command)


def _end_quickly() -> None:
    """Spare Python the half second in which it takes its libraries apart, unless one of them may hold a device."""
    if not {"PySide6", "pylsl", "sounddevice", "brainflow"} & sys.modules.keys():
        gc.freeze()


def main() -> None:
    """The program's entry point."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # an app without a console
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
    # A second thread gains nothing on small matrices, and spins on the core that recording and drawing need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    multiprocessing.freeze_support()
    print_any_letter()
    atexit.register(_end_quickly)
    commands(prog_name="eeglab-desktop")

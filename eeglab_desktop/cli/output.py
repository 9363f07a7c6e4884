"""Results go to stdout, and everything else to stderr."""

import json
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from eeglab_desktop.station.save_calibration import SavedCalibration


def _remember_json(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    context.meta["json"] = wanted or context.meta.get("json", False)


json_option = click.option(
    "--json", is_flag=True, expose_value=False, callback=_remember_json, help="Print the result as JSON."
)


def emit(result: dict[str, Any], text: str) -> None:
    """Print a command's result on stdout: as JSON with --json, and otherwise as the text."""
    click.echo(json.dumps(result, allow_nan=False) if click.get_current_context().meta["json"] else text)


def say(message: str) -> None:
    """Print a remark on stderr, so that it never mixes with a result."""
    click.echo(message, err=True)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning about the data on stderr."""
    for warning in warnings:
        say(f"Warning: {warning}")


def progress_printer() -> Callable[[float, str], None]:
    """A percentage that overwrites itself on a terminal; one line for each stage in a log."""
    shown = ""

    def show(done: float, doing: str) -> None:
        nonlocal shown
        if sys.stderr.isatty():
            click.echo(f"{done:4.0%} {doing}".ljust(72) + "\r", err=True, nl=False)
        elif doing != shown:
            say(f"{doing}...")
        shown = doing

    return show


def describe_calibration(saved: "SavedCalibration") -> str:
    """The lines that `calibrate` and `demo` print."""
    result = saved.result
    lines = [" " * 72] if sys.stderr.isatty() else []
    lines += ["Simulated data."] if result.simulated else []
    lines += [result.verdict, *(f"Caution: {warning}" for warning in result.cautions), *result.advice]
    lines += [result.earlier_tries] if result.earlier_tries else []
    lines += [f"Beside it, {row.method}: {row.score:.3f}" for row in result.compared if row.score is not None]
    if result.paper_mode_score is not None:
        lines.append(f"Paper mode (inflated): {result.paper_mode_score:.3f}")
    return "\n".join([*lines, f"Method: {result.title}", f"Model:  {saved.model_file}", f"Report: {saved.report_file}"])

"""A command for each analysis of a whole study, such as `evaluate`, made from what the analysis declares."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from eeglab_desktop.analysis.options import FreeText
from eeglab_desktop.analysis.registry import ANALYSES
from eeglab_desktop.analysis.seam import Analysis
from eeglab_desktop.analysis.standard.base import StandardAnalysis
from eeglab_desktop.cli.output import emit, json_option, progress_printer, warn
from eeglab_desktop.cli.parameters import PATH, CommandWithLists, declared_options

_PARTICIPANTS = FreeText(
    "participants", "--participant", default=(), repeatable=True, help="Only these; by default everybody."
)


def analysis_command(kind: type[Analysis]) -> click.Command:
    """The command that runs one kind of analysis: its own options, and those that say where the work is done."""
    options = (_PARTICIPANTS, *kind.options) if kind.takes_participants else kind.options

    @click.command(kind.name, cls=CommandWithLists, help=kind.command_help)
    @click.argument("folder", metavar="DIR", type=PATH)
    @declared_options(options)
    @click.option("--scheduler", metavar="ADDRESS", default="", help="Spread the work over a dask cluster.")
    @click.option("--jobs", type=click.IntRange(1, 512), help="Processes on this computer; by default one a core.")
    @click.option("--fresh", is_flag=True, help="Work everything out again, though some of it is cached.")
    @json_option
    def command(
        folder: Path, scheduler: str, jobs: int | None, fresh: bool, participants: Sequence[str] = (), **chosen: Any
    ) -> None:
        from eeglab_desktop.analysis.running import analyse_and_report
        from eeglab_desktop.jobs.per_participant import RunSettings
        from eeglab_desktop.study.study import Study

        analysis, settings = kind.from_options(chosen), RunSettings(scheduler, jobs, fresh)
        summary = analyse_and_report(analysis, Study(folder), progress_printer(), settings, participants)
        warn(summary["warnings"])
        emit(summary, "\n".join([*analysis.describe(summary), summary["verdict"], f"Report: {summary['report']}"]))

    return command


@click.group()
@json_option
def analyse() -> None:
    """The standard analyses of a study, each with its test, figures and tables."""


ANALYSIS_COMMANDS: dict[str, click.Command] = {"analyse": analyse}
for _name, _kind in ANALYSES.items():
    if issubclass(_kind, StandardAnalysis):
        analyse.add_command(analysis_command(_kind))
    else:
        ANALYSIS_COMMANDS[_name] = analysis_command(_kind)

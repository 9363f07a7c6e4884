"""The command `calibrate`."""

from pathlib import Path
from typing import Any

import click

from eeglab_desktop.analysis.evaluation.options import CALIBRATION_OPTIONS
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.cli.output import describe_calibration, emit, json_option, progress_printer, warn
from eeglab_desktop.cli.parameters import PATH, declared_options


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--participant", required=True)
@click.option("--out", type=PATH, help="The model's file; by default in the participant's models folder.")
@declared_options(CALIBRATION_OPTIONS)
@json_option
def calibrate(folder: Path, out: Path | None, **request: Any) -> None:
    """Validate, fit, and save a model with its report."""
    from eeglab_desktop.station.save_calibration import calibrate_and_save
    from eeglab_desktop.study.study import Study

    saved = calibrate_and_save(Study(folder), Request(**request), progress_printer(), out)
    warn(saved.result.data_warnings)
    emit(saved.to_json(), describe_calibration(saved))
